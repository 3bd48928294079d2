import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import wishart

import powmap as pm
from powmap import fit_signal_scale, theory

REFERENCE = pm.SectorModel.preset("reference")
X = np.linspace(0, 2.2, 8801)


def largest_gap(density, spectra):
    """Between the distribution functions of a formula and of simulated spectra."""
    simulated = np.searchsorted(np.sort(spectra, axis=None), X) / spectra.size
    return np.abs(cumulative_trapezoid(density, X, initial=0) - simulated).max()


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("q", [0.75, 1, 1.5, 2])
def test_entry_variance_matches_simulation(q, normalize):
    true = pm.SectorModel([2, 2], [1.0, 0.5], uncorrelated=1).true_correlation()
    matrices = wishart(4000, true / 4000).rvs(20000, random_state=0)
    if normalize:
        scale = np.sqrt(np.einsum("nkk->nk", matrices))
        matrices /= scale[:, :, None] * scale[:, None, :]
    simulated = np.var(np.sign(matrices) * np.abs(matrices) ** q, axis=0)
    expected = theory.entry_variance(true, 4000, q, normalize=normalize)
    np.testing.assert_allclose(simulated, expected, rtol=0.08, atol=1e-20)


@pytest.mark.parametrize(("n_obs", "q"), [(30, 1), (30, 1.5), (100, 1.25)])
def test_effective_length_gives_unmapped_noise_of_the_same_width(n_obs, q):
    random = np.random.default_rng(0)
    short = np.corrcoef(random.normal(size=(300, n_obs)))
    long = np.corrcoef(random.normal(size=(300, round(theory.effective_length(n_obs, q)))))
    mapped_width = np.linalg.eigvalsh(np.sign(short) * np.abs(short) ** q).std()
    assert mapped_width == pytest.approx(np.linalg.eigvalsh(long).std(), rel=0.02)


def test_signal_mean_averages_over_sectors_not_series():
    model = pm.SectorModel([2, 100], [1, 3])
    assert theory.signal_mean(model) == pytest.approx((1 / 2 + 1 / 4) / 2)
    assert theory.signal_mean(model, 2) == pytest.approx(1 - (1 / 4 + 9 / 16) / 2)


def test_sample_density_matches_simulation_for_long_series():
    # The formula leaves out that the peaks repel, by 1/T against widths of 1/√T.
    model, n_obs = pm.SectorModel([30, 60], [1, 1], uncorrelated=100), 100_000
    spectra = pm.ensemble(model, n_obs=n_obs, q=1, size=10).eigenvalues[:, 0]
    scale = fit_signal_scale(spectra, model, n_obs)
    assert largest_gap(theory.sample_density(X, model, n_obs, signal_scale=scale), spectra) < 0.03


def test_reference_signal_scale_has_the_value_of_a_numpy_implementation():
    spectra = pm.ensemble(REFERENCE, n_obs=20000, q=1, size=10, dtype="float32").eigenvalues[:, 0]
    scale = fit_signal_scale(spectra, REFERENCE, 20000)
    assert scale == pytest.approx(10.0, abs=0.3)
    density = theory.sample_density(X, REFERENCE, 20000, signal_scale=scale)
    assert density.sum() * X[1] == pytest.approx(502 / 508, abs=1e-3)


def test_mapped_density_matches_simulation_with_scales_from_another_length():
    model = pm.SectorModel([60, 60], [1, 1], uncorrelated=150)
    short, long = (
        pm.ensemble(model, n_obs=n_obs, q=1.5, size=10, normalize=True).eigenvalues[:, 0]
        for n_obs in (2000, 8000)
    )
    fit = pm.fit_bulk(short)
    scales = {
        "signal_scale": fit.signal_width * 2000**0.5,
        "noise_scale": fit.noise_width * 2000**0.75,
    }
    assert largest_gap(theory.mapped_density(X, model, 8000, 1.5, **scales), long) < 0.04
    assert largest_gap(theory.mapped_density(X, model, 2000, 1.5, **scales), long) > 0.08


@pytest.mark.parametrize("q", [1, 1.5])
def test_per_sector_density_follows_sectors_that_one_gaussian_cannot(q):
    model, n_obs = pm.SectorModel([50, 50], [0.4, 1.5], uncorrelated=50), 20000
    spectra = pm.ensemble(model, n_obs=n_obs, q=q, size=10, normalize=True).eigenvalues[:, 0]
    scales = {
        "signal_scale": [part.std() * n_obs**0.5 for part in (spectra[:, :49], spectra[:, 49:98])],
        "noise_scale": spectra[:, 98:148].std() * n_obs ** (q / 2),
    }
    assert largest_gap(theory.per_sector_density(X, model, n_obs, q, **scales), spectra) < 0.06
    assert largest_gap(theory.mapped_density(X, model, n_obs, q, **scales), spectra) > 0.25


def test_one_scale_serves_every_peak_before_the_map():
    model = pm.SectorModel([5], [1], uncorrelated=4)
    heights = theory.per_sector_density([0.5, 1], model, 10000, signal_scale=2)
    assert heights == pytest.approx(np.full(2, 4 / 9 / (0.02 * np.sqrt(2 * np.pi))))


@pytest.mark.parametrize(
    ("model", "area"), [(pm.SectorModel([], uncorrelated=50), 1), (pm.SectorModel([50]), 0.98)]
)
def test_a_model_may_lack_either_peak(model, area):
    for density in (
        theory.sample_density(X, model, 5000, signal_scale=4),
        theory.mapped_density(X, model, 5000, 1.5, signal_scale=4, noise_scale=9),
        theory.per_sector_density(X, model, 5000, signal_scale=4),
    ):
        assert density.sum() * X[1] == pytest.approx(area, abs=1e-3)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="no sector"):
        theory.signal_mean(pm.SectorModel([], uncorrelated=5))
    with pytest.raises(ValueError, match="SectorModel"):
        theory.signal_mean("reference")
    with pytest.raises(ValueError, match="signal_scale"):
        theory.sample_density(X, REFERENCE, 100, signal_scale=0)
    with pytest.raises(ValueError, match="true_correlation"):
        theory.entry_variance([0.5, np.nan], 100)
