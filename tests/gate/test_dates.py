"""Dates have one reader: what a file may hold, a table may, and the other way round."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import powmap as pm
from powmap._gate import as_series

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DAYS = pd.bdate_range("2021-01-04", periods=45, name="Date")
MONTHS = pd.date_range("1997-01-01", periods=45, freq="MS", name="Date")
MINUTES = pd.date_range("2021-01-04 23:00", periods=45, freq="5min", name="Date")
VALUES = pm.SectorModel([3]).simulate(45).round(4)


def frame(labels):
    return pd.DataFrame(VALUES[: len(labels)], labels, ["A", "B", "C"])


def from_file(table, **options):
    return pm.read_series(io.StringIO(table.to_csv()), kind="returns", **options)


def since(epoch, unit, dates=DAYS):
    return (dates - pd.Timestamp(epoch)) / pd.Timedelta(unit)


SPELLINGS = {
    f"{layout} {dates.freqstr}": (dates, dates.strftime(layout))
    for dates, layouts in [
        (DAYS, ["%m/%d/%y", "%d/%m/%y", "%y-%m-%d", "%Y.%m.%d", "%m/%d/%Y 16:00", "%d.%m.%Y",
                "%d%b%Y", "%B %d, %Y", "%Y年%m月%d日", "%Y%m%d", "%d%m%Y", "%m%d%y", "%y%m%d",
                "%F 00:00:00+09:00", "%FT16:00:00Z"]),
        (MONTHS, ["%Y-%m", "%Y%m", "%b-%y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%d%m%y", "%y%m%d"]),
        (MINUTES, ["%Y%m%d%H%M", "%Y%m%d%H%M%S", "%d %b %Y %I:%M %p"]),
    ]
    for layout in layouts
} | {
    "no zeros": (DAYS, pd.Index([f"{d.year}/{d.month}/{d.day}" for d in DAYS], name="Date")),
    "Excel": (DAYS, since("1899-12-30", "1D").astype(int)),
    "Excel with times": (MINUTES, since("1899-12-30", "1D", MINUTES)),
    "MATLAB": (DAYS, since("1970", "1D") + 719_529),
    "Unix floats": (DAYS, since("1970", "1s")),
    "Unix floats, headed time": (DAYS, since("1970", "1ms").rename("time")),
    "Unix, no heading": (DAYS, since("1970", "1s").astype(int).rename(None)),
    "digits, another heading": (DAYS, DAYS.strftime("%Y%m%d").astype(int).rename("index")),
    "Excel, headed in German": (DAYS, since("1899-12-30", "1D").rename("Datum")),
}  # fmt: skip


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_works_in_files_and_tables(spelling):
    dates, labels = SPELLINGS[spelling]
    backwards = frame(labels)[::-1]
    read = from_file(backwards).values
    assert_array_equal(read, VALUES)
    assert list(read.index) == list(dates)
    for table in map(as_series, (backwards, backwards.reset_index())):
        assert_array_equal(table.values, VALUES)
        assert list(table.dates if dates is MINUTES else table.dates.normalize()) == list(dates)


@pytest.mark.parametrize("layout", ["%G-W%V-%u", "%d sty %Y, %j", "%Y_%m_%d", "%m/%d"])
def test_a_spelling_that_works_in_neither_draws_a_warning(layout):
    backwards = frame(DAYS.strftime(layout).rename(None))[::-1]
    with pytest.warns(UserWarning, match="not dates in a known spelling"):
        assert_array_equal(from_file(backwards).values, VALUES[::-1])
    with pytest.warns(UserWarning, match="look like dates but were not read"):
        assert_array_equal(as_series(backwards).values, VALUES[::-1])
    with pytest.raises(ValueError, match=r"not read as dates.*to_datetime"):
        as_series(backwards.reset_index(names="when"))


@pytest.mark.parametrize(
    "labels", [since("1899-12-30", "1D").rename(None), pd.Index(np.arange(1960, 2005))]
)
def test_numbers_that_may_be_dates_do_not_run_backwards_in_silence(labels):
    assert_array_equal(as_series(frame(labels)).values, VALUES)
    with pytest.warns(UserWarning, match="look like dates"):
        as_series(frame(labels)[::-1])


def test_digits_without_a_century_need_their_heading():
    backwards = frame(DAYS.strftime("%d%m%y").astype(int).rename(None))[::-1]
    for read in (from_file, as_series):
        with pytest.warns(UserWarning, match="look like dates"):
            read(backwards)


def test_a_series_that_grows_is_not_taken_for_unix_times():
    table = frame(pd.Index(300_000_000 + 70_000 * np.arange(45), name="people")).reset_index()
    assert_array_equal(as_series(table).values, table)


def test_what_order_and_spacing_do_not_settle_is_refused():
    table = frame(DAYS[:7].strftime("%d/%m/%Y"))
    with pytest.raises(ValueError, match=r"day first or month first.*--date-order"):
        from_file(table[::-1])
    with pytest.raises(ValueError, match=r"day first or month first.*to_datetime"):
        as_series(table[::-1])
    with pytest.warns(UserWarning, match="look like dates"):  # the rows are in order either way
        assert_array_equal(as_series(table).values, VALUES[:7])


def test_a_slip_does_not_turn_the_other_dates_round():
    table = frame(DAYS.strftime("%d/%m/%y")).rename({"26/02/21": "30/02/21"})
    with pytest.raises(ValueError, match="'30/02/21' in line 41 is not a date"):
        from_file(table)
    with pytest.warns(UserWarning, match="look like dates"):
        assert_array_equal(as_series(table).values, VALUES)


@pytest.mark.parametrize(("n_rows", "freq"), [(5, "B"), (45, "B"), (45, "W"), (12, "ME")])
def test_excels_day_numbers_of_any_year(n_rows, freq):
    for start in pd.date_range("1928", "2026", freq="797D"):
        dates = pd.date_range(start, periods=n_rows, freq=freq, name="Date")
        assert list(as_series(frame(since("1899-12-30", "1D", dates))[::-1]).dates) == list(dates)


@pytest.mark.parametrize("step", [1, -1])
def test_day_numbers_that_also_spell_month_day_and_year(step):
    dates = pd.bdate_range("2015-01-01", periods=45, name="Date")
    table = frame(since("1899-12-30", "1D", dates).astype(int))[::step]
    for order in (None, "mdy"):
        assert list(from_file(table, date_order=order).values.index) == list(dates)


def test_xarray_may_have_time_and_names_as_plain_coordinates():
    xr = pytest.importorskip("xarray")
    coords = {
        "ticker": ("k", ["A", "B", "C"]),
        "listed": ("k", MONTHS[:3].to_numpy()),
        "when": ("n", DAYS[::-1].to_numpy()),
    }
    array = xr.DataArray(VALUES[::-1], coords, ["n", "k"])
    dataset = xr.Dataset(
        {name: array[:, k].drop_vars(["ticker", "listed"]) for k, name in enumerate("ABC")}
    )
    for data in (array, array.T, dataset):
        table = as_series(data)
        assert_array_equal(table.values, VALUES)
        assert list(table.names) == ["A", "B", "C"]
        assert list(table.dates) == list(DAYS)


@pytest.mark.parametrize("coords", [{}, {"time": np.arange(45) / 10}])
def test_a_dimension_called_time_needs_no_dates(coords):
    array = pytest.importorskip("xarray").DataArray(VALUES.T, coords, ["series", "time"])
    assert_array_equal(as_series(array).values, VALUES)
