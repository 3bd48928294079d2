import re

import pytest

from powmap._readers.holdings import read_holdings
from powmap._text.words import Log

SERIES = ["AAA", "BRK.B", "7203", "TOTAL", "OTHER"]
SHARES = {"AAA": 0.7, "BRK.B": 0.5, "7203": -0.2}
MONEY = {"AAA": 12_500.5, "BRK.B": 3000, "7203": -999}


@pytest.fixture
def read(tmp_path):
    def run(text, log=None, **options):
        (tmp_path / "weights.csv").write_text(text, "utf-8")
        return read_holdings(tmp_path / "weights.csv", SERIES, log or Log(), **options)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "AAA,0.7\nBRK.B,0.5\n7203,-0.2",
        ",0\nAAA,0.7\nBRK.B,0.5\n7203,-0.2",
        "ticker,weight\n7203,-20%\naaa,70%\nBRK-B,50 %\nTotal,100%",
        "Weight (%);Name\n70,0;AAA\n50,0;BRK.B\n-20,0;7203\n100,0;",
        "ticker\tw\nAAA\t70\nBRK.B\t50\n7203\t-20",
        "ticker,weight\nAAA,70\nBRK.B,50\n7203,-20\nTotal,100%",
        "ticker,weight\nAAA,0.7\nBRK.B,0.5\n7203,-0.2\nTotal,100%",
        "ticker,weight (bps)\nAAA,7000\nBRK.B,5000\n7203,-2000",
        "ticker,w\nAAA,0.7\nBRK.B,0.5\nLongs total,1.2\n7203,-0.2\nTotal shorts,-0.2\nPortfolio,1",
        "ticker,w\nAAA,0.7\nBRK.B,0.5\n7203,-0.2\nCash & equivalents,0.1\nUSD Cash,0.1",
        "ticker,bought,w\nAAA,2023-01-05,0.3\nAAA,2024-02-06,0.4\nBRK.B,,0.5\n7203,,-0.2",
        "AAA 0.7\nBRK.B 0.5\n7203 -0.2",
        "AAA,BRK.B,7203\n0.7,0.5,-0.2",
        "date,AAA,BRK.B,7203,Total\n2024-01-31,70%,50%,-20%,100%",
        ",ticker,x\n0,AAA,0.7\n1,BRK.B,0.5\n2,7203,-0.2",
        "ticker,side,weight\nAAA,Long,0.7\nBRK.B,L,0.5\n7203,S,0.2",
        "ticker,weight\nAAA,0.3\nBRK.B,0.5\nAAA,0.4\n7203,(0.2)\nCash,0.1",
        "My fund\nAs of,2024-01-31\nAssets,1000\n\nName,Symbol,Price,Value,% of portfolio\n"
        "Longs\nA Inc,AAA,5,700,70\nB Inc,BRK.B,6,500,50\nSubtotal,,,1200,120\n"
        "Shorts\nC Inc,7203,7,-200,-20\nGrand Total,,,1000,100\n\nSource: our books",
    ],
)
def test_shares(read, text):
    log = Log()
    assert read(text, log) == pytest.approx(SHARES)
    assert not log.warnings


@pytest.mark.parametrize(
    "text",
    [
        'Symbol,Quantity,Market Value\nAAA,3,"$12,500.50"\nBRK.B,4,"$3,000.00"\n7203,-1,($999.00)',
        "Titel;Betrag\nAAA;12.500,50 €\nBRK.B;3.000 €\n7203;-999 €\nSumme;14.501,50 €",
    ],
)
def test_amounts_stay_amounts(read, text):
    assert read(text) == MONEY


def test_no_holding_is_lost(read):
    text = "ticker,weight\nACME,0.2\nTOTAL,0.5\nAAA,0.3"
    assert read(text) == {"ACME": 0.2, "TOTAL": 0.5, "AAA": 0.3}
    assert read("ACME,0.2\nAAA,0.3") == {"ACME": 0.2, "AAA": 0.3}
    for company in ("Total SA", "Cash America", "NET"):
        assert read(f"AAA,0.5\n{company},0.2") == {"AAA": 0.5, company: 0.2}


def test_amounts_that_add_up_to_100_are_no_percentages(read):
    assert read("AAA,$40\nBRK.B,60") == {"AAA": 40, "BRK.B": 60}


def test_amounts_in_several_currencies_draw_a_warning(read):
    read("ticker,value,currency\nAAA,1000,USD\n7203,150000,JPY", log := Log())
    assert "JPY, USD" in log.warnings[0]


def test_a_wrong_total_draws_a_warning(read):
    read("AAA,50%\nBRK.B,30%\nSum,100%", log := Log())
    assert "add up to 0.8" in log.warnings[0]


