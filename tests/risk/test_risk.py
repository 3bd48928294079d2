import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import powmap as pm
from powmap._risk.market import Market
from powmap._risk.rules import long_only


def min_variance(covariance):
    direction = np.linalg.solve(covariance, np.ones(len(covariance)))
    return direction / direction.sum()


def noted(result, words):
    return any(words in note for note in result.notes)


def test_the_volatility_is_the_holdings_own_and_their_covariances_split_it(known_market):
    returns, _ = known_market()
    result = pm.risk(returns, {"S7": -0.2, "S3": 0.7, "S11": 0.5})
    w = pd.Series({"S3": 0.7, "S7": -0.2, "S11": 0.5}).reindex(returns.columns, fill_value=0)
    covariance = pm.clean(returns).covariance
    volatility, variance = (returns @ w).std(), w @ covariance @ w
    assert result.volatility == pytest.approx(volatility)
    assert result.matrix_volatility == pytest.approx(np.sqrt(variance))
    pd.testing.assert_series_equal(result.weights, w)
    assert_allclose(result.contributions, w * (returns.cov() @ w) / volatility, atol=1e-15)
    assert np.hypot(result.factor_volatility, result.residual_volatility) == pytest.approx(
        volatility
    )
    assert result.notes == ()


def test_recent_rows_count_most(known_market):
    returns, _ = known_market()
    returns.iloc[-40:] *= 3
    earned = returns.mean(axis=1)
    squares = pd.Series([earned.var(), *np.square(earned - earned.mean())])
    recent = [squares.ewm(halflife=h, adjust=False).mean().iloc[-1] for h in (10, 40)]
    result = pm.risk(returns, np.full(20, 0.05), halflife=40)
    assert result.volatility**2 == pytest.approx(np.mean([*recent, earned.var()]))


def test_percentages_are_not_spelled_as_fractions(known_market):
    result = pm.risk(100 * known_market()[0], np.full(20, 0.05))
    assert noted(result, "not fractions")
    assert f"more than {result.value_at_risk:.2f}." in str(result)


def test_amounts_give_money(known_market):
    returns, _ = known_market()
    share, money = (pm.risk(returns, np.full(20, size)) for size in (0.05, 50_000))
    for name in ("volatility", "value_at_risk", "expected_shortfall", "contributions"):
        assert_allclose(getattr(money, name), 1e6 * getattr(share, name))
    assert f"{share.value_at_risk:.2%}" in str(share)
    assert f"{money.value_at_risk:,.0f}" in str(money)


def test_the_factors_carry_a_broad_portfolio_and_not_a_neutral_one(known_market):
    returns, truth = known_market(2000, 60)
    beta = np.sqrt(truth[0, 1] * truth[0, 2] / truth[1, 2]) ** -1 * truth[0]
    beta[0] = truth[0, 1] / beta[1]
    assert pm.risk(returns, np.ones(60)).factor_share == pytest.approx(
        beta.sum() ** 2 / truth.sum(), abs=0.03
    )
    assert pm.risk(returns, np.resize([1, -1], 60) / beta).factor_share < 0.02


@pytest.mark.parametrize("dof", [None, 4])
@pytest.mark.parametrize("level", [0.95, 0.99])
def test_the_tail_is_that_of_the_data(known_market, dof, level):
    returns, truth = known_market(30_000, 4, dof=dof)
    scale = np.sqrt(truth.sum())
    law = stats.t(dof, scale=scale * np.sqrt(0.5)) if dof else stats.norm(scale=scale)
    result = pm.risk(returns, np.ones(4), level, halflife=None)
    assert result.value_at_risk == pytest.approx(law.ppf(level), rel=0.04)
    shortfall = law.expect(lb=law.ppf(level), conditional=True)
    assert result.expected_shortfall == pytest.approx(shortfall, rel=0.06)


def test_a_skewed_book_risks_more_on_its_bad_side():
    returns = 1 - np.random.default_rng(0).exponential(size=(20_000, 2))
    long, short = (pm.risk(returns, [side, 0]).value_at_risk for side in (1, -1))
    assert (long, short) == pytest.approx((np.log(100) - 1, 1 + np.log(0.99)), rel=0.06)


