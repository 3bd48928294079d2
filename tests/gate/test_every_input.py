"""Every kind of input against every public function that takes series, a matrix or weights.

Each must give the numbers that a plain array gives, and the names that it was given.
"""

import inspect
from decimal import Decimal
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import powmap as pm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["ZED", "NA", "<b>x</b>", "ACME", "0", "É"]
DATES = pd.bdate_range("2021-01-04", periods=151, name="date")
COMPLETE = pd.DataFrame(pm.SectorModel([3, 3]).simulate(151) / 100, DATES, NAMES)
COMPLETE.iloc[0] = np.nan  # as `pct_change` leaves it
HOLED = COMPLETE.copy()
HOLED.iloc[:30, 3] = HOLED.iloc[70:72, 1] = np.nan
MATRIX = COMPLETE.corr()
WEIGHTS = pd.Series([0.5, 0, -0.25, 0.5, 0, 0.25], NAMES)


def need(module):
    return pytest.importorskip(module)


def polars(frame):
    return need("polars").from_pandas(frame.reset_index())


def arrow(frame):
    return pa.table(dict(frame.reset_index().items()))


def masked(frame):
    return np.ma.array(frame.fillna(1e9).to_numpy(), mask=frame.isna().to_numpy())


def panel(frame):
    return pm.Panel(frame, frame, "returns", {}, (), (), "test", ())


UNNAMED = {
    "array": lambda f: f.to_numpy(),
    "masked": masked,
    "masked rows": lambda f: list(masked(f)),
    "lists": lambda f: np.where(f.isna(), None, f).tolist(),
    "bare xarray": lambda f: need("xarray").DataArray(f.to_numpy()),
}
PANDAS = {
    "pandas": lambda f: f,
    "pandas with a column of labels": lambda f: f.reset_index(),
    "pandas nullable": lambda f: f.astype("Float64"),
    "pandas on Arrow": lambda f: f.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "pandas decimals": lambda f: f.map(Decimal, na_action="ignore"),
}
OTHERS = {
    "polars": polars,
    "polars lazy": lambda f: polars(f).lazy(),
    "Arrow": arrow,
    "Arrow batch": lambda f: arrow(f).to_batches()[0],
    "xarray": lambda f: need("xarray").DataArray(f),
    "dict": lambda f: f.reset_index().to_dict("list"),
}
PANDAS_SERIES = {
    "newest first": lambda f: f[::-1],
    "shuffled": lambda f: f.sample(frac=1, random_state=0),
    "text dates, newest first": lambda f: f.set_axis(f.index.strftime("%m/%d/%Y"))[::-1],
    "Panel": panel,
}
OTHER_SERIES = {
    "polars shuffled": lambda f: polars(f.sample(frac=1, random_state=0)),
    "polars numbered": lambda f: polars(f).with_row_index(),
    "xarray turned": lambda f: need("xarray").DataArray(f[::-1]).T,
    "masked records": lambda f: masked(f).copy(order="C").view([(x, float) for x in NAMES])[:, 0],
    "xarray Dataset": lambda f: need("xarray").Dataset.from_dataframe(f),
}
SERIES_KINDS = UNNAMED | PANDAS | OTHERS | PANDAS_SERIES | OTHER_SERIES
MATRIX_KINDS = UNNAMED | PANDAS | OTHERS | {"NamedArray": lambda f: pm.NamedArray(f, NAMES)}
WEIGHT_KINDS = {
    "list": list,
    "Series without names": lambda w: w.reset_index(drop=True),
    "polars Series": lambda w: need("polars").Series(w.to_numpy()),
    "dict of what is held": lambda w: w[w != 0].sort_index().to_dict(),
    "Series": lambda w: w.sort_index(),
    "Series nullable": lambda w: w.sort_index().astype("Float64"),
    "pandas column": lambda w: w.sort_index().to_frame(),
    "pandas row": lambda w: w.sort_index().to_frame().T,
    "polars columns": lambda w: polars(w.sort_index().rename("weight")),
    "polars row": lambda w: need("polars").DataFrame(w.sort_index().to_dict()),
    "Arrow": lambda w: arrow(w.sort_index().rename("weight")),
    "xarray": lambda w: need("xarray").DataArray(w.sort_index()),
    "xarray with a plain coordinate": lambda w: need("xarray").DataArray(
        w.to_numpy()[::-1], {"ticker": ("k", NAMES[::-1]), "k": range(6)}, "k"
    ),
    "NamedArray": lambda w: pm.NamedArray(w[::-1], NAMES[::-1]),
}


def fields(result, numbers, labelled=None):
    """Return the numbers to compare, and what must carry the names."""
    return getattr(result, numbers), labelled and getattr(result, labelled)


def twice(result):
    return result, result


def fitted(package, module, returns):
    need(package)
    estimator = import_module(module).PowerMapCovariance(halflife=20).fit(returns)
    return estimator.covariance_, list(getattr(estimator, "feature_names_in_", range(6)))


def drawn(matrix):
    from matplotlib.figure import Figure

    ax = pm.plots.correlation_matrix(matrix, Figure().subplots())
    return ax.images[0].get_array(), None


