import csv

import numpy as np
import pandas as pd
import pytest


def under_header(text, row):
    header, body = text.split("\n", 1)
    return f"{header}\n{row}\n{body}"


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def long_form(prices):
    return prices.stack().rename_axis(["date", "ticker"]).rename("price").reset_index()


LAYOUTS = {
    "title": lambda t: f"Closing prices\n{t}",
    "title with as many commas": lambda t: f"Prices, daily, in USD, from us, 2021\n{t}",
    "padded title": lambda t: f"Closing prices,,,,\n,,,,\n{t}",
    "preamble": lambda t: f"Rows,60\nSeries,4\nVersion,2\nFrom,2021-01-04\n\n{t}",
    "prose": lambda t: f'The "best" prices; 4 stocks, 60 days.\n\n# made 2021-04-01\n{t}',
    "groups above": lambda t: f",Tech,Tech,Energy,Energy\n{t}",
    "codes": lambda t: under_header(t, "Code,A.N,B.N,N.TO,Z.PA"),
    "numeric codes": lambda t: under_header(t, "PERMNO,10001,10002,10003,10004"),
    "unlabelled codes": lambda t: under_header(t, ",10001,10002,10003,10004"),
    "units": lambda t: under_header(t, ",USD,USD,CAD,EUR"),
    "units set apart": lambda t: under_header(t, "\nCurrency,USD,USD,USD,USD"),
    "fields": lambda t: under_header(t, "Dates,PX_LAST,PX_LAST,PX_LAST,PX_LAST"),
    "notes": lambda t: f"{t}\nSource: the exchange, 2021\n1) adjusted\n",
    "totals": lambda t: f"{t}Mean,50.1,1000.2,7.3,120.4\n,1,2,3,4\n",
    "stacked": lambda t: f"{t}\nVolumes\n{t.replace('.', '')}",
    "stacked closely": lambda t: t + t.replace(".", ""),
    "stacked and wider": lambda t: f"{t}\nYear,a,b,c,d,e\n2020,1,2,3,4,5\n2021,1,2,3,4,6\n",
    "comment inside": lambda t: t.replace("\n2021-02-01", "\n# February, at last\n2021-02-01"),
    "trailing commas": lambda t: t.replace("\n", ",,\n"),
    "trailing commas under the header": lambda t: t.replace("\n", ",\n").replace(",\n", "\n", 1),
    "empty first column": lambda t: "," + t.replace("\n", "\n,"),
    "empty rows": lambda t: t.replace("\n", "\n\n,,,,\n"),
    "padding": lambda t: t.replace(",", " ,\t "),
    "old Mac": lambda t: t.replace("\n", "\r"),
    "Excel's hint": lambda t: "sep=;\n" + t.replace(",", ";"),
    "pipes": lambda t: t.replace(",", "|"),
    "spaces": lambda t: t.replace(",", "   "),
    "R's row names": lambda t: t.removeprefix("Date,"),
    "no name for the dates": lambda t: t.removeprefix("Date"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, same, prices, layout):
    same(read(LAYOUTS[layout](prices.to_csv())), prices)


@pytest.mark.parametrize(
    "layout", ["title", "preamble", "codes", "notes", "stacked", "stacked closely", "empty rows"]
)
@pytest.mark.parametrize("counter", [False, True])
def test_layouts_without_dates(read, same, prices, layout, counter):
    text = prices.reset_index(drop=True).to_csv(index=counter)
    if layout == "codes":
        text = under_header(text, "Code," * counter + "A.N,B.N,N.TO,Z.PA")
    else:
        text = LAYOUTS[layout](text)
    same(read(text), prices, dates=False)


@pytest.mark.parametrize("layout", ["stacked", "stacked closely", "stacked and wider"])
def test_a_second_table_is_announced(read, prices, layout):
    assert "Only the first table" in read(LAYOUTS[layout](prices.to_csv())).warnings[0]


@pytest.mark.parametrize(
    "write",
    [
        lambda p: p.to_csv(quoting=csv.QUOTE_ALL),
        lambda p: p.reset_index().to_csv(),
        lambda p: p.assign(Date=p.index).to_csv(index=False),
        lambda p: p.assign(Year=p.index.year, Weekday=p.index.day_name()).to_csv(),
        lambda p: p.assign(Year=2021, Month=p.index.month, Day=p.index.day).to_csv(index=False),
        lambda p: p[::-1].to_csv(),
        lambda p: p.sample(frac=1, random_state=0).to_csv(),
        lambda p: pd.concat([p, p[5:8]]).to_csv(),
        lambda p: p.asfreq("D").to_csv(na_rep="."),
        lambda p: long_form(p).to_csv(index=False),
        lambda p: long_form(p).sample(frac=1, random_state=0).to_csv(),
        lambda p: long_form(p)[["ticker", "price", "date"]].to_csv(index=False, header=False),
        lambda p: long_form(p).assign(Volume=5, Name="Inc", Sector="IT", Venue="X").to_csv(),
        lambda p: (
            long_form(p)
            .set_axis(["Tag", "Titel", "Kurs"], axis=1)
            .to_csv(sep=";", decimal=",", index=False)
        ),
        lambda p: long_form(p).to_csv(date_format="%Y%m%d"),
    ],
)
def test_shapes(read, same, prices, write):
    same(read(write(prices)), prices)


@pytest.mark.parametrize(
    "names",
    [
        ["7203", "6758", "9984", "8306"],
        ["0", "1", "2", "3"],
        ["T", "DAY", "ID", "TIME"],
        ["OPEN", "LOW", "NA", "NULL"],
        ["OPEN", "LOW", "PX", "BID"],
        ["<b>x</b>", "$a_$", "=1+1", 'say "a,b"'],
        ["3M", "005930", "NAN", "MAR"],
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_odd_tickers_are_tickers(read, same, prices, names, dated):
    prices.columns = names
    same(read(prices.to_csv(index=dated)), prices, dates=dated)
    same(read(long_form(prices).to_csv(index=False)), prices)


def test_a_bare_row_set_apart_is_named(read, prices):
    panel = read(prices.to_csv(index=False) + "\n50.1,1000.2,7.3,120.4\n")
    assert "from line 63 on stand apart" in panel.warnings[0]


def test_no_header(read, same, prices):
    same(read(prices.to_csv(header=False)), prices, names=False)
    same(read(prices.to_csv(header=False, index=False)), prices, names=False, dates=False)


def test_a_counter_orders_the_rows(read, same, prices):
    counted = prices.set_axis(pd.RangeIndex(1, 61, name="day"))
    same(read(counted[::-1].to_csv()), counted)
    same(read(counted.rename_axis("Nr").to_csv()), counted)
    long = counted.stack().rename_axis(["day", "symbol"]).rename("value")
    same(read(long.to_csv()), counted)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2021-01-14,50.1,1000.2,7.3", "line 10 has 4 cells"),
        ("2021-01-14,50.1,1,000.2,7.3,120", "column 6 has a value in line 10 but no name"),
        ("2021-01-14,50.1,10o0.2,7.3,120", "BOLT is '10o0.2' in line 10"),
        ("2021-01-14,50.1,inf,7.3,120", "BOLT is infinite on 2021-01-14"),
        ("2021-02-30,50.1,1000.2,7.3,120", "'2021-02-30' in line 10 is not a date"),
        ("soon,50.1,1000.2,7.3,120", "'soon' in line 10 is not a date"),
        (",50.1,1000.2,7.3,120", "line 10 is not a date"),
        ('2021-01-14,"50.1,1000.2,7.3,120', "line 10 opens a quotation mark"),
        ("2021-01-05,50.1,1000.2,7.3,120", "2021-01-05 appears twice with different values"),
    ],
)
def test_a_bad_line_is_named(read, prices, line, message):
    with pytest.raises(ValueError, match=message):
        read(with_line(prices.to_csv(), 10, line))


@pytest.mark.parametrize("number", [2, 3, 61])
@pytest.mark.parametrize("cells", ["2021-x1-01,1.5,2.5,3.5,4.5", "2020-01-01,x,y,z,4.5"])
def test_a_bad_line_at_the_edge_is_not_skipped(read, prices, number, cells):
    with pytest.raises(ValueError, match=f"line {number}"):
        read(with_line(prices.to_csv(), number, cells))


def test_a_cut_off_file_is_refused(read, prices):
    with pytest.raises(ValueError, match="line 61 has 3 cells"):
        read(prices.to_csv()[:-15])


def test_omitted_trailing_gaps(read, same, prices):
    prices.iloc[:5, -1] = np.nan
    panel = read(prices.to_csv().replace(",\n", "\n"))
    same(panel, prices[5:])
    assert "end early" in panel.warnings[0]


def test_contradictions(read, prices):
    with pytest.raises(ValueError, match="ACME appears more than once in the header"):
        read(prices.to_csv().replace("BOLT", "ACME"))
    with pytest.raises(ValueError, match="ACME appears twice on 2021-01-04"):
        read(long_form(prices).to_csv(index=False) + "2021-01-04,ACME,1\n")
    with pytest.raises(ValueError, match=r"fields a, b\. Choose one with --field"):
        read(long_form(prices).rename(columns={"price": "a"}).assign(b=2.5).to_csv(index=False))
    uneven = [prices[["ACME", "NA"]].reset_index(), prices.BOLT[::-1].reset_index()]
    with pytest.raises(ValueError, match="hold different dates"):
        read(pd.concat(uneven, axis=1).to_csv(index=False))


def test_one_ticker_in_two_spellings(read, same, prices):
    text = long_form(prices).to_csv(index=False)
    same(read(text.replace("Zoë", "Zoe\u0308", 1)), prices)
    same(read(text.encode().replace("ë".encode(), b"\xeb", 1)), prices)
    assert "acme and ACME" in read(text.replace("ACME", "acme", 1)).warnings[0]


def test_a_rule_under_the_header(read, same, prices):
    text = prices.rename_axis(None).to_csv(date_format="%Y%m%d")
    same(read(under_header(text, "-,-,-,-,-")), prices)


@pytest.mark.parametrize(
    "write",
    [
        lambda p: under_header(p.to_csv(index=False), "10001,10002,10003,10004"),
        lambda p: p.to_csv(index=False) + "\nMean\n50.1,1000.2,7.3,120.4\n",
        lambda p: "# " + p.to_csv(index=False, sep=" "),
        lambda p: "".join(f"Line {k} of the terms, see 2021.\n" for k in range(400)) + p.to_csv(),
        lambda p: p.set_axis(pd.Index(p.index.to_julian_date() // 1, name="Tag"))[::-1].to_csv(),
        lambda p: p.assign(Name="Our fund").to_csv(),
    ],
)
def test_what_is_not_a_value_is_not_read_as_one(read, same, prices, write):
    same(read(write(prices)), prices, dates=False)


@pytest.mark.parametrize(
    "names", [["Low", "Mid", "High"], ["Value", "Return", "X"], ["YEAR", "MONTH", "X"]]
)
def test_series_named_like_fields_or_dates(read, same, prices, names):
    prices = prices.iloc[:, :3].set_axis(names, axis=1)
    same(read(prices.to_csv(index=False)), prices, dates=False)


def test_a_broad_panel_has_many_tickers_like_fields(read, same, prices):
    panel = pd.concat([prices, prices + 1, prices + 2], axis=1)
    panel.columns = ["NAV", "PX", "LOW", "OPEN", "BID", *"ABCDEFG"]
    same(read(panel.to_csv()), panel)


def test_numbers_as_tickers_of_a_long_table(read, same, prices):
    prices.columns = ["11", "12", "13", "14"]
    same(read(long_form(prices).rename(columns={"ticker": "firm"}).to_csv(index=False)), prices)


@pytest.mark.parametrize("n_flags", [1, 2])
def test_numbers_that_alternate_with_letters(read, same, prices, n_flags):
    flags = {f"{name}{k}": np.resize(list("ABC"), 60) for name in prices for k in range(n_flags)}
    table = prices.assign(**flags).sort_index(axis=1)
    same(read(table.to_csv()), prices)
    same(panel := read(table.to_csv(index=False)), prices, dates=False)
    assert panel.dropped == dict.fromkeys(flags, "text, not numbers")
    with pytest.raises(ValueError, match="more text than numbers"):
        read("a,b,c,d,e,f\n" + "1,A,B,2,C,D\n" * 9)


def test_many_late_listings_at_the_left(read):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 300))).add_prefix("s")
    table.iloc[:10, :100] = np.nan
    np.testing.assert_array_equal(read(table.to_csv(index=False)).values, table)


def test_dates_that_cannot_be_read_are_not_sorted_as_numbers(read, prices):
    with pytest.raises(ValueError, match="'4202101' in line 2 is not a date"):
        read(prices.to_csv(date_format="%d%Y%m").replace("\n0", "\n"))
    weeks = prices.rename_axis("week").to_csv(date_format="%G-W%V-%u")
    assert "file order" in read(weeks).warnings[0]
