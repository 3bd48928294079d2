import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm

every_weighting = pytest.mark.parametrize("halflife", ["mixed", "auto", None])


def listed_late(returns, rows, series=("S0",)):
    """Leave these series only their last rows."""
    holed = returns.copy()
    holed.loc[holed.index[:-rows], list(series)] = np.nan
    return holed


def test_every_series_is_kept_and_its_rows_are_counted(market):
    returns = listed_late(market(), 100)
    returns.iloc[[5, 50], 7] = np.nan
    before = returns.copy()
    cleaned = pm.clean(returns)
    assert cleaned.covariance.index.equals(returns.columns)
    pd.testing.assert_series_equal(cleaned.rows_per_series, returns.count())
    assert "Gaps in 2 series; the shortest is S0, with 100 of 400 rows" in cleaned.notes[0]
    pd.testing.assert_frame_equal(returns, before)


def test_an_empty_row_changes_nothing(market):
    returns = market()
    holed = returns.copy()
    holed.iloc[0] = np.nan
    assert_array_equal(pm.clean(holed).covariance, pm.clean(returns[1:]).covariance)


@every_weighting
def test_one_missing_entry_changes_little(market, halflife):
    returns = market()
    expected = pm.clean(returns, halflife=halflife)
    returns.iloc[200, 3] = np.nan
    cleaned = pm.clean(returns, halflife=halflife)
    assert_allclose(cleaned.correlation, expected.correlation, atol=0.01)
    assert_allclose(cleaned.volatility, expected.volatility, rtol=0.01)


def test_complete_series_keep_their_sample_covariance(market):
    returns = listed_late(market(), 100)
    cleaned = pm.clean(returns, q=1, halflife=None)
    assert_allclose(cleaned.covariance.iloc[1:, 1:], returns.cov().iloc[1:, 1:], rtol=1e-9)


@every_weighting
def test_a_stock_listed_in_a_calm_spell_keeps_its_risk_and_its_market(market, halflife):
    returns, young = market(750, 60), [f"S{k}" for k in range(10)]
    holed = listed_late(returns, 120, young)
    assert (holed.std() / returns.std())[young].mean() < 0.7
    whole, cleaned = (pm.clean(table, halflife=halflife) for table in (returns, holed))
    assert (cleaned.volatility / whole.volatility)[young].mean() == pytest.approx(1, abs=0.05)
    exposure = cleaned.correlation.mean() / whole.correlation.mean()
    assert exposure[young].mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("n_series", [2, 3])
def test_a_young_stock_keeps_its_correlation_among_few_series(n_series):
    truth = 0.5 + 0.5 * np.eye(n_series)
    rng, found = np.random.default_rng(0), []
    for _ in range(4):
        returns = rng.multivariate_normal(np.zeros(n_series), truth, 1000)
        returns[:-200, 0] = np.nan
        found.append(pm.clean(returns, halflife=None).correlation[0, 1])
    assert np.mean(found) == pytest.approx(0.5, abs=0.07)


def test_a_short_overlap_is_damped_more():
    """Each has a sample correlation of 0.4 with the first series, over the rows that it has."""
    returns = np.random.default_rng(0).standard_normal((750, 20))
    for series, rows in ((1, 750), (2, 20)):
        old, young = returns[-rows:, 0], returns[-rows:, series]
        young -= np.polyval(np.polyfit(old, young, 1), old)
        young[:] = 0.4 * old / old.std() + np.sqrt(1 - 0.4**2) * young / young.std()
        returns[:-rows, series] = np.nan
    assert_allclose(pd.DataFrame(returns).corr().iloc[0, 1:3], 0.4)
    long, short = pm.clean(returns).correlation[0, 1:3]
    assert abs(short) < long / 2


def test_the_gaps_cost_the_portfolio_less_than_leaving_the_stocks_out(market):
    future = market(5000, 60, seed=0, clustered=False)
    risks = []
    for start in range(0, 2000, 500):
        past, young = future[start : start + 500], future.columns[:20]
        for table in (past, listed_late(past, 200, young), past.drop(columns=young)):
            covariance = pm.clean(table).covariance
            weights = np.linalg.solve(covariance, np.ones(len(covariance)))
            risks.append((future[2000:][table.columns] @ weights).std() / weights.sum())
    whole, kept, left_out = np.reshape(risks, (-1, 3)).mean(axis=0)
    assert kept < 1.02 * whole < left_out


