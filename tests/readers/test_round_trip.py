"""Any table, written in any supported form, reads back equal."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest

NAMES = [
    "NA",
    "T",
    "LOW",
    "BRK.B",
    "7203",
    "Zoë",
    "a b",
    "x,y",
    "p;q",
    "=1+1",
    "<b>",
    "$a_$",
    "null",
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%b %d, %Y", "%d-%b-%y"]
GAPS = ["", "NA", "N/A", "#N/A N/A", "null", ".", "-999"]


def pick(generator, options):
    return options[generator.integers(len(options))]


def random_table(generator):
    n_obs, n_series = generator.integers(25, 80), generator.integers(2, 9)
    steps = generator.normal(0, 0.02, (n_obs, n_series))
    kind = pick(generator, ["prices", "returns"])
    scale = 10 ** generator.uniform(0, 5, n_series)
    values = np.exp(steps.cumsum(axis=0)) * scale if kind == "prices" else steps
    values[:, 1:][generator.random((n_obs, n_series - 1)) < pick(generator, [0, 0.1])] = np.nan
    values[: pick(generator, [0, 0, 9]), -1] = np.nan
    start = pd.Timestamp("1960") + pd.Timedelta(days=generator.integers(22_000))
    dates = pd.bdate_range(start, periods=n_obs, name="Date")
    return kind, pd.DataFrame(values.round(4), dates, generator.permutation(NAMES)[:n_series])


def reshaped(table, generator):
    table = table.iloc[
        pick(generator, [slice(None), slice(None, None, -1), generator.permutation(len(table))])
    ]
    shape = pick(generator, ["wide", "wide", "long", "fields"])
    if shape == "long":
        return table.melt(var_name="ticker", ignore_index=False)
    if shape == "fields":
        table = pd.concat({"Open": table * 2, "Close": table}, axis=1, names=["Price", "Ticker"])
        return pick(generator, [table, table.swaplevel(axis=1).sort_index(axis=1)])
    return table


def as_text(table, generator):
    group, point = pick(generator, [("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")])
    dress, gap = pick(generator, ["{}", "{}", " {} ", "${}", "{} €"]), pick(generator, GAPS)

    def spell(cell):
        if isinstance(cell, str):
            return cell
        number = f"{cell:,.4f}".translate({ord(","): group, ord("."): point})
        return gap if np.isnan(cell) else dress.format(number)

    sep, end = pick(generator, ",;\t"), pick(generator, ["\n", "\r\n", "\n\n"])
    text = table.map(spell).to_csv(sep=sep, date_format=pick(generator, DATES))
    text = text.replace("\n", pick(generator, ["", sep]) + end)
    above = pick(generator, ["", "Daily data\n", "Made in 2024, by us.\nAll rights reserved\n\n"])
    below = pick(generator, ["", "\nSource: 2 vendors\n", f"\nAgain\n{text}"])
    encoding = pick(generator, ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return pick(generator, [bytes, gzip.compress])((above + text + below).encode(encoding))


def as_workbook(table, generator):
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="openpyxl") as writer:
        table.to_excel(writer, startrow=pick(generator, [0, 2]), startcol=pick(generator, [0, 1]))
        for cell in (cell for row in writer.book.active for cell in row if cell.data_type == "f"):
            cell.data_type = "s"  # openpyxl takes the ticker =1+1 for a formula
    return book.getvalue()


def seeds(number):
    return [pytest.param(k, marks=[pytest.mark.long] * (4 * k >= number)) for k in range(number)]


@pytest.mark.parametrize("seed", seeds(120))
def test_round_trip(read, seed):
    generator = np.random.default_rng(seed)
    kind, table = random_table(generator)
    write = pick(generator, [as_text] * 6 + [as_workbook, lambda table, _: table.to_parquet()])
    panel = read(write(reshaped(table, generator), generator), keep_gaps=True)
    assert panel.kind == kind
    assert sorted(panel.values.columns) == sorted(table.columns)
    assert list(panel.values.index) == list(table.index)
    np.testing.assert_array_equal(panel.values[table.columns], table)


EXTRA_COLUMNS = {
    "Weekday": lambda days: days.day_name(),
    "Year": lambda days: days.year,
    "Unix": lambda days: days.as_unit("s").astype("int64"),
    "Blank": lambda days: np.nan,
    "Fixed": lambda days: 7.5,
    "Settled": lambda days: days + pd.Timedelta(days=2),
}


@pytest.mark.parametrize("seed", seeds(60))
def test_every_column_and_row_is_used_or_named(read, seed):
    generator = np.random.default_rng(seed)
    _, table = random_table(generator)
    rows = reshaped(table.dropna(thresh=2), generator)
    is_long, headings = "ticker" in rows, {*rows.columns.get_level_values(0), *table} - {"ticker"}
    if rows.columns.nlevels == 1:
        for name in [name for name in EXTRA_COLUMNS if generator.random() < 0.4]:
            rows[name] = EXTRA_COLUMNS[name](rows.index)
            headings.add(name)
    rows = pd.concat([rows, rows[: generator.integers(3)]])
    lines = rows.to_csv().splitlines()
    remarks = generator.integers(0, 3, 3)
    lines[-9:-9] = ["# checked"] * remarks[0]
    text = "\n".join(["Daily data"] * remarks[1] + lines + ["Source: us"] * remarks[2])
    start = pick(generator, [None, table.index[4]])
    panel = read(text, keep_gaps=pick(generator, [False, True]), start=start)

    notes = " ".join(panel.notes)
    used = {*panel.returns, "Close", "value"}
    assert all(name in notes for name in headings - used)

    def skipped(what):
        return sum(map(int, re.findall(rf"Skipped (\d+) {what}", notes)))

    per_date = table.shape[1] if is_long else 1
    dates = len(panel.returns) + (panel.kind == "prices") + skipped("row")
    assert dates * per_date + skipped("repeated row") == len(rows)
    assert skipped("line") == remarks.sum()
