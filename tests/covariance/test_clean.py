import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm
from powmap._covariance.pipeline import clean_estimate, weighted_estimate


def signed_power(matrix, q):
    return np.sign(matrix) * np.abs(matrix) ** q


def assert_safe(cleaned):
    correlation, covariance = np.asarray(cleaned.correlation), np.asarray(cleaned.covariance)
    assert_array_equal(correlation, correlation.T)
    assert_array_equal(covariance, covariance.T)
    assert_array_equal(np.diag(correlation), 1)
    assert_allclose(np.diag(covariance), np.square(cleaned.volatility), rtol=1e-14)
    assert np.linalg.eigvalsh(correlation)[0] > 1e-6
    np.linalg.cholesky(covariance)


def test_no_factors_is_the_plain_map_of_pearsons_matrix(market):
    returns = market()
    cleaned = pm.clean(returns, factors=0)
    assert (cleaned.q, cleaned.factors, cleaned.halflife, cleaned.repair) == (1.5, 0, None, None)
    assert_allclose(cleaned.correlation, signed_power(returns.corr(), 1.5), atol=1e-13)
    assert_allclose(cleaned.volatility, returns.std(), rtol=1e-13)


@pytest.mark.parametrize("factors", [None, 0, 1, 5])
def test_a_power_of_one_gives_the_sample_covariance_back(market, factors):
    returns = market()
    cleaned = pm.clean(returns, q=1, factors=factors, halflife=None)
    assert_allclose(cleaned.covariance, returns.cov(), rtol=1e-10)


@pytest.mark.parametrize(("n_obs", "n_series"), [(300, 60), (100, 160), (200, 1050)])
def test_the_default_map_follows_the_documented_formula(market, n_obs, n_series):
    returns = market(n_obs, n_series)
    matrix = np.corrcoef(returns.T)
    values, vectors = np.linalg.eigh(matrix)
    kept = values > (1 + np.sqrt(n_series / (n_obs - 1))) ** 2
    common = vectors[:, kept] * (values[kept] - values[~kept].max()) @ vectors[:, kept].T
    own = np.sqrt(np.outer(1 - np.diag(common), 1 - np.diag(common)))
    remainder = (matrix - common) / own
    q = 1 + min(1, 1 / (n_obs - 1) / np.mean(remainder[np.triu_indices(n_series, 1)] ** 2))
    cleaned = pm.clean(returns, halflife=None)
    assert (cleaned.factors, cleaned.q) == (3, pytest.approx(q))
    assert_allclose(cleaned.correlation, common + own * signed_power(remainder, q), atol=1e-12)


@pytest.mark.parametrize("halflife", ["mixed", 20, None])
@pytest.mark.parametrize("factors", [None, 7])
def test_the_rows_give_the_factors_that_the_matrix_gives(market, halflife, factors):
    estimate = weighted_estimate(market(150, 170).to_numpy(), halflife)
    assert_allclose(estimate.root.T @ estimate.root, estimate.correlation, atol=1e-13)
    found, expected = (
        clean_estimate(one, 150, None, factors) for one in (estimate, estimate._replace(root=None))
    )
    assert_allclose(found.correlation, expected.correlation, atol=1e-11)
    assert_allclose(found.loadings, expected.loadings, atol=1e-11)


def test_one_twin_among_very_many_series_is_repaired(market):
    returns = market(200, 1050)
    assert "1 of the mapped eigenvalues" in pm.clean(returns.assign(copy=returns["S3"])).repair


@pytest.mark.parametrize("halflife", ["mixed", "auto", 30])
def test_neighbouring_yields_stay_as_close_as_they_are(halflife):
    """So the risk of their spread is right."""
    rng, years = np.random.default_rng(0), np.geomspace(0.2, 12, 10)
    slope = (1 - np.exp(-years)) / years
    steady = rng.standard_normal((750, 3)) @ [np.ones(10), slope, slope - np.exp(-years)]
    steady += 0.2 * rng.standard_normal((750, 10))
    changes = steady * np.exp(0.5 * np.sin(np.arange(750) / 40))[:, None]
    cleaned, truth = pm.clean(changes, halflife=halflife), np.diag(np.corrcoef(steady.T), 1)
    assert cleaned.halflife
    assert truth.min() > 0.95
    assert_allclose(np.diag(cleaned.correlation, 1), truth, atol=0.01)


