"""Threads, neighbours in a batch and the size of a run change no bit."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import powmap as pm

MODEL = pm.SectorModel([10, 40], uncorrelated=43)
SAMPLERS = [{}, {"normalize": True}, {"dof": 4}, {"halflife": 50, "normalize": True}]

pytestmark = pytest.mark.parametrize("dtype", ["float64", "float32"])


def eigensystem(matrices, top=None, threads=None):
    values, vectors = pm.eigh(matrices, top, threads)
    return np.concatenate([values[..., None, :], vectors], axis=-2)


def measured(source, dtype, threads):
    names = ["overlaps", "error", "risk"]
    runs = pm.ensemble(source, size=1, dtype=dtype, threads=threads, measure=names, top=2)
    return np.concatenate([values.ravel() for values in runs.measures.values()])


def test_thread_counts(dtype):
    """The sizes are such that the core does start its threads."""
    model = pm.SectorModel([100, 300], uncorrelated=303)
    series = model.simulate(500, dtype=dtype)
    matrix = pm.correlation(series)
    stack = np.stack([matrix[i : i + 300, i : i + 300] for i in range(3)])
    copies = pm.SectorModel([100] * 3 + [90], uncorrelated=313).true_correlation().astype(dtype)
    long = pm.SectorModel([100, 200], uncorrelated=103).simulate(900, autocorrelation=0.4)
    population = pm.MatrixModel(pm.correlation(long))
    calls = {
        "simulate": lambda n: model.simulate(500, dtype=dtype, threads=n),
        "Student": lambda n: model.simulate(500, dof=3, dtype=dtype, threads=n),
        "correlation": lambda n: pm.correlation(series, threads=n),
        "power_map": lambda n: pm.power_map(matrix, 1.37, threads=n),
        "one matrix": lambda n: pm.eigenvalues(matrix, threads=n),
        "stack": lambda n: pm.eigenvalues(stack, threads=n),
        "vectors": lambda n: eigensystem(matrix, threads=n),
        "a few vectors": lambda n: eigensystem(stack[0], 20, n),
        "by way of the band": lambda n: eigensystem(matrix, 20, n),
        "by Krylov": lambda n: eigensystem(np.stack([matrix, copies]), 4, n),
        "one by Krylov": lambda n: eigensystem(matrix, 2, n),
        "vectors of a stack": lambda n: eigensystem(stack, threads=n),
        "windows": lambda n: pm.rolling_spectra(series[:, :90], 60, 9, threads=n).eigenvalues,
        "one member": lambda n: pm.ensemble(model, size=1, dtype=dtype, threads=n).eigenvalues,
        "a matrix's rows": lambda n: population.simulate(500, dtype=dtype, threads=n),
        "a matrix's member": partial(measured, population, dtype),
        "a resample": partial(measured, pm.Bootstrap(long), dtype),
        "a surrogate": partial(measured, pm.Surrogates(long), dtype),
    }
    for name, call in calls.items():
        alone = call(1)
        for threads in (2, 5):
            assert_array_equal(call(threads), alone, name)


@pytest.mark.parametrize("options", SAMPLERS, ids=str)
def test_a_member_depends_on_its_seed_and_its_number_alone(options, dtype):
    def spectra(q=(1, 1.37, 2), size=21, **more):
        return pm.ensemble(MODEL, 120, q, size, dtype=dtype, **options, **more).eigenvalues

    whole = spectra(threads=1)
    for threads in (2, 3, 64, None):
        assert_array_equal(spectra(threads=threads), whole)
    for size in (1, 2, 9):
        assert_array_equal(spectra(size=size), whole[:size])
    assert_array_equal(spectra(q=1.37)[:, 0], whole[:, 1])
    assert_array_equal(spectra(q=[2, 1]), whole[:, [2, 0]])
    largest = np.r_[whole, spectra(seed=1), spectra(seed=2**32), spectra(seed=2**64 - 1)]
    assert len(np.unique(largest, axis=0)) == 4 * 21


@pytest.mark.parametrize("n", [3, 20, 70])
def test_place_in_a_stack(n, dtype):
    rng = np.random.default_rng(n)
    stack = rng.standard_normal((19, n, n)) * 10.0 ** rng.integers(-20, 20, (19, 1, 1))
    stack = (stack + stack.swapaxes(1, 2)).astype(dtype)
    stack[3], stack[8] = 0, np.eye(n)
    top_two, mapped = partial(eigensystem, top=2), partial(pm.power_map, q=1.37)
    for call in (pm.eigenvalues, eigensystem, top_two, mapped):
        assert_array_equal(call(stack), [call(matrix) for matrix in stack])


def test_place_among_the_windows(dtype):
    series = MODEL.simulate(70, dtype=dtype)
    series[20:55] = series[20:55, :1]  # some windows have rank one
    together = pm.rolling_spectra(series, window=30, step=2).eigenvalues
    alone = [pm.rolling_spectra(series[i : i + 30], 30).eigenvalues[0] for i in range(0, 41, 2)]
    assert_array_equal(together, alone)


@pytest.mark.parametrize("dof", [None, 5])
def test_longer_series_begin_with_the_shorter_in_either_precision(dof, dtype):
    longer = MODEL.simulate(400, seed=3, dof=dof).astype(dtype)
    assert_array_equal(MODEL.simulate(33, seed=3, dof=dof, dtype=dtype), longer[:33], strict=True)
