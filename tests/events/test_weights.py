import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspot
from netspot.events.reading import read_events
from tests.keywords import for_reader

TABLE = pd.DataFrame(
    {
        "x": [1, None, 3, 4, 5],
        "y": 2,
        "severity": ["Fatal", "fatal", "Injury, serious", "", ">=3"],
        "cost: total": ["2,5", "-1", "0", "7", "1e2"],
    }
)


def test_targets_and_weights_stay_with_their_rows():
    table = read_events(TABLE, target=["severity=fatal", "severity=>=3"], weight="cost: total", controls=TABLE[:1])
    table = table.drop(table.row == 2, "third")
    assert table.target.tolist() == [True, False, True, False]
    assert table.weight.tolist() == [2.5, 7, 100, 0]
    assert (read_events(TABLE).target, read_events(TABLE).weight) == (None, None)


def test_values_that_are_not_listed_weigh_nothing():
    assert read_events(TABLE, weight="Severity: fatal=10, injury, serious=2.5,>=3=1").weight.tolist() == [10, 2.5, 0, 1]


def test_an_empty_weight_and_an_absent_value_are_warnings():
    with pytest.warns(netspot.NetspotWarning, match="1 rows have no weight"):
        assert read_events(TABLE.assign(w=[1, 1, None, 2, 3]), weight="w").weight.tolist() == [1, 0, 2, 3]
    with pytest.warns(netspot.NetspotWarning, match="no row has severity=slight"):
        read_events(TABLE, weight="severity:fatal=2,slight=1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weight": "severity"}, "row 0 with 'Fatal'"),
        ({"weight": "negative"}, "row 2 with '-1'"),
        ({"weight": "grouped"}, "'grouped' has '1,000', whose comma"),
        ({"weight": "severity:fatal=-1"}, "zero or more"),
        ({"weight": "severity:fatal=much,>=3=1"}, "zero or more"),
        ({"weight": "severity:fatal=1,5,>=3=1"}, "point for decimals"),
        ({"weight": "severity:fatal"}, "VALUE=W"),
        ({"weight": "severity=fatal"}, "VALUE=W"),
        ({"weight": "severity:fatal=1,FATAL=2"}, "two different"),
        ({"weight": "severity:fatal=0"}, "0 for every row"),
        ({"target": "severity=slight"}, "no row has severity=slight"),
        ({"target": "severity=fatal", "where": "x>1"}, "none of the 3 rows in use"),
    ],
)
def test_what_cannot_be_weighed_or_targeted_is_refused(options, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        read_events(TABLE.assign(negative=[1, 1, -1, 1, 1], grouped="1,000"), **options)


def test_a_target_must_lie_on_the_streets(town, town_network):
    events = town.events.get_coordinates()[:5].assign(fatal=[1, 0, 0, 0, 0])
    events.iloc[0, 0] += 1e5
    with pytest.raises(netspot.InputError, match="meets `target='fatal=1'`"):
        town_network.overlay(events, target="fatal=1")


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
@given(st.lists(st.sampled_from(["fatal", "=", ",", ":", "1", "-", ".5", " ", "e999"]), max_size=8))
def test_any_weight_gives_numbers_or_an_input_error(parts):
    try:
        weight = read_events(TABLE, weight="severity:" + "".join(parts)).weight
    except netspot.InputError:
        return
    assert (np.isfinite(weight) & (weight >= 0)).all()
