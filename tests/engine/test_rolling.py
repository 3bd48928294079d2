import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm

SERIES = pm.SectorModel([5, 12], uncorrelated=20).simulate(203)


def numpy_spectra(series, window, step, q, halflife=np.inf):
    weights = 0.5 ** (np.arange(window)[::-1] / halflife)
    for start in range(0, len(series) - window + 1, step):
        covariance = np.cov(series[start : start + window].T, aweights=weights)
        scales = np.sqrt(np.diag(covariance))
        matrix = covariance / np.outer(scales, scales)
        yield np.linalg.eigvalsh(np.sign(matrix) * np.abs(matrix) ** q)


@pytest.mark.parametrize("options", [{}, {"halflife": 15}], ids=str)
@pytest.mark.parametrize(
    ("window", "step", "q"),
    [(2, 9, 1.5), (10, 1, 1), (36, 7, 1.37), (50, 60, 2), (130, 5, 1.5), (203, 10**18, 1.5)],
)
def test_windows_are_numpys(window, step, q, options):
    result = pm.rolling_spectra(SERIES, window, step, q, **options)
    expected = list(numpy_spectra(SERIES, window, step, q, **options))
    assert_allclose(result.eigenvalues, expected, rtol=0, atol=1e-12)
    assert_array_equal(result.ends, range(window - 1, 203, step))


def test_a_wild_row_leaves_no_trace_in_later_windows():
    wild = SERIES.copy()
    wild[0] *= 1e150
    assert_array_equal(
        pm.rolling_spectra(wild, 50, 1).eigenvalues[1:],
        pm.rolling_spectra(SERIES[1:], 50, 1).eigenvalues,
    )


def test_a_frame_names_each_window_by_its_last_date():
    frame = pd.DataFrame(SERIES, pd.date_range("2020-01-01", periods=203))
    result = pm.rolling_spectra(frame, window=31, step=100)
    assert list(result.ends) == [pd.Timestamp("2020-01-31"), pd.Timestamp("2020-05-10")]
    assert repr(result) == "RollingSpectra(2 windows of 31 rows, 37 series, step=100, q=1.5)"


@pytest.mark.parametrize("threads", [1, 4])
def test_the_first_window_with_a_constant_series_is_named(threads):
    frame = pd.DataFrame(SERIES, pd.date_range("2020-01-01", periods=203), copy=True)
    frame = frame.add_prefix("T")
    frame.iloc[60:110, 4] = frame.iloc[120:, 2] = 0
    with pytest.raises(ValueError, match=r"series T4: .* row 2020-03-01 to row 2020-03-31"):
        pm.rolling_spectra(frame, window=31, step=1, threads=threads)


def test_sp500_windows_shorter_than_the_number_of_series(data_dir):
    prices = pd.read_csv(data_dir / "sp500_2000_2024.csv.gz", index_col=0).dropna(axis=1)
    returns = np.log(prices).diff().iloc[1:]
    assert returns.shape == (6083, 359)
    result = pm.rolling_spectra(returns, window=250, step=625)
    expected = list(numpy_spectra(returns.to_numpy(), 250, 625, 1.5))
    assert_allclose(result.eigenvalues, expected, rtol=0, atol=1e-10)

    stale = (returns.abs().rolling(5).max() == 0).iloc[4::5]
    end = stale.any(axis=1).idxmax()
    with pytest.raises(ValueError, match=rf"series {stale.loc[end].idxmax()}: .* to row {end}"):
        pm.rolling_spectra(returns, window=5, step=5)
