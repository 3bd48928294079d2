"""Text stays text in a CSV file, however a spreadsheet splits it."""

import csv
import io

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from powmap._text.csv import as_cell, from_cell, write_csv

labels = st.text("x1=+-@＝,;|\t\r\n \"'", max_size=8)


def written(table):
    file = io.BytesIO()
    write_csv(table, file)
    return file.getvalue().decode()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(labels)
@example("x;=1+1;")
@example('x;"=1+1";')
@example("x\n@SUM(1)")
def test_no_separator_lays_a_formula_bare(label):
    axis = pd.Index([label], name=label)
    table = pd.DataFrame({label: [label], "kind": pd.Categorical([label])}).set_axis(axis)
    text = written(table)
    for separator in ",;|\t":
        for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
            rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator, quoting=quoting)
            cells = [cell.strip() for row in rows for cell in row]
            assert not any(cell.startswith(tuple("=+-@＝")) for cell in cells), text


@settings(derandomize=True, max_examples=500)
@given(labels)
def test_a_label_comes_back_as_it_was(label):
    assert from_cell(as_cell(label)) == label


def test_numbers_dates_gaps_and_ordinary_names_are_untouched():
    table = pd.DataFrame(
        {"BRK-B": [-0.5, None], "Food - Retail; O'Neil": ["a+b", None]},
        pd.date_range("2020-01-01", periods=2, name="date"),
    )
    assert written(table) == table.to_csv(lineterminator="\n")