@pytest.mark.parametrize(("n_obs", "margin"), [(150, 0.002), (40, 0.004)])
def test_few_rows_keep_the_promised_rate(known_market, n_obs, margin):
    rates = []
    for seed in range(150):
        returns, truth = known_market(n_obs, 3, seed=seed)
        result = pm.risk(returns.to_numpy(), np.ones(3), halflife=None)
        rates.append(stats.norm.sf(result.value_at_risk / np.sqrt(truth.sum())))
    assert np.mean(rates) == pytest.approx(0.01, abs=margin)


def test_the_losses_grow_with_the_level(known_market):
    returns, _ = known_market(250, 3, dof=4)
    results = [pm.risk(returns, np.ones(3), level) for level in (0.6, 0.9, 0.99, 0.996, 0.999)]
    losses = np.array([[r.value_at_risk, r.expected_shortfall] for r in results])
    assert (losses > 0).all()
    assert (np.diff(losses, axis=0) > 0).all()
    assert (np.diff(losses, axis=1) > 0).all()


def test_the_forecast_follows_a_volatile_spell(known_market):
    returns, _ = known_market(750)
    calm = pm.risk(returns, "min-variance")
    returns.iloc[-150:] *= 3
    wild = pm.risk(returns, "min-variance")
    assert 2.3 < wild.volatility / calm.volatility < 3.2


def test_a_rule_that_fits_the_noise_is_found_out(known_market):
    ratios = []
    for seed in range(6):
        returns, truth = known_market(250, 150, seed=seed)
        result = pm.risk(returns, "min-variance", q=1, halflife=None)  # nothing is mapped
        true = np.sqrt(result.weights @ truth @ result.weights)
        ratios.append([true / result.matrix_volatility, true / result.volatility])
    promised, forecast = np.mean(ratios, axis=0)
    assert promised > 2
    assert 0.6 < forecast < 1.1


def test_a_function_is_a_rule(known_market):
    returns, truth = known_market()
    seen = []

    def rule(covariance):
        seen.append(list(covariance.columns))
        weights = pd.Series(min_variance(covariance), covariance.index)[::-1]
        covariance.iloc[:] = 0
        return weights

    own, named = pm.risk(returns, rule), pm.risk(returns, "min-variance")
    assert all(columns == list(returns.columns) for columns in seen)
    assert_allclose(own.weights, min_variance(pm.clean(returns).covariance))
    assert (own.volatility, own.value_at_risk) == pytest.approx(
        (named.volatility, named.value_at_risk)
    )
    assert own.volatility == pytest.approx(np.sqrt(own.weights @ truth @ own.weights), rel=0.1)
    assert own.contributions.sum() == pytest.approx(own.volatility)


def test_a_rule_that_sizes_its_bets_is_tested_at_today_s_size(known_market):
    returns, _ = known_market(750)
    returns.iloc[-60:] *= 3
    targeted = pm.risk(returns, lambda c: np.full(20, 0.01 / np.sqrt(c.to_numpy().sum())))
    fixed = pm.risk(returns, lambda c: targeted.weights)
    assert targeted.value_at_risk == pytest.approx(fixed.value_at_risk)


def test_a_split_in_a_holding_is_noted(known_market):
    returns, _ = known_market()
    returns.iloc[-5, 0] = -0.5
    assert noted(pm.risk(returns, {"S0": 1}), "One row, with a return of -0.5,")


def test_equal_weights_do_not_look_optimised_where_most_series_are_young():
    returns = 0.01 * pm.SectorModel([10, 10]).simulate(n_obs=400, seed=1)
    returns[:300, :15] = np.nan
    assert not noted(pm.risk(returns, np.ones(20)), "look optimised")


