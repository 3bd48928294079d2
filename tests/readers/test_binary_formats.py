"""Formats that store types: Parquet and its kin, statistics packages' files, and workbooks."""

import bz2
import decimal
import io
import pickle
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat

from powmap._readers.cells.workbooks import MAX_SHEET_CELLS


@pytest.fixture
def prices(prices):
    return prices.rename(columns={"Zoë": "ZOE"})


def long_form(prices):
    return prices.melt(var_name="ticker", value_name="close", ignore_index=False).reset_index()


def arrow_stream(table, path):
    table = pa.Table.from_pandas(table)
    with pa.ipc.new_stream(str(path), table.schema) as stream:
        stream.write(table)


def readstat(function):
    return lambda table, path: getattr(pytest.importorskip("pyreadstat"), function)(table, path)


WRITERS = {
    "Stata 114": lambda table, path: table.to_stata(path, convert_dates={"Date": "td"}),
    "Stata 118": lambda table, path: table.to_stata(path, version=118, write_index=False),
    "Feather": pd.DataFrame.to_feather,
    "Arrow stream": arrow_stream,
    "ORC": pd.DataFrame.to_orc,
    "SPSS": readstat("write_sav"),
    "portable SPSS": readstat("write_por"),
    "SAS transport": readstat("write_xport"),
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("shape", [pd.DataFrame.reset_index, long_form])
def test_formats_are_known_by_their_content(read, same, prices, tmp_path, form, shape):
    WRITERS[form](shape(prices), path := tmp_path / "data")
    same(read(path), prices)
    with pytest.raises(ValueError, match="cannot be read as"):
        read(path.read_bytes()[:500])


def test_a_missing_library_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match=r"input.csv: this format needs pyreadstat\. Run: pip"):
        read(b"$FL2@(#) SPSS DATA FILE\0")


def test_other_formats_are_named(read, prices):
    with pytest.raises(ValueError, match="pickle, which could run code"):
        read(pickle.dumps(prices))


def test_text_may_start_like_a_format(read, same, prices):
    for name in ("ORC", "PAR1", "FEA1", "ARROW1", "BZh9"):
        same(read(prices.rename_axis(name).to_csv()), prices)


def datenum(prices):
    return np.array([day.toordinal() + 366.0 for day in prices.index])


VARIABLES = {
    "a matrix": lambda p: {"P": p.to_numpy(), "dates": datenum(p), "names": np.array(list(p), "O")},
    "transposed": lambda p: {"P": p.to_numpy().T, "t": datenum(p), "names": list(p)},
    "a struct of fields": lambda p: {
        "s": {"open": p.to_numpy() + 1, "close": p.to_numpy(), "tickers": list(p)},
        "when": list(p.index.strftime("%d-%b-%Y")),
    },
    "vectors": lambda p: {"date": datenum(p), "n": 60} | {k: x.to_numpy() for k, x in p.items()},
}


@pytest.mark.parametrize("form", VARIABLES)
def test_matlab(read, same, prices, tmp_path, form):
    savemat(tmp_path / "p.mat", VARIABLES[form](prices))
    same(read(tmp_path / "p.mat"), prices)


def test_what_else_a_matlab_file_holds_is_passed_over(read, same, prices, tmp_path):
    others = {
        "mask": prices.to_numpy() > 60,
        "caps": np.array([1.5, 2.5, 3.5, 4.5], "O"),
        "nested": np.array([np.array(["a", "b"], "O"), "c", "d", "e"], "O"),
        "structs": np.array([{"a": 1}] * 4),
    }
    savemat(tmp_path / "p.mat", others | VARIABLES["a matrix"](prices))
    same(panel := read(tmp_path / "p.mat"), prices)
    assert "and not mask, caps, nested, structs" in panel.notes[0]


