import json

import numpy as np
import pandas as pd
import pytest

import powmap as pm
from powmap._analysis import complete
from powmap._analysis.inputs import as_sample


def noise(n_obs, n_series, seed=0):
    return np.random.default_rng(seed).standard_normal((n_obs, n_series))


def market(n_obs=300, seed=0):
    """Twelve series: all share a market, and the first four a sector as well."""
    x = noise(n_obs, 14, seed)
    series = x[:, :12] + x[:, [12]] + 1.2 * x[:, [13]] * (np.arange(12) < 4)
    return pd.DataFrame(series, pd.bdate_range("2020", periods=n_obs), list("ABCDEFGHIJKL"))


def mapped(matrix, q):
    return np.linalg.eigvalsh(np.sign(matrix) * np.abs(matrix) ** q)


def share_by_pairs(x, weights=None):
    w = np.ones(len(x)) if weights is None else weights
    w = w / w.sum()
    z = x - w @ x
    z /= np.sqrt(w @ z**2)
    pairs = [(a, b, w @ (a * b)) for k, a in enumerate(z.T) for b in z.T[:k]]
    variance = sum(w**2 @ (a * b - c * (a**2 + b**2) / 2) ** 2 for a, b, c in pairs)
    return variance / sum(c**2 for *_, c in pairs)


def residuals(x):
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    component = np.linalg.svd(z, full_matrices=False)[0][:, :1]
    return z - component @ np.linalg.lstsq(component, z, rcond=None)[0]


def test_against_numpy():
    frame = market()
    before, x = frame.copy(), frame.to_numpy()
    result = pm.analyze(frame, q=1.7)
    np.testing.assert_allclose(result.eigenvalues, mapped(frame.corr(), 1), atol=1e-12)
    np.testing.assert_allclose(result.mapped_eigenvalues, mapped(frame.corr(), 1.7), atol=1e-12)
    assert result.noise_share == pytest.approx(share_by_pairs(x))
    assert result.noise_share_without_market == pytest.approx(share_by_pairs(residuals(x)))
    assert result.noise_band.high == pytest.approx((1 + np.sqrt(12 / 300)) ** 2)
    assert (result.series, result.q_source, result.start) == (list(frame), "given", "2020-01-01")
    pd.testing.assert_frame_equal(frame, before)


def test_remove_market():
    x = market().to_numpy()
    result = pm.analyze(x, remove_market=True)
    rest = np.corrcoef(residuals(x).T)
    np.testing.assert_allclose(result.mapped_eigenvalues, mapped(rest, 1.5), atol=1e-12)
    assert result.noise_share == pytest.approx(share_by_pairs(x))
    assert set(list(result.modes[0].loadings)[:4]) == {0, 1, 2, 3}
    assert result.rank == 11
    assert not any("rank" in note for note in result.notes)


def test_exponential_weights():
    x, weights = market().to_numpy(), 0.5 ** (np.arange(300)[::-1] / 40)
    result = pm.analyze(x, halflife=40)
    covariance = np.cov(x.T, aweights=weights)
    scale = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(result.eigenvalues, mapped(covariance / np.outer(scale, scale), 1))
    assert result.noise_share == pytest.approx(share_by_pairs(x, weights))
    assert result.effective_obs == pytest.approx(weights.sum() ** 2 / (weights @ weights))
    assert result.shuffled_band.high > pm.analyze(x).shuffled_band.high + 0.15


def test_noise_share_matches_the_true_error():
    model = pm.SectorModel([10, 20, 30], uncorrelated=90)
    x = model.simulate(400, seed=1)
    matrix = np.corrcoef(x.T)
    true_share = ((matrix - model.true_correlation()) ** 2).sum() / ((matrix**2).sum() - 150)
    assert pm.analyze(x, 1.5, shuffles=0).noise_share == pytest.approx(true_share, rel=0.08)
    assert pm.analyze(matrix, 1.5, n_obs=400).noise_share == pytest.approx(true_share, rel=0.08)


def test_reference_market_is_resolved():
    x = pm.SectorModel.preset("reference").simulate(1650)
    result = pm.analyze(x, shuffles=3)
    assert (result.resolved, result.q_source) == (True, "optimal")
    assert result.q == pm.optimal_power(pm.correlation(x)).q
    assert 1.1 < result.noise_ratio < 1.45
    assert abs(result.uncorrelated.count - 256) <= 10
    assert [
        round(mode.breadth / size)
        for mode, size in zip(result.modes, (128, 64, 32, 16), strict=False)
    ] == [1] * 4
    assert pm.analyze(x, q=1, shuffles=0).noise_ratio is None


