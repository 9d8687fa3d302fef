import operator
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspot
from tests.keywords import for_reader

TABLE = pd.DataFrame(
    {
        "x": [1, 2, 3, 4, 5],
        "y": [4, 5, 7, 1, 9],
        "kind": ["Car", " CAR ", "Bicycle", "", "Straße"],
        "hurt": ["0", "1", "1.0", "", "10"],
        "when": ["7/19/2024 11:59:00 PM", "7/20/2024", "7/20/2024 1:24:00 PM", "", "1/2/2025"],
        "packed date": [20240719, 20240720, 20240720, 20231231, 20250102],
        "clock": ["9:05", "18:00", "7:30 PM", "", "00:10"],
        "age": [">65", "<18", "18-65", ">65", "a=b"],
        "speed>50": ["yes", "no", "no", "no", "yes"],
        "id": [f"1234567890123456789{i}" for i in range(5)],
        "cost": ["1,000", "1", "20", "", "3"],
        "flag": pd.array([True, False, None, True, False], dtype="boolean"),
        "small": np.float32([0.1, 0.2, 0.3, np.nan, 0.1]),
        "class": pd.Categorical([1, 2, None, 10, 2]),
        "stamp": pd.to_datetime(["2024-07-20 23:30"] * 2 + [None] + ["2024-07-21 00:30"] * 2).tz_localize("Etc/GMT+8"),
    }
)


