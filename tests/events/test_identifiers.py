"""A row is not always an event."""

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.events.identifiers import candidate_identifiers, keys_of
from netspot.events.reading import read_events

pytestmark = pytest.mark.filterwarnings("error::netspot.NetspotWarning")

REPEATED = "of the same event as another row"


def crashes(n=60, year=2022, seed=0, name="crash_id"):
    random = np.random.default_rng(seed)
    days = pd.Timestamp(f"{year}-01-01") + pd.to_timedelta(random.permutation(360 * 1440)[:n], "min")
    lon, lat = (random.uniform(-0.03, 0.03, (n, 2)) + np.array([-122.3, 47.6])).round(6).T
    return pd.DataFrame(
        {name: np.arange(100, 100 + n), "date": days.strftime("%Y-%m-%d %H:%M"), "lon": lon, "lat": lat}
    )


def people(table, seed=0):
    random = np.random.default_rng(seed)
    rows = table.loc[table.index.repeat(random.integers(1, 5, len(table)))].reset_index(drop=True)
    roles = random.choice(["driver", "passenger", "pedestrian"], len(rows))
    return rows.assign(role=roles, hurt=random.integers(0, 4, len(rows))).sample(
        frac=1, random_state=0, ignore_index=True
    )


@pytest.mark.parametrize("name", ["crash_id", "COLLISION_ID", "Case Number", "REPORTNO", "Num_Acc", "ST_CASE", "id"])
def test_rows_that_share_an_identifier_are_one_event_and_all_are_accounted_for(name):
    rows = people(crashes(name=name))
    table = read_events(rows)
    assert (len(table), len(table.dropped[REPEATED])) == (60, len(rows) - 60)
    assert f"share their {name}, and agree" in str(table.notes[-1])
    assert len(read_events(rows, every_row=True)) == len(rows)


def test_an_event_has_what_any_of_its_rows_has_whatever_their_order():
    rows = people(crashes())
    plain = (
        rows.assign(walks=rows.role == "pedestrian", bad=rows.hurt == 3).groupby("lon")[["walks", "bad", "hurt"]].max()
    )
    options, kept = {"where": "role=pedestrian", "target": "hurt=3", "weight": "hurt", "keep": ["role", "hurt"]}, []
    for frame in (rows, rows[::-1]):
        table = read_events(frame, **options)
        order, expected = table.x.argsort(), plain[plain.walks]
        assert table.x[order].tolist() == expected.index.tolist()
        assert (table.target[order].tolist(), table.weight[order].tolist()) == (list(expected.bad), list(expected.hurt))
        kept.append(table.kept.loc[table.row[order]].to_numpy().tolist())
    assert kept[0] == kept[1]
    assert {role for role, _ in kept[0]} == {"pedestrian"}


def test_rows_that_were_moved_a_little_or_lack_a_place_are_still_one_event():
    table = crashes(name="incident_no")
    moved = table.loc[[7] * 9].assign(lon=table.lon[7] + np.arange(9) * 1.5e-4)
    lost = table.loc[[8, 9]].assign(lon=[np.nan, 0], lat=[np.nan, 0])
    found = read_events(pd.concat([lost, moved, table]))
    assert (sorted(found.x), list(found.dropped)) == (sorted(table.lon), [REPEATED])


def test_numbers_that_begin_anew_each_year_merge_no_events(tmp_path):
    for year in (2021, 2022):
        people(crashes(year=year, seed=year)).to_csv(tmp_path / f"{year}.csv", index=False)
    assert len(read_events(tmp_path)) == 120
    with pytest.warns(netspot.NetspotWarning, match="begins anew"):
        assert len(read_events(tmp_path, id="crash_id")) == 120


def test_downloads_that_overlap_count_each_event_once(tmp_path):
    crashes()[:40].to_csv(tmp_path / "a.csv", index=False)
    crashes()[30:].to_parquet(tmp_path / "b.parquet")
    assert len(read_events([tmp_path / "a.csv", tmp_path / "b.parquet"])) == 60


def test_a_place_that_recurs_and_an_unknown_identifier_are_no_event():
    table = crashes()
    at_places = table.assign(**table.loc[table.index % 12, ["crash_id", "lon", "lat"]].reset_index(drop=True))
    assert len(read_events(at_places.rename(columns={"crash_id": "id"}))) == 60
    for unknown in ("", "0", "UNKNOWN"):
        assert len(read_events(table.assign(crash_id=table.crash_id.astype(str).mask(table.index < 20, unknown)))) == 60