@pytest.mark.parametrize(
    "shape", [(3, 2), (4, 3), (200, 2), (200, 3), (200, 5), (20, 90), (500, 120)]
)
def test_pure_noise_has_a_defined_answer(shape):
    result = pm.analyze(noise(*shape))
    json.dumps(result.to_dict(), allow_nan=False)
    assert (result.resolved, result.noise_ratio, result.fit) == (False, None, None)
    assert (result.q, result.q_source) == (1.5, "fallback")
    assert "falls back to 1.5" in result.notes[0]
    assert result.rank == min(shape[0] - 1, shape[1])
    assert 0 <= result.noise_share <= 1
    if shape == (500, 120):
        assert result.noise_share > 0.95
        assert result.shuffled_band.above == result.mapped_shuffled_band.above == 0


@pytest.mark.filterwarnings("ignore:Jumps")
def test_shuffled_band_respects_fat_tails():
    samples = [np.random.default_rng(seed).standard_t(2.2, (300, 60)) for seed in range(20)]
    results = [pm.analyze(x, 1.5) for x in samples]
    assert sum(result.mapped_noise_band.above > 0 for result in results) > len(results) / 2
    assert sum(result.mapped_shuffled_band.above > 0 for result in results) <= 3
    assert pm.analyze(samples[0], 1.5).shuffled_band == results[0].shuffled_band
    assert pm.analyze(samples[0], 1.5, seed=1).shuffled_band != results[0].shuffled_band


@pytest.mark.parametrize("n_obs", [60, 500])
def test_false_alarms_are_as_rare_as_stated(n_obs):
    results = [pm.analyze(noise(n_obs, 6, seed), 1.5) for seed in range(100)]
    assert 1 <= sum(result.shuffled_band.above > 0 for result in results) <= 11  # one in twenty


def test_dependent_rows_are_noted():
    smooth = market().rolling(5).mean().dropna()
    assert "The series have memory" in " ".join(pm.analyze(smooth).notes)
    assert "understate the noise" not in " ".join(pm.analyze(market()).notes)


def test_sectors():
    frame = market()
    result = pm.analyze(
        frame, sectors=dict.fromkeys("ABCD", "Oil") | {"E": "Solo", "Z": "None such"}
    )
    oil, solo = result.sectors
    matrix = frame.corr().to_numpy()
    assert oil.series == list("ABCD")
    assert oil.within == pytest.approx(matrix[np.triu_indices(4, 1)].mean())
    assert oil.outside == pytest.approx(matrix[:4, 4:].mean())
    assert solo.within is None
    top = np.linalg.eigh(matrix)[1][:, -1]
    assert result.modes[0].sectors["Oil"] == pytest.approx(top[:4] @ top[:4])
    assert "No sector was given for 7 series: F, G" in result.notes[0]


def test_a_covariance_gives_the_spectra_of_its_series():
    frame = market() * np.arange(1, 13)
    ready, full = pm.analyze(frame.cov(), n_obs=300), pm.analyze(frame)
    np.testing.assert_allclose(ready.mapped_eigenvalues, full.mapped_eigenvalues)
    assert (ready.kind, ready.series, ready.shuffled_band) == ("covariance", full.series, None)


@pytest.mark.parametrize(
    "form", [np.asfortranarray, np.float32, lambda x: x * 1e200, lambda x: x * 1e-200]
)
@pytest.mark.filterwarnings("error")
def test_layout_and_scale_do_not_matter(form):
    x = market().to_numpy()
    assert pm.analyze(form(x)).noise_share == pytest.approx(share_by_pairs(x), rel=1e-5)


