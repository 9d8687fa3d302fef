import numpy as np
import pytest
import shapely

import netspot
from netspot.report.figures import chart
from netspot.report.layers import map_layers
from netspot.results.public import findings_of

STRETCH = "West Avenue 3 from West Street 12 to West Street 16"


def layers_of(result):
    findings = findings_of(result)
    return map_layers(findings, result.hotspots.crs, findings.units)


@pytest.fixture(scope="module")
def evaluated(town, town_network):
    return netspot.evaluate(town_network.overlay(town.events), STRETCH, "2021-07")


def test_the_targets_the_boundary_and_the_traffic_are_drawn_and_named(town, opened):
    streets = town.streets.assign(cars=np.resize([0, 900, 5000, 20000], len(town.streets)))
    area = streets.head(1).set_geometry([shapely.box(*streets.total_bounds).buffer(-200)], crs=streets.crs)
    network = netspot.load_network(streets, boundary=area, exposure="cars")
    result = netspot.rank(network.overlay(town.events, target="severity=serious"), top=5)
    layers, targets = layers_of(result), result.events.query("target")
    assert layers.targets.tolist() == targets[["x", "y"]].to_numpy().tolist()
    assert len(layers.events) == len(result.events)
    assert shapely.equals_exact(layers.boundary[0], area.geometry[0], 1e-6)
    traffic = findings_of(result).backdrop["exposure"]
    assert [set(traffic[road.lines]) for road in layers.roads] == [{900}, {5000}, {20000}]
    legend = opened(result).inner_text(".legend")
    assert all(words in legend for words in ("Events with severity=serious", "Study area", "cars: under 5,000"))


def test_a_verdict_opens_on_its_places_and_names_its_ring(evaluated, opened):
    layers = layers_of(evaluated)
    view = shapely.box(*layers.focus.ravel())
    assert view.contains(evaluated.ring.union_all())
    assert view.area < shapely.box(*shapely.total_bounds(layers.backdrop)).area / 2
    page = opened(evaluated)
    assert "The ring around them" in page.inner_text(".legend")
    near = page.locator("path.hotspot").bounding_box()
    page.click("#whole")
    whole = page.locator("path.hotspot").bounding_box()
    assert near["width"] + near["height"] > 1.5 * (whole["width"] + whole["height"])


def test_a_chart_of_counts_starts_at_zero(evaluated):
    assert evaluated.periods["events"].min() > 0
    assert chart(findings_of(evaluated), "periods").axes[0].get_ylim()[0] == 0
