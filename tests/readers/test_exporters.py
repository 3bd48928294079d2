"""Files in the shapes that vendors and programs write, with made-up numbers."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

# A heading and a row, for a file per ticker. x is the close to take, and y another number.
VENDORS = {
    "yfinance": (
        "Price,Close,High,Low,Open,Volume\nTicker,{t},{t},{t},{t},{t}\nDate,,,,,",
        "{d:%Y-%m-%d},{x},{y},{y},{y},100",
    ),
    "Yahoo's page": (
        "Date\tOpen\tClose Close price adjusted for splits.\tAdj Close Adjusted close price "
        "adjusted for splits and dividend and/or capital gain distributions.\tVolume",
        "{d:%b %d, %Y}\t{y}\t{y}\t{x:,.2f}\t1,200,300",
    ),
    "Stooq in bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "{t},D,{d:%Y%m%d},000000,{y},{y},{y},{x},100,0",
    ),
    "Stooq in Polish": (
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen",
        "{d:%Y-%m-%d},{y},{y},{y},{x},100",
    ),
    "FRED": ("observation_date,{t}", "{d:%Y-%m-%d},{x}"),
    "ECB": (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT",
        "{t},D,{d:%Y-%m-%d},{x},A,4,0",
    ),
    "Investing.com": (
        '"Date","Price","Open","High","Low","Vol.","Change %"',
        '"{d:%m/%d/%Y}","{x:,.2f}","{y}","{y}","{y}","45.2M","-0.5%"',
    ),
    "Investing.com in German": (
        '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"',
        '"{d:%d.%m.%Y}","{comma}","1,00","2,00","3,00","45,2M","-0,5%"',
    ),
    "Nasdaq": ("Date,Close/Last,Volume,Open,High,Low", "{d:%m/%d/%Y},${x},100,${y},${y},${y}"),
    "CoinGecko": ("snapped_at,price,market_cap,total_volume", "{d} UTC,{x},{y},{y}"),
    "CoinMarketCap": (
        "timeOpen;timeClose;open;high;low;close;volume;timestamp",
        "{d};{d:%Y-%m-%d}T23:59:59.999Z;{y};{y};{y};{x};100;{d:%Y-%m-%d}T23:59:59.999Z",
    ),
    "Binance": ("open_time,open,high,low,close,volume", "{unix}000,{y},{y},{y},{x},100"),
    "Interactive Brokers": ("date,open,close", "{d:%Y%m%d} 16:00:00 US/Eastern,{y},{x}"),
    "Compustat": ("gvkey,iid,datadate,tic,ajexdi,prccd", "001690,01,{d:%Y%m%d},{t},1,{x}"),
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_vendors_file_per_ticker(read, same, prices, tmp_path, vendor):
    heading, row = VENDORS[vendor]
    for t in prices:
        rows = [
            row.format(
                t=t, d=d, x=x, y=x + 1, comma=str(x).replace(".", ","), unix=int(d.timestamp())
            )
            for d, x in prices[t][::-1].items()
        ]
        (tmp_path / f"{t}.csv").write_text("\n".join([heading.format(t=t), *rows]), "utf-8")
    same(read(tmp_path), prices)


def test_unknown_fields_are_settled_by_the_flag(read, same, prices, tmp_path):
    for t in prices:
        pd.DataFrame({"Avaus": prices[t] + 1, "Päätös": prices[t]}).to_csv(tmp_path / f"{t}.csv")
    with pytest.raises(ValueError, match=r"Avaus, Päätös appear more than once.*--field"):
        read(tmp_path)
    same(read(tmp_path, field="Päätös"), prices)


@pytest.mark.parametrize(
    "heading", ["{t},,\nDate,PX_LAST,", ",{t}\nDate,Close", "Date,{t}", "{t},"]
)
@pytest.mark.parametrize("late", ["ACME", "NA"])
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_series_side_by_side_are_lined_up_by_their_own_dates(
    read, same, prices, tmp_path, heading, late, form
):
    blocks, prices = [], prices.rename(columns={"BOLT": "NAV"})
    for t in prices:
        top = [line.split(",") for line in heading.format(t=t).split("\n")]
        rows = prices[t][5 * (t == late) :].items()
        blocks.append(pd.DataFrame([*top, *([d.date(), x, None][: len(top[0])] for d, x in rows)]))
    write = getattr(pd.concat(blocks, axis=1), f"to_{form.replace('xlsx', 'excel')}")
    write(tmp_path / f"p.{form}", header=False, index=False)
    same(read(tmp_path / f"p.{form}"), prices[5:])


def test_a_sheet_per_ticker(read, same, prices, tmp_path):
    with pd.ExcelWriter(tmp_path / "p.xlsx") as writer:
        for t in prices:
            pd.DataFrame({"Open": prices[t] + 1, "Close": prices[t]}).to_excel(writer, sheet_name=t)
        prices.describe().to_excel(writer, sheet_name="Summary")
    same(read(tmp_path / "p.xlsx"), prices)


def test_a_file_per_month(read, same, prices, tmp_path):
    for month, part in prices.groupby(prices.index.month):
        part.to_csv(tmp_path / f"{month}.csv")
    same(read(tmp_path), prices)


def under(heading, prices, **options):
    return f"{heading}\n{prices.to_csv(header=False, **options)}"


def numbered(prices):
    return prices.set_axis(range(1, len(prices) + 1))


DATED = {
    "a row of release dates": lambda p: under(
        f"Title,a,b,c,d\n\nReleased{',08-Oct-2021' * 4}\nSeries ID,{','.join(p)}", p
    ),
    "sectors over tickers": lambda p: under(f"sector,IT,IT,Oil,Gas\nticker,{','.join(p)}", p),
    "failed requests": lambda p: under(
        f"Name,{','.join(p)},#ERROR,#ERROR", p.assign(a="$$ER: E100", b="$$ER: E100")
    ),
    "French's text": lambda p: under(
        f"  Average Value Weighted Returns -- Daily\n  {' '.join(p)}",
        p,
        sep=" ",
        date_format="%Y%m%d",
    ),
    "write.table": lambda p: numbered(p.reset_index()).to_csv(sep=" ", index_label=False),
    "saved thrice by pandas": lambda p: p.reset_index().reset_index().reset_index().to_csv(),
    "the date again": lambda p: p.assign(
        unix=p.index.as_unit("s").astype("int64"), yyyymm=p.index.strftime("%Y%m")
    ).to_csv(),
    "pages": lambda p: p[:30].to_csv() + p[30:].to_csv(),
    "files run together": lambda p: "".join(
        p[t].to_frame("Close").assign(Ticker=t).to_csv() for t in p
    ),
    "lines kept whole": lambda p: pd.Series(p.to_csv().splitlines()).to_csv(
        header=False, index=False, quoting=csv.QUOTE_ALL
    ),
    "fields and a lone index": lambda p: pd.concat(
        [
            p.iloc[:, :3].add_suffix("_px"),
            (p.iloc[:, :3] + 1).add_suffix("_volume"),
            (p.ACME + 2).rename("ACME_sma"),
            p.iloc[:, 3],
        ],
        axis=1,
    ).to_csv(),
}


@pytest.mark.parametrize("shape", DATED)
def test_shapes_with_dates(read, same, prices, shape):
    same(read(DATED[shape](prices)), prices)


def test_shapes_without_dates(read, same, prices):
    same(read(numbered(prices).to_csv(index_label=False)), prices, dates=False)
    years = pd.Index((2021 + prices.index.day_of_year / 365).round(4), name="Yr")
    same(read(prices.set_axis(years)[::-1].to_csv()), prices, dates=False)
    text = io.StringIO()
    np.savetxt(text, prices, header="Closing prices of our four stocks")
    assert list(read(text.getvalue()).returns) == ["1", "2", "3", "4"]


def test_a_field_with_a_space_does_not_shift_the_names(read, prices):
    with pytest.raises(ValueError, match="line 1 has more names than there are columns"):
        read(under("Date Open Adj Close Close Volume", prices, sep=" "))


@pytest.mark.parametrize(
    "spelling",
    [
        "X%Y.%m.%d",
        "%d%m%Y",
        "%m%d%Y",
        "%y%m%d",
        "%a %b %d %Y 00:00:00 GMT+0100 (CET)",
        "%a %b %d 00:00:00 UTC %Y",
        "2020-12-01/%Y-%m-%d",
    ],
)
@pytest.mark.parametrize("years_back", [0, 16])
def test_dates_as_programs_spell_them(read, same, prices, spelling, years_back):
    prices.index -= pd.DateOffset(years=years_back)
    same(read(prices[::-1].to_csv(date_format=spelling)), prices)


def test_dates_that_a_spreadsheet_half_converted(read, same, prices):
    mangled = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in prices.index]
    panel = read(prices.set_axis(mangled).to_csv())
    same(panel, prices)
    assert "swapped day and month" in panel.warnings[0]