def test_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me", 1])
    sheet = book.create_sheet("Holdings")
    for row in [["Ticker", "Weight %"], ["AAA", 0.7], ["BRK.B", 0.5], [7203, -0.2]]:
        sheet.append(row)
    book.save(tmp_path / "weights.xlsx")
    assert read_holdings(tmp_path / "weights.xlsx", SERIES, Log()) == SHARES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,weight\nACME,1", "none of its names.*ACME"),
        ("AAA,25%\nBRK.B,75", "unit: '25%' in line 1, '75' in line 2"),
        ("AAA,$1500\nBRK.B,€20", "differ in their unit"),
        ("date,ticker,w\n2024-01-31,AAA,1\n2024-02-29,AAA,1", "several dates"),
        ("ticker\nAAA\nBRK.B", "no numbers"),
        ("ticker,shares\nAAA,10\nBRK.B,20", "number of shares needs a price"),
        ("ticker,Contracts\nAAA,10\nBRK.B,20", "need a multiplier or a value"),
        ("ticker,Lots,Price\nAAA,10,5\nBRK.B,20,6", "need a multiplier or a value"),
        ("ticker,old weight,new weight\nAAA,0.4,0.5\nBRK.B,0.6,0.5", "old weight, new weight"),
        ("ticker,weight\nAAA,0.5\nBRK.B,", "BRK.B has no weight in line 3"),
        ("ticker,weight\nAAA,\nBRK.B,0.5", "AAA has no weight in line 2"),
        ("ticker,weight\nAAA,half\nBRK.B,0.5", "'half' in line 2"),
        ("ticker,weight\nAAA,0.5\nBRK.B,0.5x", "'0.5x' in line 3"),
        (
            "ticker,weight\nAAA,0.5\n,0.2\nBRK.B,0.3",
            "line 3 has a weight but no name.*--skip-missing",
        ),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(ValueError, match=f"weights.csv: .*{message}"):
        read(text)


BOOKS = {
    "two accounts": (
        "Account Number,Symbol,Quantity,Current Value,Percent Of Account\n"
        'X1,AAA,990,"$99,000.00",100.00%\nX2,BRK.B,10,"$1,000.00",100.00%',
        {"AAA": 99_000, "BRK.B": 1000},
    ),
    "two accounts of one size": (
        "Account,Symbol,Value,Weight\nX1,AAA,500,100\nX2,BRK.B,500,100",
        {"AAA": 500, "BRK.B": 500},
    ),
    "accounts that leave out their cash": (
        "Account,Symbol,Value,Weight\nX1,AAA,600,60%\nX1,7203,300,30%\nX2,BRK.B,50,50%",
        {"AAA": 600, "7203": 300, "BRK.B": 50},
    ),
    "accounts without a mark": (
        "Symbol,Value,Weight\nAAA,600,60%\n7203,400,40%\nBRK.B,50,100%",
        {"AAA": 600, "7203": 400, "BRK.B": 50},
    ),
    "accounts with only prices": (
        "Account,Symbol,Qty,Price,Weight\nX1,AAA,10,60,100%\nX2,BRK.B,5,10,100%",
        {"AAA": 600, "BRK.B": 50},
    ),
    "accounts of one book": (
        "Account,Symbol,Value,Weight\nX1,AAA,750,75%\nX2,BRK.B,250,25%",
        {"AAA": 0.75, "BRK.B": 0.25},
    ),
    "one book on margin": (
        "Symbol,Value,Weight\nAAA,1500,150%\nBRK.B,500,50%",
        {"AAA": 1.5, "BRK.B": 0.5},
    ),
    "stacked accounts": (
        "Individual ...123\nSymbol,Mkt Val,% of Acct\nAAA,$900,90%\n"
        "Cash & Cash Investments,$100,10%\nAccount Total,$1000,--\n\n"
        "IRA ...456\n% of Acct,Symbol,Mkt Val\n40%,AAA,$20\n60%,BRK.B,$30\n--,Account Total,$50",
        {"AAA": 920, "BRK.B": 30},
    ),
    "marked lots": (
        "Row,Symbol,Quantity,Value\nSummary,AAA,30,3000\nLot,AAA,10,1000\nLot,AAA,20,2000\n"
        "Summary,BRK.B,40,2000\nLot,BRK.B,40,2000",
        {"AAA": 3000, "BRK.B": 2000},
    ),
    "lots that only the total shows": (
        "Symbol,Value\nAAA,1000\nAAA,2000\nAAA,3000\nBRK.B,2000\nBRK.B,2000\nTotal,5000",
        {"AAA": 3000, "BRK.B": 2000},
    ),
    "lots that the total shows to be no summary": (
        "Symbol,Value\nAAA,1000\nAAA,2000\nAAA,3000\nTotal,6000",
        {"AAA": 6000},
    ),
    "dated lots": (
        "Symbol,Acquired,Value\nAAA,Multiple,3000\nAAA,2020-01-02,1000\nAAA,2021-01-04,2000",
        {"AAA": 3000},
    ),
    "lots without a name": (
        "Symbol,Value\nAAA,3000\n2020-01-02,1000\n2021-01-04,2000\nBRK.B,500\n2020-05-04,500",
        {"AAA": 3000, "BRK.B": 500},
    ),
    "a book that runs across": (
        "Symbol,AAA,BRK.B,7203\nQuantity,3,4,-1\nValue,30,40,-10",
        {"AAA": 30, "BRK.B": 40, "7203": -10},
    ),
    "equal lots": ("Lot,Symbol,Value\nLot 1,AAA,500\nLot 2,AAA,500", {"AAA": 1000}),
    "a future": (
        "Ticker,Asset Class,Market Value,Weight (%),Notional Value\nAAA,Equity,600000,60,600000\n"
        "CASH,Cash,400000,40,400000\nBRK.B,Futures,0,0,400000",
        {"AAA": 0.6, "BRK.B": 0.4},
    ),
    "a short future among amounts": (
        "Ticker,Quantity,Market Value,Notional\nAAA,6,600,\nBRK.B,-2,0,400",
        {"AAA": 600, "BRK.B": -400},
    ),
    "cash by its class": (
        "Ticker,Name,Asset Class,Weight (%)\nAAA,ALPHA INC,Equity,98\nUSD,USD CASH,Cash,0.5\n"
        "MMF1,TREASURY FUND,Money Market,0.5\n-,AT THE BROKER,Cash Collateral and Margins,0.5\n"
        ",DEPOSIT,Cash,0.5",
        {"AAA": 0.98},
    ),
    "a cash account": (
        "Symbol,Description,Current Value,Type\nFUND**,HELD IN MONEY MARKET,10,Cash\n"
        "AAA,ALPHA,20,Cash\nACME,ACME,30,Cash",
        {"AAA": 20, "ACME": 30},
    ),
    "quantity and price": ("Symbol,Shares,Last\nAAA,10,2.5\nBRK.B,-4,5", {"AAA": 25, "BRK.B": -20}),
    "the column that is their product": (
        "Symbol,Qty,Price,Invested,Worth\nAAA,10,100,900,1000\nBRK.B,20,50,1200,1000",
        {"AAA": 1000, "BRK.B": 1000},
    ),
}