def test_a_young_twin_is_no_free_hedge(market):
    returns = listed_late(market(750).assign(S0=lambda table: table["S1"]), 100)
    cleaned = pm.clean(returns)
    assert 0.6 < cleaned.correlation.at["S0", "S1"] < 0.999


def test_series_that_ended_or_went_stale_long_ago_stay_safe(market):
    returns = market(1500, 12)
    returns.iloc[100:, 0] = np.nan
    returns.iloc[:, 1] = np.r_[np.tile([0.5, -0.5], 50), np.zeros(1400)]  # its mean is exactly 0
    for halflife in (1, 20):
        matrix = pm.clean(returns, halflife=halflife).correlation
        assert np.linalg.eigvalsh(matrix)[0] > 1e-6
    assert matrix.iloc[0, 2:].mean() == pytest.approx(0.35, abs=0.15)


def test_series_that_never_meet_are_joined_by_the_market_and_noted(market):
    returns = listed_late(market(), 200)
    returns.iloc[200:, 3] = np.nan
    cleaned = pm.clean(returns, halflife=None)
    assert cleaned.correlation.at["S0", "S3"] == pytest.approx(0.74 / 1.74, abs=0.1)
    assert "such as S0 and S3: 1." in cleaned.notes[1]


@pytest.mark.parametrize("pattern", ["scattered", "late", "apart"])
def test_any_gaps_give_a_positive_definite_matrix(pattern):
    rng = np.random.default_rng(0)
    for halflife in ["mixed", None, 1, 30] * 5:
        n_obs, (n_series, rank) = rng.integers(30, 60), rng.integers(1, 50, 2)
        returns = rng.standard_t(3, (n_obs, rank)) @ rng.standard_normal((rank, n_series))
        rows = np.arange(n_obs)[:, None]
        gaps = {
            "scattered": rng.random(returns.shape) < 0.3,
            "late": rows < rng.integers(0, n_obs - 10, n_series),
            "apart": (rows < n_obs // 2) == np.arange(n_series) % 2,
        }
        cleaned = pm.clean(np.where(gaps[pattern], np.nan, returns), halflife=halflife)
        assert_array_equal(cleaned.covariance, cleaned.covariance.T)
        assert np.linalg.eigvalsh(cleaned.correlation)[0] > 1e-6


@every_weighting
def test_units_and_order_of_the_series_do_not_matter(market, halflife):
    """Signs do: a young series is presumed to move as the others do."""
    returns = listed_late(market(), 100, ["S0", "S4"]).to_numpy()
    rng = np.random.default_rng(0)
    order, scale = rng.permutation(30), rng.choice([100, 0.01, 3], 30)
    expected = pm.clean(returns, halflife=halflife).covariance[np.ix_(order, order)]
    moved = pm.clean(returns[:, order] * scale + 5, halflife=halflife).covariance
    assert_allclose(moved / np.outer(scale, scale), expected, rtol=1e-6)


def test_prices_with_gaps_draw_a_warning_and_leave_the_filters_alone(market):
    prices = np.exp(market().to_numpy().cumsum(axis=0))
    prices[::2, 0] = np.nan  # no two rows in a row
    not_thread_safe = mock.patch.object(warnings, "catch_warnings", None)
    with pytest.warns(UserWarning, match="prices") as caught, not_thread_safe:
        pm.clean(prices)
    assert len(caught) == 1


def test_keep_gaps_on_the_command_line(cli, market, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = listed_late(100 * np.exp(market(401, 8).cumsum()), 100)
    prices.to_csv("prices.csv")
    assert "--keep-gaps" in cli("clean", "prices.csv", "-o", "out.npy").err
    assert np.load("out.npy").shape == (7, 7)
    done = cli("clean", "prices.csv", "-o", "out.npy", "--keep-gaps")
    assert "S0, with 99 of 400 rows" in " ".join(done.err.split())
    assert_allclose(np.load("out.npy"), pm.clean(np.log(prices).diff()).covariance, rtol=1e-7)


@every_weighting
def test_a_twin_that_is_listed_late_stays_within_one(data_dir, halflife):
    """GOOG joins GOOGL in 2014, and their estimated correlation once came to 1.01."""
    prices = pd.read_csv(data_dir / "sp500_2013_2018.csv.gz", index_col=0)
    returns = prices.iloc[:560].pct_change(fill_method=None).dropna(axis=1, thresh=10)
    matrix = pm.clean(returns, halflife=halflife).correlation
    assert 0.8 < matrix.loc["GOOG", "GOOGL"] < 1
    assert np.linalg.eigvalsh(matrix)[0] > 0
