"""`--scheduler`, on a Dask cluster of processes that these tests start on loopback."""

import os
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import powmap as pm

distributed = pytest.importorskip("distributed")

MODEL = pm.SectorModel([20, 30], uncorrelated=10)
ENSEMBLE = "ensemble --sizes 20 30 --uncorrelated 10 --q 1 1.5 --json".split()


def start_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


@pytest.fixture(scope="module")
def client():
    with start_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def once_under_way(checkpoint, action):
    deadline = time.monotonic() + 120
    while not checkpoint.exists():
        assert time.monotonic() < deadline
        time.sleep(0.005)
    action()
    return pm.Ensemble.load(checkpoint).size


def test_python_takes_dasks_executor(client):
    model = pm.FactorModel([[0.5], [0.6], [0.7]])
    for seed in (0, 1):  # Dask must not take the second run for the first
        there = pm.ensemble(model, size=9, seed=seed, executor=client.get_executor())
        assert_array_equal(there.eigenvalues, pm.ensemble(model, size=9, seed=seed).eigenvalues)


def test_the_cluster_does_the_work_and_changes_no_bit(cli, client, tmp_path):
    def tasks_done():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_done()
    there = cli(*ENSEMBLE, "--scheduler", client.scheduler.address, "-o", tmp_path / "a.npz")
    assert (there.code, there.out, there.err) == (0, cli(*ENSEMBLE).out, "")
    assert tasks_done() > before
    expected = pm.ensemble(MODEL, q=[1, 1.5]).eigenvalues
    assert_array_equal(pm.Ensemble.load(tmp_path / "a.npz").eigenvalues, expected)


def test_a_worker_killed_midway_changes_no_bit(cli, client, tmp_path):
    checkpoint = tmp_path / "a.npz"
    victim = min(client.run(os.getpid).values())
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(once_under_way, checkpoint, lambda: os.kill(victim, signal.SIGKILL))
        flags = ["--scheduler", client.scheduler.address, "--checkpoint", checkpoint]
        run = cli(*ENSEMBLE, "--size", 1100, *flags)
    assert run.code == 0
    assert done.result() < 1100
    expected = pm.ensemble(MODEL, q=[1, 1.5], size=1100).eigenvalues
    assert_array_equal(pm.Ensemble.load(checkpoint).eigenvalues, expected)


def test_a_workers_refusal_exits_with_2(cli, client):
    run = cli(*ENSEMBLE, "--n-obs", 2, "--q", 1e9, "--scheduler", client.scheduler.address)
    assert run.code == 2
    assert "Lower q" in run.err


def test_a_cluster_that_shuts_down_midway_exits_with_2_and_leaves_a_checkpoint(cli, tmp_path):
    checkpoint = tmp_path / "a.npz"
    with start_cluster(1) as cluster, ThreadPoolExecutor(1) as pool:
        pool.submit(once_under_way, checkpoint, cluster.close)
        flags = ["--scheduler", cluster.scheduler_address, "--checkpoint", checkpoint]
        run = cli(*ENSEMBLE, "--size", 100_000, *flags)
    assert run.code == 2
    assert "with --checkpoint the run resumes" in run.err
    saved = pm.Ensemble.load(checkpoint)
    expected = pm.ensemble(MODEL, q=[1, 1.5], size=saved.size)
    assert_array_equal(saved.eigenvalues, expected.eigenvalues)


def test_no_scheduler_at_the_address(cli, monkeypatch):
    monkeypatch.setattr("powmap._cli.ensemble._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # holds the port, and never listens
        ours.bind(("127.0.0.1", 0))
        run = cli(*ENSEMBLE, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert run.code == 2
    assert "no Dask scheduler answers" in run.err


def test_without_dask_the_error_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli(*ENSEMBLE, "--scheduler", "unused")
    assert run.code == 2
    assert "pip install" in run.err
