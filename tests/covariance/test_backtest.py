import dataclasses
import itertools
import json
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import powmap as pm
from powmap import _core


@pytest.mark.parametrize(
    ("name", "estimate"),
    [("sample", pd.DataFrame.cov), ("powmap", lambda past: pm.clean(past).covariance)],
)
def test_the_scores_match_a_plain_loop(market, name, estimate):
    returns = market(425, 12)
    returns["S1"] *= -1
    weights, earned, predicted, equal, likelihoods, errors = [], [], [], [], [], []
    for now in range(100, 400, 50):
        covariance = estimate(returns.iloc[now - 100 : now]).to_numpy()
        w = np.linalg.inv(covariance).sum(axis=1)
        weights.append(w := w / w.sum())
        earned.extend(returns.iloc[now : now + 50] @ w)
        predicted.extend([np.sqrt(w @ covariance @ w)] * 50)
        equal.append(covariance.mean())
        past, later = returns.iloc[now - 100 : now].corr().to_numpy(), returns.iloc[now : now + 50]
        likelihoods.append(stats.multivariate_t(shape=0.6 * covariance, df=5).logpdf(later) / 12)
        scale = np.sqrt(np.diag(covariance))
        misses = np.sign(past) * (covariance / np.outer(scale, scale) - later.corr().to_numpy())
        closest = sorted(itertools.combinations(range(12), 2), key=lambda at: abs(past[at]))[-11:]
        errors += [misses[pair] for pair in closest]
    result = pm.backtest(returns, window=100, hold=50)
    assert_allclose(result.returns[name], earned)
    assert_allclose(result.predicted[name], predicted)
    assert result.returns.index.equals(returns.index[100:400])
    forecast = np.sqrt(np.mean(np.square(predicted)))
    assert result.table.loc[name].to_dict() == pytest.approx(
        {
            "realised_volatility": np.std(earned),
            "relative_to_qis": np.std(earned) / result.returns["qis"].std(ddof=0),
            "predicted_volatility": forecast,
            "risk_ratio": np.std(earned) / forecast,
            "equal_weight_risk_ratio": np.std(returns[100:400].T.mean()) / np.sqrt(np.mean(equal)),
            "var_breaches": np.sum(np.array(earned) < -2.326348 * np.array(predicted)),
            "turnover": np.abs(np.diff(weights, axis=0)).sum() / 5,
            "log_likelihood": np.mean(likelihoods),
            "closest_pair_error": np.mean(errors),
        }
    )
    assert result.notes == ("Rows at the end that do not fill a holding period are not used: 25.",)


def test_the_future_cannot_change_the_past(market):
    returns = market(400, 12)
    other = returns.copy()
    other.iloc[230:] = 5 * market(170, 12, seed=1).to_numpy()
    other.iloc[235:, 0] = np.nan
    first, second = (pm.backtest(r, window=100, hold=50) for r in (returns, other))
    pd.testing.assert_frame_equal(first.returns[:130], second.returns[:130], check_exact=True)
    pd.testing.assert_frame_equal(first.predicted[:150], second.predicted[:150], check_exact=True)


def test_gaps_are_noted(market):
    returns = market(300, 6)
    returns.iloc[:120, 0] = returns.iloc[290:, 1] = np.nan
    result = pm.backtest(returns, window=100, hold=50)
    assert result.table.notna().all(axis=None)
    assert "5 to 6 of the 6" in result.notes[0]
    assert "there were 10" in result.notes[1]


def test_a_series_with_a_gap_while_held_is_left_out_of_the_yardsticks(market):
    returns = market(150, 6)
    returns.iloc[120, 0] = np.nan
    holed, fewer = (
        pm.backtest(r, window=100, hold=50, level=None).table.loc["sample", "log_likelihood":]
        for r in (returns, returns.iloc[:, 1:])
    )
    assert_allclose(holed, fewer)


def test_a_short_hold_gets_a_reason_and_no_error_of_pairs(market):
    result = pm.backtest(market(110, 6), window=100, hold=5, level=None)
    assert list(result.table.columns[result.table.isna().any()]) == ["closest_pair_error"]
    assert "needs a hold of 10 rows" in result.notes[0]
    assert result.to_dict()["estimators"]["powmap"]["closest_pair_error"] is None
    assert "no figure" in str(
        pm.plots.backtest_yardstick(result, column="closest_pair_error").texts[0]
    )


def test_a_stored_result_without_the_yardsticks_still_prints(market):
    result = pm.backtest(market(150, 6), window=100, hold=50, level=None)
    assert "closest pairs" in str(result)
    assert "closest pairs" not in str(dataclasses.replace(result, table=result.table.iloc[:, :7]))


def test_folds_side_by_side_give_what_they_give_in_turn(market):
    alone, together = (pm.backtest(market(150, 100), window=60, hold=30, threads=n) for n in (1, 3))
    assert alone.to_dict() == together.to_dict()


def test_each_fold_is_fitted_once(market):
    with mock.patch.object(_core, "clean", wraps=_core.clean) as fit:
        pm.backtest(market(80, 6), window=20, hold=20)  # too short for the refits of a rule
    assert fit.call_count == 3 * 2  # powmap and the plain map


def test_a_true_model_is_forecast_well(market):
    table = pm.backtest(
        market(20_000, 6, clustered=False), window=2000, hold=1000, level=None
    ).table
    assert table.loc["powmap", "risk_ratio"] == pytest.approx(1, abs=0.03)
    assert table.loc["powmap", "var_breaches"] == pytest.approx(180, abs=45)


