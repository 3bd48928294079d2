"""`--scheduler`, on a Dask cluster of processes that these tests start on loopback."""

import logging
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import powmap as pm
from powmap._engine.members import Experiment
from powmap._engine.scheduling import in_batches

distributed = pytest.importorskip("distributed")

posix = pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")

MODEL = pm.SectorModel([20, 30], uncorrelated=10)
ENSEMBLE = shlex.split("ensemble --sizes 20 30 --uncorrelated 10 --q 1 1.5 --json")
LOOPBACK = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def logging_restored():
    yield
    logging.disable(logging.NOTSET)


def once_under_way(checkpoint, action):
    deadline = time.monotonic() + 120
    while not checkpoint.exists():
        assert time.monotonic() < deadline
        time.sleep(0.005)
    action()
    return pm.Ensemble.load(checkpoint).size


def test_python_takes_a_client_or_its_executor(client):
    for executor in (client, client.get_executor()):
        for loading in (0.5, 0.5, 0.6):  # Dask names tasks by their arguments
            model = pm.FactorModel([[loading], [0.6], [0.7]])
            there = pm.ensemble(model, size=9, executor=executor)
            assert_array_equal(there.eigenvalues, pm.ensemble(model, size=9).eigenvalues)


@pytest.mark.parametrize("wrapped", [False, True], ids=["client", "executor"])
def test_a_run_survives_the_interruption_of_an_equal_one(client, wrapped):
    executor = client.get_executor() if wrapped else client
    expected = pm.ensemble(MODEL, size=40)
    experiment = Experiment(expected, {})
    first, second = (in_batches(experiment, 0, None, executor, lambda *_: None) for _ in range(2))
    with closing(first):  # as Ctrl-C does
        next(first)
        batches = [next(second)]
    found = [batch.measures["eigenvalues"] for batch in [*batches, *second]]
    assert_array_equal(np.concatenate(found), expected.eigenvalues)


@pytest.mark.parametrize("wrapped", [False, True], ids=["client", "executor"])
def test_the_data_travel_once_and_a_lambda_with_them(client, wrapped, monkeypatch):
    copies, reduce = [], pm.Bootstrap.__reduce__
    monkeypatch.setattr(pm.Bootstrap, "__reduce__", lambda self: copies.append(1) or reduce(self))
    options = {"model": pm.Bootstrap(MODEL.simulate(300)), "measure": ["risk", lambda x: x[0, 1]]}
    there = pm.ensemble(**options, executor=client.get_executor() if wrapped else client)
    assert there.measures == pm.ensemble(**options).measures
    assert len(copies) == 1


def test_a_worker_takes_its_thread_limit(client):
    assert client.submit(lambda: pm._core.default_threads()).result() == 1


@pytest.mark.parametrize("lacking", ["scheduler", "worker"])
def test_a_cluster_without_powmap_is_one_line_with_the_cure(cli, lacking):
    script = f"""if True:
        import sys, distributed
        sys.modules["powmap"] = None
        workers = {int(lacking == "worker")}
        with distributed.LocalCluster(n_workers=workers, processes=False, **options) as cluster:
            print(cluster.scheduler_address, flush=True)
            input()
    """.replace("options", repr(LOOPBACK | {"protocol": "tcp"}))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as cluster:
        run = cli(*ENSEMBLE, "--scheduler", cluster.stdout.readline().strip())
        cluster.communicate("\n")
    assert (run.code, run.out) == (2, "")
    (line,) = (line for line in run.err.splitlines() if "no workers yet" not in line)
    assert lacking in line.partition("cannot load powmap")[0]
    assert "Install powmap" in line


def test_the_cluster_does_the_work_and_changes_no_bit(cli, client, tmp_path):
    def tasks_done():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_done()
    there = cli(*ENSEMBLE, "--scheduler", client.scheduler.address, "-o", tmp_path / "a.npz")
    assert (there.code, there.out, there.err) == (0, cli(*ENSEMBLE).out, "")
    assert tasks_done() > before
    expected = pm.ensemble(MODEL, q=[1, 1.5]).eigenvalues
    assert_array_equal(pm.Ensemble.load(tmp_path / "a.npz").eigenvalues, expected)


@posix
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


@posix
def test_a_scheduler_killed_midway_exits_with_2_and_leaves_a_checkpoint(tmp_path):
    checkpoint = tmp_path / "a.npz"
    script = (
        f"import distributed; cluster = distributed.LocalCluster(n_workers=1, **{LOOPBACK}); "
        "print(cluster.scheduler_address, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(
            [sys.executable, "-c", script], start_new_session=True, **pipes
        ) as cluster,
        ThreadPoolExecutor(1) as pool,
    ):
        flags = ["--scheduler", cluster.stdout.readline().strip(), "--checkpoint", checkpoint]
        pool.submit(once_under_way, checkpoint, lambda: os.killpg(cluster.pid, signal.SIGKILL))
        words = [sys.executable, "-m", "powmap", *ENSEMBLE, "--size", "5000", *flags]
        run = subprocess.run(words, capture_output=True, text=True, timeout=120)
    assert run.returncode == 2
    assert "with --checkpoint the run resumes" in run.stderr
    assert "Traceback" not in run.stderr
    saved = pm.Ensemble.load(checkpoint)
    expected = pm.ensemble(MODEL, q=[1, 1.5], size=saved.size)
    assert_array_equal(saved.eigenvalues, expected.eigenvalues)


@pytest.mark.parametrize("failure", ["AssertionError", "TimeoutError"])
def test_dasks_own_troubles_neither_show_nor_cost_the_result(cli, client, failure):
    """Stages what a dying scheduler causes only now and then: logged tracebacks, a failed close."""
    script = f"""if True:
        import logging, sys, distributed
        from powmap._cli import main

        async def fail(self, fast=False):
            for name in ("distributed.batched", "tornado.application", "asyncio"):
                logging.getLogger(name).error("lost", exc_info=OSError())
            raise {failure}

        distributed.Client._close = fail
        sys.exit(main())
    """
    words = [sys.executable, "-c", script, *ENSEMBLE, "--scheduler", client.scheduler.address]
    run = subprocess.run(words, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stdout, run.stderr) == (0, cli(*ENSEMBLE).out, "")


def test_no_scheduler_at_the_address(cli, monkeypatch):
    monkeypatch.setattr("powmap._cli.cluster._CONNECT_SECONDS", 0.2)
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
