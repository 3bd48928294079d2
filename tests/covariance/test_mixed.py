"""The default: mixed half-lives, and the tree beside the map."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import powmap as pm
from powmap import _core


def clustered(steady):
    return steady * np.exp(0.5 * np.sin(np.arange(len(steady)) / 40))[:, None]


def test_the_tree_pools_the_entries_between_two_branches():
    rng = np.random.default_rng(0)
    market = rng.uniform(0.3, 0.7, 6) * [1, 1, -1, 1, 1, 1]
    rest = np.corrcoef(rng.standard_normal((6, 30)) + 0.5 * rng.standard_normal(30))
    own = np.sign(market) * np.sqrt(1 - market**2)

    def between(pair):
        return rest[np.ix_(*pair)].mean()

    pooled, branches = np.eye(6), [[k] for k in range(6)]
    while len(branches) > 1:
        left, right = pair = max(itertools.combinations(branches, 2), key=between)
        pooled[np.ix_(left, right)] = pooled[np.ix_(right, left)] = max(between(pair), 0)
        branches = [branch for branch in branches if branch not in pair] + [left + right]
    given, expected = (np.outer(market, market) + m * np.outer(own, own) for m in (rest, pooled))
    blended = np.eye(6)
    _core.blend_tree(given, market, 0.25, blended, 1, print)
    assert_allclose(blended, 0.25 * expected + 0.75 * np.eye(6), atol=1e-14)


def test_the_tree_has_a_share_only_with_mixed_half_lives(market):
    cleaned = pm.clean(market())
    assert cleaned.tree_share == pytest.approx((cleaned.q - 1) / 2)
    for settings in ({"halflife": "auto"}, {"halflife": None}, {"q": 1}, {"factors": 0}):
        assert pm.clean(market(), **settings).tree_share == 0


def test_the_loadings_leave_a_positive_definite_rest(market):
    cleaned = pm.clean(market(400, 60))
    assert cleaned.loadings.shape == (60, cleaned.factors)
    rest = cleaned.covariance - cleaned.loadings @ cleaned.loadings.T
    assert np.linalg.eigvalsh(rest)[0] > 0


@pytest.mark.parametrize(("n_series", "rho"), [(2, 0.9), (2, -0.5), (10, 0.3), (100, 0.6)])
def test_the_market_is_not_understated(n_series, rho):
    truth = rho + (1 - rho) * np.eye(n_series)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(n_series), truth, (8, 750))
    found = [pm.clean(clustered(steady)) for steady in draws]
    assert all(cleaned.halflife for cleaned in found)
    mean = np.mean([cleaned.correlation[np.triu_indices(n_series, 1)] for cleaned in found])
    assert mean == pytest.approx(rho, rel=0.04)


def test_it_is_nearer_to_the_truth_than_the_sample_matrix():
    model = pm.SectorModel([10, 20, 40], uncorrelated=130)
    returns, truth = clustered(model.simulate(500)), model.true_correlation()
    error = np.linalg.norm(pm.clean(returns).correlation - truth)
    assert error < 0.8 * np.linalg.norm(np.corrcoef(returns.T) - truth)


def test_a_common_rise_is_followed_fast_and_a_lone_one_slowly(market):
    returns = market(750)

    def rise(series, halflife):
        wild = returns.copy()
        wild.iloc[-60:, series] *= 2
        after, before = (pm.clean(table, halflife=halflife).volatility for table in (wild, returns))
        return (after / before)["S0"] - 1

    assert rise(slice(None), "mixed") == pytest.approx(rise(slice(None), 50), rel=0.2)
    assert 0 < rise(0, "mixed") < 0.7 * rise(0, 50)


def test_it_trades_less_than_one_half_life(market):
    returns = market(1500).to_numpy()

    def turnover(halflife):
        fits = (pm.clean(returns[t : t + 750], halflife=halflife) for t in range(0, 750, 63))
        weights = np.array([np.linalg.solve(fit.covariance, np.ones(30)) for fit in fits])
        return np.abs(np.diff(weights / weights.sum(axis=1, keepdims=True), axis=0)).sum()

    assert turnover("mixed") < 0.8 * turnover("auto")


def test_a_quiet_spell_of_an_unsteady_series_is_not_trusted(market):
    returns = market(750)
    returns.iloc[:450, 0] *= 0.05  # a currency that was pegged, and is again
    returns.iloc[600:, 0] *= 0.05
    mixed, single = (pm.clean(returns, halflife=h).volatility for h in ("mixed", "auto"))
    ratio = mixed / single
    assert ratio["S0"] > 1.2 * ratio.median()
