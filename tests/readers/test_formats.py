import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import powmap as pm
from powmap._readers import limits, read_series


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def ohlc(close):
    columns = {"Open": close + 1, "High": close + 2, "Low": close - 1, "Close": close}
    return pd.DataFrame(columns | {"Volume": 1000})


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda text: zipped({"p.csv": text}),
        lambda text: zipped({"d/p.csv": text, "__MACOSX/._p.csv": "\0", "README.txt": "Hello"}),
    ],
)
def test_packed_files_are_known_by_their_content(read, same, prices, pack):
    same(read(pack(prices.to_csv().encode()), "no_ending"), prices)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, same, prices, encoding):
    panel = read(prices.to_csv(sep="\t", lineterminator="\r\n").encode(encoding))
    same(panel, prices)
    assert bool(panel.warnings) == (encoding == "cp1252")


def test_another_code_page_is_announced_and_can_be_named(read, same, prices):
    prices = prices.rename(columns={"Zoë": "Сбер"})
    content = prices.to_csv().encode("cp1251")
    assert "--encoding" in read(content).warnings[0]
    same(read(content, encoding="cp1251"), prices)


def test_standard_input_and_open_files(read, same, prices, monkeypatch):
    packed = io.BytesIO(gzip.compress(prices.to_csv().encode()))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(packed))
    same(read_series("-"), prices)
    same(read(io.StringIO(prices.to_csv())), prices)


def test_workbook_with_cover_title_and_text_numbers(read, same, prices, tmp_path):
    with pd.ExcelWriter(tmp_path / "p.xlsx") as writer:
        pd.DataFrame([["Made for", "the desk"], ["Version", 2]]).to_excel(
            writer, sheet_name="Cover"
        )
        prices.to_excel(writer, sheet_name="Daily", startrow=3, startcol=1)
        prices[::5].to_excel(writer, sheet_name="Weekly")
        writer.sheets["Daily"]["A1"] = "Closing prices"
        writer.sheets["Daily"]["C9"] = f"{prices.iloc[4, 0]:.2f}".replace(".", ",")
    same(read(tmp_path / "p.xlsx"), prices)
    same(read(tmp_path / "p.xlsx", sheet="Weekly"), prices[::5])
    with pytest.raises(ValueError, match="--sheet can be Cover, Daily, Weekly"):
        read(tmp_path / "p.xlsx", sheet="Yearly")


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("tickers_first", [False, True])
@pytest.mark.parametrize("level_names", [True, False])
def test_yfinance(read, same, prices, tmp_path, form, tickers_first, level_names):
    fields = {"Close": prices + 3, "Adj Close": prices, "Open": prices + 1, "Volume": prices * 0}
    frame = pd.concat(fields, axis=1, names=["Price", "Ticker"] if level_names else None)
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if tickers_first else frame
    path = tmp_path / f"y.{form}"
    getattr(frame, f"to_{form.replace('xlsx', 'excel')}")(path)
    same(read(path), prices)
    same(read(path, field="open"), prices + 1)
    with pytest.raises(ValueError, match=r"no field Bid.*Adj Close"):
        read(path, field="Bid")


@pytest.mark.parametrize("pattern", ["{0}.{1}", "{1}_{0}", "{0} {1}", "('{1}', '{0}')"])
def test_ticker_and_field_in_one_name(read, same, prices, pattern):
    frame = pd.concat({"Close": prices + 3, "Adj Close": prices, "Open": prices + 1}, axis=1)
    frame.columns = [pattern.format(ticker, field) for field, ticker in frame.columns]
    same(read(frame.to_csv()), prices)


@pytest.mark.parametrize(
    "shape",
    [
        lambda p: p,
        lambda p: p.reset_index(),
        lambda p: p.tz_localize("Asia/Tokyo"),
        lambda p: p.set_axis(p.index.date),
        lambda p: p.astype("Float64")[::-1],
        lambda p: p.astype(str),
        lambda p: p.stack().rename_axis(["date", "ticker"]).to_frame("close"),
    ],
)
def test_parquet(read, same, prices, shape):
    same(read(shape(prices).to_parquet()), prices)