def test_doubtful_input_draws_a_warning():
    frame = market()
    with pytest.warns(UserWarning, match="look like prices"):
        pm.analyze(100 + frame.cumsum() / 10)
    with pytest.warns(UserWarning, match="A = B = C"):
        result = pm.analyze(pd.DataFrame({"A": frame.A, "B": frame.A, "C": -2 * frame.A}))
    assert (result.rank, result.noise_share_without_market) == (1, None)
    with pytest.warns(UserWarning, match="negative eigenvalue"):
        pm.analyze([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], n_obs=50)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.assign(C=f.C.shift(296)), {}, "series C has 4"),
        (lambda f: f.assign(C=np.inf), {}, "infinity in series C"),
        (lambda f: f.assign(C=1.81), {}, "C.* constant"),
        (lambda f: f.assign(C="x"), {}, "column C"),
        (lambda f: f.rename(columns={"B": "A"}), {}, "A appears more than once"),
        (lambda f: f[["A"]], {}, "at least 2 series"),
        (lambda f: f[:2], {}, "at least 3 rows"),
        (lambda f: f.corr(), {}, "Pass n_obs"),
        (lambda f: f, {"n_obs": 300}, "square"),
        (lambda f: f, {"q": 0}, "q must be"),
        (lambda f: f, {"halflife": 0.2}, "effective rows"),
        (lambda f: f.assign(C=f.C[:20]), {"halflife": 0.2}, "effective rows"),
        (lambda f: f[["A"]].assign(A=f.A[:99], B=f.B[99:]), {}, "no two series share"),
        (lambda f: f, {"threads": 0}, "threads must be"),
        (lambda f: f, {"sectors": {"Z": "Oil"}}, "name none of the series"),
        (lambda f: f[["A", "B"]], {"remove_market": True}, "too little is left"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(ValueError, match=message):
        pm.analyze(change(market()), **options)


def test_modes_of_a_large_matrix():
    x = pm.SectorModel([300, 200], uncorrelated=510).simulate(200)
    modes = pm.analyze(x, 1.5, shuffles=0).modes
    expected = np.linalg.eigvalsh(np.corrcoef(x.T))[:-3:-1]
    np.testing.assert_allclose([mode.eigenvalue for mode in modes[:2]], expected)
    assert set(modes[1].loadings) <= set(range(300, 500))


def test_noise_share_of_long_series_follows_its_definition():
    x = np.random.default_rng(0).standard_t(4, (3001, 5))
    x = x[:, 1:] + x[:, :1]
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    c = np.corrcoef(x.T)
    u = z[:, :, None] * z[:, None] - c * (z[:, :, None] ** 2 + z[:, None] ** 2) / 2
    expected = u.var(axis=0).sum() / len(x) / ((c**2).sum() - 4)
    assert pm.analyze(x, shuffles=0).noise_share == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("halflife", [None, 20])
@pytest.mark.parametrize("remove_market", [False, True])
def test_more_series_than_rows_against_numpy(halflife, remove_market):
    x = noise(40, 71) + noise(40, 1, 1) + 2 * noise(40, 1, 2) * (np.arange(71) < 20)
    weights = 0.5 ** (np.arange(40)[::-1] / (halflife or np.inf))
    result = pm.analyze(x, 1.5, halflife=halflife, remove_market=remove_market)
    matrix = np.cov(x.T, aweights=weights)
    for step in range(1 + remove_market):
        if step:
            values, vectors = np.linalg.eigh(matrix)
            matrix -= values[-1] * np.outer(vectors[:, -1], vectors[:, -1])
        matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    np.testing.assert_allclose(result.eigenvalues, mapped(matrix, 1), atol=1e-12)
    np.testing.assert_allclose(result.mapped_eigenvalues, mapped(matrix, 1.5), atol=1e-12)
    assert result.noise_share == pytest.approx(share_by_pairs(x, weights), rel=1e-10)
    top, (first, loading) = (
        np.linalg.eigh(matrix)[1][:, -1],
        next(iter(result.modes[0].loadings.items())),
    )
    assert (first, loading) == (np.abs(top).argmax(), pytest.approx(np.abs(top).max()))
    assert (result.rank, result.shuffled_band.below) == (39 - remove_market, 0)


@pytest.mark.filterwarnings("ignore:Jumps")
def test_noise_share_in_single_precision_follows_its_definition(monkeypatch):
    monkeypatch.setattr(complete, "_MANY_TERMS", 0)
    x = np.random.default_rng(0).standard_t(4, (33_000, 31))
    x = x[:, 1:] + x[:, :1]
    sample = as_sample(x, None, None, False)[0]
    z, c = (x - x.mean(axis=0)) / x.std(axis=0), sample.matrix
    a, b = (z * z).T @ (z * z), (z * z * z).T @ z
    variances = (a - 2 * c * b + c**2 * (a + np.diag(a)) / 2).sum() / len(x) ** 2
    assert sample.z.dtype == np.float32
    share = sample.noise_shares(sample.leading(1))[0]
    assert share == pytest.approx(variances / ((c**2).sum() - 30), rel=3e-7)


@pytest.mark.parametrize("gaps", [False, True])
def test_what_will_not_fit_is_refused_with_its_need(gaps):
    x = noise(3, 300_000)
    x[0, 0] = np.nan if gaps else 0
    with pytest.raises(MemoryError, match=r"300,000 series needs \d+(\.\d)? GiB of memory, and"):
        pm.analyze(x)
