"""Every price move is in a return, or a warning names it."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import powmap as pm
from powmap._panel import filled_rows, for_holdings, to_returns
from powmap._text.words import Log

DAYS = pd.date_range("2019-01-01", periods=700, name="date")
WEEKS = {"west": range(5), "gulf": (6, 0, 1, 2, 3), "coin": range(7)}


def walks(names, index=DAYS, seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.01, (len(index), len(names)))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index, list(names))


def markets(generator, sizes, weeks, holidays=16):
    """Prices of some markets, each with its own week and, but for coins, its own holidays."""
    parts = []
    for m, (size, week) in enumerate(zip(sizes, weeks, strict=True)):
        days = DAYS[DAYS.day_of_week.isin(WEEKS[week])]
        if week != "coin":
            days = days.delete(generator.choice(np.arange(9, len(days) - 9), holidays, False))
        parts.append(walks([f"M{m}S{k}" for k in range(size)], days, generator.integers(2**32)))
    return pd.concat(parts, axis=1, sort=True)


def taken(values, keep_gaps=False, kind="prices", every=None):
    log = Log()
    return to_returns(filled_rows(values, log), kind, every, keep_gaps, log), log


def changes(prices):
    return np.log(prices).diff().iloc[1:]


def same_returns(returns, expected):
    assert_frame_equal(returns, expected, check_freq=False, check_index_type=False, atol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_returns_add_up_but_for_the_moves_that_are_named(seed):
    generator = np.random.default_rng(seed)
    sizes = generator.choice([1, 1, 2, 6], generator.integers(2, 5))
    prices = markets(generator, sizes, generator.choice(list(WEEKS), len(sizes)))
    for k in generator.integers(prices.shape[1], size=generator.integers(6)):
        row, rows = generator.integers(len(prices)), generator.choice([1, 3, 12, 90])
        gaps = [slice(row, row + rows), slice(row, row + rows), slice(row // 3), slice(-rows, None)]
        prices.iloc[gaps[generator.integers(4)], k] = np.nan
    for keep_gaps in (False, True):
        returns, log = taken(prices, keep_gaps)
        assert {*returns, *log.dropped} == {*prices}
        assert not (log.dropped if keep_gaps else returns.isna().any(axis=None))
        said = "".join(warning for warning in log.warnings if "in no return" in warning)
        for name in returns:
            level = np.log(prices[name].dropna())
            spans = re.findall(rf"\b{name}\b[^;]* from (\S+) to ([\d-]+)", said)
            named = sum(level[end] - level[start] for start, end in spans)
            assert returns[name].sum() + named == pytest.approx(level.iloc[-1] - level.iloc[0])


@pytest.mark.parametrize("keep_gaps", [False, True])
@pytest.mark.parametrize(
    ("sizes", "weeks"),
    [
        ((1, 1), ("west", "coin")),
        ((1, 60), ("west", "coin")),
        ((60, 1), ("west", "coin")),
        ((1, 1), ("west", "west")),
        ((2, 1), ("west", "gulf")),
        ((60, 1), ("west", "west")),
        ((60, 2, 1, 1), ("west", "west", "gulf", "coin")),
        ((5, 5, 5, 5), ("west",) * 4),
        ((1,) * 6, ("west",) * 6),
    ],
)
def test_calendars_give_returns_between_shared_days(sizes, weeks, keep_gaps):
    prices = markets(np.random.default_rng(1), sizes, weeks)
    returns, log = taken(prices, keep_gaps)
    same_returns(returns, changes(prices.dropna()))
    assert "different calendars" in " ".join(log.notes)


def test_two_series_with_few_holidays():
    prices = markets(np.random.default_rng(0), (1, 1), ("west", "west"), holidays=2)
    same_returns(taken(prices, True)[0], changes(prices.dropna()))


def test_a_file_per_market(read, tmp_path):
    prices = markets(np.random.default_rng(2), (1, 2), ("gulf", "west"))
    prices[["M0S0"]].dropna().to_csv(tmp_path / "gulf.csv")
    prices[["M1S0", "M1S1"]].dropna().to_csv(tmp_path / "west.csv")
    same_returns(read(tmp_path).returns, changes(prices.dropna()))


def test_one_series_among_many_shows_its_holidays_by_their_return():
    prices = walks(range(80), pd.bdate_range("2015", "2020")).add_prefix("FX")
    is_holiday = prices.index.strftime("%m-%d").isin(["05-01", "07-04", "10-03", "12-25", "12-26"])
    prices.loc[is_holiday, "FX0"] = np.nan
    same_returns(taken(prices)[0], changes(prices.dropna()))


def test_trading_hours_are_a_calendar():
    prices = walks(["SHARE", "A", "B"], pd.date_range("2024-01-01 10:00", periods=677, freq="h"))
    is_open = (prices.index.day_of_week < 5) & prices.index.hour.isin(range(10, 17))
    prices.loc[~is_open, "SHARE"] = np.nan
    same_returns(taken(prices, True)[0], changes(prices.dropna()))


def test_halts_listings_and_holes_take_no_row_from_the_others():
    prices = markets(np.random.default_rng(3), (20, 5), ("west", "coin"))
    shared = prices.dropna().index
    prices.loc[shared[50:53], "M0S0"] = prices.loc[shared[200:210], "M1S0"] = np.nan
    prices.loc[: shared[90], "M0S1"] = prices.loc[shared[300] :, "M1S1"] = np.nan
    prices.loc[shared[5:-5:4], "M0S2"] = np.nan  # seldom traded
    returns, log = taken(prices, True)
    expected = prices.loc[shared].apply(lambda series: changes(series.dropna()))
    same_returns(returns, expected)
    assert "halt" in " ".join(log.notes)


@pytest.mark.parametrize(("n_series", "share"), [(10, 0.1), (40, 0.02), (300, 0.002)])
def test_scattered_holes_are_no_calendar(n_series, share):
    holes = np.random.default_rng(0).random((300, n_series)) < share
    assert len(taken(walks(range(n_series), DAYS[:300]).mask(holes), True)[0]) == 299


def test_a_halt_in_a_block_without_gaps_is_spanned_by_all(read, prices):
    prices.iloc[20:23, 1] = np.nan
    panel = read(prices.to_csv())
    np.testing.assert_allclose(panel.returns, changes(prices.dropna()))
    assert "3 rows of 59 (2021-02-01 to 2021-02-03) because of gaps in BOLT" in panel.notes[-1]
    assert not panel.warnings


def test_a_halt_that_the_date_range_cuts_is_named(read, prices):
    prices.iloc[18:23, 1] = np.nan
    warning = read(prices.to_csv(), start="2021-02", keep_gaps=True).warnings[-1]
    assert warning.endswith("began before --start: BOLT on 2021-02-04.")
    assert not read(prices.to_csv(), start="2021-03", keep_gaps=True).warnings


def test_the_move_over_a_long_gap_is_named():
    prices = walks("ABC")
    prices.iloc[100:400, 0] = np.nan
    prices.iloc[400:, 0] *= 0.5 * prices.iloc[99, 0] / prices.iloc[400, 0]
    returns, log = taken(prices, True)
    same_returns(returns, changes(prices))
    assert log.warnings[0].endswith("A (-50.0%) from 2019-04-10 to 2020-02-05.")


def test_a_series_that_is_left_out_takes_no_row():
    prices = walks("ABCDE")
    prices["NEW"] = walks("N", DAYS[-40:], 1).N[lambda series: series.index.day_of_week < 5]
    prices["PEG"] = pd.Series(1.5, DAYS[DAYS.day_of_week < 5])
    same_returns(taken(prices)[0], changes(prices[list("ABCDE")]))


def test_returns_on_different_calendars_are_compounded():
    prices = markets(np.random.default_rng(4), (2, 1), ("west", "coin"))[:-5]
    simple = prices.apply(lambda series: series.dropna().pct_change())[1:]
    same_returns(taken(simple, kind="returns")[0], prices.dropna().pct_change()[1:])
    _, log = taken(prices.pct_change(fill_method=None), kind="returns")
    assert "Those moves are lost" in log.warnings[0]


@pytest.fixture
def mixed():
    """Shares with a crash on a Monday, beside series that would each cost them rows."""
    prices = markets(np.random.default_rng(5), (2, 1, 9), ("west", "coin", "gulf"))
    prices.loc["2020-06-08":, ["M0S0", "M0S1"]] *= 0.8
    prices.iloc[:60, 3:] = np.nan
    return prices


@pytest.mark.parametrize("options", [{}, {"keep_gaps": True}, {"every": "week"}])
@pytest.mark.parametrize("held", [["M0S0", "M0S1"], ["M0S0", "M1S0"], ["M1S0"], ["M2S0", "M2S1"]])
def test_the_holdings_decide_the_calendar(read, mixed, held, options):
    panel = for_holdings(read(mixed.to_csv(), **options), dict.fromkeys(held, 1), quiet=True)
    own = mixed[held].dropna()
    if "every" in options:
        own = own.groupby(own.index.to_period("W-SAT" if "M2S0" in held else "W")).tail(1)
    same_returns(panel.returns[held].dropna(), changes(own))
    assert for_holdings(panel, dict.fromkeys(held, 2)) is panel


def test_risk_is_as_without_the_series_that_are_not_held(read, mixed):
    weights = {"M0S0": 0.5, "M0S1": 0.5}
    mixed.iloc[:30, :2] = mixed.iloc[-4:, :2] = np.nan  # the others go on for longer
    alone = pm.risk(read(mixed[list(weights)].dropna().to_csv()), weights)
    beside = pm.risk(read(mixed.to_csv()), weights)
    assert (beside.n_obs, beside.as_of) == (alone.n_obs, alone.as_of)
    assert beside.volatility == pytest.approx(alone.volatility)
    assert beside.value_at_risk == pytest.approx(alone.value_at_risk)


def test_a_holding_that_the_block_left_out_comes_back(read):
    prices = walks("ABCD")
    prices.iloc[:600, 0] = np.nan
    panel = read(prices.to_csv())
    assert list(panel.dropped) == ["A"]
    held = for_holdings(panel, {"A": 1, "B": 1})
    same_returns(held.returns, changes(prices))
    assert not held.dropped
    assert list(for_holdings(panel, [1, 0, 0]).returns) == ["B", "C", "D"]
    edited = replace(panel, returns=panel.returns[-50:])
    assert for_holdings(edited, {"B": 1}) is edited


def test_a_long_gap_of_the_only_holding_is_not_spanned(read, mixed):
    mixed.loc["2019-06":"2019-12", "M0S0"] = np.nan
    panel = for_holdings(read(mixed.to_csv()), {"M0S0": 1}, quiet=True)
    assert panel.returns.M0S0.count() == mixed.M0S0.count() - 2
    assert "in no return" in panel.warnings[-1]


def test_monthly_holdings_among_daily_series(read):
    prices = walks("ABCD")
    prices.loc[~DAYS.is_month_end, ["A", "B"]] = np.nan
    panel = read(prices.to_csv())
    assert "--every month" in " ".join(panel.notes)
    held = for_holdings(panel, {"A": 1, "B": 1}, quiet=True)
    same_returns(held.returns, changes(prices.dropna()))


@pytest.mark.parametrize(("every", "period"), [("week", "W"), ("month", "M")])
def test_every_week_or_month(read, every, period):
    prices = walks("AB", DAYS[DAYS.day_of_week < 5])
    last = prices.groupby(prices.index.to_period(period)).tail(1)
    panel = read(prices.to_csv(), every=every)
    same_returns(panel.returns, changes(last))
    assert (panel.every, panel.warnings, len(panel.values)) == (every, (), len(prices))
    same_returns(taken(prices, kind="yields", every=every)[0], last.diff()[1:])
    same_returns(taken(prices, kind="levels", every=every)[0], last)
    simple, whole = prices.pct_change()[1:], last.pct_change()[1:]
    for unit in (1, 100):
        same_returns(taken(unit * simple, kind="returns", every=every)[0][1:], unit * whole)
    logs = changes(prices).add_prefix("log ")
    same_returns(taken(logs, kind="returns", every=every)[0][1:], changes(last).add_prefix("log "))


def test_a_weekly_series_joins_daily_ones_by_the_week():
    prices = walks("ABC", DAYS[DAYS.day_of_week < 5])[:-1]
    prices.loc[prices.index.day_of_week != 2, "C"] = np.nan
    returns, log = taken(prices, every="week")
    np.testing.assert_allclose(returns, changes(prices.resample("W").last()))
    assert log.notes[-1].endswith("stands for the whole: C.")


def test_month_ends_that_differ_are_lined_up():
    ends = [pd.date_range("2010", periods=72, freq=freq) for freq in ("ME", "BME")]
    prices = pd.concat([walks("AB", ends[0]), walks("CD", ends[1], 1)], axis=1, sort=True)
    assert "Pass --every month" in " ".join(taken(prices)[1].warnings)
    returns, log = taken(prices, every="month")
    np.testing.assert_allclose(returns, changes(prices.resample("ME").last()))
    assert not log.warnings


def test_every_needs_dates_and_enough_of_them(read, prices):
    with pytest.raises(ValueError, match="--every week needs dates"):
        read(prices.to_csv(index=False), every="week")
    with pytest.raises(ValueError, match="only 3 months of prices"):
        read(prices.to_csv(), every="month")
    with pytest.raises(ValueError, match="every must be one of week, month"):
        read(prices.to_csv(), every="year")


def rates(names, lowest):
    steps = np.random.default_rng(0).normal(0, 0.03, (600, 4))
    levels = (steps[:, :1] + 0.4 * steps[:, 1:]).cumsum(axis=0)
    levels += lowest + np.arange(3) - levels.min(axis=0)
    return pd.DataFrame(levels.round(2), DAYS[:600], names)


@pytest.mark.parametrize(
    ("names", "lowest"),
    [
        (["6 Mo", "2 Yr", "10 Yr"], 0.02),
        (["DGS3MO", "DGS2", "DGS10"], 3),
        (["US2Y", "DE10Y", "Euribor"], 0),
        (["IG OAS", "HY spread", "Italy CDS"], 150),
        (["A", "B", "C"], -0.4),
        (["A", "B", "C"], 0),
    ],
)
def test_yields_are_detected(read, names, lowest):
    table = rates(names, lowest).set_axis(pd.bdate_range("2019", periods=600, name="date"))
    panel = read(table.to_csv())
    assert (panel.kind, panel.warnings) == ("yields", ())
    same_returns(panel.returns, table.diff()[1:])


@pytest.mark.parametrize(("names", "lowest"), [(["A", "B", "C"], 0.02), (["A", "B", "US10Y"], 3)])
def test_possible_yields_draw_a_warning(read, names, lowest):
    text = rates(names, lowest).to_csv()
    assert "--kind yields" in read(text).warnings[0]
    assert not read(text, kind="yields").warnings


@pytest.mark.parametrize(
    ("names", "size"),
    [
        (["3M", "10Y note", "Treasury 5 Yr"], 1),
        (["3M", "High Yield", "Rate"], 0.1),
        (["Gilts 0-5yr", "Treasury 20 Year ETF", "wind_10m"], 0.1),
    ],
)
def test_prices_with_names_like_yields(read, names, size):
    panel = read((size * walks(names, DAYS[DAYS.day_of_week < 5])).to_csv())
    assert (panel.kind, panel.warnings) == ("prices", ())


def two_markets(n_west, n_east, own, n_obs=800):
    """The east closes half a day before the west, so it has the west's afternoon a row later."""
    generator = np.random.default_rng(0)
    halves = generator.normal(0, 0.007, 2 * n_obs + 1)
    sides = {
        "W": (halves[1::2] + halves[2::2], n_west),
        "E": (halves[:-1:2] + halves[1::2], n_east),
    }
    steps = {
        f"{side}{k}": market + generator.normal(0, own, n_obs)
        for side, (market, size) in sides.items()
        for k in range(size)
    }
    return np.exp(pd.DataFrame(steps, pd.bdate_range("2015", periods=n_obs)).cumsum())


