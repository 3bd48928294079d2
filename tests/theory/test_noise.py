import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad

from powmap import theory


def noise_spectra(n_series, n_obs, q, size=3):
    random = np.random.default_rng(0)
    matrices = np.array([np.corrcoef(random.normal(size=(n_series, n_obs))) for _ in range(size)])
    return np.linalg.eigvalsh(np.sign(matrices) * np.abs(matrices) ** q)


@pytest.mark.parametrize(
    ("n_series", "n_obs", "q", "band"),
    [
        (508, 1650, 1, (0.198, 2.418)),
        (508, 1650, 1.5, (0.834, 1.278)),
        (508, 1650, 2, (0.962, 1.058)),
        (500, 250, 1.5, (0.541, 2.506)),
        (400, 100, 1, (0, 9)),
        (100, 100, 1, (0, 4)),
    ],
)
def test_band_has_the_known_edges(n_series, n_obs, q, band):
    assert theory.noise_band(n_series, n_obs, q) == pytest.approx(band, abs=5e-4)


@pytest.mark.parametrize("n_obs", [50, 200, 800])
@pytest.mark.parametrize("step", [-1e-4, -1e-6, 1e-6, 1e-4])
def test_band_is_continuous_at_q_1(n_obs, step):
    expected = theory.noise_band(200, n_obs, 1)
    assert theory.noise_band(200, n_obs, 1 + step) == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(
    ("n_obs", "q"),
    [(1500, 0.5), (1500, 1), (1500, 1.25), (1500, 1.5), (1500, 2.5), (300, 1.5), (200, 1.2)],
)
def test_band_and_density_match_simulation(n_obs, q):
    spectra = noise_spectra(600, n_obs, q)
    low, high = theory.noise_band(600, n_obs, q)
    assert spectra[:, [0, -1]].mean(axis=0) == pytest.approx([low, high], abs=0.03 * (high - low))
    x = np.linspace(low, high, 8001)
    below = cumulative_trapezoid(theory.noise_density(x, 600, n_obs, q), x, initial=0)
    assert below[-1] == pytest.approx(1, abs=1e-3)
    simulated = np.searchsorted(np.sort(spectra, axis=None), x) / spectra.size
    assert np.abs(below - simulated).max() < 0.025


@pytest.mark.parametrize("n_obs", [100, 300, 1200])
def test_marchenko_pastur_with_its_mass_at_zero_matches_simulation(n_obs):
    series = np.random.default_rng(1).normal(size=(300, n_obs))
    spectrum = np.linalg.eigvalsh(series @ series.T / n_obs)
    zeros = theory.zero_mass(300, n_obs)
    assert np.mean(spectrum < 1e-12) == pytest.approx(zeros)
    for x in (0.5, 1, 2, 8):
        area = quad(theory.marchenko_pastur, 0, x, args=(300, n_obs), limit=200, epsabs=1e-4)[0]
        assert zeros + area == pytest.approx(np.mean(spectrum < x), abs=0.015)


@pytest.mark.parametrize("q", [1, 1.5])
def test_density_keeps_the_shape_and_vanishes_outside_the_band(q):
    density = theory.noise_density([[-np.inf, -1, 0], [1, 9, np.inf]], 100, 100, q)
    assert (density > 0).tolist() == [[False, False, False], [True, False, False]]
    assert theory.noise_density(1, 100, 100, q) == density[1, 0]


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((0, 9, 1), "n_series"), ((9, 2.5, 1), "n_obs"), ((9, 9, 0), "q"), ((9, 9, 1e6), "q")],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        theory.noise_band(*arguments)


def test_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        theory.noise_density([1, np.nan], 10, 20, 1.5)
