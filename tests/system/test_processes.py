"""What differs between systems for a process: how it starts, prints and is stopped."""

import errno
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import powmap as pm
from powmap._cli import COMMANDS, main
from powmap._cli.signals import stopping_cleanly
from powmap._cli.streams import is_closed_pipe

MODEL = pm.SectorModel([10, 10])


def test_spawned_workers_change_no_bit():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for model in (MODEL, pm.FactorModel([[0.5], [0.6], [0.7]])):
            there = pm.ensemble(model, size=3, executor=pool)
            assert_array_equal(there.eigenvalues, pm.ensemble(model, size=3).eigenvalues)


def test_windows_waits_for_a_task_in_short_steps(monkeypatch):
    expected = pm.ensemble(MODEL, size=3).eigenvalues
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr("powmap._engine.scheduling._WAIT_SECONDS", 0.001)
        monkeypatch.setattr(sys, "platform", "win32")
        pool.submit(time.sleep, 0.05)
        assert_array_equal(pm.ensemble(MODEL, size=3, executor=pool).eigenvalues, expected)


def test_windows_reports_a_closed_pipe_as_an_invalid_argument(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    assert not is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    monkeypatch.setattr(sys, "platform", "win32")
    assert is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "what?.csv"))


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_code_page_stops_no_command(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    names = [f"株{k}" for k in range(20)]
    pd.DataFrame(MODEL.simulate(60) / 100, columns=names).to_csv("価.csv", index=False)
    lines = ["analyze 価.csv", "clean 価.csv -o 出.csv", *(f"{name} --help" for name in COMMANDS)]
    for line in lines:
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
        try:
            assert main(line.split()) == 0
        except SystemExit as stop:
            assert stop.code == 0  # noqa: PT017
        assert sys.stdout.tell() > 0
    assert list(pd.read_csv("出.csv", index_col=0, encoding="utf-8")) == names


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without asking it")
def test_a_request_to_end_keeps_the_checkpoint_and_leaves_no_draft(tmp_path):
    checkpoint = tmp_path / "run.npz"
    line = "-m powmap ensemble --sizes 20 --q 1 --size 1000000000 --histogram --threads 1"
    words = [sys.executable, *line.split(), "--checkpoint", checkpoint]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.01)
        process.terminate()
        assert process.stderr.read() == "powmap: stopped by SIGTERM\n"
    assert process.returncode == 143
    assert pm.EnsembleHistogram.load(checkpoint).size > 0
    assert list(tmp_path.iterdir()) == [checkpoint]


@pytest.mark.parametrize("handler", [signal.SIG_IGN, signal.SIG_DFL])
def test_an_ignored_signal_stays_ignored_and_handlers_are_put_back(handler):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with stopping_cleanly():
            assert (signal.getsignal(signal.SIGTERM) == handler) == (handler == signal.SIG_IGN)
        assert signal.getsignal(signal.SIGTERM) == handler
    finally:
        signal.signal(signal.SIGTERM, before)
