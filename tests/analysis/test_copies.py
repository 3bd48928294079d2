"""The core's copies and the matrices that it makes of them, against NumPy and pandas."""

import numpy as np
import pandas as pd
import pytest

from powmap import _core
from powmap._analysis.inputs import as_sample
from powmap._noise.sampling import Sampling, find_patterns

pytestmark = pytest.mark.filterwarnings("ignore:Jumps", "ignore:Too few shared")


def quiet(_):
    pass


def series(n_obs, n_series, gaps=False):
    random = np.random.default_rng([n_obs, n_series])
    x = random.standard_t(6, (n_obs, n_series))
    x += random.standard_normal((n_obs, 1)) * random.uniform(0.3, 1, n_series)
    if gaps:
        x[: n_obs // 2, ::3] = x[-n_obs // 4 :, 1::5] = np.nan
        x[:, ::4][random.random(x[:, ::4].shape) < 0.1] = np.nan
    return x


def mapped(matrix, q):
    return np.sign(matrix) * np.abs(matrix) ** q


def pairwise(x, weights):
    def entry(a, b):
        both = ~np.isnan(a + b)
        c = np.cov(a[both], b[both], aweights=weights[both])
        return c[0, 1] / np.sqrt(c[0, 0] * c[1, 1])

    return np.array([[entry(a, b) for a in x.T] for b in x.T])


def measured(x, measure=(None, False, None), q=1.0, halflife=None):
    sampling = Sampling(*find_patterns(x), halflife)
    return _core.measured_matrix(sampling.core, x, _core.Adjustment(*measure), q, 0, quiet)


def same_law(ours, theirs):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    error = np.sqrt(ours.var(axis=0) / len(ours) + theirs.var(axis=0) / len(theirs))
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4 * error).all()
    np.testing.assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.35)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("shape", [(60, 2), (99, 17), (130, 8), (195, 33), (1001, 70)])
def test_the_matrix_is_that_of_pandas(shape, gaps):
    x = series(*shape, gaps)
    expected = mapped(pd.DataFrame(x).corr().to_numpy(), 1.7)
    np.testing.assert_allclose(measured(x, q=1.7), expected, atol=3e-6)


def test_weights_reach_back_to_series_that_ended_long_ago():
    x = series(1500, 6)
    x[300:, :2] = np.nan  # 120 half-lives ago
    expected = pairwise(x, 0.5 ** (np.arange(1500)[::-1] / 10))
    np.testing.assert_allclose(measured(x, halflife=10), expected, atol=3e-6)


def test_pairs_without_a_measure_get_zero():
    x = series(200, 4)
    x[:100, 0] = x[104:, 1] = np.nan
    x[100:, 2] = 0.3
    matrix = measured(x)
    assert matrix[0, 1] == matrix[0, 2] == 0
    assert matrix[0, 3] == pytest.approx(pd.DataFrame(x).corr()[0][3], abs=3e-6)


@pytest.mark.parametrize("with_market", [False, True])
def test_residuals_are_damped_and_the_market_is_put_back(with_market):
    x, random = series(400, 19, gaps=True), np.random.default_rng(0)
    portfolio, damping = random.uniform(0.5, 1, (2, 19))
    w, present = 0.5 ** (np.arange(400)[::-1] / 150), ~np.isnan(x)
    market = np.nansum(x * portfolio, axis=1) / (present @ portfolio**2)
    market /= np.sqrt(np.average(market**2, weights=w))
    betas = (w * market) @ np.nan_to_num(x) / ((w * market**2) @ present)
    rest = x - np.outer(market, betas)
    expected = pairwise(rest, w) * np.outer(damping, damping)
    if with_market:
        own = np.sqrt(w @ np.nan_to_num(rest) ** 2 / (w @ present))
        betas, own = betas / np.hypot(betas, own), own / np.hypot(betas, own)
        expected = np.outer(betas, betas) + expected * np.outer(own, own)
    np.fill_diagonal(expected, 1)
    matrix = measured(x, (portfolio, with_market, damping), halflife=150)
    np.testing.assert_allclose(matrix, expected, atol=3e-6)


def test_the_matrix_of_the_rows_has_the_same_eigenvalues():
    x = series(130, 203)
    covariance = np.cov(x.T, aweights=0.5 ** (np.arange(130)[::-1] / 50))
    scale = np.sqrt(np.diag(covariance))
    expected = np.linalg.eigvalsh(covariance / np.outer(scale, scale))[-130:]
    np.testing.assert_allclose(np.linalg.eigvalsh(measured(x, halflife=50)), expected, atol=1e-4)


