"""Dates that Stata, SAS and SPSS store as numbers, and daily rows with a time of day."""

import datetime
import io
import struct
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

MONTHS = pd.date_range("2001-01-01", periods=60, freq="MS", name="Date")


def since(epoch, unit, dates=MONTHS):
    return (dates.as_unit("s").to_numpy() - np.datetime64(epoch)) / np.timedelta64(1, unit)


@pytest.fixture
def monthly(prices):
    return prices.rename(columns={"Zoë": "ZOE"}).set_axis(MONTHS)


@pytest.mark.parametrize(
    ("writer", "epoch", "unit", "form"),
    [
        *(("xport", "1960", "D", form) for form in
          ["MONYY7.", "YYQ6.", "YYMMN6.", "DDMMYYP10.", "WORDDATE18.", "E8601DA10.", "NLDATE20."]),
        *(("xport", "1960", "s", form) for form in ["DTMONYY7.", "DATETIME22.3", "E8601DZ25."]),
        *(("sav", "1582-10-14", "s", form) for form in ["MOYR8", "QYR8", "WKYR10", "SDATE10"]),
    ],
)  # fmt: skip
def test_sas_and_spss_formats(read, same, monthly, tmp_path, writer, epoch, unit, form):
    write = getattr(pytest.importorskip("pyreadstat"), f"write_{writer}")
    for name in ("date", "stamp"):
        table = monthly.assign(**{name: since(epoch, unit)})[::-1]
        write(table, tmp_path / "data", variable_format={name: form})
        same(read(tmp_path / "data"), monthly)


def sas7bdat(table, form, deleted=(), compressed=False):
    """Write numbers as a 32-bit data set of two pages. The first column has the format."""
    n_rows, width, size = *table.shape, 4096
    names = b"".join(x.encode().ljust(8) for x in [*table, form])

    def text(k):
        return struct.pack("<3H", 0, 28 + 8 * k, len([*table, form][k].encode()))

    sizes = struct.pack("<11I", 8 * width, n_rows, len(deleted), 0, width, 0, 0, 0, size, 0, 0)
    subheaders = [
        (b"\xf7" * 4 + bytes(16) + sizes).ljust(480, b"\0"),
        b"\xf6" * 4 + struct.pack("<2I", width, 0),
        b"\xfd\xff\xff\xff" + struct.pack("<H10x8s8x", 28 + len(names), b"SASYZCRL" * compressed)
        + names + bytes(8),
        b"\xff" * 4 + struct.pack("<H6x", 8 * width + 8)
        + b"".join(text(k) + bytes(2) for k in range(width)) + bytes(8),
        b"\xfc\xff\xff\xff" + struct.pack("<H6x", 12 * width + 8)
        + b"".join(struct.pack("<2IH2B", 8 * k, 8, 4, 1, 0) for k in range(width)) + bytes(8),
        *((b"\xfe\xfb\xff\xff" + bytes(30) + text(width) * (k == 0)).ljust(52, b"\0")
          for k in range(width)),
    ]  # fmt: skip
    starts = size - np.cumsum([len(x) for x in subheaders])
    pointers = [struct.pack("<2I4x", a, len(x)) for a, x in zip(starts, subheaders, strict=True)]
    meta = struct.pack("<16x3H2x", 0, len(pointers), len(pointers)) + b"".join(pointers)
    rows = struct.pack("<16x3H2x", 384 if deleted else 256, n_rows, 0)
    rows += table.to_numpy("<f8").tobytes() + np.packbits(np.isin(range(n_rows), deleted)).tobytes()
    if compressed:  # each row is a subheader: runs of 8 bytes, of the kind 4, or 5 once deleted
        packed = b"".join(b"\x87" + x.tobytes() for x in table.to_numpy("<f8").ravel())
        rows = struct.pack("<16x3H2x", 0, n_rows, n_rows)
        for k in range(n_rows):
            place = size - len(packed) + 9 * width * k
            rows += struct.pack("<2I2B2x", place, 9 * width, 4 + (k in deleted), 1)
        rows = rows.ljust(size - len(packed), b"\0") + packed
    header = bytearray(1024)
    header[12:40] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011 2222002222010231")
    header[70], header[196:208] = 20, struct.pack("<3I", 1024, size, 2)
    header[216:224] = b"9.0401M7"
    pages = meta.ljust(starts[-1], b"\0") + b"".join(subheaders[::-1]) + rows.ljust(size, b"\0")
    return bytes(header) + pages


