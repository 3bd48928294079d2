"""Memory and disk."""

import os
import re
import sys

import numpy as np
import pytest

import powmap as pm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

MEBIBYTES = """
        def mebibytes(field):
            with open("/proc/self/status") as status:
                return next(int(row.split()[1]) for row in status if row.startswith(field)) / 1024
"""
HUGE = pm.SectorModel([], uncorrelated=2**22)  # a matrix of it takes 2¹⁷ GiB
ONES = np.broadcast_to(1.0, (2**22, 2**22))


def test_memory_threads_and_files_stay_flat_over_a_thousand_calls(python):
    run = python(f"""{MEBIBYTES}
        model = pm.SectorModel([30], uncorrelated=10)
        small, lopsided, large = model.simulate(50), np.tri(40), np.eye(256)

        def use():
            matrix = pm.correlation(model.simulate(50))
            pm.power_map(matrix, 1.5, out=matrix)
            pm.eigenvalues(matrix)
            pm.eigenvalues(large, threads=2)
            pm.ensemble(model, size=1)
            pm.rolling_spectra(small, 50)
            try:
                pm.eigenvalues(lopsided)
            except ValueError:
                pass

        for rounds in (50, 1000):
            for _ in range(rounds):
                use()
            gc.collect()  # empties the interpreter's free lists
            held = len(os.listdir("/proc/self/fd")), sys.getrefcount(small)
            print(mebibytes("VmRSS"), mebibytes("VmSize"), sys.getallocatedblocks(), *held)
    """)
    before, after = np.loadtxt(run.stdout.splitlines())
    resident, mapped, objects, files, references = after - before
    assert resident < 2  # one 40 × 40 matrix lost per round would be 12
    assert mapped < 500  # one thread's stack lost per round would be 8000
    assert objects < 500
    assert files == references == 0


@pytest.mark.parametrize(
    "call",
    [
        "pm.ensemble(model, n_obs=200_000, size=1, dof=5, threads=2)",
        "pm.ensemble(model, n_obs=200_000, size=1, halflife=1e5, threads=2)",
        "pm.ensemble(model, size=1000, threads=2)",
    ],
)
def test_memory_grows_with_neither_the_length_nor_the_matrices_of_a_run(python, call):
    run = python(f"""{MEBIBYTES}
        model = pm.SectorModel([64])
        before = mebibytes("VmHWM")
        {call}
        print(mebibytes("VmHWM") - before)
    """)
    assert float(run.stdout) < 10  # the series would take 98 MiB, the matrices 31


@pytest.mark.parametrize(
    ("call", "gibibytes"),
    [
        (lambda: HUGE.simulate(2**22), 2**17),
        (lambda: HUGE.true_correlation(), 2**17),
        (lambda: pm.ensemble(HUGE, size=1, threads=1), 2**16),
        (lambda: pm.ensemble_histogram(HUGE, size=1, threads=1), 2**16),
        (lambda: pm.ensemble(pm.SectorModel([2**12]), size=2**32), 2**17),
        (lambda: pm.correlation(ONES[:3]), 2**17),
        (lambda: pm.correlation(np.broadcast_to(1, ONES.shape)), 2**17),
        (lambda: pm.power_map(ONES, 1.5), 2**17),
        (lambda: pm.eigenvalues(ONES), 2**17),
        (lambda: pm.rolling_spectra(ONES[:3], 3, threads=1), 2**16),
    ],
)
def test_an_oversized_job_is_refused_with_its_size(call, gibibytes):
    with pytest.raises(MemoryError, match="is available") as refusal:
        call()
    needed = float(re.search(r"needs (\S+) GiB", str(refusal.value))[1])
    assert 0.99 * gibibytes < needed < 4 * gibibytes


def test_a_limit_on_the_process_counts(python):
    run = python(f"""{MEBIBYTES}
        limit = int(mebibytes("VmSize") + 300) * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        try:
            pm.SectorModel([1024]).simulate(2**16)
        except MemoryError as error:
            print(error)
    """)
    assert "needs 512 MiB" in run.stdout


@pytest.mark.parametrize(
    "line",
    [
        "ensemble --sizes 50 --q 2 --size 200 -o old.npz",
        "ensemble --sizes 50 --q 2 --size 200 --checkpoint old.npz",
        "simulate --sizes 50 -o old.csv",
        "simulate --sizes 50 -o old.csv.gz",
        "simulate --sizes 50 -o old.npy",
        "simulate --sizes 50 -o old.parquet",
    ],
)
def test_the_old_file_survives_a_full_disk(python, tmp_path, line):
    """A limit on the size of files makes writes fail midway, as a full disk does."""
    old = tmp_path / line.split()[-1]
    pm.ensemble(pm.SectorModel([50]), q=2, size=20).save(old)
    before = old.read_bytes()
    run = python(f"""
        from powmap._cli import main
        sys.dont_write_bytecode = True
        resource.setrlimit(resource.RLIMIT_FSIZE, ({len(before)}, {len(before)}))
        print(main({line.split()}))
    """)
    assert run.stdout == "2\n"
    assert f"Cannot write {old.name}" in run.stderr
    assert "Traceback" not in run.stderr
    assert old.read_bytes() == before
    assert list(tmp_path.iterdir()) == [old]


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_the_old_file_survives_a_failure_at_the_last_moment(tmp_path, monkeypatch, failure):
    def fail(_):
        raise failure

    old = tmp_path / "old.npz"
    old.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        pm.ensemble(pm.SectorModel([5])).save(old)
    assert old.read_text() == "old"
    assert list(tmp_path.iterdir()) == [old]
