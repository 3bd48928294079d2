"""Whole jobs, each in a process of its own: time, share of it in the core, memory and error.

python bench/jobs.py [--against OTHER/bin/python] [--rounds 3] [WORD ...]

Words choose the jobs whose names hold one of them. With --against, the powmap of that Python runs
each job in turns with this one. Memory is read from Linux's /proc.
"""

import argparse
import contextlib
import io
import json
import os
import re
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path
from statistics import median

DATA = Path(os.environ.get("POWMAP_DATA", Path(__file__).parents[2] / "shared" / "data"))
SHORT, LONG = DATA / "sp500_2013_2018.csv.gz", DATA / "sp500_2000_2024.csv.gz"
COMMAND = "the command `powmap analyze`, S&P 2013-18"
HUGE = "20,000 series"  # minutes for each run, so only a word chooses these


def market(n_obs, n_series):
    """Returns with a market and 20 sectors."""
    import numpy as np

    rng = np.random.default_rng(0)
    returns = rng.standard_normal((n_obs, n_series))
    returns += 0.5 * rng.standard_normal((n_obs, 1))
    for sector in np.array_split(returns, 20, axis=1):
        sector += 0.4 * rng.standard_normal((n_obs, 1))
    returns *= 0.01
    return returns


def with_memory(returns):
    """AR(0.8) series with these innovations."""
    from scipy.signal import lfilter

    return lfilter([1], [1, -0.8], returns, axis=0)


def jobs(pm):
    """For each name, how to get the data and what to do with them."""

    def panel(path, gaps):
        return lambda: pm.read_series(path, keep_gaps=gaps)

    return {
        "`analyze`, S&P 2013-18": (panel(SHORT, False), "analyze"),
        "`analyze`, S&P 2000-24 with gaps": (panel(LONG, True), "analyze"),
        "`analyze`, 1000 rows of 5000 series": (lambda: market(1000, 5000), "analyze"),
        "`analyze`, 60,000 rows of 500 series": (lambda: market(60_000, 500), "analyze"),
        "`analyze`, 2000 rows of 500 series": (lambda: market(2000, 500), "analyze"),
        "`analyze`, the same with memory": (lambda: with_memory(market(2000, 500)), "analyze"),
        "`clean`, 1000 rows of 5000 series": (lambda: market(1000, 5000), "clean"),
        "`risk` of min-variance, S&P 2000-24 with gaps": (panel(LONG, True), "risk"),
        "`market_states`, S&P 2000-24 with gaps": (panel(LONG, True), "market_states"),
        "`backtest`, S&P 2013-18 with gaps": (panel(SHORT, True), "backtest"),
        f"`analyze`, 300 rows of {HUGE}": (lambda: market(300, 20_000), "analyze"),
        f"`eigenvalues`, one mapped matrix of {HUGE}": (
            lambda: pm.power_map(pm.correlation(market(300, 20_000)), 1.5),
            "eigenvalues",
        ),
    }


class CoreClock:
    """Counts the time during which some thread is inside a function of the core."""

    def __init__(self, core):
        self.seconds, self._inside, self._lock = 0.0, 0, threading.Lock()
        for name, function in list(vars(core).items()):
            if type(function).__name__ == "builtin_function_or_method":
                setattr(core, name, self._timed(function))

    def _timed(self, function):
        def call(*arguments, **options):
            self._pass(+1)
            try:
                return function(*arguments, **options)
            finally:
                self._pass(-1)

        return call

    def _pass(self, step):
        with self._lock:
            self._inside += step
            if self._inside == (step > 0):
                self.seconds -= step * time.perf_counter()


def megabytes(field):
    status = Path("/proc/self/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024 / 1e6


def spectrum_error(data, eigenvalues):
    """Against LAPACK on pandas' matrix, or on the smaller Gram matrix where there are no gaps."""
    import numpy as np
    import pandas as pd

    table = pd.DataFrame(getattr(data, "returns", data))
    if table.isna().any(axis=None):
        gram = table.corr().to_numpy()
    else:
        scores = ((table - table.mean()) / table.std(ddof=0)).to_numpy() / np.sqrt(len(table))
        gram = scores @ scores.T if len(scores) < scores.shape[1] else scores.T @ scores
    expected = np.linalg.eigvalsh(np.nan_to_num(gram))
    return float(np.abs(np.sort(eigenvalues)[-len(expected) :] - expected).max() / expected[-1])


def measure(name):
    """Run one job in this process. But for the command, a small run first loads the modules."""
    warnings.simplefilter("ignore")
    import powmap as pm

    clock = CoreClock(pm._core)
    if name == COMMAND:
        from powmap._cli import main

        with contextlib.redirect_stdout(io.StringIO()):
            assert not main(["analyze", str(SHORT)])
        return {"core": clock.seconds, "megabytes": megabytes("VmHWM")}
    load, function = jobs(pm)[name]
    data, extra = load(), ["min-variance"] * (function == "risk")
    if function != "eigenvalues":
        getattr(pm, function)(market(900, 40), *extra)
    time.sleep(0.3)  # until BLAS threads stop spinning
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    clock.seconds, before, start = 0.0, megabytes("VmRSS"), time.perf_counter()
    result = getattr(pm, function)(data, *extra)
    found = {"seconds": time.perf_counter() - start, "core": clock.seconds}
    found["megabytes"] = megabytes("VmHWM") - before
    if function == "analyze" and len(result.eigenvalues) == getattr(data, "returns", data).shape[1]:
        found["error"] = spectrum_error(data, result.eigenvalues)
    return found


def run(python, name):
    start = time.perf_counter()
    child = subprocess.run([python, __file__, "--measure", name], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if child.returncode:
        sys.exit(f"{name} failed with {python}:\n{child.stderr}")
    return {"seconds": seconds} | json.loads(child.stdout)


def row(name, pythons, rounds):
    turns = [[run(python, name) for python in pythons] for _ in range(rounds)]
    ours, *others = (
        {key: median(found[key] for found in runs) for key in runs[0]}
        for runs in zip(*turns, strict=True)
    )
    cells = [name, f"{ours['seconds']:.3g} s", f"{ours['core'] / ours['seconds']:.0%}"]
    cells += [f"{ours['megabytes']:.0f} MB", f"{ours['error']:.0e}" if "error" in ours else ""]
    for other in others:
        ratios = [theirs["seconds"] / mine["seconds"] for mine, theirs in turns]
        cells += [
            f"{other['seconds']:.3g} s, {other['megabytes']:.0f} MB",
            f"{median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})",
        ]
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--against")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(args.measure)))
        sys.exit()
    pythons = [sys.executable, *filter(None, [args.against])]
    header = ["job", "time", "in the core", "memory", "error"]
    header += ["the other", "ratio"] * bool(args.against)
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for name in [COMMAND, *jobs(None)]:
        if any(word in name for word in args.words) if args.words else HUGE not in name:
            print(f"| {' | '.join(row(name, pythons, args.rounds))} |", flush=True)
