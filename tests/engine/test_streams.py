"""The random numbers. Seeds are fixed, and each bound is one that chance breaks once in 10⁵."""

import numpy as np
import pytest
from scipy import stats

import powmap as pm

RARE = 1e-5
NOISE = pm.SectorModel([], uncorrelated=101)


def assert_standard_normal(scores):
    scores = np.ravel(scores)
    assert np.abs(scores).max() < stats.norm.isf(RARE / 2 / len(scores))


def assert_law(values, law):
    """Count in bins of equal chance, and in ever finer ones towards both tails."""
    tail = np.geomspace(1e-5, 3e-3, 6)
    chances = np.r_[0, tail, np.linspace(0.01, 0.99, 99), 1 - tail[::-1], 1]
    counts = np.histogram(values, law.ppf(chances))[0]
    expected = np.diff(chances) * values.size
    assert stats.chisquare(counts, expected).pvalue > RARE
    assert_standard_normal((counts - expected) / np.sqrt(expected))


@pytest.fixture(scope="module")
def normals():
    return NOISE.simulate(30_000, seed=1)


def test_moments(normals):
    power = np.ones_like(normals)
    for order in range(1, 7):
        power *= normals
        mean, variance = stats.norm.moment(order), stats.norm.moment(2 * order)
        assert_standard_normal((power.mean() - mean) / np.sqrt((variance - mean**2) / power.size))


def test_shape_and_tails(normals):
    assert_law(normals, stats.norm())
    assert RARE < stats.norm.cdf(np.abs(normals).max()) ** (2 * normals.size) < 1 - RARE


def test_no_value_repeats(normals):
    assert len(np.unique(normals)) == normals.size


def test_series_rows_and_seeds_are_independent(normals):
    first = normals[:10_000]
    others = [normals[1:10_001], NOISE.simulate(10_000, seed=2)]
    for shape in (np.positive, np.abs):  # a shared radius would show in the sizes only
        scores = np.corrcoef(shape(np.hstack([first, *others])).T)[:101] * np.sqrt(10_000)
        assert_standard_normal(scores[np.triu_indices(101, 1, 303)])


@pytest.mark.parametrize("dof", [2.1, 3, 4.5, 30, 1e9])
def test_student_t_has_unit_variance(dof):
    values = NOISE.simulate(10_000, seed=1, dof=dof)
    assert_law(values, stats.t(dof, scale=np.sqrt(1 - 2 / dof)))
    wild = np.abs(values) > np.median(np.abs(values))
    assert_standard_normal(np.corrcoef(wild.T)[np.triu_indices(101, 1)] * np.sqrt(10_000))


@pytest.mark.parametrize("options", [{}, {"halflife": 9}, {"dof": 5}], ids=str)
def test_members_are_independent(options):
    def traces(seed):
        runs = pm.ensemble(pm.SectorModel([3]), 10, q=1, size=8000, seed=seed, **options)
        return stats.zscore(stats.rankdata(runs.eigenvalues.sum(axis=(1, 2))))

    ours, next_seed = traces(0), traces(1)
    pairs = [np.roll(ours, lag) for lag in range(1, 65)]
    pairs += [np.roll(next_seed, lag) for lag in range(-4, 5)]
    assert_standard_normal(np.array(pairs) @ ours / np.sqrt(8000))


@pytest.mark.parametrize("n_obs", [1, 2, 3, 40, 10**6, 10**12])
def test_the_mean_square_of_one_series_is_chi_squared(n_obs):
    runs = pm.ensemble(pm.SectorModel([], uncorrelated=1), n_obs, q=1, size=20_000)
    assert stats.kstest(n_obs * runs.eigenvalues.ravel(), stats.chi2(n_obs).cdf).pvalue > RARE
