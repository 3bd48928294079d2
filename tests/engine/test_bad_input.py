"""Bad input gets a ValueError that names the series or the argument."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import powmap as pm

MODEL = pm.SectorModel([2, 3])
SERIES = MODEL.simulate(20)
MATRIX = np.corrcoef(SERIES.T)
NAMES = ["A", "B", "C", "ACME", "E"]


def refused(words):
    return pytest.raises(ValueError, match=re.escape(words))


@pytest.mark.parametrize("call", [pm.correlation, lambda series: pm.rolling_spectra(series, 8, 3)])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("gap", [0, np.nan])
def test_an_infinity_is_named(call, dtype, gap):
    series = SERIES.astype(dtype)
    series[11, 3], series[2, 1] = -np.inf, gap
    with refused("an infinity in series 3 at row 11"):
        call(series)
    with refused("an infinity in series ACME at row 2021-03-12."):
        call(pd.DataFrame(series, pd.date_range("2021-03-01", periods=20), NAMES))


@pytest.mark.parametrize("values", [[0, 0], [1.81, 1.81], [0.3, 0.1 + 0.2]])
def test_a_constant_series_is_named(values):
    frame = pd.DataFrame(SERIES, columns=NAMES).assign(ACME=values * 10)
    with refused("series ACME: it is constant"):
        pm.correlation(frame)
    assert pm.correlation(frame, normalize=False).iloc[3, 3] == pytest.approx(values[0] ** 2)


@pytest.mark.parametrize("call", [pm.eigenvalues, lambda matrix: pm.power_map(matrix, 1.5)])
@pytest.mark.parametrize(
    ("value", "words"), [(np.nan, "NaN"), (np.inf, "infinity"), (0.99, "not symmetric:")]
)
def test_a_bad_entry_is_found_wherever_it_lies(call, value, words):
    for row, column in zip(*np.nonzero(1 - np.eye(19)), strict=True):
        matrix = np.eye(19)
        matrix[row, column] = value
        with refused(f"{words} for series {min(row, column)} and series {max(row, column)}"):
            call(matrix)
    with refused("Matrix 1 "):
        call([np.eye(19), matrix, matrix])
    frame = pd.DataFrame(MATRIX, NAMES, NAMES, copy=True)
    frame.loc["ACME", "B"] = value
    with refused("series B and series ACME"):
        call(frame)


def test_a_refused_map_in_place_writes_nothing():
    stack = np.stack([MATRIX, np.triu(MATRIX)])
    before = stack.copy()
    with refused("not symmetric"):
        pm.power_map(stack, 1.5, out=stack)
    assert_array_equal(stack, before)


@pytest.mark.parametrize("q", [0, -1, np.nan, np.inf, 10**400, "1.5", None, True, 1j], ids=type)
def test_a_bad_power(q):
    calls = [
        lambda: pm.power_map(MATRIX, q),
        lambda: pm.ensemble(MODEL, q=q),
        lambda: pm.ensemble_histogram(MODEL, q=[1, q]),
        lambda: pm.rolling_spectra(SERIES, 10, q=q),
        lambda: MODEL.true_spectrum(q),
    ]
    for call in calls:
        with refused("q must be"):
            call()


@pytest.mark.parametrize("run", [pm.ensemble, pm.ensemble_histogram])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("model", ["reference", None]),
        ("n_obs", [0, 1, 2.5, "9", 2**60]),
        ("q", [[], [[1, 2]], 1e9]),
        ("size", [0, -1, 2**40, np.nan]),
        ("seed", [-1, 2**64, 0.5, None]),
        ("normalize", ["no", 0.5]),
        ("dtype", ["float16", int, "nonsense"]),
        ("threads", [0, -1, 1.5]),
        ("executor", [4, "dask"]),
        ("halflife", [0, np.inf, 1e-9]),
        ("dof", [2, -1, np.inf]),
    ],
)
def test_a_bad_setting_is_named(run, name, values):
    for value in values:
        with pytest.raises(ValueError, match=rf"\b{name}\b"):
            run(**{"model": MODEL, "n_obs": 9, "normalize": name != "q"} | {name: value})


CASES = {
    "sizes[1] is 1": lambda: pm.SectorModel([4, 1]),
    "sizes[0] must be a whole number": lambda: pm.SectorModel([2.5]),
    "sizes must be a list": lambda: pm.SectorModel(4),
    "weights[1] is -0.1": lambda: pm.SectorModel([4, 4], [1, -0.1]),
    "weights[0] is nan": lambda: pm.SectorModel([4], [np.nan]),
    "one weight per sector": lambda: pm.SectorModel([4, 4], []),
    "uncorrelated must be at least 0": lambda: pm.SectorModel([4], uncorrelated=-1),
    "no series": lambda: pm.SectorModel([]),
    "Choose from reference": lambda: pm.SectorModel.preset("top"),
    "loadings of series 1 add up to 1.28": lambda: pm.FactorModel([[0, 0], [0.8, 0.8]]),
    "loadings of series 0 add up to nan": lambda: pm.FactorModel([[np.nan]]),
    "a column per factor": lambda: pm.FactorModel([0.5, 0.5]),
    "a label per series": lambda: pm.FactorModel.from_groups([[1, 1], [1]], [1, 1]),
    "one number per grouping": lambda: pm.FactorModel.from_groups([[1, 1]], [1, 1]),
    "n_obs must be at least 1": lambda: MODEL.simulate(0),
    "dof": lambda: MODEL.simulate(9, dof=2),
    "must be square, but it is 20 x 5": lambda: pm.eigenvalues(SERIES),
    "must be square, but it is 5 x 20": lambda: pm.power_map(SERIES.T, 2),
    "its shape is (5,)": lambda: pm.eigenvalues(SERIES[0]),
    "empty": lambda: pm.eigenvalues(np.empty((0, 0))),
    "complex128": lambda: pm.eigenvalues(MATRIX + 0j),
    "matrix must be an array of real numbers": lambda: pm.eigenvalues([[1, 0], [0]]),
    "An eigenvalue overflows float64": lambda: pm.eigenvalues(np.full((3, 3), 1e308)),
    "beyond the range of float32": lambda: pm.power_map(np.float32([[1e30]]), 2),
    "out must have the shape": lambda: pm.power_map(MATRIX, 2, out=np.empty((2, 5, 5))),
    "the dtype float64": lambda: pm.power_map(MATRIX, 2, out=np.empty((5, 5), int)),
    "out must be a writable": lambda: pm.power_map(MATRIX, 2, out=np.broadcast_to(0.0, (5, 5))),
    "a row per observation": lambda: pm.correlation(SERIES[0]),
    "observations (rows)": lambda: pm.correlation(SERIES[:1]),
    "series (columns)": lambda: pm.correlation(SERIES[:, :0]),
    "column day holds": lambda: pm.correlation(pd.DataFrame(SERIES).assign(day="1")),
    "series must be an array of real numbers": lambda: pm.correlation([["1", "2"], ["3", "5"]]),
    "series 0 overflows": lambda: pm.correlation(SERIES * 1e200, normalize=False),
    "window is 250, but there are only 20 rows": lambda: pm.rolling_spectra(SERIES),
    "window must be at least 2": lambda: pm.rolling_spectra(SERIES, 1),
    "step must be at least 1": lambda: pm.rolling_spectra(SERIES, 5, 0),
    "increasing": lambda: pm.ensemble_histogram(MODEL, edges=[0, 2, 1]),
    "two or more": lambda: pm.ensemble_histogram(MODEL, edges=50),
}


@pytest.mark.parametrize("words", CASES)
def test_message(words):
    with refused(words):
        CASES[words]()
