"""Models and their ensembles, against a direct simulation in NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import block_diag

import powmap as pm

POWERS = [1, 1.5]
MODELS = {
    "sectors": pm.SectorModel([2, 5], [0.5, 3], uncorrelated=3),
    "factors": pm.FactorModel(np.random.default_rng(0).uniform(-0.57, 0.57, (9, 3))),
    "more factors than series": pm.FactorModel(np.eye(3, 7) * 0.6 + 0.2),
}


def direct_spectra(model, n_obs, size, normalize=False, halflife=np.inf, dof=None):
    rng = np.random.default_rng(1)
    loadings = model.loadings
    mixing = np.hstack([loadings, np.diag(np.sqrt(1 - (loadings**2).sum(axis=1)))])
    shape = (size, n_obs, mixing.shape[1])
    sources = rng.standard_t(dof, shape) * np.sqrt(1 - 2 / dof) if dof else rng.normal(size=shape)
    series = sources @ mixing.T
    weights = 0.5 ** (np.arange(n_obs)[::-1] / halflife)
    weights /= weights.sum()
    if normalize:
        series -= (weights @ series)[:, None]
        series /= np.sqrt(weights @ series**2)[:, None]
    matrices = (series.swapaxes(1, 2) * weights) @ series
    return np.stack([np.linalg.eigvalsh(np.sign(matrices) * abs(matrices) ** q) for q in POWERS], 1)


def same_law(ours, theirs):
    """Compare the law of each eigenvalue. Rounding makes those that are exactly 0 equal."""
    ours, theirs = (np.sort(x.round(9).reshape(len(x), -1).T) for x in (ours, theirs))
    distance = 0
    for a, b in zip(ours, theirs, strict=True):  # Kolmogorov and Smirnov's, which is slow to judge
        both = np.r_[a, b]
        gaps = a.searchsorted(both, "right") / len(a) - b.searchsorted(both, "right") / len(b)
        distance = max(distance, np.abs(gaps).max())
    return stats.kstwo.sf(distance, round(len(a) * len(b) / len(both))) > 1e-5 / len(ours)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("n_obs", [3, 7, 11, 40])
def test_bartlett_members_have_the_law_of_simulated_series(model, n_obs, normalize):
    ours = pm.ensemble(MODELS[model], n_obs, POWERS, 3000, normalize=normalize).eigenvalues
    assert same_law(ours, direct_spectra(MODELS[model], n_obs, 3000, normalize))


def test_that_comparison_notices_one_observation_too_many():
    ours = pm.ensemble(MODELS["sectors"], 12, POWERS, 3000).eigenvalues
    assert not same_law(ours, direct_spectra(MODELS["sectors"], 11, 3000))


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("n_obs", [60, 129, 400])
def test_bartlett_factors_of_several_panels(n_obs, normalize):
    model = pm.SectorModel([30, 70], uncorrelated=41)
    ours = pm.ensemble(model, n_obs, POWERS, 80, normalize=normalize).eigenvalues
    assert same_law(ours, direct_spectra(model, n_obs, 80, normalize))
    assert_array_equal((ours[:, 0] > 1e-9).sum(axis=1), min(141, n_obs - normalize))


@pytest.mark.parametrize("model", ["sectors", "factors"])
@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize(
    "options", [{"dof": 3}, {"halflife": 6}, {"dof": 5, "halflife": 9}], ids=str
)
def test_fat_tails_and_weights(model, normalize, options):
    ours = pm.ensemble(MODELS[model], 30, POWERS, 3000, normalize=normalize, **options).eigenvalues
    assert same_law(ours, direct_spectra(MODELS[model], 30, 3000, normalize, **options))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_long_series_approach_the_true_matrix(model):
    series = model.simulate(100_000)
    assert_allclose(np.cov(series.T), model.true_correlation(), atol=5 * np.sqrt(2 / 100_000))
    for q in POWERS:
        expected = np.linalg.eigvalsh(np.sign(c := model.true_correlation()) * abs(c) ** q)
        assert_allclose(model.true_spectrum(q), expected, rtol=1e-13)
        assert_allclose(pm.ensemble(model, 10**14, q, 1).eigenvalues[0, 0], expected, atol=1e-5)


def test_largest_eigenvalues_of_the_reference_model():
    runs = pm.ensemble(pm.SectorModel.preset("reference"), 1650, POWERS, 25)
    measured = [[2.65, 4.54, 8.53, 16.5, 32.5, 64.3], [1.87, 3.29, 6.13, 11.7, 23.0, 45.8]]
    largest = runs.eigenvalues[..., -6:]
    error_of_difference = np.sqrt(2) * stats.sem(largest)  # NumPy's values are means of 25 too
    assert (np.abs(largest.mean(axis=0) - measured) < 4 * error_of_difference).all()
    assert repr(runs) == "Ensemble(25 matrices of 508 series, n_obs=1650, q=[1, 1.5], seed=0)"


@pytest.mark.parametrize("options", [{}, {"normalize": True}, {"dof": 4}], ids=str)
def test_float32_uses_the_same_random_numbers(options):
    double, single = (
        pm.ensemble(MODELS["sectors"], 300, POWERS, dtype=dtype, **options).eigenvalues
        for dtype in ("float64", np.float32)
    )
    assert single.dtype == np.float32
    assert_allclose(single, double, rtol=0, atol=1e-5 * double.max())


@pytest.mark.parametrize(
    ("name", "sectors", "uncorrelated"),
    [
        ("reference", 6, 256),
        ("many-sectors", 11, 76),
        ("weak-sectors", 6, 256),
        ("two-sectors", 2, 400),
    ],
)
def test_presets(name, sectors, uncorrelated):
    model = pm.SectorModel.preset(name)
    assert (model.n_series, len(model.sizes), model.uncorrelated) == (508, sectors, uncorrelated)


def test_sector_matrix():
    model = pm.SectorModel([2, 4], uncorrelated=1)
    assert model == pm.SectorModel(np.array([2, 4]), [0.5, 0.75], 1)
    assert_array_equal(model.labels, [0, 0, 1, 1, 1, 1, -1])
    expected = block_diag(np.full((2, 2), 1 / 3), np.full((4, 4), 3 / 7), 1)
    np.fill_diagonal(expected, 1)
    assert_allclose(model.true_correlation(), expected, rtol=1e-15)


@pytest.mark.parametrize("none", [None, np.nan, pd.NA])
def test_overlapping_groups(none):
    sectors, countries = ["oil", "oil", "bank", none], ["NO", "US", "US", none]
    model = pm.FactorModel.from_groups([sectors, countries], [2, 0.5], market=1)
    shared = np.array([[4.5, 3, 1, 1], [3, 4.5, 1.5, 1], [1, 1.5, 4.5, 1], [1, 1, 1, 2]])
    scales = np.sqrt(np.diag(shared))
    assert_allclose(model.true_correlation(), shared / np.outer(scales, scales), rtol=1e-15)


def test_groups_may_be_tuples_or_the_columns_of_a_table():
    table = pd.DataFrame({"sector": ["a", "a", "b"], "country": [1, 2, 2]}, index=[5, 6, 7])
    expected = pm.FactorModel.from_groups([["a", "a", "b"], [1, 2, 2]], [1, 2])
    assert pm.FactorModel.from_groups([table.sector, table.country], [1, 2]) == expected
    pairs = [("a", 1), ("a", 1), ("b", 1)]
    assert pm.FactorModel.from_groups([pairs, table.country], [1, 2]) == expected


def test_a_factor_model_owns_its_loadings_and_includes_the_sector_model():
    sectors = MODELS["sectors"]
    loadings = sectors.loadings
    model = pm.FactorModel(loadings)
    loadings[:] = model.loadings[:] = 0
    assert_allclose(model.simulate(50), sectors.simulate(50), rtol=0, atol=1e-14)
