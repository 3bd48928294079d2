import importlib.util
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid, trapezoid

import powmap as pm
from powmap import _core, theory

REFERENCE = pm.SectorModel.preset("reference")
_spec = importlib.util.spec_from_file_location("survey", Path(__file__).with_name("survey.py"))
survey = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(survey)


def noise(n_series):
    return pm.SectorModel([], uncorrelated=n_series)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("n_obs", [100, 300, 2000])
def test_unmapped_noise_has_the_law_of_marchenko_and_pastur(n_obs, normalize):
    x = np.linspace(-1, 9, 501)
    expected = theory.marchenko_pastur(x, 300, n_obs)
    found = theory.expected_density(x, noise(300), n_obs, 1, normalize)
    edge = np.isin(x, [0, 4]) & (n_obs == 300)
    assert_allclose(found[~edge], expected[~edge], rtol=1e-5)


@pytest.mark.parametrize(("n_obs", "q"), [(1650, 1.5), (250, 2), (250, 1.05), (900, 0.8)])
def test_mapped_noise_has_the_law_of_the_cubic(n_obs, q):
    low, high = theory.noise_band(500, n_obs, q)
    x = np.linspace(low - 0.1, high + 0.1, 20001)
    expected = theory.noise_density(x, 500, n_obs, q)
    found = theory.expected_density(x[::50], noise(500), n_obs, q, True)
    assert_allclose(found, expected[::50], rtol=1e-5)
    spectrum = noise(500).expected_spectrum(n_obs + 1, q, True)  # centring takes a row
    below = np.interp(spectrum, x, 500 * cumulative_trapezoid(expected, x, initial=0))
    assert_allclose(below, np.arange(500) + 0.5, atol=0.03)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("q", [1, 1.5, 2])
def test_long_series_tend_to_the_true_spectrum(q, normalize):
    model = pm.SectorModel([2, 2, 7, 30, 30, 40], [0.3, 0.3, 0, 2, 2, 0.05], uncorrelated=50)
    for n_obs in (10**5, 10**9, 10**13):
        found = model.expected_spectrum(n_obs, q, normalize)
        assert_allclose(found, model.true_spectrum(q), rtol=30 / np.sqrt(n_obs))


@pytest.mark.filterwarnings("error")
def test_random_models_match_drawn_ensembles():
    small = survey.USUAL | {"series": (200, 260), "eigenvalues": 15_000}
    distances, largest = np.transpose([survey.spectrum_errors(seed, **small) for seed in range(12)])
    assert np.median(distances) <= 0.007
    assert distances.max() <= 0.015
    assert largest.max() <= 0.05


@pytest.mark.parametrize(
    ("sizes", "weight", "n_obs", "normalize"),
    [
        ([200], 3, 240, False),  # a sharp edge, which any stray variance blurs
        ([2] * 100, 3, 1600, True),  # no eigenvalue repels itself
        ([10] * 20, 3, 240, True),  # the largest of twenty equals
        ([], 0, 240, False),  # a skewed diagonal
    ],
)
def test_hard_corners_match_drawn_ensembles(sizes, weight, n_obs, normalize):
    model = pm.SectorModel(sizes, [weight] * len(sizes), 200 - sum(sizes))
    drawn = pm.ensemble(model, n_obs, 1.75, 150, 0, normalize, "float32").eigenvalues[:, 0]
    expected = model.expected_spectrum(n_obs, 1.75, normalize)
    assert survey.distance(expected, drawn) <= 0.015
    assert expected[-1] == pytest.approx(drawn[:, -1].mean(), rel=0.05)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.filterwarnings("error")
def test_the_emerging_spectrum(normalize):
    assert survey.emerging_errors(REFERENCE, 100, 1.01, normalize, size=20).max() <= 0.05
    unmapped = REFERENCE.expected_spectrum(100, 1, normalize)
    assert np.count_nonzero(unmapped == 0) == 408 + normalize
    assert unmapped[408 + normalize] > 0.5