def test_matlab_7_3(read, same, prices, tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "p.mat", "w", userblock_size=512) as file:
        file["P"], file["dates"] = prices.to_numpy().T, datenum(prices)[None]
        for name in prices:
            file[f"#refs#/{name}"] = np.frombuffer(name.encode("utf-16-le"), "<u2")[:, None]
        cells = [[file[f"#refs#/{name}"].ref] for name in prices]
        file.create_dataset("names", data=cells, dtype=h5py.ref_dtype)
        file["names"].attrs["MATLAB_class"] = np.bytes_("cell")
        file["#refs#/number"], file["A_mask"] = [[1.5]], np.ones((4, 60), np.uint8)
        inner = {"caps": file["#refs#/number"], "deep": file["names"], "group": file["#refs#"]}
        for name, item in inner.items():
            file.create_dataset(name, data=[[item.ref]] * 4, dtype=h5py.ref_dtype)
            file[name].attrs["MATLAB_class"] = np.bytes_("cell")
    same(panel := read(b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:]), prices)
    assert "and not A_mask, caps, deep, group" in panel.notes[0]


def test_npz_and_the_choice_of_a_variable(read, same, prices, tmp_path):
    np.savez(path := tmp_path / "p.npz", a=prices, b=prices + 1, d=prices.index, n=list(prices))
    same(read(path), prices)
    assert "and not b" in read(path).notes[0]
    same(read(path, sheet="b"), prices + 1)


@pytest.mark.parametrize("packing", [*range(1, 9), "zstd", "lz4"])
def test_packings(read, same, prices, packing):
    text = prices.to_csv().encode()
    is_level = isinstance(packing, int)
    same(
        read(bz2.compress(text, packing) if is_level else pa.compress(text, packing, True)), prices
    )


@pytest.mark.parametrize("packing", ["zstd", "lz4"])
def test_skippable_frames(read, same, prices, packing):
    text, skippable = prices.to_csv().encode(), b"\x5e\x2a\x4d\x18\x03\0\0\0abc"
    frames = [skippable + pa.compress(part, packing, True) for part in (text[:999], text[999:])]
    same(read(skippable + b"".join(frames)), prices)


@pytest.mark.parametrize(
    "column",
    [
        {"tags": lambda t: pa.array([[1, 2]] * len(t))},
        {"meta": lambda t: pa.array([{"a": 1}] * len(t))},
        {"nothing": lambda t: pa.nulls(len(t))},
        {"ticker": lambda t: pa.array(t.ticker.str.encode("utf-8"))},
        {"ticker": lambda t: pa.array(t.ticker.str.encode("utf-8")).dictionary_encode()},
        {"close": lambda t: pa.array([decimal.Decimal(str(x)) for x in t.close])},
    ],
)
def test_parquet_types(read, same, prices, tmp_path, column):
    table = long_form(prices)
    columns = dict(table.items()) | {name: make(table) for name, make in column.items()}
    pq.write_table(pa.table(columns), tmp_path / "p.parquet")
    same(read(tmp_path / "p.parquet"), prices)


def test_a_list_among_series_is_named(read, same, prices):
    tags = pd.array([[1.5]] * 60, pd.ArrowDtype(pa.list_(pa.float64())))
    panel = read(prices.assign(tags=tags).to_parquet())
    same(panel, prices)
    assert panel.dropped == {"tags": "text, not numbers"}