# A halflife, or a window, makes the order of the rows count.
TAKE_SERIES = {
    "correlation": lambda x: twice(pm.correlation(x, halflife=20)),
    "rolling_spectra": lambda x: fields(
        pm.rolling_spectra(x, 30, 20), "eigenvalues", "rows_per_series"
    ),
    "clean": lambda x: twice(pm.clean(x, halflife=20).covariance),
    "PowerMapCovariance": lambda x: fitted("sklearn", "powmap", x),
    "skfolio": lambda x: fitted("skfolio", "powmap.skfolio", x),
    "analyze": lambda x: fields(
        pm.analyze(x, q=1.5, halflife=50, shuffles=0), "eigenvalues", "series"
    ),
    "backtest": lambda x: fields(pm.backtest(x, window=100, hold=50), "returns"),
    "risk": lambda x: twice(pm.risk(x, WEIGHTS.tolist(), level=0.9).contributions),
    "market_states": lambda x: fields(
        pm.market_states(x, 40, 25, n_states=2), "distances", "series"
    ),
    "estimate_uncorrelated": lambda x: fields(pm.estimate_uncorrelated(x), "interval"),
}
TAKE_A_MATRIX = {
    "power_map": lambda m: twice(pm.power_map(m, 1.5)),
    "eigenvalues": lambda m: (pm.eigenvalues(m), None),
    "eigh": lambda m: twice(pm.eigh(m, top=2)[1]),
    "clean": lambda m: twice(pm.clean(m, n_obs=150).covariance),
    "analyze": lambda m: fields(pm.analyze(m, q=1.5, n_obs=150), "eigenvalues", "series"),
    "optimal_power": lambda m: fields(pm.optimal_power(m, powers=[1.5]), "separations"),
    "correlation_matrix": drawn,
}
COMPLETE_ONLY = {"estimate_uncorrelated"}
PASS_OVER_UNUSABLE_SERIES = {"backtest", "skfolio"}  # each has a test of what it does instead


def series_for(function):
    return COMPLETE if function in COMPLETE_ONLY else HOLED


@cache
def from_plain_series(function):
    return TAKE_SERIES[function](series_for(function).to_numpy()[1:])[0]


@cache
def from_plain_matrix(function):
    return TAKE_A_MATRIX[function](MATRIX.to_numpy())[0]


def assert_named(labelled, kind):
    if isinstance(labelled, list):
        assert labelled == (list(range(6)) if kind in UNNAMED else NAMES)
    elif kind in UNNAMED:
        assert labelled is None or type(labelled) is np.ndarray
    elif kind in PANDAS | PANDAS_SERIES:
        assert labelled is None or list(labelled.index) == NAMES
    else:
        assert labelled is None or labelled.names == NAMES


def assert_same(found, expected):
    assert_allclose(np.asarray(found, float), np.asarray(expected, float), rtol=1e-9, atol=1e-15)


def pairs(functions, kinds):
    """Every kind meets the first function, and every function a few kinds. The rest is a survey."""
    usual = ("array", "masked", "masked records", "pandas", "polars", "shuffled", "Panel")
    return [
        pytest.param(function, kind, marks=[pytest.mark.long] * (k > 0 and kind not in usual))
        for k, function in enumerate(functions)
        for kind in kinds
    ]


@pytest.mark.parametrize(("function", "kind"), pairs(TAKE_SERIES, SERIES_KINDS))
def test_series(function, kind):
    numbers, labelled = TAKE_SERIES[function](SERIES_KINDS[kind](series_for(function)))
    assert_same(numbers, from_plain_series(function))
    assert_named(labelled, kind)


@pytest.mark.parametrize(("function", "kind"), pairs(TAKE_A_MATRIX, MATRIX_KINDS))
def test_matrices(function, kind):
    numbers, labelled = TAKE_A_MATRIX[function](MATRIX_KINDS[kind](MATRIX))
    assert_same(numbers, from_plain_matrix(function))
    assert_named(labelled, kind)


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_weights(kind):
    result = pm.risk(HOLED, WEIGHT_KINDS[kind](WEIGHTS), level=0.9)
    assert result.weights.to_dict() == WEIGHTS.to_dict()
    assert_same(result.contributions, from_plain_series("risk"))


FAULTS = {
    "infinity": lambda column: column.mask(column.index == DATES[99], np.inf),
    "too few rows": lambda column: column.where(column.index > DATES[-4]),
    "no rows": lambda column: column * np.nan,
    "constant": lambda column: column * 0 + 0.01,
    "text": lambda column: "n/a",
}


@pytest.mark.parametrize("kind", ["pandas", "polars"])
@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (function, fault)
        for function in TAKE_SERIES
        for fault in FAULTS
        if function not in PASS_OVER_UNUSABLE_SERIES or fault in ("infinity", "text")
    ],
)
def test_a_bad_series_is_named(function, fault, kind):
    frame = series_for(function)
    with pytest.raises(ValueError, match="ACME"):
        TAKE_SERIES[function](SERIES_KINDS[kind](frame.assign(ACME=FAULTS[fault](frame["ACME"]))))


@pytest.mark.parametrize("kind", ["pandas", "polars"])
@pytest.mark.parametrize("function", sorted(TAKE_A_MATRIX.keys() - {"correlation_matrix"}))
def test_a_bad_entry_is_named(function, kind):
    matrix = MATRIX.copy()
    matrix.loc["ACME", "ZED"] = np.nan
    with pytest.raises(ValueError, match="ACME"):
        TAKE_A_MATRIX[function](MATRIX_KINDS[kind](matrix))


def test_no_public_function_is_missing_from_the_tables():
    for name in pm.__all__:
        if inspect.isfunction(function := getattr(pm, name)):
            first = next(iter(inspect.signature(function).parameters), None)
            assert first not in ("returns", "series") or name in TAKE_SERIES
            assert first != "matrix" or name in TAKE_A_MATRIX
