import json

import numpy as np
import pytest

import powmap as pm


@pytest.fixture
def prices(known_market, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = 100 * np.exp(known_market(401, 8)[0].cumsum())
    table.iloc[:200, 0] = np.nan
    table.to_csv("prices.csv")
    (tmp_path / "book.csv").write_text("Ticker,Weight\nS5,60%\nS0,40%\nTotal,100%\n")
    (tmp_path / "wrong.csv").write_text("S5,0.6\nACME,0.4\n")
    return table


@pytest.mark.parametrize(
    ("word", "weights"), [("book.csv", {"S0": 0.4, "S5": 0.6}), ("long-only", "long-only")]
)
def test_the_json_is_the_function_s_on_simple_returns(cli, prices, word, weights):
    done = cli("risk", "prices.csv", "--weights", word, "--level", 0.975, "--json")
    report = json.loads(done.out, parse_constant=pytest.fail)
    expected = pm.risk(prices / prices.shift() - 1, weights, 0.975).to_dict()
    for key in expected.keys() - {"notes", "as_of"}:
        assert report[key] == pytest.approx(expected[key], rel=1e-7)
    assert report["rows"]["S0"] == 200
    assert report["as_of"] == f"{prices.index[-1]:%Y-%m-%d}"


def test_the_horizon_and_the_column_are_passed_on(cli, prices, tmp_path):
    (tmp_path / "own.csv").write_text("Ticker,Then,Today\nS5,100,600\nS1,900,400\n")
    words = ["--weights", "own.csv", "--weights-column", "Today", "--horizon", "10", "--json"]
    report = json.loads(cli("risk", "prices.csv", *words).out)
    expected = pm.risk(prices / prices.shift() - 1, {"S1": 400, "S5": 600}, horizon=10)
    assert report["value_at_risk"] == pytest.approx(expected.value_at_risk)
    assert (report["horizon"], report["period"]) == (10, "day")


def test_the_text_gives_the_figures_and_the_notes_go_aside(cli, prices):
    done = cli("risk", "prices.csv", "--weights", "book.csv")
    expected = pm.risk(prices / prices.shift() - 1, {"S0": 0.4, "S5": 0.6})
    assert f"{expected.value_at_risk:.2%}" in done.out.split("99% Value-at-Risk")[1].split("\n")[0]
    assert "S0 has 200" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--weights wrong.csv --html out.html", "ACME"),
        ("--weights absent.csv", "absent.csv"),
        ("--weights minvar", "min-variance and long-only"),
        ("--weights book.csv --html book.csv", "overwritten"),
        ("--weights book.csv --level 99", "0.99 for 99%"),
        ("--weights book.csv --horizon 0", "horizon must be"),
        ("--weights book.csv --horizon 250 --html out.html", "needs 1250 past returns"),
        ("--weights long-only --weights-column Value", "is a rule"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, prices, tmp_path, words, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = cli("risk", "prices.csv", *words.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