def test_long_only_is_the_constrained_optimum(known_market):
    truth = 1e4 * known_market(n_series=30)[1]
    best = optimize.minimize(
        lambda w: w @ truth @ w,
        np.full(30, 1 / 30),
        jac=lambda w: 2 * truth @ w,
        bounds=[(0, 1)] * 30,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert min_variance(truth).min() < 0
    assert_allclose(long_only(1e-8 * truth), best.x, atol=1e-6)


@pytest.mark.parametrize("exchanges", [20, 0])
def test_long_only_meets_the_conditions_of_an_optimum(monkeypatch, exchanges):
    monkeypatch.setattr("powmap._risk.rules._EXCHANGES", exchanges)
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 40, 100):
        rows = rng.standard_normal((size + 1, size)) + rng.uniform(0, 3) * rng.normal(size=size)
        rows *= rng.lognormal(0, 1, size)
        covariance = rows.T @ rows
        w = long_only(covariance)
        slopes = covariance @ w / (w @ covariance @ w)
        assert (w >= 0).all()
        assert (slopes > 1 - 1e-6).all()
        assert_allclose(slopes[w > 0], 1, rtol=1e-6)


def test_optimised_holdings_are_corrected_and_plain_ones_are_not(known_market):
    returns, _ = known_market(250, 100)
    for name in ("min-variance", "long-only"):
        rule = pm.risk(returns, name)
        given = pm.risk(returns, 3 * rule.weights.round(6))
        assert noted(given, "look optimised")
        assert given.volatility == pytest.approx(3 * rule.volatility, rel=1e-3)
    assert noted(pm.risk(returns, min_variance(returns.cov())), "look optimised")
    assert noted(pm.risk(returns, np.linalg.solve(returns.cov(), returns.mean())), "look optimised")
    rng = np.random.default_rng(0)
    for plain in (np.ones(100), 1 / returns.std(), rng.random(100), *rng.standard_normal((9, 100))):
        assert not noted(pm.risk(returns, plain), "look optimised")


@pytest.mark.parametrize("n_held", [1, 10])
def test_a_close_hedge_has_its_true_risk(known_market, n_held):
    returns, _ = known_market(750)
    basket = returns.iloc[:, :n_held]
    fund = basket.sum(axis=1) + np.random.default_rng(1).normal(0, 1e-4, 750)
    result = pm.risk(returns.assign(fund=fund), dict.fromkeys(basket, 1) | {"fund": -1})
    assert result.volatility == pytest.approx(1e-4, rel=0.08)
    assert noted(result, "close hedge")


def test_a_rule_does_not_buy_a_series_that_has_ended(known_market):
    returns, _ = known_market()
    dead = returns.assign(gone=0.1 * returns["S0"].shift(-100))
    result = pm.risk(dead, "min-variance")
    assert result.weights["gone"] == 0
    assert result.volatility == pytest.approx(pm.risk(returns, "min-variance").volatility)
    assert noted(result, "does not hold gone")
    assert noted(pm.risk(dead, {"gone": 1}), "no return for gone")


@pytest.mark.parametrize("kind", ["dict", "columns", "row"])
def test_polars_gives_the_figures_of_pandas(known_market, kind):
    pl = pytest.importorskip("polars")
    returns, book = known_market()[0], {"S7": 0.4, "S3": 0.6}
    columns = {"name": list(book), "weight": list(book.values())}
    weights = {"dict": book, "columns": pl.DataFrame(columns), "row": pl.DataFrame(book)}[kind]
    result = pm.risk(pl.from_pandas(returns.reset_index()), weights)
    expected = pm.risk(returns, book)
    assert str(result) == str(expected)
    assert result.contributions["S7"] == pytest.approx(expected.contributions["S7"])


def test_a_perfect_hedge_is_noted(known_market):
    returns, _ = known_market()
    result = pm.risk(returns.assign(twin=returns["S0"]), {"S0": 1, "twin": -1})
    assert result.value_at_risk is None
    assert noted(result, "perfect hedge")


@pytest.mark.parametrize("weights", [{"S0": 0.3, "S1": 0.3, "S2": 0.2, "S3": 0.2}, "min-variance"])
def test_gaps_and_late_listings_change_little(known_market, weights):
    returns, _ = known_market(750)
    whole = pm.risk(returns, weights)
    returns.iloc[:600, 0] = returns.iloc[::7, 1] = np.nan
    holed = pm.risk(returns, weights)
    assert holed.volatility == pytest.approx(whole.volatility, rel=0.08)
    assert holed.value_at_risk == pytest.approx(whole.value_at_risk, rel=0.15)
    assert list(holed.rows[:3]) == [150, 642, 750]
    assert noted(holed, "S0 has 150, S1 has 642")


