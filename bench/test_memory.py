"""The peak memory that a job adds to a new process, beside tuned NumPy's. Reads Linux's /proc."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import re, pathlib, peers, powmap as pm
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
model, powers = pm.SectorModel.preset("reference"), [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5]
before = peak()
{job}
print((peak() - before) * 1024)
"""
OURS = "pm.ensemble(model, {n_obs}, powers, {size}, dof={dof})"
NUMPY = "peers.ensemble(model, {n_obs}, powers, {size}, peers.tuned)"
CALLS = """
for seed in range({count}):
    pm.eigenvalues(pm.power_map(pm.correlation(model.simulate(100, seed)), 1.5))
"""


def megabytes(job):
    command = [sys.executable, "-c", SCRIPT.format(job=job)]
    return int(subprocess.check_output(command, cwd=Path(__file__).parent)) / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_memory(capsys):
    lines = ["", "| job | powmap | of which the result | tuned NumPy |", "|---|---|---|---|"]
    working = []
    for n_obs, size, dof in [
        (1650, 25, None),
        (50_000, 25, None),
        (1650, 250, None),
        (50_000, 25, 4),
    ]:
        job = {"n_obs": n_obs, "size": size, "dof": dof}
        ours, result = megabytes(OURS.format(**job)), size * 7 * 508 * 8 / 1e6
        theirs = "" if dof else f"{megabytes(NUMPY.format(**job)):.0f} MB"
        name = f"{size} {'Student-t' if dof else 'Gaussian'} members, T = {n_obs:,}"
        lines.append(f"| {name} | {ours:.1f} MB | {result:.1f} MB | {theirs} |")
        working.append(ours - result)
    few, many = (megabytes(CALLS.format(count=count)) for count in (10, 1000))
    lines.append(f"\nPeak after 10 rounds of calls: {few:.1f} MB. After 1000: {many:.1f} MB.")
    with capsys.disabled():
        print("\n".join(lines))
    assert max(working) < 1.5 * min(working)
    assert many < 1.5 * few
