"""A frame of typed columns as a table."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from powmap._readers.bytes.encodings import as_utf8
from powmap._readers.cells.grid import Grid, trimmed
from powmap._readers.cells.workbooks import spell
from powmap._readers.options import Options
from powmap._readers.table.date_row import date_headings
from powmap._readers.table.fields import are_fields
from powmap._readers.table.raw_table import RawTable, as_text
from powmap._readers.table.transposed import transposed_table
from powmap._text.words import Log


def frame_table(frame: pd.DataFrame, options: Options, log: Log) -> RawTable:
    if frame.empty:
        raise ValueError("the table is empty.")
    if options.header_rows is not None:
        raise ValueError("this format names its own columns, so --header-rows does not apply.")
    if options.transpose and not date_headings([decoded(name) for name in frame.columns[:100]]):
        return replace(frame_table(_transposed(frame), Options(), log), across=True)
    levels = [
        [decoded(label) for label in frame.columns.get_level_values(k)]
        for k in range(frame.columns.nlevels)
    ]
    fields = next((level for level in levels if are_fields(level)), None) if levels[1:] else None
    parts = zip(*(level for level in levels if level is not fields), strict=True)
    names = [" ".join(filter(None, part)) for part in parts]
    if fields:
        names = [name or field for name, field in zip(names, fields, strict=True)]
    columns = [_arrow(column) for _, column in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name or frame.index.step < 0:
        keys = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
        names = [str(key.name or "") for key in keys] + names
        columns = [_arrow(key.to_series()) for key in keys] + columns
        fields = fields and [""] * len(keys) + fields
    if not fields and options.may_run_across and date_headings(names):
        rows = zip(*(as_text(column).to_pylist() for column in columns), strict=True)
        if table := transposed_table(Grid.from_rows(chain([names], map(list, rows))), log):
            return table
    return RawTable(names, columns, np.arange(1, len(frame) + 1), fields)


def _transposed(frame: pd.DataFrame) -> pd.DataFrame:
    """The index and the columns of text name the series."""
    is_number = np.array([dtype.kind in "biuf" for dtype in frame.dtypes.tolist()])
    labels = [frame.iloc[:, k] for k in np.flatnonzero(~is_number).tolist()]
    if not isinstance(frame.index, pd.RangeIndex):
        labels[:0] = [column for _, column in frame.index.to_frame(index=False).items()]
    names = [" ".join(map(decoded, parts)) for parts in zip(*labels, strict=True)]
    values = frame.loc[:, is_number].to_numpy(float, na_value=np.nan)
    return pd.DataFrame(values.T, columns=names or [""] * len(frame))


def decoded(label: object) -> str:
    """Spell a name, which SAS and Parquet's binary columns hold as bytes."""
    if isinstance(label, bytes):
        label = as_utf8(label.rstrip(b"\0"), None, Log()).decode(errors="replace")
    return str(label).strip()


def _iso_dates(column: "pd.Series[Any]") -> pa.Array:
    codes, times = pd.factorize(column.to_numpy("datetime64[us]"))
    seconds = times.astype("datetime64[s]")
    spelled = pa.array(seconds if (times == seconds).all() else times).cast(pa.string())
    cells = pa.concat_arrays([spelled, pa.array([""])])
    return cells.take(np.where(codes < 0, len(times), codes))


def _arrow(column: "pd.Series[Any]") -> pa.Array:
    if column.dtype == np.float64:
        return pa.array(column.to_numpy())
    if column.dtype.kind == "M" and isinstance(column.dtype, np.dtype):
        return _iso_dates(column)
    if column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column) == "decimal":
        return pa.array(column.to_numpy(dtype=float, na_value=np.nan))
    codes, labels = pd.factorize(column)
    spelled = [decoded(x) if isinstance(x, bytes) else spell(x, False) for x in labels]
    cells = trimmed(pa.array([*spelled, ""], pa.string()))
    return cells.take(np.where(codes < 0, len(labels), codes))