def test_what_may_be_one_event_is_a_caution_that_an_option_settles():
    undated, unnumbered = people(crashes(name="id")).drop(columns="date"), people(crashes()).drop(columns="crash_id")
    for rows, given in ((undated, "id"), (unnumbered, "date,lon,lat")):
        with pytest.warns(netspot.NetspotWarning, match=f"`id='{given}'`"):
            assert len(read_events(rows)) == len(rows)
        assert (len(read_events(rows, id=given)), len(read_events(rows, every_row=True))) == (60, len(rows))


def test_a_given_identifier_merges_rows_that_differ_and_says_so():
    table = crashes(name="folio")
    later = table[:1].assign(date="2022-12-31 10:00", lon=-122.2)
    with pytest.warns(netspot.NetspotWarning, match="1 of the 1 values of folio .* The earliest"):
        assert read_events(pd.concat([later, table]), id="folio").row.tolist() == list(range(1, 61))
    with pytest.raises(netspot.InputError, match=r"`id` .* `every_row`"):
        read_events(table, id="folio", every_row=True)


def test_the_rows_of_an_event_may_lie_in_different_batches(in_parts, tmp_path):
    people(crashes(900)).to_csv(tmp_path / "e.csv", index=False)
    whole = read_events(tmp_path / "e.csv", where="role=pedestrian", weight="hurt")
    in_parts()
    parted = read_events(tmp_path / "e.csv", where="role=pedestrian", weight="hurt")
    assert (parted.row.tolist(), parted.weight.tolist()) == (whole.row.tolist(), whole.weight.tolist())


def test_every_row_of_an_event_gets_its_label(town, town_network):
    rows = people(town.events.assign(crash_id=town.events.index))
    labeled = netspot.local_k(town_network.overlay(rows), 150).label(rows)
    assert labeled.groupby("crash_id").hotspot.nunique(dropna=False).max() == 1
    assert labeled.hotspot.notna().any()


def test_identifiers_of_other_things_are_not_tried():
    others = [
        "person_id",
        "VEHICLE_NO",
        "INTKEY",
        "segment_id",
        "OBJECTID",
        "num_units",
        "Incident Type ID",
        "STREET_NO",
    ]
    assert candidate_identifiers(pd.DataFrame(columns=[*others, "Row ID", "Case #"])) == [("Case #",)]


def test_keys_are_equal_just_where_the_identifiers_are():
    texts = pd.Series(np.random.default_rng(0).choice(list("12ab"), (3000, 5)).tolist()).str.join("")
    keys = keys_of(texts.to_frame("k"), ("k",))
    assert pd.factorize(keys)[0].tolist() == pd.factorize(texts)[0].tolist()
    assert len({keys_of(pd.DataFrame({"k": [cell]}), ("k",))[0] for cell in (17, 17.0, " 17")}) == 1


@pytest.mark.parametrize(
    "name", ["NO_SEQ_COLL", "N° accident", "cod_acidente", "Local Report Number", "Crash ID (CRIS)", "DocumentNbr"]
)
def test_one_full_bus_is_one_event_under_other_names(name):
    rows = crashes(name=name)
    assert len(read_events(rows.take([*range(60), *[7] * 8]))) == 60


def test_an_identifier_of_any_name_is_told_by_its_values_and_a_junction_is_not():
    rows = people(crashes(name="本票番号"))
    assert len(read_events(rows)) == 60
    assert len(read_events(rows.assign(offense_id=rows.index, record_id=rows.index, report_id=rows.index))) == 60
    junctions = crashes(name="cnn").take(np.arange(60) % 20).assign(date=crashes().date.to_numpy())
    assert candidate_identifiers(junctions) == []


def test_an_identifier_that_repeats_is_tried_before_those_that_do_not():
    rows = people(crashes())
    assert (
        len(read_events(pd.DataFrame(dict.fromkeys(["call_id", "file_id", "report_id"], rows.index)).join(rows))) == 60
    )


def test_an_event_whose_first_row_alone_has_the_place_meets_the_conditions_of_all():
    rows = people(crashes())
    rows.loc[rows.crash_id.duplicated(), ["lon", "lat"]] = np.nan
    assert len(read_events(rows, where="role=pedestrian")) == rows.crash_id[rows.role == "pedestrian"].nunique()


@pytest.mark.parametrize("filler", ["0", "PENDING", "2.02201E+12"])
def test_a_value_that_stands_for_no_identifier_merges_nothing(filler):
    rows = crashes().astype({"crash_id": str})
    rows.loc[::4, "crash_id"] = filler
    with pytest.warns(netspot.NetspotWarning, match="15 rows, such as row 0, share their crash_id with many"):
        assert len(read_events(rows, id="crash_id")) == 60
