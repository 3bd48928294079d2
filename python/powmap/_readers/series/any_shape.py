"""Read the series of a table, whether it is wide, long or the fields of one ticker."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from powmap._gate.weights import says_percent
from powmap._readers.accounting import name_other_columns
from powmap._readers.headings import SEGMENT_NAMES
from powmap._readers.names import plain
from powmap._readers.options import Options
from powmap._readers.series.candles import candle_field, find_candle, with_headings
from powmap._readers.series.field_values import read_field
from powmap._readers.series.file_names import with_date_from_name
from powmap._readers.series.long import long_series
from powmap._readers.series.row_labels import find_keys
from powmap._readers.series.sheet import Sheet
from powmap._readers.series.wide import check_named, dated_frame, wide_series
from powmap._readers.table.fields import are_fields, default_field, split_names
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log


def read_sheet(table: RawTable, stem: str, alone: bool, options: Options, log: Log) -> Sheet:
    """Return the series. One without a name of its own is named `stem`, after its file."""
    if not alone:
        table = with_date_from_name(table, stem, options.date_order, log)
    candle = None if alone and table.time is not None else find_candle(table, alone, options)
    if candle and not any(table.names):
        table = with_headings(table)
    keys = find_keys(table, options.date_order, log)
    positions = [k for k in range(len(table.names)) if k not in keys.taken + keys.ignored]
    if not positions:
        raise ValueError("the table has no column of values.")
    if candle and not default_field(table.names):
        options = replace(options, field=candle_field(table, candle, keys, options.field, log))
    one_ticker = bool(candle) or _is_one_ticker(table, positions, alone, options)
    has_segments = any(plain(table.names[k]) in SEGMENT_NAMES for k in positions)
    if (
        keys.tickers is None
        and one_ticker
        and has_segments
        and keys.index is not None
        and table.time is None
    ):
        keys.tickers = pd.Categorical.from_codes(
            np.zeros(len(keys.index), int), pd.Index([stem], dtype=object)
        )
    if keys.tickers is None and any(table.names[k] for k in positions):
        check_named(table, positions)
    if keys.tickers is not None:
        sheet = long_series(table, keys, positions, options, log)
    elif one_ticker:
        used, numbers = read_field(table, positions, options, log)
        values = dated_frame({stem: numbers}, table, keys, log)
        sheet = Sheet(values, used, table.names[used[0]])
    else:
        sheet = wide_series(table, keys, positions, alone, options, log)
    name_other_columns(table, keys.taken + sheet.used, log)
    sheet = replace(sheet, in_percent=_in_percent(table, sheet))
    clocks = frozenset(keys.intraday.clocks if keys.intraday else ())
    return replace(
        sheet, stem=stem, keyed=keys.index is not None, clocks=clocks, is_candle=bool(candle)
    )


def _in_percent(table: RawTable, sheet: Sheet) -> frozenset[str]:
    """Cells that carry the sign themselves have been divided by 100 already."""

    def lacks_sign(k: int) -> bool:
        column = table.columns[k]
        return column.type != pa.string() or not pc.any(pc.match_substring(column, "%")).as_py()

    if says_percent(sheet.field):
        return frozenset(sheet.values.columns if all(map(lacks_sign, sheet.used)) else ())
    headed = (k for k in sheet.used if says_percent(table.names[k]) and lacks_sign(k))
    names = frozenset(table.names[k] for k in headed)
    return names.intersection(sheet.values.columns)


def _is_one_ticker(table: RawTable, positions: list[int], alone: bool, options: Options) -> bool:
    names = [table.names[k] for k in positions]
    if not any(names):
        return not alone and len(names) == 1
    if (
        table.fields
        or split_names(names)
        or (alone and table.time is not None and not options.field)
    ):
        return False
    return are_fields(names) or bool(options.field and not alone)
