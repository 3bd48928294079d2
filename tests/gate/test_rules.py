"""The gate's own rules: dates, order, enough rows, weights, and names on arrays."""

import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm
from powmap._gate import as_ready_matrix, as_series, as_weights

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DATES = pd.date_range("2021-03-01", periods=40)
VALUES = pm.SectorModel([3]).simulate(40)
FRAME = pd.DataFrame(VALUES, DATES, ["A", "B", "C"])
DATE_FORMS = {
    "zoned": DATES.tz_localize("Asia/Tokyo"),
    "periods": DATES.to_period(),
    "objects": pd.Index(DATES.date),
    "Arrow days": pd.Index(DATES.date, dtype=pd.ArrowDtype(pa.date32())),
    "Arrow times": DATES.astype(pd.ArrowDtype(pa.timestamp("s"))),
    "categories": pd.CategoricalIndex(DATES.astype(str)),
    "whole numbers": DATES.strftime("%Y%m%d").astype(int),
    "with summer time": DATES.tz_localize("America/New_York").astype(str),
    "with milliseconds": DATES.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
} | {
    layout: DATES.strftime(layout)
    for layout in ["%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%Y"]
}


@pytest.mark.parametrize("form", DATE_FORMS)
def test_dates_put_the_rows_in_order(form):
    shuffled = FRAME.set_axis(DATE_FORMS[form]).sample(frac=1, random_state=0)
    for frame in (shuffled, shuffled.reset_index(names="Date")):
        table = as_series(frame)
        assert_array_equal(table.values, VALUES)
        assert list(table.dates.date) == list(DATES.date)
        assert "sorted" in table.notes[0]
    assert list(as_series(shuffled).row_labels) == list(DATE_FORMS[form])


@pytest.mark.parametrize("labels", [[3, 2, 1], ["c", "b", "a"]], ids=str)
def test_other_labels_leave_the_rows_as_they_stand(labels):
    assert_array_equal(as_series(FRAME[:3].set_axis(labels)).values, VALUES[:3])


def test_rows_of_one_date_keep_their_order_in_time():
    frame = FRAME.set_axis(DATES[:20].repeat(2))
    assert_array_equal(as_series(frame[::-1]).values, VALUES)
    assert_array_equal(as_series(pd.concat([frame[20:], frame[:20]])).values, VALUES)


def test_rows_without_a_date_are_not_sorted_in_silence():
    frame = FRAME.set_axis(DATES.where(DATES[5] != DATES))
    assert_array_equal(as_series(frame).values, VALUES)
    with pytest.warns(UserWarning, match="not in order"):
        assert_array_equal(as_series(frame[::-1]).values, VALUES[::-1])


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(range(1980, 2020), name="Year"),
        DATES.as_unit("s").astype("int64").rename("time"),
        DATES.as_unit("ms").astype("int64").rename("timestamp"),
    ],
    ids=lambda labels: labels.name,
)
def test_years_and_unix_times_are_known_by_their_heading(labels):
    frame = FRAME.set_axis(labels)[::-1]
    assert_array_equal(as_series(frame).values, VALUES)
    assert_array_equal(as_series(frame.reset_index()).values, VALUES)


def test_a_level_of_an_index_may_hold_the_dates():
    assert_array_equal(as_series(pd.concat({"US": FRAME[::-1]})).values, VALUES)
    stacked = pd.concat({"US": FRAME, "EU": FRAME})
    assert_array_equal(as_series(stacked).values, stacked)


@pytest.mark.parametrize("heading", ["index", "Unnamed: 0", ""])
def test_row_numbers_are_no_series(heading):
    numbered = FRAME.assign(**{heading: range(40)})
    for frame in (numbered, numbered[::-3], numbered.sample(frac=1, random_state=0)):
        table = as_series(frame.reset_index(names="date"))
        assert table.names == ["A", "B", "C"]
        assert "numbers the rows" in table.notes[0]
    points = (5000 + 900 * VALUES[:, 0]).astype(int)
    assert as_series(FRAME.assign(**{heading: points})).names[-1] == heading


def test_a_column_that_may_label_the_rows_is_not_a_series_in_silence():
    with pytest.warns(UserWarning, match="Column day .* used as a series"):
        pm.correlation(FRAME.reset_index(drop=True).assign(day=range(40)))
    with pytest.warns(UserWarning, match="Column month .* used as a series"):
        pm.correlation(FRAME.assign(month=DATES.month))
    assert as_series(FRAME.reset_index(drop=True).rename(columns={"A": "DAY"})).names[0] == "DAY"