def rows(where, table=TABLE):
    return netspot.load_events(table, where=where).index.tolist()


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("kind=car", [0, 1]),
        ("kind == car", [0, 1]),
        ("kind=STRASSE", [4]),
        ("kind!=car", [2, 4]),
        ("kind<>car", [2, 4]),
        ("kind=", [3]),
        ("kind!=", [0, 1, 2, 4]),
        ("hurt=1", [1, 2]),
        ("hurt!=0", [1, 2, 4]),
        ("hurt>=1", [1, 2, 4]),
        ("hurt<2", [0, 1, 2]),
        (["hurt>0", "hurt<=1"], [1, 2]),
        (["kind=car", "KIND=bicycle", "hurt>0"], [1, 2]),
        (["kind!=car", "kind!=bicycle"], [4]),
        ("when=2024-07-20", [1, 2]),
        ("when=7/20/2024", [1, 2]),
        ("when!=2024-07-20", [0, 4]),
        ("when<=2024-07-20", [0, 1, 2]),
        ("when>2024-07-20", [4]),
        ("when>=2025", [4]),
        ("when=2024-07-20 13:24", [2]),
        ("packed date>=2025", [4]),
        ("packed date<2024-07-20", [0, 3]),
        ("clock>=18:00", [1, 2]),
        ("age=>65", [0, 3]),
        ("age=<18", [1]),
        ("age=a=b", [4]),
        ("speed>50=yes", [0, 4]),
        ("id=12345678901234567893", [3]),
        ("cost=1", [1]),
        ("flag=true", [0, 3]),
        ("flag=0", [1, 4]),
        ("flag!=True", [1, 4]),
        ("small<=0.1", [0, 4]),
        ("class>1", [1, 3, 4]),
        ("stamp=2024-07-20", [0, 1]),
        pytest.param({"kind": {"car", "bicycle"}, "hurt": 1}, [1, 2], id="a set"),
        ({"kind": None, "age": ">65"}, [3]),
        ({"when": date(2024, 7, 20)}, [1, 2]),
        ([True, False, False, False, True], [0, 4]),
        (TABLE.flag, [0, 3]),
        (["kind=car", np.arange(5) > 0], [1]),
        ([], [0, 1, 2, 3, 4]),
    ],
    ids=lambda given: str(given)[:30],
)
def test_a_condition_keeps_the_rows_that_meet_it(where, expected):
    assert rows(where) == expected


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("kind", "COLUMN=VALUE"),
        ("=car", "COLUMN=VALUE"),
        ("kind~=car", "COLUMN=VALUE"),
        ("hurt!==1", "COLUMN=VALUE"),
        ("hurt>=", "COLUMN=VALUE"),
        ("hurt=>1", "write hurt>=1"),
        ("hurt>>1", "plain numbers"),
        ("hurt>few", "plain numbers"),
        ("kind>bicycle", "plain numbers"),
        ("when>2024-02-30", "plain numbers, dates"),
        ("cost>5", "thousands"),
        (["kind=car", "kind=bicylce"], "Did you mean 'Bicycle'"),
        ("kind!=bicylce", "Did you mean 'Bicycle'"),
        (["kind=bus", "kind=tram"], "no row has kind=bus"),
        ({"kind": []}, "no value"),
        ([True, False], "2 values, but the data frame has 5 rows"),
        (np.array([1, 0, 0, 1, 1]), "True and False"),
        (pd.Series([True] * 5, index=list("abcde")), "another index"),
    ],
    ids=lambda given: str(given)[:30],
)
def test_a_condition_that_cannot_be_read_is_refused(where, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        rows(where)


def test_an_alternative_that_no_row_has_is_a_warning():
    with pytest.warns(netspot.NetspotWarning, match="no row has kind=tram"):
        assert rows(["kind=bicycle", "kind=tram"]) == [2]


@pytest.mark.parametrize("name", ["AADT", "response time", "updates"])
def test_large_numbers_are_not_taken_for_excel_dates(name):
    assert rows(f"{name}>=2000", TABLE.assign(**{name: [1500, 2000, 15000, 20000, 50000]})) == [1, 2, 3, 4]


def test_text_matches_whatever_its_width_and_invisible_characters():
    kinds = ["Ｃａｒ park", "car\u00a0 park", "Car park\0", "\u200bcar park", "Car park."]
    with pytest.warns(netspot.NetspotWarning, match="1 rows do not meet .* a stop"):
        assert rows("kind=car park", TABLE.assign(kind=kinds)) == [0, 1, 2, 3]


def test_a_row_that_differs_only_by_a_stop_is_named():
    with pytest.warns(netspot.NetspotWarning, match="1 rows meet .* a stop"):
        assert rows("kind!=car", TABLE.assign(kind=["Car", "Car.", "Car", "Bus", "Car"])) == [1, 3]


def test_an_absent_code_is_not_called_a_misspelling():
    with pytest.warns(netspot.NetspotWarning, match="no row has kind=Severity K"):
        assert rows(["kind=Severity K", "kind=bad"], TABLE.assign(kind=["Severity B"] * 4 + ["bad"])) == [4]


def test_one_stray_byte_does_not_garble_the_other_rows(tmp_path):
    (tmp_path / "e.csv").write_bytes(("x,y,kind\n" + "1,2,Café\n" * 12).encode() + b"1,2,\xff\n")
    assert rows("kind=café", tmp_path / "e.csv") == list(range(12))


def test_rows_in_two_encodings_keep_their_accents(tmp_path):
    (tmp_path / "e.csv").write_bytes("x,y,kind\n1,2,Café\n".encode() + "1,2,Café\n".encode("cp1252"))
    assert rows("kind=café", tmp_path / "e.csv") == [0, 1]


def test_words_among_numbers_are_counted():
    with pytest.warns(netspot.NetspotWarning, match="1 rows do not meet"):
        assert rows("hurt>1", TABLE.assign(hurt=["2", "5+", "", "0", "3"])) == [0, 4]


def test_masks_follow_the_users_own_frame():
    frame = TABLE.set_axis(list("edcba"))
    assert rows((frame.x > 3).sort_index(), frame) == [3, 4]
    shuffled = netspot.load_events(TABLE).iloc[[4, 0, 2]]
    assert rows([True, False, False], shuffled) == rows(shuffled.x == 5, shuffled) == [4]


def test_repeated_cases_are_alternatives(cli, files):
    arguments = ("--cases", "injuries=1", "--cases", "injuries=2", "--simulations", 0, "--write", "csv")
    assert cli("planar", "circle", files / "crashes.csv", *arguments).exit_code == 0
    assert pd.read_csv("netspot-out/events.csv").case.sum() == (pd.read_csv(files / "crashes.csv").injuries > 0).sum()


OPERATORS = {"!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
@given(st.lists(st.integers(-3000, 3000), max_size=6), st.sampled_from(list(OPERATORS)), st.integers(-3000, 3000))
def test_numbers_in_text_compare_as_python_compares_them(values, sign, value):
    values = [*values, -5000, 5000]
    table = pd.DataFrame({"x": 1, "y": 2, "n": [f" {v}.0" for v in values]})
    assert rows(f"n{sign}{value}", table) == [i for i, v in enumerate(values) if OPERATORS[sign](v, value)]


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
@given(st.sampled_from(list(TABLE)), st.text("=<>!", min_size=1, max_size=2), st.text("0123-/:,. ae=é", max_size=10))
def test_any_condition_gives_rows_or_an_input_error(column, sign, value):
    try:
        assert rows(column + sign + value)
    except netspot.InputError:
        return


@pytest.mark.parametrize(
    ("name", "where", "expected"),
    [
        ("clean.csv", "kind!=Vehicle", 76),
        ("clean.csv", "injuries>=1", 147),
        ("clean.csv", "date>=2024-07-20", 78),
        ("mixcase.csv", "kind=Vehicle", 124),
        ("mixnum.csv", "injuries=1", 66),
        ("x-date.xlsx", "date=2024-07-20", 5),
    ],
)
def test_the_reference_cases(shared, name, where, expected):
    assert len(rows(where, shared / "cases/typed" / name)) == expected
