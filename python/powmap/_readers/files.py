"""Take each file from bytes to series, and say what happened to which."""

from collections.abc import Iterator
from pathlib import Path

from powmap._readers.bytes.documents import Document
from powmap._readers.bytes.sources import Source, documents, errors_named
from powmap._readers.options import Options
from powmap._readers.ready_matrix import looks_like_matrix
from powmap._readers.series.any_shape import read_sheet
from powmap._readers.series.sheet import Sheet
from powmap._readers.table.formats import read_tables
from powmap._readers.table.given_columns import with_given_columns
from powmap._readers.table.layout import NoTableError
from powmap._readers.table.partitions import partitioned_folder, partitioned_tables
from powmap._readers.table.raw_table import RawTable
from powmap._readers.table.side_by_side import side_by_side
from powmap._system.progress import progress_bar
from powmap._text.words import Log, listing


def read_sheets(
    sources: list[Source], options: Options, refuse_matrix: bool, log: Log
) -> list[Sheet]:
    """Return the series of every table. With `refuse_matrix`, a ready matrix is an error."""
    sheets: list[Sheet] = []
    logs: dict[str, Log] = {}
    for document, partitions, alone in _inputs(sources, log):
        own = log if alone else logs.setdefault(Path(document.name).name, Log(dropped=log.dropped))
        with errors_named(document.name):
            try:
                tables = _tables(document, partitions, options, own)
            except NoTableError:
                if alone:
                    raise
                log.dropped[document.stem] = "no data in its file"
                continue
            if refuse_matrix and looks_like_matrix(tables[0], options.decimal):
                raise ValueError(
                    "this looks like a correlation or covariance matrix, not like series. To "
                    "analyze it, pass --n-obs with the number of observations behind it."
                )
            parts = [part for table in tables for part in side_by_side(table, own)]
            alone = alone and len(parts) == 1
            for part in parts:
                sheets.append(read_sheet(part, part.title or document.stem, alone, options, own))
                if not alone and not sheets[-1].keyed:
                    raise ValueError(
                        "there is no date column to join the files on. Add one, or pass --time."
                    )
            own.notes[:] = dict.fromkeys(own.notes)
    log.notes += _by_file({name: own.notes for name, own in logs.items()})
    log.warnings += _by_file({name: own.warnings for name, own in logs.items()})
    return sheets


def read_one_table(sources: list[Source], name: str, options: Options, log: Log) -> RawTable:
    (document, partitions, _), *others = _inputs(sources, log)
    with errors_named(name):
        if others:
            raise ValueError("a ready matrix must be in one file.")
        return _tables(document, partitions, options, log)[0]


def _tables(
    document: Document, partitions: list[Document], options: Options, log: Log
) -> list[RawTable]:
    if partitions:
        tables = partitioned_tables(partitions, options, log)
    else:
        tables = read_tables(document.content, options, log)
    return [with_given_columns(table, options, log) for table in tables]


def _inputs(sources: list[Source], log: Log) -> Iterator[tuple[Document, list[Document], bool]]:
    """Yield each document, or a folder with its partitions, and whether it is the only one."""
    folders: dict[str, list[Document]] = {}
    n_whole = 0
    with progress_bar("reading") as report:
        for done, source in enumerate(sources, 1):
            unpacked = documents(source, log, reads_parquet=True)
            for document in unpacked:
                if (folder := partitioned_folder(document)) is None:
                    n_whole += 1
                    yield document, [], len(sources) == len(unpacked) == 1
                else:
                    folders.setdefault(folder, []).append(document)
            report(done, len(sources))
    for folder, partitions in folders.items():
        yield Document(folder, b""), partitions, n_whole + len(folders) == 1


def _by_file(messages: dict[str, list[str]]) -> list[str]:
    """Say once what holds for many files."""
    files: dict[str, list[str]] = {}
    for name, own in messages.items():
        for message in own:
            files.setdefault(message, []).append(name)
    return [f"{listing(names, 3)}: {message}" for message, names in files.items()]
