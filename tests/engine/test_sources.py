"""The sources of ensembles, against closed forms and NumPy. tests/engine/survey.py has the long
calibrations."""

import itertools
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import powmap as pm

pytestmark = pytest.mark.filterwarnings("ignore:The population has equal")

SECTORS = pm.SectorModel([20, 30], [1, 2], uncorrelated=11)
SERIES = SECTORS.simulate(150, seed=1)
SLOW = SECTORS.simulate(150, seed=2, autocorrelation=0.7)


def matrix(mapped):
    return mapped


def matrices(source, **options):
    return pm.ensemble(source, q=1, measure=matrix, **options).measures["matrix"][:, 0]


def holed(series):
    series = series.copy()
    series[:40, 3] = series[100:, 7] = series[::9, 11] = np.nan
    return series


MODELS = {
    "sectors": SECTORS,
    "matrix": pm.MatrixModel(np.corrcoef(SERIES.T)),
    "singular": pm.MatrixModel(np.corrcoef(SERIES[:55].T)),
}
SOURCES = MODELS | {
    "bootstrap": pm.Bootstrap(SLOW),
    "bootstrap with gaps": pm.Bootstrap(holed(SERIES), 3),
    "surrogates": pm.Surrogates(SERIES),
    "surrogates with memory and gaps": pm.Surrogates(holed(SLOW)),
}


@pytest.mark.parametrize("name", ["matrix", "singular"])
@pytest.mark.parametrize("n_obs", [7, 60, 10**9])
def test_a_matrix_models_members_have_wisharts_moments(name, n_obs):
    truth = MODELS[name].true_correlation()
    scores = (matrices(MODELS[name], n_obs=n_obs, size=600) - truth) / np.sqrt(
        (1 + truth**2) / n_obs
    )
    assert abs(scores.mean(axis=0)).max() < 5 / np.sqrt(600)
    squares = np.mean(scores**2, axis=(1, 2))
    assert squares.mean() == pytest.approx(1, abs=4 * stats.sem(squares))


def test_a_singular_population_keeps_its_rank_and_its_null_space():
    model = MODELS["singular"]
    null = np.linalg.eigh(model.true_correlation())[1][:, :7]
    assert abs(model.simulate(100) @ null).max() < 1e-12
    spectra = pm.ensemble(model, 1000, q=1).eigenvalues
    assert_array_equal((spectra > 1e-10).sum(axis=-1), 54)
    assert_allclose(
        pm.ensemble(pm.MatrixModel(np.ones((3, 3))), normalize=True).eigenvalues[..., 2], 3
    )


