import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import powmap as pm
from powmap import plots

READERS = {
    "csv": lambda path: pd.read_csv(path, index_col=0),
    "parquet": pd.read_parquet,
    "npy": np.load,
}


@pytest.fixture
def prices(market, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = 100 * np.exp(market(401, 8).cumsum())
    table.to_csv("prices.csv")
    return table


@pytest.mark.parametrize("suffix", READERS)
def test_clean_writes_the_covariance_of_log_returns(cli, prices, suffix):
    done = cli("clean", "prices.csv", "-o", f"out.{suffix}")
    assert done.code == 0
    assert "per period" in done.out
    written = READERS[suffix](f"out.{suffix}")
    assert_allclose(written, pm.clean(np.log(prices).diff()[1:]).covariance, rtol=1e-9)
    if suffix != "npy":
        assert list(written.index) == list(written.columns) == list(prices.columns)


def test_clean_takes_settings(cli, prices):
    settings = ["--q", 2, "--factors", 0, "--halflife", "none", "--correlation"]
    assert cli("clean", "prices.csv", "-o", "out.npy", *settings).code == 0
    matrix = np.log(prices).diff().corr()
    assert_allclose(np.load("out.npy"), matrix * matrix.abs(), rtol=1e-9)


def test_clean_takes_a_ready_matrix(cli, prices):
    matrix = np.log(prices).diff().cov()
    matrix.to_csv("matrix.csv")
    assert cli("clean", "matrix.csv", "--n-obs", 400, "-o", "out.npy").code == 0
    assert_allclose(np.load("out.npy"), pm.clean(matrix, n_obs=400).covariance, rtol=1e-9)


def test_a_label_does_not_become_a_formula(cli, prices):
    prices.rename(columns={"S0": "=1+1"}).to_csv("prices.csv")
    assert cli("clean", "prices.csv", "-o", "out.csv").code == 0
    written = READERS["csv"]("out.csv")
    assert written.index[0] == written.columns[0] == "'=1+1"


def test_backtest_prints_strict_json_on_simple_returns(cli, prices):
    prices.iloc[350:, 0] = np.nan  # a delisting must not keep the series out beforehand
    prices.to_csv("prices.csv")
    done = cli("backtest", "prices.csv", "--json", "--window", 100, "--hold", 50)
    report = json.loads(done.out, parse_constant=pytest.fail)
    expected = pm.backtest((prices / prices.shift())[1:] - 1, window=100, hold=50)
    assert_allclose(pd.DataFrame(report["estimators"]).T, expected.table, rtol=1e-8)
    assert (report["rebalancings"], report["rows_held"]) == (6, 300)


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_backtest_prints_a_table_and_plots(cli, prices, tmp_path, suffix, mark):
    done = cli("backtest", "prices.csv", "--plot", f"out.{suffix}")
    assert done.code == 0
    assert "Ledoit-Wolf nonlinear (QIS)" in done.out
    assert mark in (tmp_path / f"out.{suffix}").read_bytes()[:400]


def test_the_plots_show_the_results(market):
    result = pm.backtest(market(100, 50), window=40, hold=20)
    above, left, right, below = Figure().subplots(4)
    plots.backtest_yardstick(result, left)
    plots.backtest_yardstick(result, right, column="closest_pair_error")
    likelihood, error = result.table.iloc[:, -2:].T.to_numpy()
    for ax, expected in ((left, likelihood - likelihood[-1]), (right, error)):
        assert_allclose([bar.get_width() for bar in ax.patches], np.nan_to_num(expected))
    plots.backtest_risk(result, above)
    plots.backtest_history(result, below)
    widths = [bar.get_width() for bar in above.patches]
    assert_allclose(widths, result.table["realised_volatility"].fillna(0))
    assert above.texts[0].get_text() == "singular"
    assert_allclose(below.lines[2].get_ydata(), result.predicted["powmap"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("clean prices.csv -o prices.csv", "overwritten"),
        ("clean prices.csv -o out.txt", ".parquet"),
        ("clean prices.csv -o nowhere/out.csv", "does not exist"),
        ("clean prices.csv -o out.csv --q -1", "q must"),
        ("clean prices.csv -o out.csv --factors 8", "at most 7"),
        ("clean prices.csv -o out.csv --halflife long", "auto or none"),
        ("backtest prices.csv --window 390", "shorter window"),
        ("backtest prices.csv --plot out.doc", ".png"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, prices, tmp_path, words, message):
    before = (tmp_path / "prices.csv").read_bytes()
    done = cli(*words.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
