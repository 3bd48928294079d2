"""A contribution is the weight times the derivative of the figure that is reported."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import powmap as pm

BOOK = np.array([5.0, 3, -2, 1.5, 0, 0])
STEP = 1e-7


@pytest.fixture
def returns(known_market):
    """Heavy tails, volatility that clusters, a shock after a calm, and some serial correlation."""
    frame = known_market(300, 6, dof=4)[0]
    frame = (frame + 0.2 * frame.shift(fill_value=0)).mul(1.2 + np.sin(np.arange(300) / 25), axis=0)
    frame.iloc[118] = -0.06
    return frame


def assert_derivatives(risk_of, weights, among=slice(None)):
    def figures(trimmed):
        result = risk_of(trimmed)
        return np.array([result.volatility, result.expected_shortfall])

    result, steps = risk_of(weights), (STEP * np.diag(weights))[among]
    found = np.column_stack([result.contributions, result.shortfall_contributions])
    expected = [(figures(weights + step) - figures(weights - step)) / (2 * STEP) for step in steps]
    assert_allclose(found[among], expected, atol=1e-5 * result.volatility, rtol=0)
    assert_allclose(found.sum(axis=0), [result.volatility, result.expected_shortfall], rtol=1e-9)
    return result


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("halflife", [None, 50])
@pytest.mark.parametrize(("horizon", "rebalance"), [(None, None), (1, None), (5, True), (5, False)])
def test_holdings(returns, horizon, rebalance, halflife, gaps):
    if gaps:
        returns.iloc[:100, 1] = returns.iloc[::9, 3] = np.nan
    options = {"horizon": horizon, "rebalance": rebalance, "halflife": halflife}
    assert_derivatives(lambda w: pm.risk(returns, w, **options), BOOK, slice(4))


@pytest.mark.parametrize("horizon", [None, 1, 4])
def test_holdings_that_look_optimised(known_market, horizon):
    returns = known_market(250, 100)[0]
    weights = 3 * pm.risk(returns, "min-variance").weights.to_numpy()
    result = assert_derivatives(lambda w: pm.risk(returns, w, horizon=horizon), weights, slice(2))
    assert "times that of their past returns" in result.warnings[0]


def test_a_neutral_book_at_fixed_weights(returns):
    weights = np.array([5.0, 3, -7, -0.5, 0, 0])
    assert_derivatives(lambda w: pm.risk(returns, w, horizon=5, rebalance=True), weights, slice(4))


def test_a_book_that_can_lose_all_it_has(returns):
    wild = np.tanh(12 * returns)
    assert_derivatives(lambda w: pm.risk(wild, w, percent=False, halflife=50), abs(BOOK), slice(4))


def test_changes_that_add_up(returns):
    assert_derivatives(lambda w: pm.risk(1e4 * returns, w, horizon=5), BOOK, slice(4))


def test_too_few_rows_for_a_tail(returns):
    result = pm.risk(returns[:15], BOOK, horizon=2)
    parts = BOOK * (pm.clean(returns[:15]).covariance @ BOOK)
    assert_allclose(result.contributions, parts / parts.sum() * result.volatility)
    assert result.shortfall_contributions is result.to_dict()["shortfall_contributions"] is None


@pytest.mark.parametrize("horizon", [None, 1, 5])
def test_a_rule(returns, horizon):
    assert_derivatives(lambda w: pm.risk(returns, lambda c: w, horizon=horizon), 100 * BOOK, [0, 2])
    for rebalance in (True, False):
        result = pm.risk(returns, "long-only", horizon=horizon, rebalance=rebalance)
        assert result.contributions.sum() == pytest.approx(result.volatility)
        assert result.shortfall_contributions.sum() == pytest.approx(result.expected_shortfall)
        assert not result.shortfall_contributions[result.weights == 0].any()


def test_the_holding_that_crashed_carries_the_risk(data_dir):
    prices = pd.read_csv(data_dir / "sp500_2000_2024.csv.gz", index_col=0, parse_dates=True)
    book = dict.fromkeys(["NFLX", "KO", "JNJ", "XOM", "JPM"], 1e6)
    result = pm.risk(prices.loc["2017":"2022-04-20", list(book)].pct_change(), book, horizon=1)
    assert 0.65 < result.contributions["NFLX"] / result.volatility < 0.85
