"""Eigenvalues against LAPACK's, and eigenvectors against their definition."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import powmap as pm

ERRORS = {"float64": 1e-13, "float32": 1e-5}
RESIDUALS = {"float64": 1e-13, "float32": 2e-5}
OVERLAPS = {"float64": 1e-12, "float32": 1e-4}
WIDTHS = [48, 64, 96, 128, 136, 144, 192, 256]
SIZES = [*range(1, 36), *(width + step for width in WIDTHS for step in (-1, 0, 1))]

pytestmark = pytest.mark.parametrize("dtype", ERRORS)


def assert_spectra(found, matrices, dtype, case):
    expected = np.linalg.eigvalsh(np.asarray(matrices, np.float64))
    assert found.dtype == dtype
    assert found.shape == expected.shape
    assert (found[..., 1:] >= found[..., :-1]).all(), case
    error = np.abs(found - expected).max(axis=-1)
    assert (error <= ERRORS[dtype] * np.abs(expected).max(axis=-1)).all(), (case, error)


def assert_eigensystems(matrix, tops, case):
    exact = matrix.astype(np.float64)
    unit = np.abs(exact).max() or 1  # keeps the products below from overflowing
    spectrum = np.linalg.eigvalsh(exact / unit)
    norm = np.abs(spectrum).max()
    for top in tops:
        values, vectors = pm.eigh(matrix, top)
        count, dtype = top or len(matrix), matrix.dtype.name
        assert (values.dtype, vectors.dtype) == (dtype, dtype)
        assert vectors.shape == (len(matrix), count)
        assert (values[1:] >= values[:-1]).all(), (case, top)
        assert (vectors[np.abs(vectors).argmax(axis=0), range(count)] > 0).all(), (case, top)
        values, vectors = values.astype(np.float64) / unit, vectors.astype(np.float64)
        assert np.abs(values - spectrum[-count:]).max() <= ERRORS[dtype] * norm, (case, top)
        residual = np.abs(exact / unit @ vectors - vectors * values).max()
        assert residual <= RESIDUALS[dtype] * norm, (case, top)
        assert np.abs(vectors.T @ vectors - np.eye(count)).max() <= OVERLAPS[dtype], (case, top)


def symmetric(n, rng):
    square = rng.standard_normal((n, n))
    return square + square.T


def tridiagonal(diagonal, off):
    return np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1)


def hard_matrices(n, dtype):
    rng = np.random.default_rng(n)
    limits = np.finfo(dtype)
    rotation = np.linalg.qr(symmetric(n, rng)).Q
    index = np.arange(n)
    grades = np.geomspace(1, np.sqrt(float(limits.tiny)), n)
    spectra = {
        "repeated": index % 3 - 1.0,
        "clustered": 1 + index * float(limits.eps),
        "two clusters": (-1) ** index + 1e-9 * rng.standard_normal(n),
        "rank two": (index < 2) * 1.0,
        "half rank": (index % 2) * rng.uniform(1, 2, n),
        "geometric": (-1) ** index * np.geomspace(1, 1e-20, n),
    }
    return {name: (rotation * values) @ rotation.T for name, values in spectra.items()} | {
        "zero": np.zeros((n, n)),
        "ones": np.ones((n, n)),
        "identity": np.eye(n),
        "exchange": np.eye(n)[::-1],
        "diagonal": np.diag(rng.standard_normal(n)),
        "nearly diagonal": np.diag(index + 1.0) + np.sqrt(limits.tiny) * symmetric(n, rng),
        "blocks": block_diag(symmetric(n // 3, rng), [[0]], symmetric(n - n // 3 - 1, rng)),
        "arrow": np.outer(index == 0, index) + np.outer(index, index == 0),
        "Wilkinson": tridiagonal(np.abs(index - n // 2), np.ones(n - 1)),
        "glued": tridiagonal(np.abs(index % 21 - 10), np.where(index[1:] % 21, 1, 1e-8)),
        "Clement": tridiagonal(np.zeros(n), np.sqrt(index[1:] * index[:0:-1])),
        "Hilbert": 1 / (np.add.outer(index, index) + 1),
        "graded down": symmetric(n, rng) * np.outer(grades, grades),
        "graded up": symmetric(n, rng) * np.outer(grades, grades)[::-1, ::-1],
        "near overflow": symmetric(n, rng) * (float(limits.max) / (8 * n)),
        "near underflow": symmetric(n, rng) * float(limits.tiny),
    }


def hard_series(n):
    """Series whose correlation matrices are degenerate: the loops take no matrices."""
    rng = np.random.default_rng(n)
    rows = 2 * n + 2
    noise = rng.standard_normal((rows, n))
    free = np.linalg.qr(noise - noise.mean(axis=0)).Q  # exactly uncorrelated
    index = np.arange(n)
    return {
        "identity": free,
        "rank one": free[:, :1] * (-1) ** index,
        "copies": free[:, index % 3],
        "blocks": free + free[:, index // 7 * 7],
        "clustered": free + 1e-8 * noise,
        "nearly rank one": free[:, :1] + 1e-6 * noise,
        "graded": free + free[:, :1] * np.geomspace(1e3, 1e-12, n),
        "tridiagonal": free + np.roll(free, 1, axis=1) * (index > 0),
        "three rows": noise[:3],
        "few rows": noise[: n // 2 + 3],
    }


def mapped(matrix, q):
    return np.copysign(np.abs(matrix) ** q, matrix)


def test_every_size(dtype):
    rng = np.random.default_rng(0)
    for n in [*SIZES, 508, 657]:
        matrix = symmetric(n, rng).astype(dtype)
        assert_spectra(pm.eigenvalues(matrix), matrix, dtype, n)
        assert_eigensystems(matrix, [None, 1, 1 + n // 9, 1 + n // 2, n], n)


def test_every_size_in_windows(dtype):
    rng = np.random.default_rng(0)
    for n in [*SIZES, 1024, 1025]:  # the loops change their solver above 1024
        count = 17 if n < 70 else 2 if n < 1000 else 1  # 17 overfill the widest vector
        series = rng.standard_normal((39 + count, n)).astype(dtype)
        matrices = [np.atleast_2d(np.corrcoef(series[i : i + 40].T)) for i in range(count)]
        found = pm.rolling_spectra(series, window=40, step=1, q=1.5).eigenvalues
        assert_spectra(found, mapped(np.array(matrices), 1.5), dtype, n)


def test_every_size_in_ensembles(dtype):
    """With a halflife, the first member is made from the series that `simulate` returns."""
    powers = [0.5, 1, 1.37]
    weights = 0.5 ** (np.arange(50)[::-1] / 30)
    for n in SIZES:
        model = pm.FactorModel(np.linspace(-0.9, 0.9, n)[:, None])
        series = model.simulate(50, seed=n)
        matrix = (series.T * weights) @ series / weights.sum()
        runs = pm.ensemble(model, 50, powers, size=1, seed=n, dtype=dtype, halflife=30)
        assert_spectra(runs.eigenvalues[0], [mapped(matrix, q) for q in powers], dtype, n)


@pytest.mark.parametrize("n", [2, 3, 9, 17, 42, 64, 150, 231])
def test_hard_matrices(n, dtype):
    for name, matrix in hard_matrices(n, dtype).items():
        matrix = (matrix / 2 + matrix.T / 2).astype(dtype)
        assert_spectra(pm.eigenvalues(matrix), matrix, dtype, name)
        assert_eigensystems(matrix, [None, 1, 1 + n // 9, 1 + n // 2], name)


def test_a_few_vectors_of_a_large_matrix(dtype):
    """From 600 kB on, these come by way of the band."""
    for name, matrix in hard_matrices({"float64": 403, "float32": 563}[dtype], dtype).items():
        assert_eigensystems((matrix / 2 + matrix.T / 2).astype(dtype), [1, 30, 66], name)


def test_leading_vectors_by_krylov(dtype):
    """At this size up to a dozen vectors are sought by products, with blocks of 2 and more."""
    n, rng = 650, np.random.default_rng(0)
    rotation, limits = np.linalg.qr(symmetric(n, rng)).Q, np.finfo(dtype)

    def planted(*leading, bulk=0.05):
        return np.r_[leading, rng.uniform(0, bulk, n - len(leading))]

    def turned(spectrum):
        matrix = (rotation * spectrum) @ rotation.T
        return matrix / 2 + matrix.T / 2

    market = turned(planted(60, *np.linspace(3, 4, 12)))
    sector = np.full((65, 65), 0.4) + 0.6 * np.eye(65)
    matrices = {
        "market": market,
        "a little asymmetric": market + np.tril(market, -1) * 8 * limits.eps,
        "near overflow": market * (float(limits.max) / 100),
        "near underflow": market * (float(limits.tiny) * 1e4),
        "small": market * 1e-11,
        "three copies": turned(planted(9, 9, 9, *range(1, 9))),
        "nine copies": turned(planted(30, *[9] * 9, 5, 4, 3)),
        "forty copies": turned(planted(30, *[9] * 40)),
        "cluster": turned(planted(*9 + 2000 * limits.eps * np.arange(7), *range(1, 7))),
        "just above many": turned(1 + planted(3 * ERRORS[dtype], bulk=0)),
        "rank three": turned(planted(1, 2, 3, bulk=0)),
        "large negative": turned(planted(-1e3, -300, *range(1, 14))),
        "negative definite": turned(-1 - planted(-0.5, -0.6, -0.6, -0.6)),
        "diagonal": np.diag(rng.permutation(planted(*[9] * 5, *range(1, 9)))),
        "equal blocks": block_diag(*[sector] * 10),
    }
    for name, matrix in matrices.items():
        assert_eigensystems(matrix.astype(dtype), [1, 3, 12], name)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(200))
def test_no_copy_is_missed_in_random_clusters(seed, dtype):
    n, rng = 700, np.random.default_rng(seed)
    spectrum = rng.uniform(0, 10 ** rng.uniform(-3, 0), n) * (rng.random() < 0.8)
    sizes = rng.integers(1, 7, 5)
    spreads = np.repeat(10 ** rng.uniform(-18, -2, 5), sizes) * rng.random(sizes.sum())
    spectrum[: sizes.sum()] = np.repeat(rng.uniform(1, 9, 5), sizes) + spreads
    spectrum[-1] = rng.choice([0, -1, 1]) * 10 ** rng.uniform(0, 5)
    matrix, mirror = np.diag(spectrum), rng.standard_normal(n) * (rng.random(n) < rng.random() ** 3)
    mirror /= np.linalg.norm(mirror) or 1
    for _ in range(2):
        matrix = (matrix - 2 * np.outer(mirror, mirror @ matrix)).T
    assert_eigensystems(((matrix + matrix.T) / 2).astype(dtype), rng.integers(1, 15, 4), seed)


@pytest.mark.parametrize("q", [1, 1.5])
def test_exact_spectra_of_models(q, dtype):
    """Hundreds of eigenvalues are equal, and `top` cuts through them."""
    matrix = pm.power_map(pm.SectorModel.preset("reference").true_correlation(), q)
    assert_eigensystems(matrix.astype(dtype), [None, 6, 20, 60, 300], q)


@pytest.mark.parametrize("n", [3, 9, 17, 42, 64, 150])
def test_hard_matrices_in_windows(n, dtype):
    for name, series in hard_series(n).items():
        series = series.astype(dtype)
        for q in (1, 1.5, 9):
            found = pm.rolling_spectra(series, window=len(series), q=q).eigenvalues[0]
            assert_spectra(found, pm.power_map(pm.correlation(series), q), dtype, (name, q))


def test_ensembles_near_overflow(dtype):
    """One observation gives x xᵀ, whose mapped matrix has the one eigenvalue Σ|x|^2q."""
    model = pm.SectorModel([], uncorrelated=40)
    row = model.simulate(1)[0]
    q = np.log(float(np.finfo(dtype).max) / 100) / np.log((row**2).max())
    matrix = pm.power_map(pm.correlation(row[None].astype(dtype), normalize=False), q)
    found = pm.ensemble(model, 1, q, size=1, dtype=dtype, halflife=1).eigenvalues[0, 0]
    assert_spectra(found, matrix, dtype, q)