@pytest.mark.filterwarnings("ignore:The expected spectrum holds")
def test_the_iteration_converges_far_and_wide_and_keeps_the_trace():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        sizes = survey.log_uniform(rng, (2, 3000), rng.integers(6)).astype(int)
        weights = survey.log_uniform(rng, (1e-3, 1e3), len(sizes))
        model = pm.SectorModel(sizes, weights, rng.choice([0, 1, 300]) if len(sizes) else 300)
        n_obs = rng.choice([max(model.n_series, 100), int(survey.log_uniform(rng, (100, 1e7)))])
        q = rng.choice([1, 1 + survey.log_uniform(rng, (1e-6, 0.1)), rng.uniform(0.5, 2.5)])
        spectrum = model.expected_spectrum(n_obs, q, seed % 2)
        assert spectrum.shape == (model.n_series,)
        assert (np.diff(spectrum) >= 0).all()
        assert spectrum.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("n_obs", "q"), [(1650, 1), (1650, 1.5), (100, 1.2), (50000, 2)])
def test_the_density_is_the_bulk_of_the_spectrum(n_obs, q):
    model = pm.SectorModel([60, 100], [1, 2], uncorrelated=100)
    spectrum = model.expected_spectrum(n_obs, q)
    x = np.linspace(spectrum[0] - 0.1, 1.2 * spectrum[-3], 4000)
    counts = 260 * cumulative_trapezoid(theory.expected_density(x, model, n_obs, q), x, initial=0)
    assert_allclose(np.interp(spectrum[:-2], x, counts), np.arange(258) + 0.5, atol=0.05)
    assert not theory.expected_density([*spectrum[-2:], np.inf, -np.inf], model, n_obs, q).any()


def test_large_eigenvalues_that_merge_with_the_bulk_stay_in_the_density():
    x = np.linspace(0, 4, 1000).reshape(2, -1)
    density = theory.expected_density(x, pm.SectorModel([2] * 100, [0.2] * 100), 400, 1)
    assert density.shape == x.shape
    assert trapezoid(density.ravel(), x.ravel()) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("q", "low", "high"), [(1, 3000, 4000), (1.5, 600, 850)])
def test_an_ensemble_parts_near_the_rows_needed(q, low, high):
    assert low < theory.rows_needed(REFERENCE, q) < high
    assert survey.verdicts(REFERENCE, q, False) == (False, True)


@pytest.mark.filterwarnings("ignore:The expected spectrum holds")
@pytest.mark.parametrize(
    "model", [noise(300), pm.SectorModel([300]), pm.SectorModel([20], [1], 20)]
)
def test_some_peaks_never_part(model):
    assert theory.rows_needed(model, 1.5) is None


@pytest.mark.parametrize(
    ("model", "n_obs", "q"),
    [
        (REFERENCE, 1650, 2.1),
        (REFERENCE, 1650, 0.7),
        (REFERENCE, 99, 1.5),
        (noise(99), 1650, 1.5),
        (pm.SectorModel([200]), 100, 1.5),
    ],
)
def test_outside_the_measured_range_there_is_a_warning(model, n_obs, q):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.expected_spectrum(n_obs, q)
        theory.expected_density(1, model, n_obs, q)
    assert [("`ensemble`" in str(w.message), w.filename) for w in caught] == [(True, __file__)] * 2


def test_what_is_not_covered_points_to_ensemble(monkeypatch):
    factors = pm.FactorModel(np.full((200, 1), 0.5))
    for call in (
        lambda: factors.expected_spectrum(500),
        lambda: theory.expected_density(1, factors, 500, 1),
        lambda: theory.rows_needed(factors, 1),
        lambda: REFERENCE.expected_spectrum(3),
        lambda: REFERENCE.expected_spectrum(500, 50),
    ):
        with pytest.raises(ValueError, match="`ensemble`"):
            call()
    solve = _core.expected_counts
    monkeypatch.setattr(_core, "expected_counts", lambda rows, _, *rest: solve(rows, np.nan, *rest))
    with pytest.raises(ValueError, match=r"did not converge.*`ensemble`"):
        REFERENCE.expected_spectrum(500)


@pytest.mark.parametrize(
    ("arguments", "name"), [((0,), "n_obs"), ((500, -1), "q"), ((500, 1, "no"), "normalize")]
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        REFERENCE.expected_spectrum(*arguments)


def test_a_sector_of_weight_zero_is_noise():
    model = pm.SectorModel([120], [0], uncorrelated=80)
    assert_array_equal(model.expected_spectrum(500, 1.5), noise(200).expected_spectrum(500, 1.5))


@pytest.mark.long
def test_the_survey_meets_its_bounds():
    errors = np.array([survey.spectrum_errors(seed, **survey.USUAL) for seed in range(100)])
    assert np.median(errors[:, 0]) <= 0.007
    assert (errors.max(axis=0) <= [0.015, 0.05]).all()
