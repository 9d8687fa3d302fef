from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netspot import InputError
from netspot.events.dates.infer import dates_to_compare
from netspot.events.dates.periods import parse_period
from tests.keywords import for_reader


def read(cells, order=None):
    return dates_to_compare(pd.Series(cells, name="date"), None, order, "the column").values.tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "2019-02-21T13:24:00",
        "2019-02-21T13:24:00.000Z",
        "2019-02-21 13:24-08:00",
        "2019/02/21 13:24:00+00",
        "2019-02-21 13:24:00 UTC",
        "2/21/2019 1:24:00 PM",
        "02/21/2019 01:24:00 PM +0000",
        "2/21/2019, 1:24\u202fp.m.",
        "21.02.2019 13.24",
        "21 Feb 2019 13:24",
        "21-FEB-19 13:24",
        "21FEB2019:13:24:00",
        "Thursday, February 21st, 2019 at 1:24 pm",
        "Thu Feb 21 13:24:00 2019",
        "21 de febrero de 2019 13:24",
        "21 février 2019 13:24",
        "20190221T132400",
        "201902211324",
        43517.558333333,
        "43517,558333333",
        1550755440000,
        "1550755440000",
        1550755440,
        pd.Timestamp("2019-02-21 13:24", tz="Etc/GMT+8"),
    ],
)
def test_every_spelling_gives_the_clock_time_as_written(cell):
    assert read([cell, None]) == [datetime(2019, 2, 21, 13, 24), None]


@pytest.mark.parametrize("cell", ["", "unknown", "2019-02-30", "9999-12-31", "99999", "0", "2019"])
def test_what_is_no_day_is_unreadable_among_days(cell):
    assert read([cell, "20190201", "Feb 2, 2019"]) == [None, datetime(2019, 2, 1), datetime(2019, 2, 2)]


def test_the_whole_column_settles_day_and_month():
    assert read(["09.03.2011", "13.03.2011"])[0] == read(["3/9/2011", "3/13/2011"])[0] == datetime(2011, 3, 9)
    assert read(["09.03.2011"], "mdy") == [datetime(2011, 9, 3)]
    assert read(["19/02/01", "19/02/25"], "ymd")[1] == datetime(2019, 2, 25)
    for cells, order in [
        (["09.03.2011", "10.03.2011"], None),
        (["13/3/2011", "3/13/2011"], None),
        (["19/02/01", "19/02/25"], None),
        (["13/3/2011"], "mdy"),
    ]:
        with pytest.raises(InputError, match="`date_order"):
            read(cells, order)


FORMATS = ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%b %d, %Y %I:%M:%S%p", "%Y%m%d%H%M%S"]


@given(st.lists(st.datetimes(datetime(1850, 1, 1), datetime(2099, 1, 1)), max_size=8), st.sampled_from(FORMATS))
def test_what_strftime_writes_is_read_back(instants, form):
    instants = [instant.replace(microsecond=0) for instant in [*instants, datetime(2020, 1, 31)]]
    assert read([instant.strftime(form) for instant in instants]) == instants


@given(st.lists(st.text("0123456789-/.:, TZ+apmMar", max_size=20), min_size=1) | st.lists(st.floats(), min_size=1))
def test_any_cells_give_dates_or_an_input_error(cells):
    try:
        assert len(read(cells)) == len(cells)
    except InputError:
        return


@pytest.mark.parametrize(
    ("bound", "first", "following"),
    [
        (2015, "2015-01-01", "2016-01-01"),
        ("2016-02", "2016-02-01", "2016-03-01"),
        ("2015-06-30", "2015-06-30", "2015-07-01"),
        (date(2015, 6, 30), "2015-06-30", "2015-07-01"),
        (np.datetime64("2015-06"), "2015-06-01", "2015-07-01"),
        ("2015-06-30 18:00", "2015-06-30T18:00", "2015-06-30T18:01"),
        ("2015-06-30T00:00:00+02:00", "2015-06-30", "2015-06-30T00:00:01"),
        (pd.Timestamp("2015-06-30 18:00", tz="Etc/GMT+8"), "2015-06-30T18:00", "2015-06-30T18:00:00.000001"),
    ],
)
def test_a_bound_covers_all_of_its_period(bound, first, following):
    assert parse_period(bound, "--since") == (np.datetime64(first), np.datetime64(following) - np.timedelta64(1, "us"))


@pytest.mark.parametrize("bound", ["", "soon", "2015-13", "01/02/2015", 15, 20155, True, pd.NaT, [2015]])
def test_a_bound_that_is_no_clear_date_is_refused(bound):
    with pytest.raises(InputError, match=for_reader("--since takes")):
        parse_period(bound, "--since")
