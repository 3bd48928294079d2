"""correlation and power_map against NumPy, and every form of input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm


def series(rows=60, columns=13):
    return np.random.default_rng(0).standard_normal((rows, columns))


def mapped(matrix, q):
    return np.copysign(np.abs(matrix) ** q, matrix)


def strided(array):
    wide = np.full([3 * length for length in array.shape], np.nan, array.dtype)
    view = wide[(slice(1, None, 3),) * array.ndim]
    view[...] = array
    return view


def unaligned(array):
    shifted = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    shifted[...] = array
    return shifted


def record_field(array):
    records = np.zeros(array.shape, [("value", array.dtype), ("tag", "i1")])
    records["value"] = array
    return records["value"]


def read_only(array):
    copy = array.copy()
    copy.flags.writeable = False
    return copy


LAYOUTS = {
    "rows": np.array,
    "columns": lambda array: np.array(array, order="F"),
    "strided": strided,
    "strided columns": lambda array: strided(array.T).T,
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "unaligned": unaligned,
    "record field": record_field,
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "read-only": read_only,
    "masked": np.ma.masked_invalid,
    "frame": pd.DataFrame,
}
CALLS = {
    "correlation": pm.correlation,
    "products": lambda array: pm.correlation(array, normalize=False),
    "power_map": lambda array: pm.power_map(array, 1.37),
    "eigenvalues": pm.eigenvalues,
    "rolling": lambda array: pm.rolling_spectra(array, 9, 2).eigenvalues,
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_layout_changes_no_bit_and_the_input_stays(call, dtype):
    plain = series(37, 37 if call in ("power_map", "eigenvalues") else 19).astype(dtype)
    if call in ("power_map", "eigenvalues"):
        plain = plain + plain.T
    expected = CALLS[call](plain.copy())
    assert expected.dtype == dtype
    for name, layout in LAYOUTS.items():
        given = layout(plain)
        assert_array_equal(np.asarray(CALLS[call](given)), expected, name, strict=True)
        assert_array_equal(given, plain, name)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "dtype", ["bool", "int8", "uint8", "int32", "uint64", "float16", "longdouble", "object"]
)
def test_other_numbers_become_float64(call, dtype):
    whole = (np.add.outer(np.arange(12), np.arange(12)) % 5).astype(dtype)
    expected = CALLS[call](whole.astype(np.float64))
    assert_array_equal(CALLS[call](whole), expected, strict=True)
    assert_array_equal(CALLS[call](whole.tolist()), expected, strict=True)


@pytest.mark.parametrize(("dtype", "error"), [("float64", 1e-14), ("float32", 3e-6)])
@pytest.mark.parametrize("rows", [3, 4, 5, 127, 128, 129, 700])
def test_correlation_is_numpys(rows, dtype, error):
    for columns in [*range(1, 19), 31, 32, 33, 63, 64, 65, 130]:
        given = series(rows, columns).astype(dtype)
        exact = given.astype(np.float64)
        pearson = pm.correlation(given)
        assert_allclose(pearson, np.corrcoef(exact.T), rtol=0, atol=error)
        assert_array_equal(pearson, pearson.T)
        assert_array_equal(np.diag(pearson), 1)
        products = pm.correlation(given, normalize=False)
        assert_allclose(products, exact.T @ exact / rows, rtol=error, atol=error)


@pytest.mark.parametrize("halflife", [0.7, 20, 1e9])
def test_halflife_weights_the_last_row_most(halflife):
    given = series(300) + 3
    weights = 0.5 ** (np.arange(300)[::-1] / halflife)
    covariance = np.cov(given.T, aweights=weights)
    scales = np.sqrt(np.diag(covariance))
    pearson = covariance / np.outer(scales, scales)
    assert_allclose(pm.correlation(given, halflife=halflife), pearson, rtol=0, atol=1e-13)
    products = (given.T * weights) @ given / weights.sum()
    assert_allclose(pm.correlation(given, normalize=False, halflife=halflife), products, 1e-13)


def test_pearson_ignores_the_origin_and_the_unit_of_each_series():
    whole = np.round(1000 * series(200, 6))
    moved = (whole + np.array([0, 1e12, -1e15, 0, 0, 0])) * 2.0 ** np.array(
        [0, 0, 0, 1000, -1000, -1070]
    )
    assert_allclose(pm.correlation(moved), np.corrcoef(whole.T), rtol=0, atol=1e-14)


def test_proportional_series_stay_within_one():
    matrix = pm.correlation(series(50, 1) * np.linspace(-3, 3, 40))
    assert np.abs(matrix).max() == 1
    assert_allclose(np.abs(matrix), 1, rtol=1e-14)


@pytest.mark.parametrize(("dtype", "error"), [("float64", 1e-13), ("float32", 1e-5)])
@pytest.mark.parametrize("q", [0.01, 0.5, 1, 1.25, 1.37, 1.5, 2, 2.5, 3, 7.7])
def test_power_map_keeps_its_relative_error_over_the_whole_range(q, dtype, error):
    rng = np.random.default_rng(1)
    decades = (np.log10(np.finfo(dtype).max) - 2) / max(q, 1)
    entries = np.r_[rng.uniform(0, 1, 5000), 10 ** rng.uniform(-decades, decades, 5000)]
    stack = (entries * rng.choice([-1, 1], len(entries))).astype(dtype).reshape(-1, 1, 1)
    assert_allclose(pm.power_map(stack, q), mapped(stack.astype(np.longdouble), q), rtol=error)
    fixed = np.array([[1, 0, -1], [0, 1, 0], [-1, 0, 0]], dtype)
    assert_array_equal(pm.power_map(fixed, q), fixed)


@pytest.mark.parametrize("q", [0.3, 1, 1.37, 1e6])
def test_power_map_takes_subnormal_numbers_and_underflows_to_zero(q):
    tiny = np.array([5e-324, -3e-315, 2e-308, 1e-230, -1e-200, 0.5]).reshape(-1, 1, 1)
    assert_allclose(pm.power_map(tiny, q), mapped(tiny, q), rtol=1e-13, atol=1e-323)


@pytest.mark.parametrize("layout", ["rows", "columns", "strided", "reversed", "unaligned", "frame"])
def test_out_receives_the_result(layout):
    matrix = np.corrcoef(series().T)
    expected = pm.power_map(matrix, 1.5)
    assert_allclose(expected, mapped(matrix, 1.5), rtol=1e-13)
    for source in (matrix.copy(), np.asfortranarray(matrix)):
        out = LAYOUTS[layout](np.zeros_like(matrix))
        assert pm.power_map(source, 1.5, out=out) is out
        assert_array_equal(out, expected)
        assert_array_equal(source, matrix)
    in_place = LAYOUTS[layout](matrix)
    assert pm.power_map(in_place, 1.5, out=in_place) is in_place
    assert_array_equal(in_place, expected)


def test_out_may_overlap_the_input():
    stack = np.stack([np.corrcoef(series(rows).T) for rows in (20, 30, 40)])
    expected = pm.power_map(stack[:2], 1.5)
    pm.power_map(stack[:2], 1.5, out=stack[1:])
    assert_array_equal(stack[1:], expected)


def test_stacks_of_any_depth():
    stack = series(6 * 7, 7).reshape(2, 3, 7, 7)
    stack = np.asfortranarray(stack + stack.swapaxes(-1, -2))
    assert_allclose(pm.eigenvalues(stack), np.linalg.eigvalsh(stack), rtol=0, atol=1e-13)
    assert_allclose(pm.power_map(stack, 1.5), mapped(stack, 1.5), rtol=1e-13)
    assert pm.eigenvalues(stack[:0]).shape == (0, 3, 7)
    assert pm.power_map(stack[:0], 1.5).shape == (0, 3, 7, 7)


def test_labels_come_back():
    frame = pd.DataFrame(np.round(100 * series(30, 3)), columns=["NA", 7, "<b>x</b>"])
    expected = frame.corr()
    frame = frame.astype({"NA": "Int64", 7: "float32"})
    pd.testing.assert_frame_equal(pm.correlation(frame), expected, rtol=1e-13)
    pd.testing.assert_frame_equal(pm.power_map(expected, 3), expected**3, rtol=1e-13)


def test_sp500_spectra(data_dir):
    prices = pd.read_csv(data_dir / "sp500_2013_2018.csv.gz", index_col=0).dropna(axis=1)
    returns = np.log(prices).diff().iloc[1:]
    assert returns.shape == (1258, 470)
    for q, largest in [(1, 140.149432), (1.5, 83.818285)]:
        spectrum = pm.eigenvalues(pm.power_map(pm.correlation(returns), q))
        assert spectrum[-1] == pytest.approx(largest, abs=5e-7)
        expected = np.linalg.eigvalsh(mapped(np.corrcoef(returns.T), q))
        assert_allclose(spectrum, expected, rtol=0, atol=1e-10)
