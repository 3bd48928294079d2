"""Collects the results of the races, and prints them as one table."""

import platform

import numpy as np
import pytest
import racing

from powmap import _core

RESULTS = []


@pytest.fixture
def enter():
    """Put a result into the table."""
    return RESULTS.append


@pytest.fixture
def race(benchmark):
    """Run `racing.race` for the table, and let pytest-benchmark record our side too."""

    def run(job, ours, *arguments, **options):
        result = racing.race(job, ours, *arguments, **options)
        benchmark.pedantic(ours, rounds=3)
        benchmark.extra_info.update(ratios=result.ratios, error=result.error)
        RESULTS.append(result)
        return result

    return run


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def table_row(result):
    ratio = result.ratios[result.against]
    verdict = f"**{ratio:.2f}×** ({result.spread[0]:.2f}–{result.spread[1]:.2f}) {result.against}"
    if result.fastest_peer != result.against:
        verdict += f"; {result.ratios[result.fastest_peer]:.2f}× {result.fastest_peer}"
    target = ""
    if result.target is not None:
        target = f"{result.target:.2g}×" + (" missed" if ratio < result.target else "")
    cells = [
        result.job,
        duration(result.seconds),
        ", ".join(f"{name} {duration(seconds)}" for name, seconds in result.peers.items()),
        verdict,
        target,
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
    write(
        f"\n{processor}, {_core.default_threads()} cores, {_core.build()}, NumPy {np.__version__}"
    )
    write("\n| job | powmap | peers | speed ratio | target | error | share of dgemm's rate |")
    write("|---|---|---|---|---|---|---|")
    for result in RESULTS:
        write(table_row(result))
