import numpy as np
import pandas as pd
import pytest

import planar
from netspot import InputError
from netspot.messages import Message
from netspot.spacetime.steps import Steps, checked_duration, checked_steps
from netspot.spacetime.view import recurrence
from tests.plain import events

DAYS = pd.date_range("2021-03-01", "2021-03-20").strftime("%Y-%m-%d").tolist()


def table(dates, rows=400):
    dates = np.resize(dates, rows)
    return events(np.random.default_rng(0).uniform(0, 1000, (rows, 2)), date=dates)


def scan(frame, **options):
    return planar.emerging(frame, 100, **{"events_crs": "none", "simulations": 0, **options})


def cautions(result):
    return " ".join(result.run["cautions"])


@pytest.mark.parametrize(
    ("step", "first", "last", "edges"),
    [
        ("1d", "2020-02-28", "2020-03-01", "2020-02-28 2020-02-29 2020-03-01 2020-03-02"),
        ("1w", "2021-03-01", "2021-03-17", "2021-03-01 2021-03-04 2021-03-11 2021-03-18"),
        ("1mo", "2020-01-15", "2020-03-10", "2020-01-15 2020-02-01 2020-03-01 2020-03-11"),
        ("3 months", "1969-08-01", "1970-02-28", "1969-08-01 1969-09-01 1969-12-01 1970-03-01"),
        ("1y", "2019-06-01", "2021-02-03", "2019-06-01 2020-01-01 2021-01-01 2021-02-04"),
    ],
)
def test_steps_are_counted_back_from_the_end_and_follow_the_calendar(step, first, last, edges):
    steps = Steps.covering(np.datetime64(first), np.datetime64(last), checked_duration("step", step))
    assert steps.edges.astype(str).tolist() == edges.split()


def test_centuries_of_days_are_refused():
    with pytest.raises(InputError, match="Give `since`"):
        Steps.covering(np.datetime64("1700-01-05"), np.datetime64("2020-01-05"), checked_duration("step", "1d"))


@pytest.mark.parametrize(
    ("duration", "step", "steps"),
    [(7, "1w", 7), ("7", "1w", 7), ("2w", "1d", 14), ("20d", "1w", 2), ("1y", "1mo", 12), ("30d", "1mo", 1)],
)
def test_the_longest_window_is_given_in_steps_or_as_a_time(duration, step, steps):
    assert checked_steps("max_duration", duration, checked_duration("step", step)) == steps


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (table(DAYS).drop(columns="date"), {}, "dates"),
        (table(DAYS[:1]), {}, "single date 2021-03-01"),
        (table(["2090-01-01", "2090-01-02"]), {}, "only dates in the future"),
        (table(DAYS), {"step": "1mo"}, "fall into one step"),
        *((table(DAYS), {"step": step}, "--step must be") for step in ("0d", "1h", "1m", "1.5d", 7, "")),
        *((table(DAYS), {"max_duration": bad}, "--max-duration must be") for bad in (0, "-1", True, 2.5, "long")),
        (table(DAYS), {"step": "1w", "max_duration": "3d"}, "shorter than one step"),
        (table(["2019-01", "2019-02"]), {}, "Give --step=1mo"),
        (table(["2019-01-01", "2019-02-01", "2019-03-01"]), {"step": "4w"}, "Give --step=1mo"),
        (table([2018, 2019, 2020]), {"step": "6mo"}, "Give --step=1y"),
        (table(DAYS, 3), {}, "at least four events"),
        (table(DAYS).assign(x=5.0, y=5.0), {}, "same point"),
        (table(DAYS).assign(sick=np.arange(400) % 2), {"cases": "sick=1"}, "no --controls or --cases"),
        (table(DAYS).assign(times=10**7), {"count": "times"}, "Check --count"),
    ],
)
def test_what_cannot_be_scanned_is_refused_with_its_cause(frame, options, message):
    with pytest.raises(InputError, match=str(Message(message))):
        scan(frame, **options)


@pytest.mark.parametrize("rows", [9, 400])
@pytest.mark.parametrize(
    ("odd", "reason", "caution"),
    [
        ("1900-01-01", "with a stray date", "such as 1900-01-01"),
        ("2090-03-01", "dated in the future", "such as 2090-03-01"),
        ("", "without a readable date", "want of a readable date: 1 row"),
    ],
)
def test_an_odd_date_is_dropped_and_counted_and_changes_nothing(rows, odd, reason, caution):
    plain = table(DAYS, rows)
    result = scan(pd.concat([plain, events([500, 500], date=odd)], ignore_index=True))
    assert result.dropped.to_numpy().tolist() == [[rows, reason]]
    assert caution in cautions(result)
    assert result.hotspots.equals(scan(plain).hotspots)


