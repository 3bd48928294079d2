"""Standard error that fails or is a terminal, and memory that runs out."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import powmap as pm
from powmap._cli import COMMANDS, build_parser, out_of_memory

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a shell")


@pytest.fixture
def prices(tmp_path):
    values = np.exp(np.random.default_rng(0).normal(0, 0.01, (400, 4)).cumsum(axis=0))
    table = pd.DataFrame(values, pd.bdate_range("2020", periods=400), list("ABCD"))
    table.assign(**{"E\x1b[2J": 1.0}).to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


@pytest.mark.parametrize("words", [["analyze", "--json"], ["risk", "--weights", "\x1b[2J"]])
def test_no_escape_character_reaches_the_terminal(cli, prices, words):
    done = cli(words[0], prices, *words[1:])
    assert "?[2J" in done.err
    assert "\x1b" not in done.err + done.out


@posix
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_failing_standard_error_loses_nothing(prices, redirection):
    out = prices.with_name("out.csv")
    line = f'"$0" -m powmap clean "$1" -o "$2" {redirection}'
    done = subprocess.run(["sh", "-c", line, sys.executable, prices, out], stdout=subprocess.PIPE)
    assert done.returncode == 0
    assert done.stdout.startswith(b"Wrote the covariance")
    assert pd.read_csv(out, index_col=0).shape == (4, 4)


@posix
@pytest.mark.parametrize(
    "words", [["analyze", "--html", "out.html"], ["backtest", "--no-risk", "--plot", "out.png"]]
)
def test_a_closed_pipe_loses_no_file(prices, words):
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-u", "-m", "powmap", words[0], prices, *words[1:]]
    done = subprocess.run(line, stdout=writer, stderr=writer, cwd=prices.parent)
    os.close(writer)
    assert done.returncode == 141
    assert prices.with_name(words[-1]).stat().st_size > 10_000


@pytest.mark.parametrize(
    "error",
    [
        MemoryError("std::bad_alloc"),
        MemoryError("Unable to allocate 229. MiB for an array with shape (60000, 500)"),
        ImportError("libarrow.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
)
def test_any_lack_of_memory_is_called_that(cli, prices, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("powmap._cli.analyze.analyze", fail)
    done = cli("analyze", prices)
    assert done.code == 2
    assert "powmap: memory ran out. Try fewer series" in done.err


@pytest.mark.parametrize("command", COMMANDS)
def test_the_cure_is_one_that_the_command_has(command, capsys):
    with pytest.raises(SystemExit):
        build_parser(command).parse_args([command, "--help"])
    usage, cure = capsys.readouterr().out, out_of_memory.explanation(MemoryError(), command)
    flags = [word.strip("(),") for word in cure.split() if "--" in word]
    assert flags
    assert [flag for flag in flags if flag not in usage] == []


@pytest.mark.parametrize("call", [pm.analyze, pm.clean, pm.correlation])
def test_a_warning_points_at_the_caller(call):
    values = np.exp(np.random.default_rng(0).normal(0, 0.01, (300, 4)).cumsum(axis=0))
    table = pd.DataFrame(values, pd.bdate_range("2020", periods=300)[::-1])
    table.iloc[:150, 0] = table.iloc[150:, 1] = np.nan
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(table)
    assert {Path(warning.filename).name for warning in caught} == {"test_streams.py"}
