"""Series with memory: the transform, the false alarms, true factors, and real recordings."""

import numpy as np
import pandas as pd
import pytest
from scipy import fft
from with_memory import (
    UNRELATED,
    autoregressive,
    band_passed,
    scattered_gaps,
    turned,
    with_factors,
)

import powmap as pm
from powmap._noise.memory import find_memory
from powmap._noise.sampling import Sampling, find_patterns
from powmap._noise.surrogates import cosine_surrogates, row_scales, surrogate_ends
from powmap._report.text import as_text

pytestmark = pytest.mark.filterwarnings("ignore:Straight lines", "ignore:These look like prices")


@pytest.mark.parametrize("n_obs", [2, 3, 7, 64, 197, 210, 1259])
def test_the_cosine_transform_is_scipys_of_the_mirrored_series(n_obs):
    x = np.random.default_rng(0).standard_normal((n_obs, 37))
    ours = cosine_surrogates(x, np.ones(n_obs)).coefficients()
    theirs = fft.dct(np.pad(x, [(0, len(ours) - n_obs), (0, 0)], "symmetric"), axis=0, norm="ortho")
    theirs[0] = 0
    np.testing.assert_allclose(ours, theirs / np.sqrt(np.mean(theirs**2, axis=0)), atol=1e-5)


def test_copies_are_those_of_scipy():
    random = np.random.default_rng(0)
    scales, weights = np.linspace(0.3, 2, 120), 0.5 ** (np.arange(120)[::-1] / 40)
    x = autoregressive(random, np.linspace(0, 0.9, 35), (120, 35))
    coefficients, theirs = fft.dct(x - x.mean(axis=0), axis=0), []
    for _ in range(400):
        copy = fft.idct(coefficients * random.choice([-1, 1], x.shape), axis=0) * scales[:, None]
        c = np.cov(copy.T, aweights=weights)
        theirs.append(np.linalg.eigvalsh(c / np.sqrt(np.outer(c.diagonal(), c.diagonal())))[-1])
    surrogates = cosine_surrogates(x * scales[:, None], scales)
    ours = surrogate_ends(surrogates, Sampling(*find_patterns(x), 40), 1.5, 400, 0)[:, 0, 1]
    assert ours.mean() == pytest.approx(np.mean(theirs), abs=4 * np.std(theirs) * (2 / 400) ** 0.5)
    assert ours.std() == pytest.approx(np.std(theirs), rel=0.2)


@pytest.mark.parametrize("coefficient", [-0.5, 0.9])
def test_gaps_do_not_weaken_the_memory(coefficient):
    random = np.random.default_rng(0)
    x = scattered_gaps(random, autoregressive(random, coefficient, (2000, 20)), 0.3)
    x[:700, ::2] = np.nan
    filled = fft.idct(cosine_surrogates(x, np.ones(2000)).coefficients(), axis=0, norm="ortho")
    assert np.mean(filled[1:] * filled[:-1]) == pytest.approx(coefficient, abs=0.02)


def test_row_scales_find_a_common_volatility_and_no_other():
    x, scales = autoregressive(np.random.default_rng(0), 0.5), np.repeat([0.5, 1.75**0.5], 500)
    assert row_scales(x).std() < 0.03
    found = row_scales(x * scales[:, None]).reshape(2, -1).mean(axis=1)
    assert found == pytest.approx(scales[[0, -1]], rel=0.03)


@pytest.mark.parametrize("shape", [(30, 5), (60, 300), (500, 2), (1000, 100)])
def test_independent_rows_have_no_memory(shape):
    random, found = np.random.default_rng(0), 0
    for _ in range(40):
        x = random.standard_t(4, shape) + random.standard_t(4, (shape[0], 1))
        found += find_memory((x - x.mean(axis=0)) / x.std(axis=0)) is not None
    assert found <= 1


@pytest.mark.parametrize(
    "kind", [k for k in UNRELATED if k not in ("seven series", "random walks")]
)
def test_unrelated_series_are_noise(kind):
    reading = pm.analyze(UNRELATED[kind](np.random.default_rng(1)), 1.5)
    assert reading.has_memory
    assert (reading.factors, reading.mapped_factors) == (0, 0)
    assert reading.noise_share >= 0.8


@pytest.mark.parametrize("coefficient", [-0.4, 0.5, 0.8])
def test_effective_rows_are_bartletts(coefficient):
    reading = pm.analyze(autoregressive(np.random.default_rng(0), coefficient), 1.5)
    worth = 1000 * (1 - coefficient**2) / (1 + coefficient**2)
    assert reading.effective_obs == pytest.approx(worth, rel=0.05)
    assert reading.noise_band.above == reading.mapped_noise_band.above == 0
    assert f"worth {reading.effective_obs:.0f} independent" in as_text(reading)
    assert "market" not in as_text(reading) + " ".join(reading.notes)


