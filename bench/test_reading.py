"""From a file of prices to returns, as whole processes, beside pandas."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from contenders import contenders, record
from pyarrow import csv
from test_command import LAUNCHER

pytestmark = pytest.mark.long

LONG = "long table of 3 million rows"
PANDAS = {
    "CSV": "read_csv(path, index_col=0)",
    "CSV with quoted dates": "read_csv(path, index_col=0)",
    "Parquet": "read_parquet(path)",
    LONG: "read_csv(path).pivot(index='Date', columns='Ticker', values='Close')",
}


@pytest.fixture(scope="module")
def prices():
    steps = np.random.default_rng(0).normal(0, 0.005, (60_000, 500))
    dates = pd.date_range("1800", periods=len(steps), freq="B", unit="s", name="Date")
    names = [f"S{k:03}" for k in range(500)]
    return pd.DataFrame((100 * np.exp(steps.cumsum(axis=0))).round(4), dates, names)


@pytest.fixture(scope="module", params=PANDAS)
def stored(request, prices, tmp_path_factory):
    form, path = request.param, tmp_path_factory.mktemp("bench") / "prices"
    if form == "Parquet":
        prices.to_parquet(path)
    else:
        long = prices[-6000:].melt(var_name="Ticker", value_name="Close", ignore_index=False)
        table = pa.Table.from_pandas((long if form == LONG else prices).reset_index())
        table = table.set_column(0, "Date", table[0].cast(pa.date32()).cast(pa.string()))
        quoting = "needed" if "quoted" in form else "none"
        csv.write_csv(table, path, csv.WriteOptions(quoting_style=quoting))
    yield form, path
    path.unlink()


@pytest.mark.benchmark(min_rounds=3)
@contenders("powmap", "pandas")
def test_to_returns(benchmark, who, stored, prices):
    form, path = stored
    size = "" if form == LONG else ", 60,000 × 500"
    benchmark.group = f"prices to returns, {form}{size}"
    returns = "read_series(path).returns" if who == "powmap" else f"{PANDAS[form]}.pct_change()"
    script = f"import {who}; path = {str(path)!r}; print(*{who}.{returns}.iloc[-1])"
    command = [sys.executable, "-c", LAUNCHER, "-c", script]
    finished = benchmark(subprocess.run, command, check=True, capture_output=True)
    per_megabyte = 1e6 if sys.platform == "darwin" else 976.6
    benchmark.extra_info["megabytes"] = int(finished.stderr) / per_megabyte
    last = np.array(finished.stdout.split(), float)
    simple = np.expm1(last) if who == "powmap" else last
    record(benchmark, np.abs(simple - (prices.iloc[-1] / prices.iloc[-2] - 1)).max(), 1e-12)
