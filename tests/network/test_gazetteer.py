"""Finding a place by its name."""

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.network.gazetteer import Gazetteer, site_ids
from netspot.overlay.public import streets_of
from tests.plain import streets

AVENUES = {0: "1st Ave N", 200: "2nd Ave N", 400: "5th Ave N", 600: "César Chávez Boulevard", 800: "5th Pl N"}


def gazetteer_of(*lines, name):
    return Gazetteer(streets_of(netspot.load_network(streets(*lines, name=name))))


@pytest.fixture(scope="module")
def gazetteer():
    avenues = [[(x, y) for y in (-100, 0, 200, 300)] for x in AVENUES]
    main = [[(-100, 0), (0, 0), (200, 0), (400, 0)], [(400, 0), (600, 0), (800, 0), (900, 0)]]
    spring = [(x, 200) for x in (-100, 0, 200, 300)]
    return gazetteer_of(*avenues, *main, spring, name=[*AVENUES.values(), "W Main St", "E Main St", "Spring St"])


def centers(gazetteer, text):
    return sorted(map(tuple, gazetteer.streets.sites.center_xy[gazetteer.find(text).sites].round().tolist()))


@pytest.mark.parametrize(
    "text", ["2nd Ave N & Spring St", "spring street and north second avenue", " SPRING  ST. @ 2 Av N", "Spring / 2nd"]
)
def test_case_order_and_abbreviations_are_forgiven(gazetteer, text):
    assert centers(gazetteer, text) == [(200, 200)]


def test_a_stretch_has_its_ends_and_a_block_has_not(gazetteer):
    assert centers(gazetteer, "Spring St from 2nd Ave N to 1st Ave N") == [(0, 200), (100, 200), (200, 200)]
    assert centers(gazetteer, "Spring St, from 1st Ave N to 2nd Ave N") == [(0, 200), (100, 200), (200, 200)]
    assert centers(gazetteer, "Spring St between 1st Ave N and 2nd Ave N") == [(100, 200)]
    assert len(centers(gazetteer, "Spring St")) == 5


def test_a_stretch_goes_on_where_the_compass_word_changes(gazetteer):
    assert centers(gazetteer, "E Main St from 2nd Ave N to Cesar Chavez Blvd") == [(x, 0) for x in range(200, 601, 100)]
    assert centers(gazetteer, "Main St & 5th Ave") == [(400, 0)]


def test_both_sides_of_a_divided_road_are_in_a_stretch():
    sides = [[(x, y) for x in (-100, 0, 200, 400, 500)] for y in (0, 16)]
    crossing = [[(x, y) for y in (-100, 0, 16, 100)] for x in (0, 200, 400)]
    divided = gazetteer_of(*sides, *crossing, name=["Broad St", "Broad St", "A St", "B St", "C St"])
    blocks = centers(divided, "Broad St between A St and B St")
    assert blocks == [(100, 0), (100, 16)]


def test_every_site_is_found_by_its_own_name_and_id(town_network):
    gazetteer = Gazetteer(streets_of(town_network))
    ids = site_ids(gazetteer.streets.sites)
    # A ring road meets some streets twice, and those names are rightly ambiguous.
    alone = np.flatnonzero(~pd.Series(gazetteer.names).duplicated(keep=False))
    for site in np.random.default_rng(0).choice(alone, 25, replace=False):
        assert site in gazetteer.find(gazetteer.names[site]).sites
        assert gazetteer.find(ids[site]).sites.tolist() == [site]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Sprng St & 2nd Ave N", "No street is named 'Sprng St'.*nearest names: Spring St;"),
        ("Main St & 5th", "any of 2 places.*Main St & 5th Pl N.*Main St & 5th Ave N"),
        ("Spring St & 5th Ave N", "meets no street named '5th Ave N'.*: (1st|2nd) Ave N"),
        ("Spring St from 1st Ave N to 5th Pl N", "meets no street named '5th Pl N'"),
        ("Main St", "any of 2 places"),
        ("I5_5", "No site of these streets has the id"),
    ],
)
def test_an_unknown_or_ambiguous_name_gets_the_nearest_candidates(gazetteer, text, said):
    with pytest.raises(netspot.InputError, match=said):
        gazetteer.find(text)


def test_streets_without_names_say_so():
    with pytest.raises(netspot.InputError, match="have no names"):
        Gazetteer(streets_of(netspot.load_network(streets([(0, 0), (500, 0)])))).find("A & B")


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("spring second", ["2nd Ave N & Spring St"]),
        ("chavez boule & ma", ["César Chávez Boulevard & E Main St"]),
        ("5t av", ["5th Ave N from ", "5th Ave N & E Main St & W Main St", "5th Ave N"]),
        ("spring street from", ["Spring St from 1st Ave N to ", "Spring St from 2nd Ave N to "]),
        ("Spring St from 2nd Ave N to ", ["Spring St from 2nd Ave N to 1st Ave N"]),
        ("Elm", []),
        ("", []),
    ],
)
def test_it_suggests_names_that_it_can_find(gazetteer, typed, expected):
    def either_way(names):
        return [sorted(name.split(" & ")) for name in names]

    suggested = gazetteer.suggest(typed)
    assert either_way(suggested) == either_way(expected)
    assert all(len(gazetteer.find(name).sites) for name in suggested if not name.endswith(" "))