def test_weights_and_a_removed_mode_keep_the_memory():
    random = np.random.default_rng(0)
    x = autoregressive(random, 0.8)
    weighted = pm.analyze(x, 1.5, halflife=100)
    assert weighted.mapped_factors == 0
    assert weighted.effective_obs == pytest.approx(288 * 0.36 / 1.64, rel=0.15)
    rest = pm.analyze(x + 3 * random.standard_normal((1000, 1)), 1.5, remove_market=True)
    assert rest.mapped_factors == 0
    assert rest.noise_share_without_market > 0.8


@pytest.mark.parametrize("kind", ["AR(0.8)", "band-passed", "late starts", "unlike AR"])
@pytest.mark.parametrize("of_factors", [0, 0.8])
def test_four_factors_are_four(kind, of_factors):
    random = np.random.default_rng(2)
    noise = UNRELATED[kind](random)
    x, truth = with_factors(noise, autoregressive(random, of_factors, (len(noise), 4)))
    reading = pm.analyze(x, 1.5)
    matrix = reading.correlation.to_numpy()
    assert (reading.factors, reading.mapped_factors) == (4, 4)
    share = ((matrix - truth) ** 2).sum() / ((matrix**2).sum() - len(matrix))
    assert reading.noise_share == pytest.approx(share, rel=0.2)


def test_strong_factors_do_not_hide_the_memory_of_the_rest():
    random = np.random.default_rng(0)
    x = with_factors(autoregressive(random, 0.8), random.standard_normal((1000, 4)), 5)[0]
    reading = pm.analyze(x, 1.5)
    assert reading.has_memory
    assert (reading.factors, reading.mapped_factors) == (4, 4)


def test_threads_change_no_bit():
    random = np.random.default_rng(0)
    x = scattered_gaps(random, autoregressive(random, 0.7, (900, 130)))
    one, two = (pm.analyze(x, 1.5, threads=threads) for threads in (1, 2))
    assert one.mapped_shuffled_band == two.mapped_shuffled_band
    assert one.effective_obs == two.effective_obs


@pytest.mark.parametrize("kind", ["AR(0.9)", "unlike AR", "band-passed", "echo", "late starts"])
def test_uncorrelated_series_are_counted(kind):
    random = np.random.default_rng(0)
    x = UNRELATED[kind](random)
    assert pm.estimate_uncorrelated(x).count >= x.shape[1] - 4
    x[:, :60] = with_factors(x[:, :60], x[:, -3:] if kind != "late starts" else x[:, -6::2], 1.5)[0]
    assert pm.estimate_uncorrelated(x).count == pytest.approx(x.shape[1] - 63, abs=5)


def test_clean_keeps_the_true_factors_and_weighs_all_rows_alike():
    random = np.random.default_rng(0)
    noise = autoregressive(random, 0.8)
    x = with_factors(noise, autoregressive(random, 0.8, (1000, 4)))[0]
    cleaned = pm.clean(x * np.linspace(1, 3, 1000)[:, None])
    assert (cleaned.factors, cleaned.halflife) == (4, None)
    assert pm.clean(x).q == pytest.approx(2, abs=0.15)  # what the factors leave is all noise
    assert "have memory" in cleaned.notes[0]
    assert pm.clean(noise).factors == pm.clean(band_passed(random)).factors == 0
    assert pm.clean(noise, halflife=100).factors == 0


def test_clean_says_when_it_weighs_rows():
    x = np.random.default_rng(0).standard_normal((600, 20)) * np.repeat([1, 2], 300)[:, None]
    assert "--halflife none" in pm.clean(x).notes[0]
    assert pm.clean(x, halflife=None).notes == ()


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("science/spikes_retina_1s", 10),
        ("science/sst_pacific_monthly", 5),
        ("science/spikes_aplysia_100ms", 3),
        ("science/flu_us_weekly", 1),
        ("fmri_nyu_gordon333", 5),
    ],
)
@pytest.mark.filterwarnings("ignore:A cycle of")
def test_real_series_keep_their_factors_until_they_are_turned(data_dir, name, least):
    x = pd.read_csv(data_dir / f"{name}.csv.gz", index_col=0).dropna(axis=1).to_numpy(float)
    assert pm.analyze(x, 1.5).factors >= least
    assert pm.analyze(turned(x), 1.5).mapped_factors <= 2


def test_stock_returns_have_no_memory(data_dir):
    with pytest.warns(UserWarning, match="Jumps"):
        panel = pm.read_series(data_dir / "sp500_2013_2018.csv.gz")
    reading = pm.analyze(panel)
    assert not reading.has_memory
    assert reading.effective_obs == reading.n_obs