def test_the_weighted_volatilities_follow_the_documented_recursion(market):
    returns = market(300, 5).to_numpy(copy=True)
    returns[[100, 290], [0, 1]] = 0.3
    squares = ((returns - returns.mean(0)) / returns.std(0, ddof=1)) ** 2

    def forecasts(squares):
        recent = pd.DataFrame(np.vstack([np.ones(5), squares])).ewm(halflife=20, adjust=False)
        return 0.8 * recent.mean().to_numpy() + 0.2

    clipped = np.minimum(squares, 9 * forecasts(squares)[:-1])
    clipped /= np.median(clipped.sum(0) / squares.sum(0))
    expected = returns.var(0, ddof=1) * forecasts(clipped)[-1]
    assert_allclose(pm.clean(returns, halflife=20, factors=0).volatility ** 2, expected, rtol=1e-12)
    assert_allclose(pm.clean(returns, halflife=20).volatility ** 2, expected, rtol=1e-12)


@pytest.mark.parametrize("n_obs", [60, 250, 1000])
def test_it_is_nearer_to_the_truth_than_the_sample_matrix(n_obs):
    model = pm.SectorModel([10, 20, 40], uncorrelated=50)
    returns, truth = model.simulate(n_obs), model.true_correlation()
    error = np.linalg.norm(pm.clean(returns).correlation - truth)
    assert error < 0.8 * np.linalg.norm(np.corrcoef(returns.T) - truth)


def test_it_converges_on_steady_data():
    truth = np.array([[4, 1.2, -0.5], [1.2, 1, 0.1], [-0.5, 0.1, 2]])
    returns = np.random.default_rng(0).multivariate_normal(np.zeros(3), truth, 200_000)
    cleaned = pm.clean(returns)
    assert cleaned.halflife is None
    assert_allclose(cleaned.covariance, truth, atol=0.03)


def test_weighting_is_chosen_only_where_volatility_clusters(market):
    assert pm.clean(market()).halflife == 50
    assert pm.clean(market(clustered=False)).halflife is None
    assert pm.clean(market(), halflife=np.inf).halflife is None


@pytest.mark.parametrize(("n_series", "rho"), [(2, 0.9), (2, -0.5), (10, 0.3), (100, 0.5)])
def test_damping_wild_rows_does_not_understate_the_market(n_series, rho):
    truth = np.full((n_series, n_series), rho) + (1 - rho) * np.eye(n_series)
    returns = np.random.default_rng(1).multivariate_normal(np.zeros(n_series), truth, 20_000)
    covariance = pm.clean(returns, halflife=5000).covariance
    assert covariance[np.triu_indices(n_series, 1)].mean() == pytest.approx(rho, rel=0.04)


def test_the_forecast_follows_a_change_of_regime(market):
    returns = market(750, clustered=False)
    calm = returns.std()
    returns.iloc[-150:] *= 3
    assert (pm.clean(returns).volatility / calm).median() == pytest.approx(3, rel=0.15)


def test_a_series_gone_stale_is_not_taken_for_riskless(market):
    returns = market(750)
    returns.iloc[-400:, 0] = 0
    assert pm.clean(returns).volatility["S0"] > 0.44 * returns["S0"].std()


def awkward_inputs():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((200, 100))
    curve = rng.standard_normal((500, 3)) @ np.vander(np.linspace(0, 1, 20), 3).T
    return {
        "pure noise": noise,
        "far fewer rows than series": rng.standard_normal((10, 300)),
        "two rows": noise[:2],
        "three rows": noise[:3],
        "two by two": noise[:2, :2],
        "one series": noise[:, :1],
        "two series": noise[:, :2],
        "two equal series": noise[:, [0, 0]],
        "two opposite series": noise[:, :1] * [1, -3],
        "all series equal": noise[:, [0] * 50],
        "every series twice": np.hstack([noise, noise]),
        "a sum of the others": np.column_stack([noise[:, :5], noise[:, :5].sum(1)]),
        "three factors and nothing else": curve,
        "Cauchy": rng.standard_cauchy((100, 40)),
        "mostly zero": np.eye(60, 40),
        "rows at the mean": np.vstack([np.eye(6), -np.eye(6), np.zeros((6, 6))]),
        "scales far apart": noise[:, :20] * np.logspace(-100, 100, 20),
    }


@pytest.mark.parametrize("name", awkward_inputs())
@pytest.mark.parametrize(
    "settings",
    [{}, {"halflife": 1}, {"halflife": 30}, {"factors": 0}, {"q": 1}, {"q": 0.2}],
    ids=str,
)
def test_the_result_is_always_safe_to_invert(name, settings):
    assert_safe(pm.clean(awkward_inputs()[name], **settings))


