"""The other tests use the best instruction set. This repeats those of the kernels on the rest."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import powmap as pm

SETS = ["baseline", "avx2", "avx512"]
LOWER = SETS[: SETS.index(pm.instruction_set())]
KERNEL_TESTS = [
    "test_accuracy.py",
    "test_matrices.py",
    "test_same_bits.py",
    "test_streams.py",
    "test_measures.py",
    "test_storage.py",
]


def python(name, *words):
    environment = os.environ | {"POWMAP_ISA": name}
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)


@pytest.mark.spawns
@pytest.mark.parametrize("name", LOWER)
def test_kernel_tests_pass(name):
    assert f"({name})" in python(name, "-m", "powmap", "--version").stdout
    files = [Path(__file__).with_name(file) for file in KERNEL_TESTS]
    run = python(name, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *files)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("name", LOWER)
def test_a_seed_gives_the_same_ensemble_to_rounding_and_a_mixture_is_announced(name, tmp_path):
    path = tmp_path / "runs.npz"
    script = "import powmap as pm, sys; pm.ensemble(pm.SectorModel([9, 30])).save(sys.argv[1])"
    python(name, "-c", script, path).check_returncode()
    with pytest.warns(UserWarning, match=rf"written by powmap \S+ \({name}\)") as caught:
        mixed = pm.ensemble(pm.SectorModel([9, 30]), size=30, checkpoint=path)
    assert caught[0].filename == __file__
    ours = pm.ensemble(pm.SectorModel([9, 30]), size=30)
    assert_allclose(mixed.eigenvalues, ours.eigenvalues, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", LOWER)
def test_surrogates_with_memory_agree_to_single_precision(name, tmp_path):
    series = pm.SectorModel([9, 30]).simulate(200, autocorrelation=0.7)
    ours = pm.ensemble(pm.Surrogates(series), size=3)
    ours.save(path := tmp_path / "runs.npz")
    script = (
        "import powmap as pm, sys; source = pm.Ensemble.load(sys.argv[1]).model; "
        "pm.ensemble(source, size=3).save(sys.argv[1])"
    )
    python(name, "-c", script, path).check_returncode()
    assert_allclose(pm.Ensemble.load(path).eigenvalues, ours.eigenvalues, rtol=0, atol=1e-5)


def test_an_unknown_name_is_refused():
    run = python("sse9", "-m", "powmap", "--version")
    assert run.returncode == 2
    assert "POWMAP_ISA is 'sse9'" in run.stderr
    assert "Traceback" not in run.stderr
