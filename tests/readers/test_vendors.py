"""Vendors' codes, flags, segments, candles, dead series and transposed tables."""

import io

import numpy as np
import pandas as pd
import pytest


def said(panel):
    return " ".join(panel.notes + panel.warnings)


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("crsp.csv", "'C'"),
        ("bhav", "ALFA in BL"),
        ("netease", "gb18030"),
        ("binance", "column 5 is the close"),
        ("datastream.csv", "(on 2021-02-12)"),
        ("across.csv", "across the top"),
        ("returns.dta", "look like returns"),
    ],
)
def test_one_market_in_every_layout(read, data_dir, name, word):
    plain = pd.read_csv(data_dir / "vendors/plain_prices.csv", index_col=0)
    expected = plain.pct_change() if name == "crsp.csv" else np.log(plain).diff()
    panel = read(data_dir / "vendors" / name)
    np.testing.assert_allclose(panel.returns, expected[1:], atol=1e-6)
    assert word in said(panel)


@pytest.fixture
def crsp(prices):
    prices = prices.rename(columns={"NA": "NAB"})
    stocks = [
        pd.DataFrame({"PERMNO": 10001 + k, "TICKER": name, "PRC": x, "RET": x.pct_change()})
        for k, (name, x) in enumerate(prices.items())
    ]
    return prices, pd.concat(stocks).reset_index()


@pytest.mark.parametrize("code", ["B", "C", "T", ".A", ".b", "-66.0", "-99", "SUSP", "$$ER: 4540"])
def test_codes_among_returns_are_gaps(read, crsp, code):
    prices, table = crsp
    table.loc[[70, 71], "RET"] = np.nan
    panel = read(table.to_csv(index=False, na_rep=code), keep_gaps=True)
    expected = prices.pct_change()[1:]
    expected.iloc[9:11, 1] = np.nan
    np.testing.assert_allclose(panel.returns, expected)
    assert "6 cells with a code" in said(panel)


def test_a_loss_in_percent_is_no_code(read, prices):
    returns = 100 * prices.pct_change()[1:]
    returns.iloc[5, 0] = -66.0
    np.testing.assert_allclose(read(returns.to_csv()).returns, returns)


def test_a_minus_that_flags_a_price(read, same, crsp):
    prices, table = crsp
    table.loc[::7, "PRC"] *= -1
    same(read(table.to_csv(index=False), field="PRC"), prices)
    assert "not adjusted" in said(read(table.drop(columns="RET").to_csv(index=False)))
    panel = read(table.rename(columns={"PRC": "Price"}).to_csv(index=False))
    np.testing.assert_allclose(panel.returns, prices.pct_change()[1:])


@pytest.mark.parametrize(("price", "factor"), [("prccd", "ajexdi"), ("PRC", "CFACPR")])
def test_a_split_factor_is_applied(read, same, prices, price, factor):
    table = prices.melt(var_name="tic", value_name=price, ignore_index=False).assign(**{factor: 1})
    table.iloc[:20, 1:] *= 2
    panel = read(table.to_csv())
    same(panel, prices)
    assert f"divided by {factor}" in said(panel)
    assert read(table.to_csv(), field=price).values.ACME.iloc[0] == 2 * prices.ACME.iloc[0]


def test_a_security_is_followed_through_its_tickers(read, crsp):
    prices, table = crsp
    table.loc[:20, "TICKER"] = ["", *["OLD"] * 20]
    table.loc[table.PERMNO == 10004, "TICKER"] = "NAB"
    returns = read(table.to_csv(index=False)).returns
    assert list(returns) == ["ACME", "BOLT", "NAB 10003", "NAB 10004"]
    np.testing.assert_allclose(returns, prices.pct_change()[1:])


@pytest.mark.parametrize("flag", [" p", " be", "*", " (r)"])
def test_footnotes_to_numbers(read, same, prices, flag):
    cells = prices.astype(str)
    cells.iloc[-9:] += flag
    panel = read(cells.to_csv())
    same(panel, prices)
    assert "without their flags" in said(panel)