def test_a_row_with_a_gap_is_the_regression_on_the_rest(known_market):
    values, w = known_market(300, 6)[0].to_numpy(copy=True), np.arange(1.0, 7)
    values[5, :2] = np.nan
    market = Market(values, None, None, None)
    c = market.covariance
    exposure = w[2:] + np.linalg.solve(c[2:, 2:], c[2:, :2] @ w[:2])
    scale = np.sqrt((w @ c @ w) / (exposure @ c[2:, 2:] @ exposure))
    assert market.history(w).returns[5] @ w == pytest.approx(scale * exposure @ values[5, 2:])


def test_a_young_stock_alone_has_no_tail_from_rows_before_it(known_market):
    returns, _ = known_market()
    returns.iloc[:-60, returns.std().argmin()] = np.nan
    result = pm.risk(returns, {returns.count().idxmin(): 1})
    assert result.volatility == pytest.approx(returns[returns.count().idxmin()].std())
    assert noted(result, "extrapolated: 60 rows")


def test_series_that_are_not_held_may_be_unusable(known_market):
    returns, _ = known_market()
    result = pm.risk(returns.assign(flat=0.0, empty=np.nan), {"S1": 1})
    assert result.volatility == pm.risk(returns, {"S1": 1}).volatility
    assert list(result.weights.index[-2:]) == ["flat", "empty"]


@pytest.mark.parametrize(
    ("n_obs", "weights", "level", "given"),
    [
        (19, {"S0": 1}, 0.9, False),
        (20, {"S0": 1}, 0.99, True),
        (99, {"S0": 1}, 0.999, False),
        (100, {"S0": 1}, 0.999, True),
        (140, "min-variance", 0.999, False),
        (150, "min-variance", 0.999, True),
    ],
)
def test_a_level_needs_enough_rows(known_market, n_obs, weights, level, given):
    result = pm.risk(known_market(n_obs)[0], weights, level)
    assert (result.value_at_risk is not None) == given
    assert noted(result, "extrapolated" if given else "no Value-at-Risk")
    json.dumps(result.to_dict(), allow_nan=False)
    assert ("none" in str(result)) != given


@pytest.mark.parametrize(
    ("spoil", "weights", "level", "message"),
    [
        (lambda r: r, {"S0": 1, "ACME": 1}, 0.99, "ACME"),
        (lambda r: r.assign(S3=np.nan), {"S3": 1}, 0.99, "S3 has 0"),
        (lambda r: r.assign(S3=0.0), {"S1": 1, "S3": 1}, 0.99, "S3: it is constant"),
        (lambda r: r, {"S0": 0}, 0.99, "All weights are 0"),
        (lambda r: r, [1, 2], 0.99, "each of the 20"),
        (lambda r: r, "minvar", 0.99, "'min-variance' and 'long-only'"),
        (lambda r: r, lambda c: [1], 0.99, "the rule's weights"),
        (lambda r: r[:29], "long-only", 0.99, "needs 30 rows"),
        (lambda r: r.cov(), {"S0": 1}, 0.99, "no tails"),
        (lambda r: r, {"S0": 1}, 99, "0.99 for 99%"),
        (lambda r: r, {"S0": 1}, 0.01, "0.99 for 99%"),
    ],
)
def test_bad_input_is_named(known_market, spoil, weights, level, message):
    with pytest.raises(ValueError, match=message):
        pm.risk(spoil(known_market()[0]), weights, level)


def test_prices_draw_a_warning(known_market):
    with pytest.warns(UserWarning, match="look like prices"):
        pm.risk(100 * np.exp(known_market()[0].cumsum()), {"S0": 1})


@pytest.mark.long
def test_a_rule_is_calibrated_on_real_stocks(data_dir):
    prices = pd.read_csv(data_dir / "sp500_2013_2018.csv.gz", index_col=0).dropna(axis=1)
    result = pm.backtest(prices.iloc[:, ::3].pct_change().clip(-0.3, 0.3))
    assert result.table.loc["powmap", "risk_ratio"] > 1.25
    assert result.risk_table["risk_ratio"].between(0.8, 1.25).all()
    assert result.risk_table["breach_rate"].between(0.003, 0.025).all()