@pytest.mark.parametrize("name", awkward_inputs())
def test_the_default_is_well_conditioned(name):
    assert np.linalg.cond(pm.clean(awkward_inputs()[name]).correlation) < 1e6


def test_random_shapes_and_settings_are_safe():
    rng = np.random.default_rng(2)
    for _ in range(200):
        n_obs, n_series, rank = rng.integers(2, 40, 3)
        returns = rng.standard_t(3, (n_obs, rank)) @ rng.standard_normal((rank, n_series))
        factors = rng.choice([None, rng.integers(min(n_series, n_obs - 1))])
        q, halflife = rng.choice([None, 0.5, 1, 1.5, 8]), rng.choice([None, 2, 50])
        assert_safe(pm.clean(returns, q=q, factors=factors, halflife=halflife))


def test_a_repair_is_reported(market):
    returns = market()
    assert pm.clean(returns).repair is None
    assert "1 of the mapped eigenvalues" in pm.clean(returns.assign(copy=returns["S3"])).repair
    assert "2 series" in pm.clean(returns[["S0", "S0"]]).repair


def test_pure_noise_becomes_nearly_the_identity():
    cleaned = pm.clean(np.random.default_rng(0).standard_normal((250, 200)))
    assert np.linalg.cond(cleaned.correlation) < 1.7


def test_units_signs_and_order_of_the_series_do_not_matter(market):
    returns = market().to_numpy()
    rng = np.random.default_rng(0)
    order, scale = rng.permutation(30), rng.choice([-100, 0.01, 3], 30)
    expected = pm.clean(returns).covariance[np.ix_(order, order)] * np.outer(scale, scale)
    assert_allclose(pm.clean(returns[:, order] * scale + 5).covariance, expected, rtol=1e-7)


def test_labels_come_back_and_the_input_is_unchanged(market):
    returns = market().astype("float32")
    before = returns.copy()
    cleaned = pm.clean(returns)
    for axis in (*cleaned.covariance.axes, *cleaned.correlation.axes, cleaned.volatility.index):
        assert axis.equals(returns.columns)
    assert_array_equal(cleaned.covariance, pm.clean(returns.to_numpy(float)).covariance)
    pd.testing.assert_frame_equal(returns, before)


def test_a_ready_matrix_gives_what_its_returns_give(market):
    returns = market()
    expected = pm.clean(returns, halflife=None)
    pd.testing.assert_frame_equal(
        pm.clean(returns.cov(), n_obs=400).covariance, expected.covariance, rtol=1e-9, atol=0
    )
    assert_allclose(pm.clean(np.corrcoef(returns.T), n_obs=400).covariance, expected.correlation)


def test_an_indefinite_ready_matrix_is_repaired():
    cleaned = pm.clean([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], n_obs=100)
    assert cleaned.repair
    assert_safe(cleaned)


def test_prices_draw_a_warning(market):
    with pytest.warns(UserWarning, match="prices"):
        pm.clean(np.exp(market().cumsum()))


@pytest.mark.parametrize(
    ("spoil", "settings", "message"),
    [
        (lambda r: r.assign(S4=0.01), {}, "S4.*constant"),
        (lambda r: r.assign(S4=r["S4"].shift(391)), {}, "S4 has 9"),
        (lambda r: r.assign(S4=np.inf), {}, "S4"),
        (lambda r: r.assign(S4=r["S4"] * 1e200), {}, "S4"),
        (lambda r: r.assign(S4="text"), {}, "S4"),
        (lambda r: r["S0"], {}, "column per series"),
        (lambda r: r.iloc[:1], {}, "2"),
        (lambda r: r.cov(), {}, "pass n_obs"),
        (lambda r: r, {"n_obs": 400}, "square"),
        (lambda r: r.cov(), {"n_obs": 1}, "n_obs"),
        (lambda r: r.cov(), {"n_obs": 400, "halflife": 20}, "halflife"),
        (lambda r: np.triu(r.corr()), {"n_obs": 400}, "not symmetric"),
        (lambda r: [[1, 2], [2, 1]], {"n_obs": 400}, "beyond"),
        (lambda r: r, {"q": 0}, "q must"),
        (lambda r: r, {"factors": -1}, "factors"),
        (lambda r: r, {"factors": 30}, "at most 29"),
        (lambda r: r, {"halflife": 0.5}, "at least 1"),
        (lambda r: r, {"halflife": "long"}, "halflife"),
    ],
)
def test_bad_input_is_named(market, spoil, settings, message):
    with pytest.raises(ValueError, match=message):
        pm.clean(spoil(market()), **settings)