def listed(prices, heading, usual, other):
    table = prices.melt(var_name="Symbol", value_name="Close", ignore_index=False)
    extra = table[3:200:9].assign(Close=lambda rows: rows.Close + 5, **{heading: other})
    return pd.concat([extra, table.assign(**{heading: usual})]).assign(Open=1.0, Low=1.0)


@pytest.mark.parametrize(
    ("segments", "files"),
    [
        (("SERIES", "EQ", "BL"), "one"),
        (("Tahta", "Ana", "Alt"), "daily"),
        (("Board", 10, 20), "one"),
    ],
)
def test_each_ticker_keeps_its_usual_segment(read, same, prices, tmp_path, segments, files):
    table = listed(prices, *segments)
    heading, usual, other = segments
    is_bolt = table.Symbol == "BOLT"  # for this one, it is the other way round
    table.loc[is_bolt, heading] = table[heading][is_bolt].map({usual: other, other: usual})
    for name, part in table.groupby(
        table.index.strftime("%j") if files == "daily" else lambda _: 0
    ):
        part.to_csv(tmp_path / f"{name}.csv")
    panel = read(tmp_path)
    same(panel, prices)
    assert f"usual {heading}, and skipped 22 rows" in said(panel)


def test_segments_in_a_file_per_ticker(read, same, prices, tmp_path):
    for name, part in listed(prices, "Series", "EQ", "BL").groupby("Symbol"):
        part.drop(columns="Symbol").to_csv(tmp_path / f"{name}.csv")
    same(read(tmp_path), prices)


def test_a_ticker_may_move_to_another_segment(read, same, prices):
    table = listed(prices, "Series", "EQ", "BL")
    table.loc[(table.index > "2021-03") & (table.Series == "EQ"), "Series"] = "BE"
    same(read(table.to_csv()), prices)


def test_segments_of_equal_standing_are_refused(read, prices):
    table = prices.melt(var_name="Symbol", value_name="Close", ignore_index=False)
    both = pd.concat([table.assign(Venue="X"), table.assign(Venue="Y", Close=table.Close + 1)])
    with pytest.raises(ValueError, match=r"ACME appears twice.*differ in Venue"):
        read(both.to_csv())


@pytest.mark.parametrize(
    ("name", "order"), [("data_%Y%m%d", None), ("cm%d%b%Ybhav", None), ("EQ%d%m%y", "dmy")]
)
def test_a_file_per_day_may_have_its_date_only_in_its_name(
    read, same, prices, tmp_path, name, order
):
    prices = prices[:15]
    for day, closes in prices.iterrows():
        table = pd.DataFrame({"SC_CODE": range(500, 504), "SC_NAME": prices.columns})
        table = table.assign(OPEN=1.5, LOW=1, CLOSE=closes.to_numpy())
        table.to_csv(tmp_path / f"{day:{name}}.csv", index=False)
    panel = read(tmp_path, date_order=order)
    same(panel, prices)
    assert "from the file's name" in said(panel)
    if order:
        with pytest.raises(ValueError, match="--date-order"):
            read(tmp_path)


def candles(close):
    noise = np.random.default_rng(0).uniform(0, 0.004, (3, len(close)))
    opening = close.shift().bfill() * (0.998 + noise[0])
    return pd.DataFrame(
        {
            "o": opening,
            "h": np.maximum(opening, close) * (1 + noise[1]),
            "l": np.minimum(opening, close) * (1 - noise[2]),
            "c": close,
            "v": (1e6 * noise[0]).round(),
        }
    )


STAMPS = {
    "seconds": lambda days: days.as_unit("s").astype("int64"),
    "microseconds": lambda days: days.as_unit("us").astype("int64"),
    "MetaTrader": lambda days: pd.MultiIndex.from_product([days.strftime("%Y.%m.%d"), ["00:00"]]),
    "HistData": lambda days: days.strftime("%Y%m%d 170000"),
    "digits": lambda days: days.strftime("%Y%m%d"),
}