def test_what_is_not_a_table_of_series_is_refused_with_the_cure():
    with pytest.raises(ValueError, match=r"column ticker .* pivot"):
        pm.correlation(FRAME.stack().rename_axis(["date", "ticker"]).reset_index())
    with pytest.raises(ValueError, match="column paid"):
        pm.correlation(FRAME.reset_index().assign(paid=datetime.date(2020, 1, 1)))
    with pytest.raises(ValueError, match="one column for each series"):
        pm.correlation({"A": [1, 2, 3], "B": [1, 2]})
    with pytest.raises(ValueError, match="every entry is a gap"):
        pm.correlation(FRAME * np.nan)


def test_labels_and_errors_point_to_the_callers_rows():
    values = np.insert(VALUES, [0, 10], np.nan, axis=0)
    assert pm.rolling_spectra(values, 10, 10).ends.tolist() == [10, 21, 31, 41]
    values[12:22, 1] = 0
    with pytest.raises(ValueError, match=r"series 1: .* row 12 to row 21"):
        pm.rolling_spectra(values, 10, 10)


@pytest.mark.parametrize(("n_rows", "least"), [(2, 2), (3, 3), (4, 3), (12, 6), (40, 10)])
def test_enough_rows(n_rows, least):
    frame = FRAME[:n_rows].copy()
    frame.iloc[least:, 1] = np.nan
    assert_allclose(pm.correlation(frame), frame.corr(), atol=1e-14)
    frame.iloc[0, 1] = np.nan
    with pytest.raises(ValueError, match=f"needs {least} of the {n_rows}, but series B has"):
        pm.correlation(frame)


def test_an_array_is_not_copied_and_float32_stays():
    assert as_series(VALUES).values is VALUES
    single = pytest.importorskip("polars").from_pandas(FRAME.astype("float32").reset_index())
    assert pm.correlation(single).dtype == pm.correlation(single.to_arrow()).dtype == "float32"


def test_a_stack_in_xarray_keeps_its_names():
    xr = pytest.importorskip("xarray")
    stack = np.stack([VALUES, VALUES**2])
    array = xr.DataArray(stack, {"run": [0, 1], "time": DATES, "stock": list("ABC")})
    found = pm.correlation(array.transpose("time", "run", "stock")[::-1], halflife=5)
    assert_array_equal(found, pm.correlation(stack, halflife=5))
    assert found[1, "A", "C"] == found[1, 0, 2] == found.to_xarray()[1].loc["A", "C"]


def test_a_ready_matrix_is_matched_by_name():
    table, correlation = as_ready_matrix(FRAME.cov().loc[["C", "A", "B"]])
    assert_array_equal(table.values, FRAME.cov())
    assert_allclose(correlation, FRAME.corr())


def test_loadings_and_groups_may_be_tables():
    loadings = pa.table({"stock": ["A", "B"], "market": [0.5, 0.6]})
    assert pm.FactorModel(loadings) == pm.FactorModel([[0.5], [0.6]])
    with pytest.raises(ValueError, match="series B"):
        pm.FactorModel(loadings.append_column("sector", [[0, 0.9]]))
    groups, build = ["oil", "oil", None, None], pm.FactorModel.from_groups
    assert build([pa.array(groups)], [1]) == build([groups], [1])


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"A": 1, "GONE": 1}, "no returns for GONE"),
        ({"A": np.nan}, "series A has nan"),
        ([1, np.inf, 0], "series B has inf"),
        ([1, 2], "each of the 3 series"),
        (pd.Series([1, 2], ["A", "A"]), "A appears more than once"),
        ({"A": "half"}, "real numbers"),
        (FRAME, "a column of names and a column of numbers"),
    ],
)
def test_bad_weights(weights, words):
    with pytest.raises(ValueError, match=words):
        as_weights(weights, as_series(FRAME))


def test_weights_match_series_that_are_named_by_numbers():
    table = as_series(FRAME.set_axis([2, 0, 1], axis=1))
    assert as_weights(pd.Series([5, 6, 7]), table).tolist() == [7, 5, 6]
    assert as_weights({"2": 1, "sold": 0}, table).tolist() == [1, 0, 0]
    with pytest.raises(ValueError, match="no names"):
        as_weights({"A": 1}, as_series(VALUES))


@pytest.mark.parametrize("held", [{6758: 0.7, 7203: 0.3}, {6758: 200, 7203: 100}, {6758: 1}])
@pytest.mark.parametrize("step", [1, -1])
def test_a_table_of_weights_may_have_numbers_as_tickers(held, step):
    table = as_series(FRAME.set_axis(["7203", "9984", "6758"], axis=1))
    weights = pd.DataFrame({"code": held.keys(), "weight": held.values()}).iloc[:, ::step]
    assert as_weights(weights, table).tolist() == [held.get(7203, 0), 0, held[6758]]


