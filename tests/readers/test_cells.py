import numpy as np
import pandas as pd
import pytest


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize(
    "spell",
    [
        "{:,.2f}".format,
        "${:,.2f}".format,
        " US$ {:.2f} ".format,
        "{:.6e}".format,
        lambda x: f"{x:.6E}".replace(".", ","),
        lambda x: f"CHF {x:,.2f}".replace(",", "'"),
        german,
        lambda x: german(x) + "\u00a0€",
        lambda x: german(x).replace(".", "\u202f"),
    ],
)
def test_number_spellings(read, same, prices, sep, spell):
    same(read(prices.map(spell).to_csv(sep=sep)), prices)


@pytest.mark.parametrize(
    "spell",
    [
        "{:+.2%}".format,
        lambda x: f"{100 * x:.2f} %".replace(".", ",").replace("-", "−"),
        lambda x: f"({-x:.2%})" if x < 0 else f"{x:.2%}",
        lambda x: f"{-x:.4f}-" if x < 0 else f"{x:.4f}",
        lambda x: f"{x:.4f}".replace("0.", "."),
    ],
)
def test_signs_and_percent(read, prices, spell):
    returns = prices.pct_change().dropna().round(4)
    panel = read(returns.map(spell).to_csv())
    assert panel.kind == "returns"
    np.testing.assert_allclose(panel.returns, returns, atol=1e-15)


def test_a_thousand_or_a_decimal(read, same, prices):
    whole = (prices * [20, 1, 140, 8.3]).round()
    text = whole.map("{:,.0f}".format)
    same(read(text.to_csv()), whole)
    for mark, decimal in ((",", "point"), (".", "comma")):
        unclear = text.to_csv(sep=";").replace(",", mark)
        with pytest.raises(ValueError, match=r"decimal or a thousand.*--decimal"):
            read(unclear)
        same(read(unclear, decimal=decimal), whole)


def test_two_decimal_marks(read, prices):
    text = prices.to_csv(sep=";").replace(".", ",", 1)
    with pytest.raises(ValueError, match=r"decimal point, but ACME is '\d+,\d+' in line 2"):
        read(text)


@pytest.mark.parametrize(
    "gap",
    ["", " ", "NA", "N/A", "#N/A", "#N/A N/A", "#N/A Invalid Security", "null", "NULL", ".", "NaN",
     "-", "#DIV/0!", "-99.99", "-999", "-999.00"],
)  # fmt: skip
@pytest.mark.parametrize(
    ("rows", "dated"),
    [
        pytest.param(slice(k, k + 30), dated, marks=[pytest.mark.long] * (k != 20 * dated))
        for k in (0, 20, 30)
        for dated in (True, False)
    ],
)
def test_gaps(read, same, prices, gap, rows, dated):
    holed = prices.copy()
    holed.iloc[rows, 0] = np.nan
    panel = read(holed.to_csv(na_rep=gap, index=dated))
    same(panel, prices.drop(columns="ACME"), dates=dated)
    assert panel.values.ACME.isna().sum() == 30


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d",
     "%Y.%m.%d", "%d-%b-%y", "%d%b%Y", "%d %B %Y", "%b %d %Y", "%B %d, %Y", "%a, %d %b %Y",
     "%y-%m-%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT16:00:00Z", "%Y-%m-%d 00:00:00+09:00",
     "%m/%d/%Y 4:00:00 PM", "%Y年%m月%d日"],
)  # fmt: skip
def test_date_spellings(read, same, prices, spelling):
    same(read(prices[::-1].to_csv(date_format=spelling)), prices)


@pytest.mark.parametrize(
    "spelling", ["%Y-%m", "%Y%m", "%b %Y", "%b-%y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y"]
)
def test_monthly_dates_across_a_century(read, same, prices, spelling):
    prices.index = pd.date_range("1997-01-01", periods=60, freq="MS", name="Date")
    same(read(prices[::-1].to_csv(date_format=spelling)), prices)


@pytest.mark.parametrize(
    ("origin", "unit"), [("1899-12-30", "1D"), ("1970", "1s"), ("1970", "1ms")]
)
def test_dates_as_numbers(read, same, prices, origin, unit):
    numbers = (prices.index - pd.Timestamp(origin)) // pd.Timedelta(unit)
    same(read(prices.set_axis(numbers).to_csv()), prices)
    if unit == "1D":
        same(read(prices.set_axis(numbers.map("{:,}".format)).to_csv()), prices)


def test_day_or_month_first(read, same, prices):
    text = prices[:7].to_csv(date_format="%d/%m/%Y")
    with pytest.raises(ValueError, match=r"'04/01/2021' can be read.*--date-order dmy"):
        read(text)
    same(read(text, date_order="dmy"), prices[:7])
    assert read(text, date_order="mdy").values.index[0] == pd.Timestamp("2021-04-01")
    with pytest.raises(ValueError, match="'13/01/2021' in line 9"):
        read(prices.to_csv(date_format="%d/%m/%Y"), date_order="mdy")


def test_intraday_rows_keep_their_order_when_clocks_go_back(read, same, prices):
    times = pd.date_range("2021-11-07 03:00", periods=60, freq="10min", name="Date")
    local = times.tz_localize("UTC").tz_convert("America/New_York")
    same(read(prices.set_axis(local).to_csv()), prices.set_axis(times))
    apart = prices.assign(Time=times.strftime("%H:%M")).set_axis(times.normalize())
    same(read(apart.to_csv()), prices.set_axis(times))