# Ten copies of 600 rows are turns of one shuffle; shorter series are shuffled for each copy.
@pytest.mark.parametrize(("n_obs", "gaps"), [(60, False), (600, False), (600, True)])
def test_shuffled_copies_are_those_of_numpy(n_obs, gaps):
    x, random = series(n_obs, 11, gaps), np.random.default_rng(0)
    sampling, theirs = Sampling(*find_patterns(x)), []
    ours = [_core.shuffled_ends(sampling.core, x, 1.5, 15, seed, 0, quiet) for seed in range(20)]
    for _ in range(300):
        for column in x.T:
            column[~np.isnan(column)] = random.permutation(column[~np.isnan(column)])
        matrix = pd.DataFrame(x).corr().to_numpy()
        theirs.append(np.linalg.eigvalsh([matrix, mapped(matrix, 1.5)])[:, [0, -1]])
    same_law(np.concatenate(ours), theirs)


@pytest.mark.parametrize("gaps", [False, True])
def test_a_copy_of_many_series_is_measured_closely(gaps):
    """A null with a factor for each series leaves no residuals, and draws the series themselves."""
    z, identity, zeros = series(333, 75, gaps), np.eye(75), np.zeros(333)
    sampling = Sampling(*find_patterns(z))
    null = _core.NullModel.flipped(
        identity, z, np.nan_to_num(z), 0 * identity[None], zeros.astype(int), zeros, np.ones(75)
    )
    settings = 1.5, np.ones(1), 1, 1, [1] * 3, 0, 0
    found = _core.count_factors(
        sampling.core, null, _core.Adjustment(None, False, None), *settings, 0, quiet
    )[1]
    expected = np.linalg.eigvalsh(mapped(pd.DataFrame(z).corr().to_numpy(), 1.5))[-2]
    assert found == pytest.approx([expected] * 3, rel=1e-5)


def tops(factor_test, kept, q, copies, threads=0, progress=quiet):
    """An eigenvalue between the two limits keeps the core from stopping early."""
    null = factor_test.null(factor_test.leading(kept + 1).vectors[:, :kept])
    settings = q, np.full(kept + 1, 1e4), kept, kept + 1, [1e30] * copies, 0, 0
    return _core.count_factors(
        factor_test.sampling.core, null, factor_test.adjustment(0), *settings, threads, progress
    )[1]


@pytest.mark.parametrize("gaps", [False, True])
def test_flipped_copies_are_those_of_numpy(gaps):
    x, random = series(150, 13, gaps), np.random.default_rng(0)
    x[:50] *= 1.5
    factor_test = as_sample(x, None, None, False)[0].factor_test(False)
    fit, z, theirs = factor_test.fit(factor_test.leading(2).vectors), factor_test.z, []
    rows = (~np.isnan(z)).sum(axis=0)
    leverage = np.minimum((1 + (fit.scores**2).sum(axis=1))[:, None] / rows, 0.5)
    for _ in range(300):
        posterior = np.linalg.cholesky(fit.posterior)[fit.pattern] @ random.standard_normal(
            (150, 2, 1)
        )
        common = (fit.scores + posterior[..., 0]) @ fit.loadings.T + 0 * z
        for part, own in zip(np.split(common, 3), np.split(z, 3), strict=True):
            part *= np.nansum(part * own, axis=0) / (np.nansum(part**2, axis=0) + 1e-30)
        copy = common + (z - common) * random.choice([-1, 1], z.shape) / np.sqrt(1 - leverage)
        matrix = pd.DataFrame(copy).corr().to_numpy() * np.sqrt(np.outer(rows, rows)) / rows.max()
        np.fill_diagonal(matrix, 1)
        theirs.append(np.linalg.eigvalsh(mapped(matrix, 1.5))[-3])
    same_law(tops(factor_test, 2, 1.5, 300), theirs)


def test_gaussian_copies_are_those_of_numpy():
    matrix, random = 0.7 * np.eye(21) + 0.3, np.random.default_rng(0)
    factor_test = as_sample(matrix, 120, None, False)[0].factor_test(False)
    draws = random.multivariate_normal(np.zeros(21), matrix, (300, 120))
    same_law(
        tops(factor_test, 1, 1.0, 300), [np.linalg.eigvalsh(np.corrcoef(x.T))[-2] for x in draws]
    )


@pytest.mark.parametrize(
    ("shape", "gaps", "q"), [((700, 210), True, 1.5), ((300, 700), False, 1.0)]
)
def test_threads_change_no_bit(shape, gaps, q):
    factor_test = as_sample(series(*shape, gaps), None, None, True)[0].factor_test(True)
    core, z = factor_test.sampling.core, factor_test.z

    def results(threads):
        return (
            tops(factor_test, 1, q, 3, threads),
            _core.shuffled_ends(core, z, q, 2, 0, threads, quiet).tobytes(),
            _core.measured_matrix(core, z, factor_test.adjustment(1), q, threads, quiet).tobytes(),
        )

    assert results(1) == results(2) == results(7)


def test_copies_report_progress_and_can_be_stopped():
    factor_test, reports = as_sample(series(500, 100), None, None, False)[0].factor_test(False), []

    def stop(fraction):
        reports.append(fraction)
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tops(factor_test, 1, 1.5, 10**6, 2, stop)
    assert 0 < reports[-1] < 1