@pytest.mark.parametrize("n_series", [39, 40, 41, 80])
def test_a_singular_matrix_gets_a_reason_and_no_figure(market, n_series):
    result = pm.backtest(market(100, n_series), window=40, hold=20)
    missing = result.table.index[result.table.isna().any(axis=1)]
    assert list(missing) == ["sample"] * (n_series >= 40)
    assert any("more rows than series" in note for note in result.notes) == (n_series >= 40)
    assert "nan" not in str(result)
    json.dumps(result.to_dict(), allow_nan=False)


def test_repeated_series_are_named(market):
    returns = market(200, 8)
    result = pm.backtest(returns.assign(copy=returns["S2"]), window=100, hold=50)
    assert result.table.loc[["sample", "qis"]].isna().all(axis=None)
    assert result.table.loc["powmap", "realised_volatility"] > 0
    assert "S2 and copy" in result.notes[-1]


def test_only_a_request_annualises(market):
    plain, yearly = (pm.backtest(market(), periods_per_year=n) for n in (None, 256))
    assert_allclose(yearly.table / plain.table, [[16, 1, 16, 1, 1, 1, 1, 1, 1]] * 7)
    assert "per period" in str(plain)
    assert "annualised" in str(yearly)


@pytest.mark.parametrize(
    ("spoil", "settings", "message"),
    [
        (lambda r: r[:300], {}, "need 313 rows"),
        (lambda r: r.assign(S1=np.inf), {}, "infinity in series S1"),
        (lambda r: r[["S0"]], {}, "2 series"),
        (lambda r: r, {"window": 2}, "window"),
        (lambda r: r, {"hold": 0}, "hold"),
        (lambda r: r, {"periods_per_year": -1}, "periods_per_year"),
        (lambda r: r, {"level": 99}, "level"),
        (lambda r: r, {"rivals": ["OAS"]}, "estimators, such as"),
    ],
)
def test_bad_input_is_named(market, spoil, settings, message):
    with pytest.raises(ValueError, match=message):
        pm.backtest(spoil(market()), **settings)


def test_the_order_of_rows_is_settled_by_their_dates(market):
    forward, backward = (pm.backtest(r, level=None) for r in (market(), market()[::-1]))
    pd.testing.assert_frame_equal(forward.table, backward.table)
    assert forward.risk_table is forward.to_dict()["risk"] is None


@pytest.mark.parametrize("rule", ["min-variance", "long-only"])
def test_the_forecasts_are_those_of_risk(market, rule):
    returns = market(500, 12)
    result = pm.backtest(returns, window=100, hold=100, level=0.9, long_only=rule == "long-only")
    for name, weights in [(rule, rule), ("equal-weight", np.full(12, 1 / 12))]:
        rows = []
        for now in range(100, 500, 100):
            made = pm.risk(returns.iloc[now - 100 : now], weights, 0.9)
            figures = made.volatility, made.value_at_risk, made.expected_shortfall
            rows += [(x, *figures) for x in returns.iloc[now : now + 100] @ made.weights]
        assert_allclose(result.forecasts[name], rows)
        earned, volatility, value_at_risk, shortfall = np.transpose(rows)
        hit = earned < -value_at_risk
        test = stats.power_divergence([hit.sum(), (~hit).sum()], [40, 360], lambda_=0)
        assert result.risk_table.loc[name].to_dict() == pytest.approx(
            {
                "realised_volatility": earned.std(),
                "predicted_volatility": np.sqrt(np.mean(volatility**2)),
                "risk_ratio": earned.std() / np.sqrt(np.mean(volatility**2)),
                "var_breaches": hit.sum(),
                "breach_rate": hit.mean(),
                "kupiec_p": test.pvalue,
                "shortfall_ratio": np.mean(-earned[hit] / shortfall[hit]),
            }
        )
    assert_allclose(result.returns["powmap"], result.forecasts[rule, "return"])


@pytest.mark.parametrize(("window", "reason"), [(20, "window of 30"), (120, "one of 150")])
def test_a_short_window_gets_a_reason_and_no_value_at_risk(market, window, reason):
    result = pm.backtest(market(200, 5), window=window, hold=40, level=0.999)
    assert result.risk_table.loc["min-variance", "var_breaches":].isna().all()
    assert reason in str(result)


def test_factors_that_fit_the_window_need_not_fit_its_first_third(market):
    result = pm.backtest(market(150, 30), window=60, hold=30, factors=25)
    assert result.risk_table["risk_ratio"].notna().all()


def test_long_only_rules_out_short_sales_for_every_estimator():
    common, own = 0.01 * np.random.default_rng(0).standard_normal((2, 300))
    returns = np.column_stack([common, 3 * common + own])  # the optimum sells the second short
    result = pm.backtest(returns, window=100, hold=100, long_only=True, level=None)
    assert_allclose(result.returns, np.tile(common[100:, None], 7))


def test_any_scikit_learn_estimator_can_be_a_rival(market):
    covariance = pytest.importorskip("sklearn.covariance")
    rival = covariance.LedoitWolf()
    result = pm.backtest(market(), rivals={"<theirs>": rival, "ours": pm.PowerMapCovariance()})
    assert_allclose(result.table.iloc[7:], result.table.loc[["ledoit_wolf", "powmap"]])
    assert not hasattr(rival, "covariance_")
    assert "<theirs>" in str(result)
    assert "&lt;theirs&gt;" in result._repr_html_()
    assert pm.backtest(market(), rivals=[rival], level=None).table.index[-1] == "LedoitWolf"


def test_a_rival_that_fails_costs_only_its_own_row(market):
    class Fragile:
        def fit(self, rows):
            raise FloatingPointError("too ill-conditioned")

    result = pm.backtest(market(), rivals=Fragile(), level=None)
    assert list(result.table.index[result.table.isna().any(axis=1)]) == ["Fragile"]
    assert "too ill-conditioned" in result.notes[-1]
