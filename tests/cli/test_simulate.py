import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm

MODEL = pm.SectorModel([2, 3], [1, 2], uncorrelated=1)
SIMULATE = shlex.split("simulate --sizes 2 3 --weights 1 2 --uncorrelated 1 --seed 4")


def table(source):
    return pd.read_csv(source, index_col=0, dtype=str).map(float)  # older pandas parses inexactly


def test_standard_output_holds_the_models_series_to_the_last_bit(cli):
    run = cli(*SIMULATE, "--n-obs", 30, "--dof", 5)
    frame = table(io.StringIO(run.out))
    assert (run.code, run.err) == (0, "")
    assert_array_equal(frame, MODEL.simulate(30, seed=4, dof=5))
    assert list(frame) == ["S1_1", "S1_2", "S2_1", "S2_2", "S2_3", "U1"]
    assert list(frame.index) == list(pd.bdate_range("2000-01-03", periods=30).strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("name", "read"),
    [("a.csv", table), ("A.CSV.GZ", table), ("a.parquet", pd.read_parquet), ("a.npy", np.load)],
)
def test_every_format(cli, tmp_path, name, read):
    run = cli(*SIMULATE, "-o", tmp_path / name)
    assert (run.code, run.out) == (0, "")
    assert "1650 rows of simulated returns for 6 series" in run.err
    assert_array_equal(read(tmp_path / name), MODEL.simulate(1650, seed=4))


@pytest.mark.parametrize(("flags", "name"), [([], "reference"), (["--preset"], "two-sectors")])
def test_presets(cli, tmp_path, flags, name):
    cli("simulate", "--n-obs", 3, "-o", tmp_path / "a.npy", *(flags and [*flags, name]))
    assert_array_equal(np.load(tmp_path / "a.npy"), pm.SectorModel.preset(name).simulate(3))


def test_prices_are_geometric_brownian(cli):
    run = cli(*SIMULATE, "--kind", "prices", "--n-obs", 50, "--volatility", 0.2, "--drift", 0.03)
    prices = table(io.StringIO(run.out)).to_numpy()
    assert_array_equal(prices[0], 100)
    growth = np.exp(0.03 - 0.2**2 / 2 + 0.2 * MODEL.simulate(50, seed=4))
    assert_allclose(prices[1:] / prices[:-1], growth, rtol=1e-13)


@pytest.mark.parametrize("kind", ["returns", "prices"])
@pytest.mark.parametrize(("name", "rows"), [("a.csv", 300), ("a.parquet", 300), ("a.csv", 60_001)])
def test_analyze_reads_what_simulate_writes(cli, tmp_path, kind, name, rows):
    cli("simulate", "--sizes", 3, "--kind", kind, "--n-obs", rows, "-o", tmp_path / name)
    run = cli("analyze", tmp_path / name, "--json")
    expected = np.linalg.eigvalsh(np.corrcoef(pm.SectorModel([3]).simulate(rows).T))
    assert_allclose(json.loads(run.out)["eigenvalues"], expected, rtol=1e-10)