def test_a_covariance_matrix_is_rescaled_and_an_indefinite_one_refused():
    model = pm.MatrixModel(pd.DataFrame(SERIES * np.arange(1, 62)).add_prefix("S").cov())
    assert_allclose(model.true_correlation(), np.corrcoef(SERIES.T), atol=1e-14)
    assert_allclose(
        model.true_spectrum(2), np.linalg.eigvalsh(pm.power_map(np.corrcoef(SERIES.T), 2))
    )
    assert model.names[:2] == ["S0", "S1"]
    cleaned = pm.clean(SERIES)
    assert pm.MatrixModel(cleaned) == pm.MatrixModel(cleaned.correlation)
    pm.MatrixModel(pm.correlation(SERIES[:20].astype(np.float32)))  # singular but for rounding
    with pytest.raises(ValueError, match=r"negative eigenvalue -0\.8.*clean"):
        pm.MatrixModel([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "rows",
    [{"dof": 5}, {"common_dof": 4}, {"autocorrelation": -0.5, "common_dof": 9, "dof": 7}],
    ids=str,
)
def test_a_member_drawn_by_rows_is_the_matrix_of_simulate(name, rows):
    series = MODELS[name].simulate(200, seed=3, **rows)
    assert_array_equal(MODELS[name].simulate(50, seed=3, **rows), series[:50])
    for options in ({"normalize": False}, {"normalize": True, "halflife": 30}):
        found = matrices(MODELS[name], n_obs=200, size=1, seed=3, **rows, **options)[0]
        assert_allclose(found, pm.correlation(series, **options), atol=1e-12)


@pytest.mark.parametrize("name", ["sectors", "matrix"])
def test_common_dof_and_autocorrelation_keep_the_population(name):
    model, rows = MODELS[name], 20_000
    truth = model.true_correlation()
    heavy = model.simulate(rows, common_dof=6)
    distances = np.sum(heavy * np.linalg.solve(truth, heavy.T).T, axis=1)
    assert stats.kstest(distances / 61 * 6 / 4, stats.f(61, 6).cdf).pvalue > 0.01
    slow = model.simulate(rows, autocorrelation=0.5)
    for lag, share in enumerate([1, 0.5, 0.25]):
        assert_allclose(slow[lag:].T @ slow[: rows - lag] / rows, share * truth, atol=0.06)
    first_rows = matrices(model, n_obs=1, size=400, autocorrelation=0.99)
    assert np.trace(first_rows.mean(axis=0)) / 61 == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("halflife", [None, 3])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_bootstrap_member_is_pearsons_matrix_of_circular_blocks(gaps, halflife):
    series = SERIES[:11, :3].copy()
    series[4, 0] = np.nan if gaps else 0
    ages = 0.5 ** (np.arange(11)[::-1] / (halflife or np.inf))

    def pearson(rows, k, m):
        rows = rows[~np.isnan(series[rows, k] + series[rows, m])]
        c = np.cov(series[rows, k], series[rows, m], aweights=ages[rows])
        return c[0, 1] / np.sqrt(c[0, 0] * c[1, 1])

    draws = [np.r_[a : a + 7, b : b + 4] % 11 for a, b in itertools.product(range(11), repeat=2)]
    possible = np.array([[pearson(rows, 0, 1), pearson(rows, 1, 2)] for rows in draws])
    found = matrices(pm.Bootstrap(series, 7), size=2000, halflife=halflife)[:, [0, 1], [1, 2]]
    alike = abs(found[:, None] - possible).max(axis=2) < 1e-12
    assert alike.any(axis=1).all()
    assert alike.any(axis=0).all()


def test_single_rows_give_the_standard_error_of_a_correlation():
    series = pm.SectorModel([2], [1]).simulate(2000)
    for n_obs in (2000, 500):
        found = matrices(pm.Bootstrap(series, 1), n_obs=n_obs, size=1000)[:, 0, 1]
        assert found.std() == pytest.approx((1 - 0.5**2) / np.sqrt(n_obs), rel=0.1)


def test_blocks_grow_with_the_memory():
    def block(phi):
        return pm.Bootstrap(SECTORS.simulate(2000, autocorrelation=phi)).block

    assert block(0) == 1
    for phi in (0.5, 0.8):  # Politis and White's optimum for an autoregression
        assert block(phi) == pytest.approx(
            (6 * 2000 * (phi / (1 - phi**2)) ** 2) ** (1 / 3), rel=0.35
        )


def test_surrogates_without_memory_flip_signs_and_keep_gaps():
    series = SERIES[:9, :2].copy()
    series[0, 0] = np.nan
    z = (series - np.nanmean(series, axis=0))[1:]
    source = pm.Surrogates(series)
    assert not source.has_memory
    signs = np.array(list(itertools.product([-1, 1], repeat=8)))
    x, y = (stats.zscore(signs * column, axis=1) for column in z.T)
    possible = (x @ y.T).ravel() / 8
    found = matrices(source, size=50)[:, 0, 1]
    assert abs(found[:, None] - possible).min(axis=1).max() < 2e-7


@pytest.mark.parametrize("phi", [0, 0.7])
def test_surrogates_have_bartletts_variance_and_find_the_true_modes(phi):
    source = pm.Surrogates(SECTORS.simulate(1000, autocorrelation=phi))
    assert source.has_memory == (phi > 0)
    runs = pm.ensemble(source, q=1, size=99, measure=["eigenvalues", "error"])
    # Signs keep the sizes, and the squares of two Gaussian series have the mean product 1 + 2ρ².
    sizes = np.mean(1 + 2 * SECTORS.true_correlation()[np.triu_indices(61, 1)] ** 2)
    expected = np.sqrt(sizes * (1 + phi**2) / (1 - phi**2) / 1000)
    assert runs.measures["error"].mean() == pytest.approx(expected, rel=0.05)
    assert runs.p_values().shape == (1, 61)
    assert_array_equal(runs.p_values()[0, -3:], [1, 0.01, 0.01])


def test_a_series_that_is_constant_in_a_member_is_reported():
    series = SERIES[:, :5].copy()
    series[1:, 2] = 0
    with pytest.warns(
        UserWarning, match="In some members, some pairs of series have no correlation"
    ):
        found = matrices(pm.Bootstrap(series, 1), size=30)
    assert 0 < (found[:, 2, 0] == 0).sum() < 30
    assert_array_equal(found[:, 2, 2], 1)


def test_series_that_share_no_row_are_named():
    frame = pd.DataFrame(SERIES[:, :3], columns=list("ABC"), copy=True)
    frame.iloc[:75, 0] = frame.iloc[75:, 2] = np.nan
    with pytest.warns(UserWarning, match="no correlation"):
        runs = pm.ensemble(pm.Surrogates(frame), size=2, measure=matrix)
    assert "These pairs of the data have no correlation: A and C." in runs.notes
    assert runs.observed["matrix"][0, 0, 2] == 0


def test_data_come_through_the_gate_and_are_copied():
    frame = pd.DataFrame(holed(SERIES), pd.date_range("2020", periods=150)).add_prefix("S")
    source = pm.Bootstrap(frame.iloc[::-1], 3)
    assert source == SOURCES["bootstrap with gaps"] == pickle.loads(pickle.dumps(source))
    assert "sorted by date" in source.notes[0]
    runs = pm.ensemble(source, q=1, size=1, measure=matrix)
    assert (runs.n_obs, runs.normalize) == (150, True)
    assert_allclose(runs.observed["matrix"][0], frame.corr(), atol=1e-13)
    assert not np.shares_memory(pm.Surrogates(SERIES).series, SERIES)


def every_measure(source, **options):
    measure = ["eigenvalues", "vectors", "overlaps", "participation", "error", np.trace]
    return pm.ensemble(source, q=[1, 1.5], measure=measure, **{"size": 9} | options)


@pytest.mark.parametrize("name", SOURCES)
def test_neither_threads_nor_executors_nor_checkpoints_change_a_bit(name, tmp_path):
    source, path = SOURCES[name], tmp_path / "run.npz"
    expected = every_measure(source, threads=1)
    every_measure(source, size=4, checkpoint=path)
    with ThreadPoolExecutor(2) as pool:
        for options in ({"threads": 5}, {"executor": pool}, {"checkpoint": path}):
            runs = every_measure(source, **options)
            assert (runs.measures, runs.observed) == (expected.measures, expected.observed)
    assert pm.Ensemble.load(path).measures == expected.measures
    single = every_measure(source, dtype="float32")
    assert_allclose(single.eigenvalues, expected.eigenvalues, atol=2e-4)
    histogram = pm.ensemble_histogram(source, q=[1, 1.5], size=9, edges=[0.5, 1, 2])
    assert_array_equal(
        histogram.counts[1], np.histogram(expected.eigenvalues[:, 1], [0.5, 1, 2])[0]
    )


def test_sources_travel_to_other_processes():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for source in SOURCES.values():
            assert every_measure(source, executor=pool).measures == every_measure(source).measures


CASES = {
    "must be square": lambda: pm.MatrixModel(SERIES),
    "not symmetric": lambda: pm.MatrixModel([[1, 0.5], [0.2, 1]]),
    "finite": lambda: pm.MatrixModel([[1, np.nan], [np.nan, 1]]),
    "use MatrixModel": lambda: pm.Bootstrap(np.corrcoef(SERIES.T)),
    "block must be at least 1": lambda: pm.Bootstrap(SERIES, 0),
    "block is 150": lambda: pm.Bootstrap(SERIES, 150),
    "series B: it is constant": lambda: pm.Surrogates(pd.DataFrame({"A": [1, 3, 2], "B": 1})),
    "n_obs is 99": lambda: pm.ensemble(SOURCES["surrogates"], 99),
    "Pearson": lambda: pm.ensemble(SOURCES["bootstrap"], normalize=False),
    "own tails": lambda: pm.ensemble(SOURCES["bootstrap"], autocorrelation=0.5),
    "common_dof must": lambda: pm.ensemble(SECTORS, common_dof=2),
    "autocorrelation must": lambda: SECTORS.simulate(9, autocorrelation=1),
    r"Bootstrap\(series\)": lambda: pm.ensemble(SERIES),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_is_named(message):
    with pytest.raises(ValueError, match=message):
        CASES[message]()