@pytest.mark.parametrize(
    ("order", "stamps"), list(zip(["ohlcv", "lhocv", "ochl", "vchlo", "ohlc"], STAMPS, strict=True))
)
def test_candles_without_a_header(read, same, prices, tmp_path, order, stamps):
    for name in prices:
        table = candles(prices[name])[list(order)].set_axis(STAMPS[stamps](prices.index))
        table[:30].to_csv(tmp_path / f"{name}-1d-2021-01.csv", header=False)
        table[30:][::-1].to_csv(tmp_path / f"{name}-1d-2021-02.csv", header=False)
    same(read(tmp_path), prices)
    same(read(tmp_path, field="open"), prices.apply(lambda close: candles(close).o))


@pytest.mark.parametrize("header", [False, ["open", "high", "low", "close", "volume"]])
def test_a_series_goes_on_in_files_of_any_length(read, same, prices, tmp_path, header):
    for name in prices:
        table = candles(prices[name])
        for month, part in enumerate([table[:57], table[57:58], table[58:]], 1):
            part.to_csv(tmp_path / f"{name}_2021-0{month}.csv", header=header)
    same(read(tmp_path), prices)


def test_unix_times_under_a_short_heading(read, same, prices, tmp_path):
    for name in prices:
        table = candles(prices[name]).assign(t=STAMPS["seconds"](prices.index), n=7)
        table[list("vochltn")].to_csv(tmp_path / f"{name}.csv", index=False)
    same(read(tmp_path), prices)


def test_files_that_disagree_on_the_close_are_refused(read, same, prices, tmp_path):
    for name in prices:
        table = candles(prices[name])[list("chlo")]
        table[:59].to_csv(tmp_path / f"{name}_2020.csv", header=False)
        table[59:].to_csv(tmp_path / f"{name}_2021.csv", header=False)
    with pytest.raises(ValueError, match="--field 'column 2'"):
        read(tmp_path)
    same(read(tmp_path, field="column 2"), prices)


def test_contracts_that_trade_side_by_side_stay_apart(read, same, prices, tmp_path):
    prices.columns = [f"CL_{year}" for year in range(2021, 2025)]
    for name in prices:
        candles(prices[name]).to_csv(tmp_path / f"{name}.csv", header=False)
    same(read(tmp_path), prices)


def test_candles_in_one_file_or_under_unknown_headings(read, same, prices, tmp_path):
    tables = {name: candles(prices[name]) for name in prices}
    same(read(pd.concat(tables).to_csv(header=False)), prices)
    same(read(tables["BOLT"].to_csv(header=False), "BOLT.csv"), prices[["BOLT"]])
    (folder := tmp_path / "helsinki").mkdir()
    for name, table in tables.items():
        headings = ["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"]
        table.set_axis(headings, axis=1).to_csv(folder / f"{name}.csv")
    same(read(folder), prices)


def test_series_that_enclose_each_other_are_no_candles(read, same, prices):
    stocks = prices / prices.mean() * [100, 115, 85, 100]
    same(read(stocks.to_csv(header=False)), stocks, names=False)


def test_a_day_without_a_trade_is_a_gap(read, prices):
    table = pd.concat({name: candles(prices[name]) for name in prices}, names=["Ticker"])
    table.iloc[10] = 0
    panel = read(table.set_axis(["Open", "High", "Low", "Close", "Volume"], axis=1).to_csv())
    assert np.argwhere(panel.values.isna()).tolist() == [[10, 0]]


@pytest.mark.parametrize(
    ("name", "alive", "padding"),
    [("GONE", 30, "last"), ("GONE", 30, 0), ("GONE DEAD - 24/03/21", 57, "last")],
)
def test_a_dead_series_has_a_gap_from_its_end(read, prices, name, alive, padding):
    dying = prices.assign(**{name: prices.ACME[:alive] + prices.BOLT})
    padded = dying.ffill() if padding == "last" else dying.fillna(padding)
    panel = read(padded.to_csv(), keep_gaps=True)
    np.testing.assert_allclose(panel.returns, np.log(dying).diff()[1:])
    assert f"{name} (on {prices.index[alive - 1]:%F})" in said(panel)
    returns = read(dying.pct_change()[1:].fillna(0).to_csv(), keep_gaps=True).returns
    np.testing.assert_allclose(returns, dying.pct_change(fill_method=None)[1:])