@pytest.mark.parametrize(("text", "holdings"), BOOKS.values(), ids=BOOKS)
def test_books_of_brokers_and_funds(read, text, holdings):
    assert read(text, log := Log()) == pytest.approx(holdings)
    assert not log.warnings


@pytest.mark.parametrize(
    ("text", "holdings", "warning"),
    [
        (
            "Ticker,Name,Weight\nAAA,ALPHA DRUGS,0.6\nAAA,AARDVARK AG,0.4",
            {"AAA": 1},
            "ALPHA DRUGS.*AARDVARK AG",
        ),
        ("Ticker,Weight,Notional\nAAA,100%,900\nESZ6,0%,400", {"AAA": 1, "ESZ6": 0}, "ESZ6"),
        ("Ticker,Mkt Val,Notional\nAAA,900,900\n7203,5,400", {"AAA": 900, "7203": 5}, "7203"),
        ("Ticker,Qty,Value\nAAA,9,900\n7203,4,0", {"AAA": 900, "7203": 0}, "7203"),
        ("Ticker,Qty,Value\nAAA,9,900\nACME,4,--", {"AAA": 900}, "ACME.*line 3"),
        ("Ticker,Value\nAAA,30\nAAA,10\nAAA,20", {"AAA": 60}, "AAA.*sum of the others"),
        ("Row,Ticker,Value\nSummary,AAA,30\nLot,AAA,10", {"AAA": 30}, "lots of AAA add up to 10"),
        ("Ticker,Value\nAAA,99700\nTotal,100000", {"AAA": 99_700}, "difference of 300"),
        ("Ticker,Value,Weight\nAAA,900,90%\nTotal,1000,", {"AAA": 0.9}, "difference of 100"),
        ("Ticker,Qty,LTP\nAAA,10,90", {"AAA": 90}, "LTP.*price"),
        (
            "Ticker,Value\nAAA,90\nTotal,100\nTicker,Value\n7203,50\nTotal,50\nGrand total,140",
            {"AAA": 90, "7203": 50},
            "line 3 says 100",
        ),
        (
            "Symbol,Value\nAAA,90\n\nTrade Date,Kind,Symbol,Amount\n2024-01-02,Buy,AAA,50",
            {"AAA": 90},
            "table in line 4",
        ),
    ],
)
def test_what_does_not_fit_is_named(read, text, holdings, warning):
    assert read(text, log := Log()) == pytest.approx(holdings)
    assert len(log.warnings) == 1
    assert re.search(warning, log.warnings[0])