@pytest.mark.parametrize("compressed", [False, True])
def test_a_sas_data_set_and_its_deleted_rows(read, same, monthly, monkeypatch, compressed):
    table = monthly.set_axis(pd.Index(since("1960", "D"), name="stamp")).reset_index()
    same(read(sas7bdat(table, "NLDATE")), monthly)
    content = sas7bdat(table, "MONYY", [0, 9], compressed)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyreadstat", None)
        with pytest.raises(ValueError, match=r"marked as deleted, so .* pip install pyreadstat"):
            read(content)
    pytest.importorskip("pyreadstat")
    same(panel := read(content), monthly.drop(MONTHS[[0, 9]]))
    assert "Skipped 2 rows that SAS had marked as deleted." in panel.notes


def stata(table, form, **options):
    """pandas gives the format %10.0g to doubles, and no way to choose another."""
    table.to_stata(file := io.BytesIO(), write_index=False, **options)
    return file.getvalue().replace(b"%10.0g".ljust(20, b"\0"), form.encode().ljust(20, b"\0"), 1)


@pytest.mark.parametrize(
    ("form", "numbers", "dates"),
    [
        ("%-tdCCYY-NN-DD", since("1960", "D"), MONTHS),
        ("%dD_m_Y", since("1960", "D"), MONTHS),
        ("%9.0g", since("1960", "D"), MONTHS),
        ("%tc", since("1960", "ms"), MONTHS),
        ("%-tm", 492.0 + np.arange(60), MONTHS),
        ("%tq", -4.0 + np.arange(60), pd.date_range("1959", periods=60, freq="QS")),
        ("%th", 0.0 + np.arange(60), pd.date_range("1960", periods=60, freq="6MS")),
        ("%ty", 1950.0 + np.arange(60), pd.date_range("1950", periods=60, freq="YS")),
        ("%tw", 52.0 + np.arange(52), pd.date_range("1961", periods=52, freq="7D")),
        (
            "%tC",  # 27 leap seconds had passed
            since("1960", "ms", pd.date_range("2020", periods=60, freq="min")) + 27_000,
            pd.date_range("2020", periods=60, freq="min"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_stata_formats(read, same, monthly, form, numbers, dates):
    prices = monthly[: len(dates)].set_axis(dates)
    table = prices.set_axis(pd.Index(numbers, name="date"))[::-1].reset_index()
    same(read(stata(table, form)), prices)


def test_a_business_calendar_only_orders_the_rows(read, same, monthly):
    table = monthly.set_axis(pd.Index(12_000.0 + np.arange(60), name="date"))[::-1].reset_index()
    panel = read(stata(table, "%tbnyse"))
    same(panel, monthly, dates=False)
    assert panel.values.index[0] == 12_000


def test_stata_labels_may_repeat(read, same, monthly):
    table = monthly.set_axis([1, 2, 3, 4], axis=1).melt(ignore_index=False).reset_index()
    labels = {"variable": {1: "ACME", 2: "BOLT", 3: "TWIN", 4: "TWIN", 5: "ACME"}}
    content = stata(table.astype({"variable": "int32"}), "%10.0g", value_labels=labels)
    same(read(content), monthly.set_axis(["ACME", "BOLT", "TWIN 3", "TWIN 4"], axis=1))


MIDNIGHTS = {
    "two hours": lambda days: (days, days + pd.Timedelta(hours=5)),
    "two closes": lambda days: (days + pd.Timedelta(hours=15), days + pd.Timedelta(hours=22)),
    "Tokyo and New York in UTC": lambda days: [
        days.tz_localize(zone).tz_convert("UTC") for zone in ("Asia/Tokyo", "America/New_York")
    ],
    "London's summer in UTC": lambda days: [
        days.tz_localize(zone).tz_convert("UTC") for zone in ("Europe/London", "America/Chicago")
    ],
}


@pytest.mark.parametrize("shape", ["wide", "long", "files"])
@pytest.mark.parametrize("stamps", MIDNIGHTS)
def test_markets_with_their_own_hours_are_joined_by_the_day(
    read, same, prices, tmp_path, stamps, shape
):
    prices = prices.shift(20, freq="B")
    east, west = MIDNIGHTS[stamps](prices.index)
    parts = [prices.iloc[:, :2].set_axis(east), prices.iloc[:, 2:].set_axis(west)]
    wide = pd.concat(parts).sort_index()
    if shape == "long":
        parts = [wide.melt(ignore_index=False).dropna()]
    for k, part in enumerate([wide] if shape == "wide" else parts):
        part.to_csv(tmp_path / f"{k}.csv")
    same(read(tmp_path), prices)


def test_a_market_that_closes_from_sunday_to_thursday_keeps_its_days(read, same, prices):
    prices = prices.shift(-1, freq="D")
    same(read(prices.to_csv(date_format="%F 15:00")), prices)


def test_quarters_that_happen_to_end_from_sunday_to_thursday_keep_their_days(read, same, prices):
    prices = prices[:12].set_axis(pd.date_range("1984-12-31", periods=12, freq="QE"))
    same(read(prices.to_csv(date_format="%F 16:00Z")), prices)


def test_intraday_rows_are_not_joined_by_the_day(read, prices):
    prices.index = pd.date_range("2021-01-04", periods=60, freq="12h", name="Date")
    prices.iloc[::2, :2] = np.nan
    assert list(read(prices.to_csv(), keep_gaps=True).values.index) == list(prices.index)


def test_sas_names_are_in_the_declared_or_given_encoding(read, monthly):
    table = monthly.set_axis(["温度", "Zoë", "é", "D"][: monthly.shape[1]], axis=1)
    content = sas7bdat(table, "BEST")
    assert list(read(content).returns) == list(table)
    mislabelled = content[:70] + bytes([29]) + content[71:]  # as Latin-1
    assert list(read(mislabelled, encoding="utf-8").returns) == list(table)


@pytest.mark.parametrize("version", [114, 117])
def test_text_of_old_stata_files_is_in_the_given_encoding(read, monthly, version):
    names = ["平安银行", "万科", "茅台", "中石油"][: monthly.shape[1]]
    stored = [name.encode("gbk").decode("latin-1") for name in names]
    long = monthly.set_axis(stored, axis=1).rename_axis("date").melt(ignore_index=False)
    long.set_axis(["name", "close"], axis=1).to_stata(file := io.BytesIO(), version=version)
    assert list(read(file.getvalue(), encoding="gbk").returns) == names
    assert "--encoding" in read(file.getvalue()).warnings[0]


def test_bare_day_numbers_count_from_the_epoch_of_their_workbook(read, same, prices):
    days = (prices.index - pd.Timestamp("1904-01-01")).days
    rows = [["Date", *prices], *([n, *row] for n, row in zip(days, prices.values, strict=True))]
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1)
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    same(read(file.getvalue()), prices)
    old = pytest.importorskip("xlwt").Workbook()
    old.dates_1904, sheet = True, old.add_sheet("prices")
    for (k, m), cell in np.ndenumerate(np.array(rows, object)):
        sheet.write(k, m, cell)
    old.save(file := io.BytesIO())
    same(read(file.getvalue()), prices)