@pytest.mark.parametrize("sizes", [(1, 1, 0.002), (20, 20, 0.02), (200, 1, 0.01), (1, 200, 0.01)])
def test_markets_that_close_hours_apart_are_named(sizes):
    prices = two_markets(*sizes)
    (warning,) = taken(prices)[1].warnings
    assert re.match(r"The returns of E[^W]* follow those of W[^E]*--every week", warning)
    assert not taken(prices, every="week")[1].warnings


def test_a_pair_that_is_drowned_among_others_is_named():
    prices = two_markets(1, 1, 0.002)
    prices = prices.join(walks("ABCDFGHIJKLM", prices.index))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pm.analyze(changes(prices), q=1.5, shuffles=0)
    assert "of E0 follow those of W0 " in str(caught[0].message)


def test_slow_returns_follow_nobody():
    slow = changes(walks("ABC")).add(changes(walks("M", seed=1)).M, axis=0).rolling(5).mean()
    assert not taken(slow, kind="returns")[1].warnings


def test_the_krona(read, data_dir):
    panel = read(data_dir / "raw/eurofxref-hist.zip", keep_gaps=True)
    assert panel.kind == "prices"
    assert panel.warnings[-1].endswith("ISK (-56.9%) from 2008-12-09 to 2018-02-01.")
    assert not re.search("--every|--kind yields|calendars", " ".join(panel.notes + panel.warnings))


def test_risk_warns_of_an_empty_last_row_unless_it_is_a_weekend(read, mixed):
    def said(returns):
        with warnings.catch_warnings(action="ignore"):
            return " ".join(pm.risk(returns, {"M0S0": 1}).warnings)

    shares = mixed[["M0S0", "M0S1"]].dropna()[:"2020-10-09"]  # a Friday
    for day, is_missed in (("2020-10-10", False), ("2020-10-12", True)):
        index = shares.index.append(pd.DatetimeIndex([day], name="date"))
        for returns in (read(shares.reindex(index).to_csv()), changes(shares).reindex(index)):
            assert (f"{day}, is empty. Any move since 2020-10-09" in said(returns)) == is_missed
    among_others = mixed[:"2020-10-09"].reindex(DAYS[DAYS <= "2020-10-12"])
    assert "2020-10-12, is empty" in said(read(among_others.to_csv()))
