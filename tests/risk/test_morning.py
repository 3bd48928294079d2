"""A daily run is quiet unless something is wrong with the book, and goes on if it is told to."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import powmap as pm

BOOK = {"S0": 6000, "S1": 4000}


@pytest.fixture
def prices(known_market):
    return (100 * (1 + known_market(600, 12)[0]).cumprod()).round(4)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(tables, *words, book="Ticker,Value\nS0,6000\nS1,4000"):
        tables = tables if isinstance(tables, list) else [tables]
        for k, table in enumerate(tables):
            table.to_csv(f"{k}.csv")
        (tmp_path / "book.csv").write_text(book)
        files = [f"{k}.csv" for k in range(len(tables))]
        done = cli("risk", *files, "--weights", "book.csv", "--json", *words)
        return json.loads(done.out) if done.code == 0 else None, done.err

    return call


def test_series_that_are_not_held_draw_no_warning(run, prices):
    prices.iloc[300:, 5] /= 2
    prices.iloc[100:130, 6] = prices.iloc[100, 6]
    prices.iloc[200:300, 7] = prices.iloc[-1, 8] = np.nan
    report, err = run(prices)
    assert report["warnings"] == []
    assert not any(word in err for word in ("warning", "S5", "S6", "S7", "S8")), err
    assert any("S5" in note for note in report["notes"])
    prices.iloc[400:, 1] /= 2
    report, err = run(prices)
    assert "split" in report["warnings"][0]
    assert "S1" in err
    assert "S5" not in err


def test_filled_gaps_draw_the_warning_of_analyze(known_market):
    returns = known_market(600, 4)[0]
    returns.iloc[:500, 0] = 0
    with pytest.warns(UserWarning, match="Stale stretches"):
        assert pm.risk(returns, BOOK).warnings == tuple(pm.analyze(returns).warnings)
    with warnings.catch_warnings(action="error"):
        assert pm.risk(returns, {"S1": 1}).warnings == ()


def test_a_holding_without_the_last_price(run, prices):
    prices.iloc[-1, 1] = np.nan
    (warning,) = run(prices)[0]["warnings"]
    assert f"no price for S1 (last on {prices.index[-2]:%Y-%m-%d})" in warning
    prices.iloc[-1, 0] = np.nan
    assert "no price for S0" in run(prices)[0]["warnings"][0]
    assert "no value for S0" in pm.risk(prices / prices.shift() - 1, BOOK).warnings[0]


def test_the_weekend_of_another_market_is_no_missing_price(run, prices):
    both = prices.asfreq("D").loc[: prices.index[prices.index.day_of_week == 0][-1]][:-1]
    both["coin"] = np.exp(0.02 * np.random.default_rng(0).standard_normal(len(both)).cumsum())
    assert run(both)[0]["warnings"] == []


def test_a_last_row_that_repeats(run, prices):
    prices.iloc[-1, 0] = prices.iloc[-2, 0]
    assert run(prices, book="S0,1")[0]["warnings"] == []
    prices.iloc[-1] = prices.iloc[-2]
    for book in ("S0,1", "S0,1\nS1,1"):
        assert "repeats the one before" in run(prices, book=book)[0]["warnings"][0]
    assert "is all 0" in pm.risk(prices.pct_change(), BOOK).warnings[0]


def test_an_update_may_overlap_the_history(run, prices):
    whole, joined = run(prices)[0], run([prices[:-1], prices[-5:]])[0]
    assert (joined["value_at_risk"], joined["warnings"]) == (whole["value_at_risk"], [])
    report, err = run([prices[:-1], prices[-5:] + 0.01])
    assert report is None
    assert "values that differ" in err


@pytest.mark.parametrize("line", ["NEW,2500", "ACME,-2500", ",2500"])
def test_lines_without_returns_are_skipped_on_request(run, prices, line):
    prices["NEW"] = (2 * prices["S5"][-4:]).reindex(prices.index)
    book = f"Ticker,Value\nS0,6000\n{line}\nS1,4000"
    report, err = run(prices, book=book)
    assert report is None
    assert "--skip-missing" in err
    report = run(prices, "--skip-missing", book=book)[0]
    assert report["value_at_risk"] == run(prices)[0]["value_at_risk"]
    assert ["20% of the book" in warning for warning in report["warnings"]] == [True]


def test_skipping_in_python(known_market):
    returns = known_market()[0]
    returns.iloc[:-4, 2] = np.nan
    book = pd.Series([6000, 4000, 500, 1000, 500, 500], ["S0", "S1", "S2", "ACME", None, None])
    for weights in (book, book[:3]):
        with pytest.raises(ValueError, match="skip_missing=True"):
            pm.risk(returns, weights)
    result = pm.risk(returns, book, skip_missing=True)
    assert result.volatility == pm.risk(returns, BOOK).volatility
    assert all(words in result.warnings[0] for words in ("S2 (too few rows)", "ACME", "20%"))
    assert "S2" in pm.risk(returns, "long-only", skip_missing=True).warnings[0]
    with pytest.raises(ValueError, match="No holding is left"):
        pm.risk(returns, {"ACME": 1}, skip_missing=True)


def test_one_series_alone(run, prices):
    returns = prices["S0"].pct_change()[1:]
    expected = pm.risk(returns.to_frame(), [6000]).value_at_risk
    for series, weights in (
        (returns, {"S0": 6000}),
        (returns, 6000),
        (returns.to_numpy(), [6000]),
        (list(returns), [6000]),
    ):
        assert pm.risk(series, weights).value_at_risk == expected
    assert run(prices["S0"], book="S0,6000")[0]["value_at_risk"] == pytest.approx(expected)


def test_a_count_of_shares_is_valued_at_the_last_price(run, prices):
    counts = pd.Series({"S0": 30, "S1": -20}, name="Shares")
    values = (counts * prices.iloc[-1]).dropna().to_dict()
    assert run(prices, book=counts.to_csv())[0]["weights"] == pytest.approx(values)
    panel = pm.read_series("0.csv")
    assert pm.risk(panel, counts.reset_index()).to_dict()["weights"] == pytest.approx(values)
    assert "taken for money" in pm.risk(panel, counts.rename("Position")).warnings[0]
    with pytest.raises(ValueError, match="multiplier or a value"):
        pm.risk(panel, counts.rename("Contracts"))
    with pytest.raises(ValueError, match="needs a price"):
        pm.risk(panel.returns, counts)


def test_percent_is_told_or_shown_or_doubted(run, known_market):
    returns = known_market(600, 3)[0] / 15
    expected = pytest.approx(pm.risk(returns, BOOK).value_at_risk)
    long = (100 * returns).rename_axis(columns="fund").stack().rename("return (%)")
    for report, _ in (run(100 * returns, "--percent"), run(long)):
        assert (report["value_at_risk"], report["warnings"]) == (expected, [])
    assert pm.risk(100 * returns, BOOK, percent=True).value_at_risk == expected
    assert pm.risk((100 * returns).add_suffix(" (%)"), [6000, 4000, 0]).value_at_risk == expected
    assert pm.risk(returns.add_suffix(" 4.25% 2030"), [6000, 4000, 0]).value_at_risk == expected
    assert "--percent" in run(100 * returns)[0]["warnings"][-1]
    assert not any("percent" in w for w in run(100 * returns, "--no-percent")[0]["warnings"])


def test_trackers_of_one_index_get_a_report():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        index = 0.01 * rng.standard_normal((500, 1)) * (1.2 + np.sin(np.arange(500) / 30))[:, None]
        result = pm.risk(index + 2e-5 * rng.standard_normal((500, 3)), [0.5, 0.3, 0.2])
        assert 0.99 < result.factor_share <= 1
        assert "from the rest" in str(result)


def test_the_matrix_takes_in_few_of_the_series_that_are_not_held(known_market):
    returns = known_market(300, 400)[0]
    young = returns["S333"] + 0.001 * np.random.default_rng(0).standard_normal(300)
    whole = pm.risk(returns.assign(young=young), {"young": 1})
    result = pm.risk(returns.assign(young=young[200:]), {"young": 1})
    assert "100 of the 400 other series" in whole.notes[0]
    assert len(result.past) == len(whole.past)  # the proxy was among them
    assert result.volatility == pytest.approx(whole.volatility, rel=0.1)


def test_dates_may_have_a_zone(known_market):
    returns = known_market()[0]
    result = pm.risk(returns.tz_localize("UTC"), BOOK)
    assert (result.volatility, result.warnings) == (pm.risk(returns, BOOK).volatility, ())
