"""`powmap analyze` as a whole process, beside one that imports pandas and reads the file."""

import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import powmap as pm

# A child's peak memory would include that of pytest, so a small launcher reports it.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def commands(path):
    read = "import sys, pandas; pandas.read_csv(sys.argv[1], index_col=0)"
    return ["-m", "powmap", "analyze", path, "--json"], ["-c", read, path]


def run(*words):
    return subprocess.run([sys.executable, *words], check=True, capture_output=True)


def test_sp500(race, data_dir):
    path = data_dir / "sp500_2000_2024.csv.gz"
    ours, peer = commands(path)

    def distance_from_numpy(finished, _):
        reading = json.loads(finished.stdout)
        prices = pd.read_csv(path, index_col=0)[reading["series"]]
        spectrum = np.linalg.eigvalsh(np.corrcoef(np.log(prices).diff().dropna().T))
        error = np.abs(spectrum - reading["eigenvalues"]).max()
        assert error < 1e-10
        return error

    race(
        "powmap analyze, S&P 500 from 2000 to 2024",
        ours=lambda: run(*ours),
        peers={"import pandas and read": lambda: run(*peer)},
        error=distance_from_numpy,
        target=1 / 3,
    )


def test_ten_times_the_rows(tmp_path, capsys):
    """One run each, since a race would take minutes."""
    returns = pm.SectorModel([20, 40, 80, 160], uncorrelated=200).simulate(60_000)
    prices = 100 * np.exp(0.005 * returns.cumsum(axis=0))
    path = tmp_path / "prices.csv"
    columns = {"Date": pd.date_range("2015", periods=len(prices), freq="h", unit="s")}
    columns |= {f"S{k}": series.round(4) for k, series in enumerate(prices.T)}
    csv.write_csv(pa.table(columns), path)
    lines = [f"\n60,000 rows of 500 prices, {path.stat().st_size / 1e6:.0f} MB:"]
    for name, words in zip(("powmap analyze", "pandas, reading"), commands(path), strict=True):
        start = time.perf_counter()
        finished = run("-c", LAUNCHER, *words)
        seconds = time.perf_counter() - start
        peak = int(finished.stderr) * (1 if sys.platform == "darwin" else 1024)
        lines.append(f"  {name}: {seconds:.1f} s, peak memory {peak / 1e9:.2f} GB")
        if name == "powmap analyze":
            assert json.loads(finished.stdout)["n_obs"] == len(prices) - 1
    path.unlink()
    with capsys.disabled():
        print("\n".join(lines))
