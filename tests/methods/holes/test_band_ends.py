import networkx as nx
import numpy as np
import pytest

import netspot
from tests.plain import events, streets


@pytest.fixture(scope="module")
def overlay():
    """Blocks of 110, with eight times the events at 200 to 400 from the junction in the middle."""
    ends = np.array(list(nx.grid_2d_graph(13, 13).edges)) * 110.0
    random = np.random.default_rng(0)
    start, end = ends[random.integers(len(ends), size=8000)].transpose(1, 0, 2)
    xy = start + random.random((8000, 1)) * (end - start)
    apart = np.abs(xy - 660).sum(axis=1)
    kept = ((apart > 200) & (apart < 400)) | (random.random(8000) < 1 / 8)
    return netspot.load_network(streets(*ends)).overlay(events(xy[kept]))


@pytest.mark.parametrize(
    ("segment", "band", "cautioned"), [(None, [300, 500], True), (200, [300, 500], True), (25, [200, 400], False)]
)
def test_the_summary_says_where_whole_edges_overstate_a_bands_end(overlay, segment, band, cautioned):
    result = netspot.holes(overlay, 100, 600, max_path=0, segment=segment, simulations=19, top=1)
    assert result.hotspots[["inner", "outer"]].to_numpy().tolist() == [band]
    cautions = " ".join(result.run["cautions"])
    assert ("whole edges, here about 110 units long" in cautions, "`segment=25`" in cautions) == (cautioned, cautioned)


def test_without_a_band_there_is_no_such_caution(overlay):
    result = netspot.holes(overlay, 100, 600, max_path=0, simulations=0, min_llr=1e6)
    assert "whole edges" not in str(result.run["cautions"])
