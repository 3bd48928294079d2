import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import powmap as pm
from backtest_table import changes, run_protocol
from powmap._covariance.rivals import estimates, ledoit_wolf


@pytest.mark.parametrize(
    ("name", "estimate"),
    [("sample", pd.DataFrame.cov), ("powmap", lambda past: pm.clean(past).covariance)],
)
def test_the_scores_match_a_plain_loop(market, name, estimate):
    returns = market(425, 12)
    weights, earned, predicted, equal = [], [], [], []
    for now in range(100, 400, 50):
        covariance = estimate(returns.iloc[now - 100 : now]).to_numpy()
        w = np.linalg.inv(covariance).sum(axis=1)
        weights.append(w := w / w.sum())
        earned.extend(returns.iloc[now : now + 50] @ w)
        predicted.extend([np.sqrt(w @ covariance @ w)] * 50)
        equal.append(covariance.mean())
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


def test_a_true_model_is_forecast_well(market):
    table = pm.backtest(market(20_000, 6, clustered=False), window=2000, hold=1000).table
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
    assert_allclose(yearly.table / plain.table, [[16, 1, 16, 1, 1, 1, 1]] * 7)
    assert "per period" in str(plain)
    assert "annualised" in str(yearly)


@pytest.mark.parametrize("shape", [(50, 10), (20, 60), (2000, 3)])
def test_linear_shrinkage_is_scikit_learns(market, shape):
    covariance = pytest.importorskip("sklearn.covariance")
    returns = market(*shape).to_numpy()
    assert_allclose(ledoit_wolf(returns), covariance.ledoit_wolf(returns)[0], rtol=1e-10)


@pytest.mark.parametrize("n_obs", [100, 400])
def test_nonlinear_shrinkage_comes_near_the_best_possible_eigenvalues(n_obs):
    truth = 0.7 ** np.abs(np.subtract.outer(np.arange(200), np.arange(200)))
    returns = np.random.default_rng(0).multivariate_normal(np.zeros(200), truth, n_obs)
    vectors = np.linalg.eigh(np.corrcoef(returns.T))[1]
    oracle = vectors * np.diag(vectors.T @ truth @ vectors) @ vectors.T
    shrunk = estimates(returns, None, None, None)["qis"][0]
    assert np.linalg.norm(shrunk - truth) < 1.05 * np.linalg.norm(oracle - truth)


@pytest.mark.parametrize(("window", "linear", "nonlinear"), [(250, 9.67, 8.63), (750, 10.09, 7.82)])
def test_real_stocks(data_dir, window, linear, nonlinear):
    """The rivals' figures are those of an independent implementation."""
    returns = changes(pd.read_csv(data_dir / "sp500_2013_2018.csv.gz", index_col=0))
    table, _ = run_protocol(returns, window, 63)
    percent = 100 * np.sqrt(252) * table["realised_volatility"]
    assert_allclose(percent[["ledoit_wolf", "qis"]], [linear, nonlinear], atol=0.005)
    assert percent["powmap"] < 0.95 * percent["qis"]
    assert percent["powmap"] < 0.98 * percent["qis_weighted"]


@pytest.mark.parametrize(
    ("spoil", "settings", "message"),
    [
        (lambda r: r[:300], {}, "need 313 rows"),
        (lambda r: r[::-1], {}, "oldest to newest"),
        (lambda r: r.assign(S1=np.inf), {}, "S1 is infinite"),
        (lambda r: r[["S0"]], {}, "2 series"),
        (lambda r: r, {"window": 2}, "window"),
        (lambda r: r, {"hold": 0}, "hold"),
        (lambda r: r, {"periods_per_year": -1}, "periods_per_year"),
    ],
)
def test_bad_input_is_named(market, spoil, settings, message):
    with pytest.raises(ValueError, match=message):
        pm.backtest(spoil(market()), **settings)