def test_the_user_names_the_column(read):
    text = "Name,Qty.,Avg. cost,LTP,Cur. val,P&L\nAAA,10,90,100,1000,100\n7203,20,60,50,1000,-200"
    with pytest.raises(ValueError, match=r"--weights-column 'Cur\. val'"):
        read(text)
    for column in ("Cur. val", "cur val", "5"):
        assert read(text, column=column) == {"AAA": 1000, "7203": 1000}
    with pytest.raises(ValueError, match=r"'Worth' does not name.*'Cur\. val' \(5\)"):
        read(text, column="Worth")


def test_percentages_of_accounts_of_unknown_size_are_refused(read):
    for whole in ("100%", "100", "1"):
        with pytest.raises(ValueError, match="several accounts"):
            read(f"Account,Symbol,Weight\nX1,AAA,{whole}\nX2,BRK.B,{whole}")


PRICES = {"AAA": 2.0, "BRK.B": 5.0}


@pytest.mark.parametrize(
    ("text", "column", "sizes", "warning"),
    [
        ("Symbol,Shares\nAAA,60\nBRK.B,40\nTotal,100", None, [120, 200], None),
        ("Symbol,Qty,Avg cost\nAAA,60,9\nBRK.B,-40,9\nCash,7,1", None, [120, -200], None),
        ("Symbol,Side,Quantity,Beta\nAAA,Long,60,1.1\nBRK.B,Short,40,0.9", None, [120, -200], None),
        ("Symbol,Shares,Value\nAAA,60,1\nBRK.B,40,2", "Shares", [120, 200], None),
        ("Symbol,Shares\nAAA,0.6\nBRK.B,0.4", "Shares", [0.6, 0.4], None),
        ("Symbol,Quantity\nAAA,0.5\nBRK.B,0.25", None, [1, 1.25], None),
        ("Symbol,Position\n-,shares\nAAA,60\nBRK.B,40", None, [120, 200], None),
        ("Symbol,Qty,Price\n,-,$\nAAA,60,3\nBRK.B,40,4", None, [180, 160], None),
        ("Symbol,Value of shares\nAAA,60\nBRK.B,30", None, [60, 30], None),
        ("Symbol,Contracts,Multiplier\nAAA,3,50\nBRK.B,-1,10", None, [300, -50], None),
        ("Symbol,Lots,Lot size,Price\nAAA,3,50,4\nBRK.B,-1,10,6", None, [600, -60], None),
        ("Symbol,Contracts,Contract value\nAAA,3,500\nBRK.B,1,10", None, [500, 10], None),
        ("Symbol,Position,Value\nAAA,3,500\nBRK.B,1,10", None, [500, 10], None),
        ("Symbol,Position\nAAA,$30\nBRK.B,$10", None, [30, 10], None),
        ("Symbol,Position (USD)\nAAA,30\nBRK.B,10", None, [30, 10], None),
        ("Symbol,Position\nAAA,0.7\nBRK.B,0.3", None, [0.7, 0.3], None),
        ("Symbol,Position\nAAA,30\nBRK.B,10", "Position", [30, 10], None),
        ("Symbol,Position\nAAA,30\nBRK.B,10", None, [30, 10], "taken for money"),
        ("Symbol,Position\nAAA,70\nBRK.B,30", None, [0.7, 0.3], "taken for percent"),
        ("Symbol,Position,Last\nAAA,30,3\nBRK.B,10,4", None, [90, 40], "taken for a number"),
    ],
)
def test_a_count_is_never_money_in_silence(read, text, column, sizes, warning):
    holdings = read(text, log := Log(), column=column, prices=PRICES)
    assert holdings == dict(zip(PRICES, sizes, strict=True))
    assert [warning in message for message in log.warnings] == [True] * bool(warning)


def test_a_count_without_a_price_is_refused_or_skipped(read):
    text = "Symbol,Shares\nAAA,60\nACME,40"
    with pytest.raises(ValueError, match=r"no prices for ACME \(line 3\).*--skip-missing"):
        read(text, prices=PRICES)
    assert read(text, log := Log(), prices=PRICES, skip_missing=True) == {"AAA": 120}
    assert "ACME" in log.warnings[0]
