import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from powmap._engine import fit_factors
from powmap._system.threads import limit_threads


def draw(n_obs, n_series, n_factors=3):
    """Return series of variance 1, and their true correlations."""
    rng = np.random.default_rng(0)
    loadings = rng.uniform(-0.4, 0.4, (n_series, n_factors))
    loadings[:, 0] = rng.uniform(0.4, 0.7, n_series)
    own = 1 - np.square(loadings).sum(axis=1)
    z = rng.standard_normal((n_obs, n_factors)) @ loadings.T
    z += np.sqrt(own) * rng.standard_normal(z.shape)
    return z, loadings @ loadings.T + np.diag(own)


def holed(z, kind):
    rng = np.random.default_rng(1)
    if kind == "scattered":
        return np.where(rng.random(z.shape) < 0.2, np.nan, z)
    first_rows = rng.integers(len(z) // 2, size=z.shape[1]) * (np.arange(z.shape[1]) % 2)
    return np.where(np.arange(len(z))[:, None] < first_rows, np.nan, z)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_complete_series_solve_the_likelihood_equations(dtype):
    """At the maximum, S Σ⁻¹ L = L, and Σ has the diagonal of S."""
    z, weights = draw(2000, 40)[0], np.linspace(1, 3, 2000)
    sample = (z.T * weights) @ z / weights.sum()
    fit = fit_factors(z.astype(dtype), weights)
    implied = fit.loadings @ fit.loadings.T + np.diag(fit.own)
    assert (fit.loadings.shape, fit.posterior.shape) == ((40, 3), (1, 3, 3))
    assert_allclose(sample @ np.linalg.solve(implied, fit.loadings), fit.loadings, atol=1e-3)
    assert_allclose(np.diag(implied), np.diag(sample), atol=1e-3)


def test_the_matrix_stands_in_for_long_series():
    z, weights = draw(2000, 40)[0], np.ones(2000)
    short_cut = fit_factors(z, weights, matrix=z.T @ z / 2000)
    for found, expected in zip(short_cut, fit_factors(z, weights), strict=True):
        assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("kind", ["scattered", "late"])
def test_scores_are_conditional_on_the_series_that_a_row_has(kind):
    z = holed(draw(300, 25)[0], kind)
    fit = fit_factors(z, np.ones(300))
    assert_array_equal(fit.present[fit.pattern], ~np.isnan(z))
    assert len(fit.present) == len(np.unique(np.isnan(z), axis=0))
    for t in range(0, 300, 23):
        has = ~np.isnan(z[t])
        loadings = fit.loadings[has]
        gain = np.linalg.solve(loadings @ loadings.T + np.diag(fit.own[has]), loadings).T
        assert_allclose(fit.scores[t], gain @ z[t, has], atol=1e-7)
        assert_allclose(
            fit.posterior[fit.pattern[t]], np.eye(len(gain)) - gain @ loadings, atol=1e-7
        )


@pytest.mark.parametrize("kind", ["scattered", "late"])
def test_the_true_correlations_are_found_across_gaps(kind):
    z, truth = draw(8000, 30)
    z = holed(z, kind)
    z[:4000, 0] = z[4000:, 2] = np.nan  # these never meet
    assert_allclose(fit_factors(z, np.ones(8000)).correlation(), truth, atol=0.05)


def test_a_series_with_fewer_rows_than_factors_stays_near_the_others():
    z = draw(500, 60)[0]
    z[:-10, 0] = np.nan
    directions = np.linalg.eigh(np.cov(z[:, 1:].T))[1][:, -15:]
    fit = fit_factors(z, np.ones(500), np.vstack([np.zeros(15), directions]))
    assert fit.own[0] > 0.15
    assert fit.correlation()[0, 1:].mean() > 0.15


def test_no_factors_leave_each_series_its_variance():
    z = draw(50, 4)[0]
    fit = fit_factors(z, np.ones(50), np.empty((4, 0)))
    assert_allclose(fit.own, np.square(z).mean(axis=0))
    assert_array_equal(fit.correlation(), np.eye(4))


def test_threads_change_no_bit():
    z, fits = holed(draw(1500, 400)[0], "late"), []
    for threads in (1, 3):
        with limit_threads(threads):
            fits.append(fit_factors(z, np.ones(1500)))
    for one, other in zip(*fits, strict=True):
        assert_array_equal(one, other)