def test_since_takes_in_a_date_that_looks_stray():
    frame = table(DAYS)
    frame.loc[0, "date"] = "2012-03-01"
    assert scan(frame).dropped.row.tolist() == [0]
    assert scan(frame, since=2012).dropped.empty


def test_the_longest_window_is_30_steps_or_half_of_the_period():
    year = pd.date_range("2021-01-01", "2021-12-31")
    assert [scan(table(days)).run["parameters"]["max_duration"] for days in (DAYS, year)] == [10, 30]
    assert "max_duration" not in cautions(scan(table(DAYS)))
    cut = scan(table(DAYS), max_duration="1y")
    assert cut.run["parameters"]["max_duration"] == 10
    assert "`max_duration='1y'` is as long as the data or longer" in cautions(cut)


@pytest.mark.parametrize(("step", "steps"), [("1d", 30), ("1w", 26), ("1mo", 6), ("3mo", 2), ("1y", 1)])
def test_lately_is_within_half_a_year(step, steps):
    decade = table(pd.date_range("2011-01-01", "2020-12-31", freq="9D"))
    assert scan(decade, step=step).run["parameters"]["max_duration"] == steps


def test_in_retrospect_a_rise_may_last_longer():
    decade = table(pd.date_range("2011-01-01", "2020-12-31", freq="9D"))
    assert scan(decade, step="1mo", retrospective=True).run["parameters"]["max_duration"] == 30


@pytest.mark.parametrize(
    ("days", "options", "used"), [(55, {}, False), (56, {}, True), (56, {"weekdays": False}, False)]
)
def test_weekdays_are_allowed_for_from_eight_weeks_on(days, options, used):
    assert scan(table(pd.date_range("2021-01-01", periods=days)), **options).run["parameters"]["weekdays"] is used


@pytest.mark.parametrize(
    ("dates", "options", "end"),
    [
        (DAYS, {}, "2021-03-20"),
        (DAYS, {"step": "1w"}, "2021-03-20"),
        (DAYS, {"until": "2021-03-15"}, "2021-03-15"),
        (DAYS, {"until": "2021-03-22"}, "2021-03-22"),
        (DAYS, {"until": "2090"}, "2021-03-20"),
        (["2019-11", "2019-12", "2020-01", "2020-02"], {"step": "1mo"}, "2020-02-29"),
        ([2017, 2018, 2019, 2020], {"step": "1y"}, "2020-12-31"),
    ],
)
def test_a_prospective_hotspot_ends_with_the_data_or_at_until(dates, options, end):
    result = scan(table(dates), **options)
    assert set(result.hotspots.end) == {result.run["period"]["end"]} == {end}


def test_an_end_with_hardly_any_events_is_pointed_out():
    stale = scan(table(DAYS), until="2021-08-01", simulations=19)
    assert stale.run["found"] is False
    assert "has none of the rows, and the last is dated 2021-03-20" in cautions(stale)
    assert "has only 1 of the rows" in cautions(scan(table([*DAYS * 20, "2021-08-20"], 401), until="2021-08-20"))


@pytest.mark.parametrize(
    ("dates", "options", "reason"),
    [
        (pd.date_range("2021-01-01", "2021-06-10"), {"step": "1mo"}, "ends on 2021-06-10, within its month"),
        ([*DAYS * 20, "2021-03-21"], {}, "it has 1 of the rows"),
        (pd.date_range("2021-01-01", "2021-01-09 14:00", freq="30min"), {}, "last row is at 14:00"),
        (np.datetime64("today") - np.arange(9), {}, "not over yet"),
    ],
)
def test_an_incomplete_last_step_is_pointed_out(dates, options, reason):
    assert reason in cautions(scan(table(dates, max(len(dates), 60)), **options))


@pytest.mark.parametrize(("daily", "is_incomplete"), [(1, False), (6, True)])
def test_a_month_without_its_last_day_is_incomplete_only_where_days_are_seldom_empty(daily, is_incomplete):
    dates = pd.date_range("2021-09-01", "2021-12-30").repeat(daily)
    assert ("incomplete" in cautions(scan(table(dates, len(dates)), step="1mo"))) == is_incomplete


@pytest.mark.parametrize(
    ("days", "words"),
    [
        (1, "once in 1 day"),
        (20, "once in 20 days"),
        (100, "once in 3 months"),
        (1000, "once in 3 years"),
        (45_000, "once in 120 years"),
        (1e300, "less than once in 1,000 years"),
    ],
)
def test_the_recurrence_is_said_in_words(days, words):
    assert recurrence(days) == words