@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, lambda x: x.astype(">f8")]
)
def test_npy(read, same, prices, tmp_path, layout):
    np.save(tmp_path / "p.npy", layout(prices.to_numpy()))
    same(read(tmp_path / "p.npy"), prices, names=False, dates=False)


@pytest.mark.parametrize(
    "array", [np.ones(9), np.ones((3, 3, 3)), np.eye(4) * 1j, np.eye(4).astype(object)]
)
def test_npy_that_is_no_table(read, tmp_path, array):
    np.save(tmp_path / "p.npy", array)
    with pytest.raises(ValueError, match=r"p.npy: .*numbers"):
        read(tmp_path / "p.npy")


def test_a_file_per_ticker(read, same, prices, tmp_path):
    prices = prices.rename(columns={"BOLT": "BRK.B"})
    folder = tmp_path / "stocks"
    folder.mkdir()
    for k, name in enumerate(prices):
        zone = ["America/New_York", "Asia/Tokyo"][k % 2]
        ohlc(prices[name]).tz_localize(zone)[:: (-1) ** k].to_csv(folder / f"{name}.csv")
    files = sorted(folder.iterdir())
    same(read(files), prices)
    same(read(zipped({file.name: file.read_bytes() for file in files})), prices)
    (folder / "logo.png").write_bytes(b"\x89PNG")
    (folder / "GONE.csv").write_text("Date,Open,High,Low,Close,Volume\n")
    with tarfile.open(tmp_path / "all.tgz", "w:gz") as tar:
        tar.add(folder, "stocks")
    for panel in (read(folder), read(tmp_path / "all.tgz")):
        same(panel, prices)
        assert list(panel.dropped) == ["GONE"]
        assert "logo.png" in " ".join(panel.notes)
    with pytest.raises(ValueError, match="ACME appears more than once"):
        read([*files, files[0]])
    same(read(files[0]), prices[["ACME"]])
    with pytest.raises(ValueError, match="at least 2 series, but only ACME"):
        pm.analyze(read(files[0]))


def test_files_are_joined_on_dates_not_on_rows(read, same, prices, tmp_path):
    for k, name in enumerate(prices):
        ohlc(prices[name])[k:].to_csv(tmp_path / f"{name}.csv")
    same(read(tmp_path), prices[3:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Date,A,B\n", "no rows of numbers"),
        (gzip.compress(b"1,2\n" * 99)[:-9], "cannot be unpacked"),
        (zipped({"a.csv": "1,2"})[:40], "cannot be unpacked"),
        (b"PAR1\0\0\0", "Parquet"),
        (b"\xd0\xcf\x11\xe0\0\0", "workbook"),
        (bytes(range(256)), "not a table"),
        (b"<!DOCTYPE html><p>404, 1, 2", "not a table"),
    ],
)
def test_damaged_input(read, content, message):
    with pytest.raises(ValueError, match=f"input.csv: .*{message}"):
        read(content)


def test_missing_file(read, tmp_path):
    with pytest.raises(OSError, match=r"nowhere\.csv: no such file"):
        read(tmp_path / "nowhere.csv")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped({"p.csv": text})])
def test_size_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="over the limit"):
        read(pack(b"1,2\n" * 3000))


def test_cell_limit(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(ValueError, match="cells, over the limit"):
        read(tmp_path / "far.xlsx")


@pytest.mark.parametrize("heading", ["Kurs", "Value", "Close"])
def test_files_with_one_column_are_named_after_the_file(read, same, prices, tmp_path, heading):
    for name in prices:
        prices[name].rename(heading).to_csv(tmp_path / f"{name}.csv.gz")
    same(read(tmp_path), prices)