@pytest.mark.parametrize(
    "time", [lambda t: t.time, lambda t: t.strftime("%H:%M"), lambda t: t - t.normalize()]
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_timestamp_beside_a_time(read, same, prices, time, zone):
    times = pd.date_range("2021-01-04 09:00", periods=60, freq="30min", tz=zone)
    table = prices.assign(Date=times.normalize(), Time=time(times)).reset_index(drop=True)
    same(read(table.to_parquet()), prices.set_axis(times.tz_convert(None) if zone else times))


@pytest.mark.parametrize("shape", ["dated", "undated", "restarting", "long", "by ticker"])
def test_a_folder_written_by_dask(read, same, prices, tmp_path, shape):
    dd = pytest.importorskip("dask.dataframe")
    undated = prices.reset_index(drop=True)
    table = {"dated": prices.rename_axis(None), "undated": undated, "restarting": undated}
    frame = dd.from_pandas(table.get(shape, long_form(prices)), npartitions=12)
    frame = frame.reset_index(drop=True) if shape == "restarting" else frame
    options = {"partition_on": "ticker"} if shape == "by ticker" else {}
    frame.to_parquet(tmp_path / "p", compute_kwargs={"scheduler": "sync"}, **options)
    same(read(tmp_path / "p"), prices, dates=shape not in ("undated", "restarting"))


def test_parts_of_a_matrix_and_row_numbers_that_restart(read, same, prices, tmp_path):
    for k in range(2):
        prices.cov()[2 * k : 2 * k + 2].to_parquet(tmp_path / f"part.{k}.parquet")
    np.testing.assert_allclose(read(tmp_path, n_obs=60).values, prices.cov())
    merged = prices.set_axis(pd.Index([*range(30)] * 2, name="__null_dask_index__"))
    same(read(merged.to_parquet()), prices, dates=False)


def as_book(table):
    table.to_excel(content := io.BytesIO())
    return openpyxl.load_workbook(content)


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("form", ["yyyy-mm-dd", "h:mm", "[h]:mm:ss"])
@pytest.mark.parametrize("kind", ["prices", "whole prices", "returns"])
def test_numbers_with_a_date_format(read, prices, form, kind):
    table = {"prices": prices, "whole prices": (40 * prices).round()}.get(
        kind, prices.diff()[1:] / 99
    )
    book = as_book(table)
    for cell in book.active["B"] + book.active["C"][20:]:
        cell.number_format = form
    np.testing.assert_allclose(read(saved(book)).values, table, rtol=1e-14)


def test_numbers_that_a_spreadsheet_took_for_dates_are_refused(read, prices):
    years = np.random.default_rng(0).integers(1930, 2000, len(prices))
    book = io.BytesIO()
    prices.assign(TYPED=[pd.Timestamp(year, 5, 1) for year in years]).to_excel(book)
    with pytest.raises(ValueError, match="TYPED holds numbers that the spreadsheet took for dates"):
        read(book.getvalue())


def test_a_date_format_that_cannot_be_undone_is_named(read, prices):
    xlwt = pytest.importorskip("xlwt")
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    sheet = book.add_sheet("Prices")
    for n, row in enumerate([["Date", *prices], *prices.itertuples()]):
        for k, cell in enumerate(row):
            sheet.write(n, k, cell, *[dated] * (k in (0, 2)))
    with pytest.raises(ValueError, match="BOLT has a date format"):
        read(saved(book))


def test_only_values_count_towards_a_sheets_size(read, same, prices):
    book = as_book(prices)
    book.active["XFD1000000"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    same(read(saved(book)), prices)
    book.active.cell(MAX_SHEET_CELLS // 1000 + 1, 1000, 1)
    with pytest.raises(
        ValueError, match=f"100,001,000 cells, over the limit of {MAX_SHEET_CELLS:,}"
    ):
        read(saved(book))


def test_the_categories_of_polars(read, same, prices):
    pl = pytest.importorskip("polars")
    long = pl.from_pandas(prices.melt(var_name="ticker", ignore_index=False).reset_index())
    for kind in (pl.Categorical, pl.Enum(list(prices))):
        long.with_columns(pl.col("ticker").cast(kind)).write_ipc(file := io.BytesIO())
        same(read(file.getvalue()), prices)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        (b"0".ljust(168) + b"01.02.2410.00.00".ljust(20_000), "EDF"),
        (b"CDF\x01", "netCDF"),
        (b"a header of text\n" * 1000, "binary format"),
        (b"", "binary format"),
    ],
)
@pytest.mark.parametrize("largest", [200, 30_000])
def test_a_binary_format_that_is_not_read_says_so(read, header, form, largest):
    samples = np.random.default_rng(0).integers(0, largest, 20_000).astype("<i2")
    with pytest.raises(ValueError, match=f"{form}.* does not read.* in Python"):
        read(header + samples.tobytes())


@pytest.mark.parametrize("date_column", [False, True])
def test_a_broad_parquet_file_in_row_groups(read, tmp_path, date_column):
    steps = np.random.default_rng(0).normal(0, 0.01, (90, 40))
    dates = pd.bdate_range("2020", periods=90, name="Date")
    broad = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates).add_prefix("S.")
    broad.iloc[40, 3] = np.nan
    path = tmp_path / "p.parquet"
    for table in (broad, broad.astype({"S.7": np.float32})):
        (table.reset_index() if date_column else table).to_parquet(path, row_group_size=25)
        for source in (path, io.BytesIO(path.read_bytes())):
            values = read(source, keep_gaps=True).values
            assert list(values.columns) == list(table.columns)
            assert list(values.index) == list(dates)
            np.testing.assert_array_equal(values, table)
