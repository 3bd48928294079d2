import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def prices(tmp_path):
    x = np.random.default_rng(0).normal(0, 0.01, (200, 7))
    frame = pd.DataFrame(
        100 * np.exp((x[:, :6] + x[:, 6:]).cumsum(axis=0)),
        pd.bdate_range("2020", periods=200, name="Date"),
        ["A", "B", "C", "D", "E", "LATE"],
    )
    frame.iloc[:150, -1] = np.nan
    frame.assign(PEG=1.81).to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_without_a_file(cli):
    run = cli("analyze", "--shuffles", 2)
    assert run.code == 0
    assert "Simulated market: 508 series" in run.out
    assert "The noise ratio is 1." in run.out
    assert "uncorrelated with all others" in run.out
    assert "No file was given" in run.err


def test_text_names_what_was_left_out(cli, prices):
    run = cli("analyze", prices)
    assert "(constant): PEG." in run.out
    assert "): LATE." in run.out
    assert "There is no noise ratio: it takes" in run.out
    assert "look like prices" in run.err


def test_keep_gaps(cli, prices):
    unwrapped = " ".join(cli("analyze", prices, "--keep-gaps").out.split())
    assert "6 series, 49 to 199 log returns each" in unwrapped
    result = strict(cli("analyze", prices, "--keep-gaps", "--json", "--threads", 1).out)
    assert result["rows_per_series"] == dict.fromkeys("ABCDE", 199) | {"LATE": 49}
    assert (result["factors"], result["mapped_factors"]) == (1, 1)


def test_json_with_options(cli, prices, tmp_path):
    (tmp_path / "s.csv").write_text("ticker,sector\nA,Oil\nB,Oil\n")
    flags = ["--q", 2, "--start", "2020-02", "--end", "2020-06", "--sectors", tmp_path / "s.csv"]
    run = cli("analyze", prices, "--json", *flags)
    result = strict(run.out)
    frame = pd.read_csv(prices, index_col=0, parse_dates=True).loc["2020-02":"2020-06", "A":"E"]
    matrix = np.log(frame).diff().corr()
    np.testing.assert_allclose(result["mapped_eigenvalues"], np.linalg.eigvalsh(matrix**2))
    assert (result["series"], result["n_obs"]) == (list("ABCDE"), len(frame) - 1)
    assert result["sectors"][0]["within"] == pytest.approx(matrix.A.B)
    assert result["noise_ratio"] is None
    assert "PEG" in run.err
    assert "PEG" in " ".join(result["notes"])


def test_ready_matrix(cli, tmp_path):
    (tmp_path / "m.csv").write_text(",A,B\nA,4,3\nB,3,9\n")
    result = strict(cli("analyze", tmp_path / "m.csv", "--n-obs", 100, "--json").out)
    assert result["eigenvalues"] == pytest.approx([0.5, 1.5])
    assert result["noise_share"] == pytest.approx(0.75**2 / 100 / 0.25)


def test_a_pipe_in_a_process_that_draws_nothing(prices):
    command = [sys.executable, "-X", "importtime", "-m", "powmap", "analyze", "-", "--json"]
    run = subprocess.run(command, input=prices.read_bytes(), capture_output=True, check=True)
    assert strict(run.stdout)["n_series"] == 5
    for needless in (b"matplotlib", b"scipy", b"jinja2", b"powmap._risk", b"powmap._states"):
        assert needless not in run.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--q", "-1"], "--q must be"),
        (["--q", "nan"], "--q must be"),
        (["--halflife", "0"], "halflife must be"),
        (["--n-obs", "100"], "square matrix"),
        (["--field", "Close"], "--field does not apply"),
        (["--sectors", "nowhere.csv"], "no such file"),
        (["--html", "nowhere/page.html"], "does not exist"),
    ],
)
def test_bad_options(cli, prices, flags, message):
    run = cli("analyze", prices, *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_the_page_never_replaces_an_input(cli, prices, tmp_path):
    before = prices.read_bytes()
    (tmp_path / "link.html").symlink_to(prices)
    for source, target in ((prices, prices), (tmp_path, prices), (prices, tmp_path / "link.html")):
        run = cli("analyze", source, "--html", target)
        assert run.code == 2
        assert "is an input" in run.err
    assert prices.read_bytes() == before


def test_sp500(cli, data_dir):
    path = data_dir / "sp500_2013_2018.csv.gz"
    result = strict(cli("analyze", path, "--json", "--shuffles", 2).out)
    frame = pd.read_csv(path, index_col=0).dropna(axis=1)
    matrix = np.corrcoef(np.diff(np.log(frame), axis=0).T)
    assert result["series"] == list(frame)
    np.testing.assert_allclose(
        result["eigenvalues"], np.linalg.eigvalsh(matrix), atol=1e-10, rtol=0
    )
    assert result["mapped_eigenvalues"][-1] == pytest.approx(83.818285, abs=1e-6)
    assert result["noise_share"] == pytest.approx(0.013, abs=5e-4)
    assert result["noise_share_without_market"] == pytest.approx(0.099, abs=5e-4)
    assert not result["resolved"]


def test_more_series_than_rows(cli, data_dir):
    result = strict(cli("analyze", data_dir / "fmri_nyu_gordon333.csv.gz", "--json").out)
    assert (result["n_series"], result["n_obs"], result["rank"]) == (333, 197, 196)
    assert "rank 196" in " ".join(result["notes"])
