"""What the rows are: yields, percentages, and prices on several calendars or with halts."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import powmap as pm

HALVES = {"S0": 0.5, "S1": 0.5}
MONEY = {"S0": 60_000, "S1": 40_000}


def figures(result):
    return np.array(
        [
            result.volatility,
            result.value_at_risk,
            result.expected_shortfall,
            result.matrix_volatility,
        ]
    )


@pytest.fixture
def ask(cli, tmp_path, monkeypatch):
    """Write levels and a book, and return the command's JSON."""
    monkeypatch.chdir(tmp_path)

    def run(levels, book, *words):
        levels.to_csv("levels.csv")
        pd.Series(book, name="size").rename_axis("name").to_csv("book.csv")
        done = cli("risk", "levels.csv", "--weights", "book.csv", "--json", *words)
        assert done.code == 0, done.err
        return json.loads(done.out)

    return run


@pytest.mark.parametrize("horizon", [None, 10])
@pytest.mark.parametrize("calm", [1, 0.15])
def test_percentages_with_amounts_are_converted(known_market, horizon, calm):
    returns = calm * known_market(300, 4)[0]
    in_percent, plain = (pm.risk(k * returns, MONEY, horizon=horizon) for k in (100, 1))
    assert_allclose(figures(in_percent), figures(plain))
    assert str(in_percent) == str(plain)
    assert any("divided by 100" in note for note in in_percent.notes)


def test_percentages_with_shares_compound_as_percentages(known_market):
    returns, _ = known_market(300, 4)
    in_percent, plain = (pm.risk(k * returns, HALVES, horizon=20) for k in (100, 1))
    assert_allclose(figures(in_percent), 100 * figures(plain))
    assert in_percent.to_dict()["kind"] == "percent"


def test_wild_rows_without_dates_are_only_doubted(known_market):
    returns = 15 * known_market(300, 4)[0].reset_index(drop=True)
    result = pm.risk(returns, MONEY, halflife=None)
    assert result.volatility == pytest.approx((returns[list(MONEY)] @ pd.Series(MONEY)).std())
    assert any("If they are percentages" in note for note in result.notes)


@pytest.mark.parametrize("book", [{"S0": 60, "S1": 40}, {"S0": 0.5, "S1": -2}])
def test_with_yields_a_weight_is_money_per_unit(ask, known_market, book):
    changes = 100 * known_market(3000, 3)[0]  # many are below -1
    report = ask(changes.cumsum(), book, "--kind", "yields", "--horizon", 25)
    volatility = 5 * (changes[list(book)] @ pd.Series(book)).std()
    assert (report["kind"], report["weights"]) == ("changes", book)
    assert report["volatility"] == pytest.approx(volatility, rel=0.03)
    assert report["value_at_risk"] == pytest.approx(2.326 * volatility, rel=0.05)
    text = str(pm.risk(pm.read_series("levels.csv", kind="yields"), book))
    assert "money per unit" in text
    assert "%)" not in text
    assert "gross amount" not in text


@pytest.mark.parametrize("keep_gaps", [True, False])
def test_a_series_that_is_not_held_takes_no_row(ask, known_market, keep_gaps):
    returns, _ = known_market(200, 2)
    returns.loc[returns.index[returns.index.day_of_week == 0][-1]] = -0.2
    prices = 100 * (1 + returns).cumprod()
    both = prices.asfreq("D")
    both["coin"] = np.exp(0.02 * np.random.default_rng(0).standard_normal(len(both)).cumsum())
    both.loc[both.index[30::25], "coin"] = np.nan  # and holidays of its own
    expected = pm.risk(returns[1:], HALVES, halflife=50)
    assert ask(both, HALVES, "--halflife", 50)["volatility"] == pytest.approx(expected.volatility)
    result = pm.risk(pm.read_series("levels.csv", keep_gaps=keep_gaps), HALVES, halflife=50)
    assert_allclose(figures(result)[:3], figures(expected)[:3])


def test_a_halted_holding_earns_its_move_when_it_reopens(ask, known_market):
    returns, _ = known_market(200, 3)
    returns.iloc[150, 0], returns.iloc[151, 1] = -0.3, -0.2
    prices = 100 * (1 + returns).cumprod()
    prices.iloc[150:153, 0] = np.nan
    earned = prices.ffill().pct_change() @ [0.9, 0.1, 0]
    report = ask(prices, {"S0": 0.9, "S1": 0.1}, "--halflife", "none")
    assert report["volatility"] == pytest.approx(earned.std())
    assert not any("inferred" in note for note in report["notes"])
