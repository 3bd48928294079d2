"""Executors, histograms and checkpoints."""

import multiprocessing
import pickle
import time
import tracemalloc
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import powmap as pm
from powmap._engine import scheduling
from powmap._system.locks import exclusive

MODEL = pm.SectorModel([4, 8], uncorrelated=9)
FACTORS = pm.FactorModel.from_groups([list("ababc"), [1, 1, 2, 2, 2]], [1, 2])


class Recorder(Executor):
    """Runs each task at once, and fails from task number `fails` on."""

    def __init__(self, fails=np.inf):
        self.task_bytes, self.members, self.fails = [], 0, fails

    def submit(self, task, /, *arguments):
        future = Future()
        if len(self.task_bytes) >= self.fails:
            future.set_exception(ConnectionError("lost"))
            return future
        self.task_bytes.append(len(pickle.dumps((task, arguments))))
        future.set_result(task(*arguments))
        self.members += len(future.result()[0])
        return future


@pytest.fixture(scope="module", params=["threads", "processes"])
def executor(request):
    spawn = multiprocessing.get_context("spawn")
    with (
        ThreadPoolExecutor(3)
        if request.param == "threads"
        else ProcessPoolExecutor(2, spawn) as pool
    ):
        yield pool


@pytest.mark.parametrize(
    "options",
    [
        {"model": MODEL, "size": 1},
        {"model": MODEL, "size": 777, "q": [1, 1.5], "seed": 2**63},
        {"model": MODEL, "dtype": "float32", "normalize": True, "threads": 2},
        {"model": FACTORS, "n_obs": 50, "dof": 4, "halflife": 20},
    ],
)
def test_an_executor_gives_the_same_bits(executor, options):
    here, there = pm.ensemble(**options), pm.ensemble(**options, executor=executor)
    assert_array_equal(there.eigenvalues, here.eigenvalues, strict=True)
    assert repr(there) == repr(here)
    counts = pm.ensemble_histogram(**options, executor=executor).counts
    assert_array_equal(counts, pm.ensemble_histogram(**options).counts)


def test_a_workers_error_reaches_the_caller_and_the_executor_lives_on(executor):
    with pytest.raises(ValueError, match="Lower q"):
        pm.ensemble(MODEL, n_obs=2, q=1e9, executor=executor)
    assert executor.submit(abs, -1).result() == 1


def test_tasks_carry_no_matrices():
    recorder = Recorder()
    pm.ensemble(pm.SectorModel.preset("reference"), size=3, executor=recorder)
    assert recorder.members == 3
    assert max(recorder.task_bytes) < 1000


def test_waiting_tasks_are_cancelled_after_a_failure():
    futures = []

    class Stuck(Executor):
        def submit(self, *_):
            futures.append(Future())
            if len(futures) == 1:
                futures[0].set_exception(ConnectionError("lost"))
            return futures[-1]

    with pytest.raises(ConnectionError):
        pm.ensemble_histogram(MODEL, size=10**9, executor=Stuck())
    assert 1 < len(futures) < 1000
    assert all(future.cancelled() for future in futures[1:])


def test_a_worker_of_another_build_is_announced_once(monkeypatch):
    task = scheduling._task
    monkeypatch.setattr(scheduling, "_task", lambda *job: (task(*job)[0], "powmap 9 (avx9)"))
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="powmap 9") as caught:
        pm.ensemble(MODEL, executor=pool)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_histograms_count_the_eigenvalues_of_the_ensemble(dtype):
    options = {"model": MODEL, "n_obs": 9, "q": [1, 1.5], "size": 300, "dtype": dtype}
    spectra = pm.ensemble(**options).eigenvalues.astype(np.float64)
    on_values = np.sort(spectra[0, 1, -8:])
    for edges in (None, on_values):
        result = pm.ensemble_histogram(**options, edges=edges)
        assert result.size == 300
        for j, values in enumerate(spectra.swapaxes(0, 1)):
            assert_array_equal(result.counts[j], np.histogram(values, result.edges)[0])
            assert result.below[j] == (values < result.edges[0]).sum()
            assert result.above[j] == (values > result.edges[-1]).sum()
    assert_array_equal(result.edges, on_values)


def test_histograms_take_constant_memory(monkeypatch):
    monkeypatch.setattr(scheduling, "_BATCH_BYTES", 2**15)
    tracemalloc.start()
    pm.ensemble_histogram(MODEL, size=20_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * MODEL.n_series * 8 / 10


@pytest.mark.parametrize(
    ("run", "array"), [(pm.ensemble, "eigenvalues"), (pm.ensemble_histogram, "counts")]
)
def test_a_checkpoint_keeps_the_work_of_a_failed_run(tmp_path, run, array):
    path = tmp_path / "run.npz"
    with pytest.raises(ConnectionError):
        run(MODEL, size=40, executor=Recorder(fails=15), checkpoint=path)
    for size, new_members in [(40, 25), (40, 0), (50, 10)]:  # resumed, complete, extended
        recorder = Recorder()
        result = run(MODEL, size=size, executor=recorder, checkpoint=path)
        assert recorder.members == new_members
        for found in (result, result.load(path)):
            assert_array_equal(getattr(found, array), getattr(run(MODEL, size=size), array))


@pytest.mark.parametrize(
    "change",
    [
        {"model": pm.SectorModel([4, 8], [1, 1], 9)},
        {"n_obs": 99},
        {"q": [1.5, 2]},
        {"size": 24},
        {"seed": 1},
        {"normalize": True},
        {"dtype": "float32"},
        {"halflife": 9},
        {"dof": 9},
        {"edges": [0, 1]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(tmp_path, change):
    path = tmp_path / "run.npz"
    pm.ensemble_histogram(MODEL, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"its {next(iter(change))}"):
        pm.ensemble_histogram(**{"model": MODEL} | change, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("run", [pm.ensemble, pm.ensemble_histogram])
@pytest.mark.parametrize("rival", [{"size": 60}, {"size": 3, "seed": 1}], ids=["larger", "other"])
def test_a_checkpoint_is_never_set_back(tmp_path, run, rival):
    path = tmp_path / "run.npz"
    written = []

    class Slow(ThreadPoolExecutor):
        def submit(self, *task):
            if not written:  # another run starts later, and ends sooner
                written.append((run(MODEL, **rival, checkpoint=path), path.read_bytes())[1])
            return super().submit(*task)

    with Slow(1) as pool:
        if "seed" in rival:
            with pytest.raises(ValueError, match="belongs to another run: its seed is 1"):
                run(MODEL, size=20, executor=pool, checkpoint=path)
        else:
            assert run(MODEL, size=20, executor=pool, checkpoint=path).size == 20
    assert [file.read_bytes() for file in tmp_path.iterdir()] == written


def test_runs_take_turns_at_a_checkpoint(tmp_path):
    counter = tmp_path / "counter"
    counter.write_text("0")

    def count(_):
        with exclusive(counter):
            seen = int(counter.read_text())
            time.sleep(0.001)
            counter.write_text(str(seen + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(40)))
    assert counter.read_text() == "40"


def test_some_other_file_is_never_taken_for_a_checkpoint(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("A,B\n")
    with pytest.raises(ValueError, match="not a powmap ensemble"):
        pm.ensemble(MODEL, checkpoint=path)
    assert path.read_text() == "A,B\n"
