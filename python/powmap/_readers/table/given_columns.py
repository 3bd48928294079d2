"""Apply what --time, --drop and --na-values say of a table's columns."""

from collections import Counter
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from powmap._readers.cells.cell_types import Cell
from powmap._readers.names import tidy_name
from powmap._readers.options import Options
from powmap._readers.table.columns import column_kind
from powmap._readers.table.gap_codes import code_number, note_codes
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, listing

DROPPED = "as --drop asks"


def with_given_columns(table: RawTable, options: Options, log: Log) -> RawTable:
    """A name to drop may belong to another file, or to a series that is not yet a column."""
    time = [_time_column(table, name) for name in options.time or ()]
    gone: set[int] = set()
    for name in options.drop:
        if found := _positions(table, name):
            gone.update(found)
            log.dropped[name] = DROPPED
    if len(set(time) - gone) < len(time):
        raise ValueError("--time and --drop name one column twice.")
    kept = [k for k in range(len(table.names)) if k not in gone]
    if not kept:
        raise ValueError("--drop leaves no column.")
    given = None if options.time is None else [kept.index(k) for k in time]
    table = replace(table.select(kept), time=given)
    words = [code for code in options.na_values if code_number(code) is None or "," in code]
    return _without_words(table, words, log) if words else table


def _positions(table: RawTable, name: str) -> list[int]:
    """Find a column by its name, by its number from 1, or by the first part of its name."""
    headings = [table.heading(k) for k in range(len(table.names))]
    name = tidy_name(name)
    if name in headings:
        return [k for k, heading in enumerate(headings) if heading == name]
    if name.isdecimal():
        return [int(name) - 1] * (0 < int(name) <= len(headings))
    folded = [heading.casefold() for heading in headings]
    alike = [k for k, heading in enumerate(folded) if heading == name.casefold()]
    begun = [k for k, heading in enumerate(folded) if heading.startswith(f"{name.casefold()} ")]
    return alike or begun * (len(begun) == 1)


def _time_column(table: RawTable, name: str) -> int:
    if len(found := _positions(table, name)) != 1:
        headings = listing(map(table.heading, range(len(table.names))), 12)
        raise ValueError(
            f"{len(found) or 'no'} columns are called {name}. --time takes the name, or the number "
            f"from 1, of one of {headings}."
        )
    return found[0]


def _without_words(table: RawTable, words: list[str], log: Log) -> RawTable:
    """Empty the cells that hold one of the words, except in columns of names."""
    columns, codes = list(table.columns), Counter[str]()
    for k, column in enumerate(table.columns):
        if column.type == pa.string() and pc.any(hits := pc.is_in(column, pa.array(words))).as_py():
            emptied = pc.if_else(hits, "", pa.concat_arrays([column]))
            if column_kind(emptied) is not Cell.TEXT:
                columns[k] = emptied
                codes.update(column.filter(hits).to_pylist())
    note_codes(codes, log)
    return replace(table, columns=columns)