def test_a_resting_series_is_not_dead(read, same, prices):
    resting = prices.assign(
        RATE=1.0 + np.minimum(np.arange(60) // 10, 4), HALT=prices.ACME[:56] + 1
    ).ffill()
    resting["PEG"] = 1.9558 + 1e-4 * np.sin(np.arange(60)) * (np.arange(60) < 30)
    same(read(resting.to_csv()), resting)


@pytest.mark.parametrize("error", ["$$ER: E100,INVALID CODE", "#N/A Invalid Security", "@NA", ""])
def test_failed_requests(read, same, prices, error):
    table = prices.assign(a=[error, *[""] * 59], b=error)
    panel = read(table.set_axis([*prices, "#ERROR", "#ERROR"], axis=1).to_csv())
    same(panel, prices)
    assert list(panel.dropped) == ["#ERROR"]


def workbook(table):
    table.to_excel(book := io.BytesIO())
    return book.getvalue()


ACROSS = {
    "plain": lambda p: p.T.to_csv(),
    "newest first, in digits": lambda p: p.set_axis(p.index.strftime("%Y%m%d"))[::-1].T.to_csv(),
    "German": lambda p: p.set_axis(p.index.strftime("%d.%m.%Y")).T.to_csv(sep=";", decimal=","),
    "a title and a source": lambda p: f"Prices,2021\n\n{p.T.to_csv()}\nSource: us\n",
    "more labels": lambda p: (
        p.T.assign(Rank=range(4), Unit="USD", Mean=1.5)
        .set_index(["Rank", "Unit"], append=True)
        .swaplevel(0, 1)
        .to_csv()
    ),
    "names at the right": lambda p: p.T.assign(Name=p.columns).to_csv(index=False),
    "a total": lambda p: p.assign(Total=p.sum(axis=1)).T.to_csv(),
    "a spreadsheet's days": lambda p: p.set_axis(
        (p.index - pd.Timestamp("1899-12-30")).days
    ).T.to_csv(),
    "fields": lambda p: pd.concat({"Open": p.T + 1, "Close": p.T}).to_csv(),
    "workbook": lambda p: workbook(p.T),
    "Parquet": lambda p: p.set_axis(p.index.astype(str)).T.to_parquet(),
}


@pytest.mark.parametrize("form", ACROSS)
def test_dates_across_the_top(read, same, prices, form):
    same(read(ACROSS[form](prices)), prices)


@pytest.mark.parametrize("year", ["{}", "{0} [YR{0}]", "X{}"])
def test_years_across_the_top(read, prices, year):
    prices = prices.set_axis(range(1960, 2020)).assign(NONE=np.nan).iloc[:, [4, 0, 1, 2, 3]]
    prices.iloc[:40, 1] = np.nan
    table = prices.rename(index=year.format).T.rename_axis("Country Name")
    table.insert(0, "Indicator Name", "GDP, current")
    text = '"Last Updated Date","2024-06-28",\n\n' + table.to_csv(na_rep="..").replace("\n", ",\n")
    panel = read(text)
    pd.testing.assert_frame_equal(panel.values, prices, check_names=False)
    assert "Indicator Name" in said(panel)
    with pytest.raises(ValueError, match="BOLT is '1x' in column 5"):
        read(text.replace(str(prices.BOLT[1962]), "1x"))


def test_columns_named_like_dates_over_dated_rows(read, same, prices):
    for names in (["2022-03", "2022-06", "2022-09", "2022-12"], ["1925", "1928", "1963", "2002"]):
        prices.columns = names
        same(read(prices.to_csv()), prices)
    same(read(prices.to_csv(date_format="%Y%m%d")), prices)
    same(read(prices.rename_axis(None).to_csv(date_format="%Y%m%d")), prices)
