from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.stats import norm

import powmap as pm

PANELS = ["sp500_2013_2018", "sp500_2000_2024", "sp500_2003_2007_unadjusted", "fmri_nyu_gordon333"]


def spectra(model, q, n_obs=1650, size=25, **options):
    model = pm.SectorModel.preset(model) if isinstance(model, str) else model
    return pm.ensemble(model, n_obs=n_obs, q=q, size=size, **options).eigenvalues.swapaxes(0, 1)


def test_reference_fit_has_the_values_of_a_numpy_implementation(reference_runs):
    fit = pm.fit_bulk(reference_runs.eigenvalues[:, 2])
    assert fit.resolved
    assert (fit.signal_count, fit.noise_count) == pytest.approx((227, 284), abs=5)
    assert astuple(fit)[2:5] == pytest.approx((0.617, 0.122, 0.116), abs=0.004)
    assert fit.noise_ratio == pytest.approx(1.26, abs=0.04)


@pytest.mark.parametrize("index", range(7))
def test_fit_is_scipys_least_squares_on_a_histogram(reference_runs, index):
    values = reference_runs.eigenvalues[:, index]
    counts, edges = np.histogram(values, 220, (0, 2.2))

    def curve(x, signal, noise, mean, signal_width, noise_width):
        return signal * norm.pdf(x, mean, signal_width) + noise * norm.pdf(x, 1, noise_width)

    start = (250, 250, 0.6, 0.1, 0.1)
    expected = curve_fit(curve, edges[1:] - 0.005, counts / 0.25, start)[0]
    assert astuple(pm.fit_bulk(values))[:5] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("noise_width", [0.08, 0.01, 1e-4])
def test_two_true_gaussians_are_recovered_however_narrow(noise_width):
    random = np.random.default_rng(0)
    values = np.hstack(
        [random.normal(0.6, 0.08, (60, 300)), random.normal(1, noise_width, (60, 150))]
    )
    fit = pm.fit_bulk(values)
    assert fit.resolved
    assert astuple(fit)[:5] == pytest.approx((300, 150, 0.6, 0.08, noise_width), rel=0.03)


def test_exact_spectrum_gives_exact_counts():
    fit = pm.fit_bulk(pm.SectorModel([101], [1], uncorrelated=60).true_spectrum())
    assert fit.resolved
    assert astuple(fit)[:5] == pytest.approx((100, 60, 0.5, 0, 0), abs=1e-2)


@pytest.mark.parametrize("normalize", [False, True])
def test_single_reference_spectra_are_resolved_after_the_map_only(normalize):
    before, after = spectra("reference", [1, 1.5], seed=1, normalize=normalize)
    assert not any(pm.fit_bulk(values).resolved for values in (before, *before))
    fits = [pm.fit_bulk(values) for values in after]
    assert all(fit.resolved for fit in fits)
    assert all(1.1 < fit.noise_ratio < 1.45 for fit in fits)


@pytest.mark.parametrize("normalize", [False, True])
def test_many_sectors_are_resolved_when_pooled(normalize):
    before, after = map(pm.fit_bulk, spectra("many-sectors", [1, 1.5], normalize=normalize))
    assert not before.resolved
    assert after.resolved
    assert after.noise_ratio == pytest.approx(0.22, abs=0.03)


def test_long_series_need_no_map():
    assert pm.fit_bulk(spectra("reference", 1, n_obs=20000, size=1)[0]).resolved


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("n_obs", [5, 40, 70, 100, 150, 200, 1000])
@pytest.mark.parametrize("sizes", [[], [200]])
def test_one_peak_is_never_two(sizes, n_obs, normalize):
    model = pm.SectorModel(sizes, uncorrelated=200 - sum(sizes))
    powers = [0.5, 1, 1.05, 1.15, 1.3, 1.5, 2, 3]
    for pooled in spectra(model, powers, n_obs, size=8, normalize=normalize):
        assert not any(pm.fit_bulk(values).resolved for values in (pooled, pooled[0]))


