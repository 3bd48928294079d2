"""One table that Dask, Spark, Arrow or the like wrote as a folder of Parquet files."""

import re
from itertools import takewhile
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import pandas as pd

from powmap._readers import limits
from powmap._readers.bytes.documents import Document
from powmap._readers.bytes.sources import errors_named
from powmap._readers.options import Options
from powmap._readers.table.binary_formats import read_frame, without_restarts
from powmap._readers.table.frames import frame_table
from powmap._readers.table.layout import NoTableError
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, count

_PART = re.compile(r"part[-.]\d.*|data_\d+|0{5}\d{3}|[0-9a-f]{32}-\d+")


def partitioned_folder(document: Document) -> str | None:
    """Return the folder of the table that the document is a part of, if it is one."""
    if not document.content.startswith(b"PAR1") or not _PART.fullmatch(document.stem):
        return None
    return str(next(folder for folder in PurePath(document.name).parents if "=" not in folder.name))


def partitioned_tables(parts: list[Document], options: Options, log: Log) -> list[RawTable]:
    """Stack the parts that have the same columns. A folder such as ticker=ACME gives a column."""
    stacks: dict[tuple[Any, ...], list[pd.DataFrame]] = {}
    for part in sorted(parts, key=_in_counting_order):
        with errors_named(PurePath(part.name).name):
            frame = read_frame(part.content, None, log)
            if frame is None:
                raise ValueError("cannot be read as Parquet. Save it again.")
        for folder in takewhile(lambda folder: "=" in folder.name, PurePath(part.name).parents):
            name, _, value = map(unquote, folder.name.partition("="))
            if name not in frame.columns:
                frame.insert(0, name, "" if value == "__HIVE_DEFAULT_PARTITION__" else value)
        if len(frame):
            stacks.setdefault(tuple(frame.columns), []).append(frame)
    if not stacks:
        raise NoTableError("the table is empty.")
    limits.check_cells(sum(frame.size for frames in stacks.values() for frame in frames))
    log.notes.append(f"Read {count(len(parts), 'Parquet file')} as the parts of a table.")
    return [
        frame_table(without_restarts(pd.concat(frames)), options, log) for frames in stacks.values()
    ]


def _in_counting_order(part: Document) -> str:
    """Put part.2 before part.10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), part.name)