def test_integers_of_128_bits():
    pl = pytest.importorskip("polars")
    whole = (1000 * FRAME.reset_index(drop=True)).astype(int)
    wide = pl.from_pandas(whole).cast(pl.Int128).with_columns(pl.col("A") * 2**35 * 2**35)
    for data in (wide, wide.lazy(), wide.to_dict()):
        assert_allclose(pm.correlation(data), whole.corr())
    weights = pl.Series([1, 2, 3], dtype=pl.Int128)
    assert as_weights(weights, as_series(wide)).tolist() == [1, 2, 3]


def test_skfolios_distances_come_through_the_gate():
    pytest.importorskip("skfolio")
    from powmap.skfolio import PowerMapCovariance

    model = PowerMapCovariance().fit(FRAME)
    centred = VALUES[0, 1:] - model.location_[1:]
    expected = centred @ np.linalg.solve(model.covariance_[1:, 1:], centred)
    holed = FRAME.copy()
    holed.iloc[0, 0] = np.nan
    polars = pytest.importorskip("polars").from_pandas(holed.reset_index())
    assert_allclose(model.mahalanobis(polars)[0], expected)
    hidden = np.ma.masked_equal(holed.fillna(1e9).to_numpy(), 1e9)
    model.fit(VALUES)
    assert_allclose(model.mahalanobis(hidden)[0], expected)
    assert_allclose(model.mahalanobis(list(hidden))[0], expected)
    assert_allclose(model.mahalanobis(hidden[0]), expected)


NAMED = pm.correlation(FRAME.to_dict("list"))


@pytest.mark.parametrize(
    "use",
    [
        lambda m: m[0, 1],
        lambda m: m[::-1],
        lambda m: m[m > 0.9],
        lambda m: m @ np.ones(3),
        lambda m: 252 * m * m.T,
        lambda m: m.mean(),
        lambda m: m.sum(axis=0),
        lambda m: next(iter(m)),
        lambda m: m.tolist(),
        np.linalg.inv,
        np.linalg.eigvalsh,
        np.trace,
        str,
    ],
)
def test_a_named_array_serves_as_a_plain_one(use):
    found, expected = use(NAMED), use(pm.correlation(VALUES))
    assert type(found) is type(expected)
    assert_array_equal(found, expected)


def test_names_last_only_while_they_are_right():
    for kept in (pickle.loads(pickle.dumps(NAMED)), copy.deepcopy(NAMED), pm.power_map(NAMED, 1)):
        assert kept.names == kept.columns == ["A", "B", "C"]
        assert kept["C", "A"] == kept["C"][0] == NAMED[2, 0]
    kept.sort()
    assert kept.names is np.sort(NAMED).names is np.roll(NAMED, 1).names is None
    with pytest.raises(KeyError, match="D"):
        NAMED["A", "D"]


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow", "xarray"])
def test_a_named_array_converts_and_comes_back(library):
    pytest.importorskip(library.replace("arrow", "pyarrow"))
    convert = getattr(pm.NamedArray, f"to_{library}")
    table, _ = as_ready_matrix(convert(NAMED))
    assert table.names == ["A", "B", "C"]
    assert_array_equal(table.values, NAMED)
    weights = convert(pm.NamedArray([1.0, 2.0], ["C", "A"]))
    assert as_weights(weights, table).tolist() == [2, 0, 1]


def test_a_grid_gives_a_series_for_each_cell_that_has_data():
    xr = pytest.importorskip("xarray")
    values = np.random.default_rng(0).normal(size=(2, 80, 3))
    values[1, :, 0] = np.nan
    axes = {"lat": [-5.0, 5.0], "time": pd.date_range("2020", periods=80), "lon": [10, 20, 30]}
    grid = xr.DataArray(values, axes)
    series = np.delete(values.transpose(1, 0, 2).reshape(80, 6), 3, axis=1)
    matrix = pm.correlation(grid)
    np.testing.assert_allclose(matrix, np.corrcoef(series.T), atol=1e-14)
    assert matrix.names == [(-5, 10), (-5, 20), (-5, 30), (5, 20), (5, 30)]
    assert matrix.to_xarray().shape == pm.correlation(grid.to_dataset(name="sst")).shape == (5, 5)
    reading = pm.analyze(grid.rename(lat="band", lon="sensor"), q=1.5)
    np.testing.assert_allclose(reading.eigenvalues, np.linalg.eigvalsh(matrix), atol=1e-12)
    assert "Left out 1 cell without data, of 6." in reading.notes
    np.testing.assert_allclose(pm.clean(grid).covariance, pm.clean(series).covariance)


def test_dates_may_have_a_zone():
    values = np.random.default_rng(0).normal(size=(90, 3))
    frame = pd.DataFrame(values, pd.bdate_range("2020", periods=90, tz="Asia/Tokyo"))
    assert pm.analyze(frame, q=1.5).n_obs == 90