def test_a_few_dozen_series_are_too_few():
    fit = pm.fit_bulk(spectra(pm.SectorModel([8, 16], uncorrelated=24), 1.5)[0])
    assert not fit.resolved
    assert "80 series" in fit.reason
    assert "noise_ratio" not in repr(fit)


@pytest.mark.parametrize("name", PANELS)
def test_real_panels_are_not_resolved(data_dir, name):
    table = pd.read_csv(data_dir / f"{name}.csv.gz", index_col=0).dropna(axis=1).to_numpy()
    returns = table if name.startswith("fmri") else np.diff(np.log(table), axis=0)
    for window in (returns, returns[-250:]):
        z = (window - window.mean(axis=0)) / window.std(axis=0)
        market = np.linalg.eigh(z.T @ z)[1][:, -1]
        for series in (z, z - np.outer(z @ market, market)):
            best = pm.optimal_power(np.corrcoef(series.T), powers=[1, 1.25, 1.5, 2, 2.5, 3, 4])
            assert not any(best.resolved)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [
        [1], [0], [7], [0.5, 1.5], [1] * 300, [0] * 299 + [300], [0] * 150 + [1] * 150,
        [1e300, -1e300, 1], [2.2] * 100, [-2.2] * 100, [1e-320] * 100, np.linspace(0, 2, 300),
        1 + 1e-15 * np.arange(-150, 150),
    ],
)  # fmt: skip
def test_degenerate_spectra_get_a_finite_answer(values):
    fit = pm.fit_bulk(values)
    assert not fit.resolved
    assert fit.reason
    assert fit.noise_ratio_interval is None
    assert np.isfinite([*astuple(fit)[:5], fit.noise_ratio, fit.separation]).all()


def test_order_layout_and_precision_do_not_matter(reference_runs):
    values = reference_runs.eigenvalues[:, 2]
    shuffled = np.asfortranarray(np.random.default_rng(0).permuted(values, axis=1))
    kept = shuffled.copy()
    assert pm.fit_bulk(shuffled) == pm.fit_bulk(values)
    assert np.array_equal(shuffled, kept)
    single = pm.fit_bulk(values.astype(np.float32))
    assert single.noise_ratio == pytest.approx(pm.fit_bulk(values).noise_ratio, rel=1e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "shape"),
        (np.ones((3, 2, 9)), "pick one power"),
        ([1, np.nan], r"\[1\] is nan"),
        (["a"], "real"),
    ],
)
def test_bad_input_is_explained(values, message):
    with pytest.raises(ValueError, match=message):
        pm.fit_bulk(values)


def test_pooling_near_copies_of_one_spectrum_adds_no_evidence():
    single = spectra("many-sectors", 1.5, size=6)[0]
    jitter = np.random.default_rng(0).normal(0, 1e-4, (25, 508))
    assert not any(pm.fit_bulk(values + jitter).resolved for values in single)


def test_fit_follows_the_separations_of_a_numpy_implementation(reference_runs):
    fits = [pm.fit_bulk(values) for values in reference_runs.eigenvalues.swapaxes(0, 1)]
    expected = [0.03, 0.12, 0.14, 0.10, 0.05, 0.00, -0.03]
    assert [fit.separation for fit in fits] == pytest.approx(expected, abs=0.015)


def test_a_fit_that_the_spectrum_cannot_hold_is_not_resolved():
    random = np.random.default_rng(0)
    near_zero = np.append(random.normal(0.01, 0.04, (20, 100)), random.normal(1, 0.1, (20, 100)), 1)
    assert "lies at 0" in pm.fit_bulk(near_zero).reason
    for seed in range(40):
        random = np.random.default_rng(seed)
        left = random.normal(0.2, 0.05, 30)
        fit = pm.fit_bulk(np.append(left, 1 + 0.2 * random.uniform(-1, 1, 64) ** 3))
        assert not fit.resolved or fit.signal_count + fit.noise_count <= 1.2 * 94
