"""Races against peers, and the table of their results."""

import itertools
import platform
import statistics
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from peers import dgemm_rate

import powmap as pm

SECONDS_PER_RACE = 3
RESULTS = []


@dataclass
class Result:
    job: str
    seconds: float
    peers: dict[str, float]
    ratios: dict[str, float]
    against: str
    target: float | None
    error: float | None
    share: float | None


def timed(function):
    start = time.perf_counter()
    value = function()
    return time.perf_counter() - start, value


def settle():
    """Wait until the peers' idle BLAS threads have stopped spinning on our cores."""
    for _ in range(50):
        before = time.process_time()
        time.sleep(0.01)
        if time.process_time() - before < 0.002:
            return


def warm_seconds(function, calls):
    settle()
    return statistics.median(timed(function)[0] for _ in range(calls))


@pytest.fixture(scope="session")
def data_dir():
    import os

    folder = Path(os.environ.get("POWMAP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; point POWMAP_DATA at it")
    return folder.resolve()


@pytest.fixture
def race(benchmark):
    """Time `ours` and every peer in turns, so that a machine's changing load hits all alike.

    The ratio is the median over the turns. `error` compares our result with the first peer's.
    `flops` is the arithmetic that the job needs, and `threads` what it may use.
    """

    def run(job, ours, peers, error=None, target=None, against=None, flops=None, threads=None):
        entrants = {"powmap": ours, **peers}
        trials = {name: timed(function) for name, function in entrants.items()}
        miss = error and float(error(trials["powmap"][1], trials[next(iter(peers))][1]))
        calls = {name: int(np.clip(0.05 / trial[0], 1, 500)) for name, trial in trials.items()}
        times = {name: [] for name in entrants}
        shares = []
        start = time.perf_counter()
        for turn in itertools.count():
            if turn >= 5 and time.perf_counter() - start > SECONDS_PER_RACE:
                break
            for name, function in entrants.items():
                times[name].append(warm_seconds(function, calls[name]))
                if flops and name == "powmap":
                    shares.append(flops / times[name][-1] / dgemm_rate(threads))
        settle()
        benchmark.pedantic(ours, rounds=3, iterations=calls["powmap"])

        ratios = {name: np.median(np.divide(times[name], times["powmap"])) for name in peers}
        result = Result(
            job=job,
            seconds=np.median(times["powmap"]),
            peers={name: np.median(times[name]) for name in peers},
            ratios=ratios,
            against=against or min(ratios, key=ratios.get),
            target=target,
            error=miss,
            share=np.median(shares) if shares else None,
        )
        benchmark.extra_info.update(ratios=ratios, error=miss)
        RESULTS.append(result)
        return result

    return run


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def table_row(result):
    ratio = result.ratios[result.against]
    fastest = min(result.ratios, key=result.ratios.get)
    verdict = f"{ratio:.2f}× {result.against}"
    if fastest != result.against:
        verdict += f"; {result.ratios[fastest]:.2f}× {fastest}"
    cells = [
        result.job,
        duration(result.seconds),
        ", ".join(f"{name} {duration(seconds)}" for name, seconds in result.peers.items()),
        verdict,
        "" if result.target is None else f"{result.target:.2g}×" + " missed" * int(ratio < result.target),
        "" if result.error is None else f"{result.error:.0e}",
        "" if result.share is None else f"{result.share:.0%}",
    ]
    return f"| {' | '.join(cells)} |"


def pytest_terminal_summary(terminalreporter):
    if not RESULTS:
        return
    import cpuinfo

    write = terminalreporter.write_line
    processor = cpuinfo.get_cpu_info().get("brand_raw", platform.machine())
    write(f"\n{processor}, {pm._core.default_threads()} cores, {pm._core.build()}, NumPy {np.__version__}")
    write("\n| job | powmap | peers | speed ratio | target | error | share of dgemm's rate |")
    write("|---|---|---|---|---|---|---|")
    for result in RESULTS:
        write(table_row(result))
