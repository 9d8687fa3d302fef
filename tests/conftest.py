import os
import shutil
from functools import cache, partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings
from typer.testing import CliRunner

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

METHODS = (
    "detect",
    "kfunction",
    "scan",
    "holes",
    "circle",
    "cgc",
    "unified",
    "nn",
    "ring",
    "sample",
    "no circle",
    "rank",
)
SHARED = Path(__file__).resolve().parents[2] / "shared"
# These start a browser, a cluster or further Pythons, or read a real city.
SLOW_FIXTURES = {"app", "browser", "client", "install", "shared"}
OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Run only the first test of each file that is not slow.")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make quick`")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick", False):
        first = {}
        for item in items:
            if not item.get_closest_marker("slow") and SLOW_FIXTURES.isdisjoint(getattr(item, "fixturenames", ())):
                first.setdefault(item.path, item)
        config.hook.pytest_deselected(items=[item for item in items if first.get(item.path) is not item])
        items[:] = first.values()
        for test in filter(is_hypothesis_test, (getattr(item, "function", None) for item in items)):
            # A profile would not reach the tests that name their own number of examples.
            test._hypothesis_internal_use_settings = settings(test._hypothesis_internal_use_settings, max_examples=4)


class SharedFolder(type(Path())):
    """A folder in which asking for a file with ``/`` skips the test if that file is missing."""

    def __truediv__(self, name):
        path = Path(self, name)
        if path.is_dir():
            return SharedFolder(path)
        # A pattern stands for its files, and file.gpkg:layer for its file.
        if not path.exists() and not any(Path(self).glob(str(name).partition(":")[0])):
            pytest.skip(f"needs {path}")
        return path


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results beside the clone, which is not part of the project."""
    return SharedFolder(SHARED)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder. Gives exit_code, stdout and stderr."""
    from netspot.cli.main import application

    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(application(), [str(a) for a in arguments], catch_exceptions=False)


@pytest.fixture(scope="session")
def town():
    from netspot import synthetic

    return synthetic.city()


@pytest.fixture(scope="session")
def town_network(town):
    from netspot import load_network

    return load_network(town.streets)


@pytest.fixture(scope="session")
def analyses(town, town_network):
    """A quick call of each of the METHODS, in meters, degrees or plane units, that takes further options."""
    import netspot
    import planar
    from benchmarks.plane_data import population, with_circles, with_region, with_rings

    overlay, circles, few = town_network.overlay(town.events), with_circles(0, 6)[0], {"simulations": 19}
    people = with_region(0, population(5000), rate=0.3)[0]
    return {
        "detect": partial(netspot.local_k, overlay, radius=150),
        "kfunction": partial(netspot.global_k, overlay, 300, **few),
        "scan": partial(netspot.scan, overlay, 300, **few),
        "holes": partial(netspot.holes, overlay, 100, 300, max_path=200, **few),
        "circle": partial(planar.circle, town.events.to_crs(4326), max_radius=300, **few),
        **{method: partial(planar.circle, circles, method=method, **few) for method in ("cgc", "unified", "nn")},
        "ring": partial(planar.ring, with_rings(0, 1, 500)[0], 50, 20, **few),
        "sample": partial(planar.sample, people, cases="case=1", net=30, **few),
        "rank": partial(netspot.rank, overlay, test_since=2022),
        "no circle": partial(planar.circle, with_circles(1, 1)[0], **few),
    }


@pytest.fixture(scope="session")
def result_of(analyses):
    return cache(lambda method: analyses[method]())


@pytest.fixture
def in_parts(monkeypatch):
    """Give what makes netspot read in parts from then on, even a few thousand rows."""

    def switch(rows=400, sample=300):
        monkeypatch.setattr("netspot.events.survey.MOST_WHOLE", 0)
        monkeypatch.setattr("netspot.events.survey.PART_ROWS", rows)
        monkeypatch.setattr("netspot.events.survey.SAMPLE_ROWS", sample)
        monkeypatch.setattr("netspot.io.parquet.PIECE_ROWS", rows // 2)
        monkeypatch.setattr("netspot.io.delimited.BLOCK_BYTES", 8192)
        monkeypatch.setattr("netspot.overlay.gathering._FEWEST_MERGED", rows)

    return switch


@pytest.fixture
def files(town, tmp_path):
    """A folder with streets.gpkg and crashes.csv."""
    town.streets.assign(traffic=1000 + 50 * (town.streets.index % 7)).to_file(tmp_path / "streets.gpkg")
    crashes = town.events.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1)
    crashes["kind"] = ((town.events.planted == 1) | (crashes.index % 5 == 0)).map(
        {True: "pedestrian", False: "vehicle"}
    )
    crashes = crashes.assign(injuries=crashes.index % 3).join(town.events[["date", "severity"]])
    crashes.to_csv(tmp_path / "crashes.csv", index=False)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
