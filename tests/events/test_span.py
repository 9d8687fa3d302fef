"""The period that turns counts into figures per year."""

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.events.dates.days import count_days
from netspot.events.reading import read_events
from netspot.events.span import span_of, usual_days

pytestmark = pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")


def daily(first="2021-01-01", last="2023-12-31"):
    days = pd.date_range(first, last)
    return pd.DataFrame({"date": days, "summer": days.month.isin([6, 7, 8]), "x": np.arange(len(days)) % 9 + 1, "y": 5})


def span(frame, **options):
    table = read_events(frame, **options)
    return span_of(table, table.dates())


@pytest.mark.parametrize(
    ("options", "years"),
    [
        ({"where": "summer=true"}, 3),
        ({"where": "summer=true", "since": 2022, "until": 2023}, 2),
        ({"where": "month=dec..feb"}, 3),
        ({"where": ["month=7", "weekday=sun"]}, 3),
        ({"where": ["year=2022", "month=6..8"]}, 1),
        ({"where": ["year=2021", "year=2023"]}, 2),
        ({"where": "date>=2023-07"}, 0.504),
        ({"since": 1990, "until": 2040}, 3),
    ],
)
def test_only_a_condition_on_the_year_or_the_date_shortens_the_period(options, years):
    assert span(daily(), **options).years == pytest.approx(years, abs=0.003)
    assert span(netspot.load_events(daily(), **options)).years == pytest.approx(years, abs=0.003)


@pytest.mark.parametrize("options", [{}, {"since": 2021, "until": 2023}])
def test_a_file_of_summers_covers_whole_years(options):
    assert span(daily().query("summer"), **options).years == pytest.approx(3, abs=0.003)


def test_a_file_that_ends_early_is_not_stretched():
    assert str(span(daily(last="2023-06-30"), until=2023).last) == "2023-06-30"


@pytest.mark.parametrize(
    "typos", [["2022-02-07"], ["2024-09-01"], ["2013-05-05", "2022-03-01", "2022-08-09", "2032-01-01"]]
)
def test_a_few_mistyped_dates_do_not_stretch_the_period(typos):
    frame = daily("2023-01-01")
    frame.loc[100 : 99 + len(typos), "date"] = pd.to_datetime(typos)
    found = span(frame)
    assert (str(found.first), str(found.last), found.strays) == ("2023-01-01", "2023-12-31", len(typos))


@pytest.mark.parametrize("rows", [5, 25, 200, 5000])
def test_dates_at_random_have_no_strays(rows):
    random = np.random.default_rng(rows)
    counted = [count_days(random.integers(18_000, 19_800, rows).astype("M8[D]")) for _ in range(100)]
    assert all(len(usual_days(days)) == len(days) for days in counted)
