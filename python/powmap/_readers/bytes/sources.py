"""Turn paths, folders, archives and standard input into named, unpacked bytes."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from powmap._readers import limits
from powmap._readers.bytes.archives import unpack
from powmap._readers.bytes.documents import (
    PARQUET,
    Document,
    ParquetOnDisk,
    data_files,
    read_within_limit,
)
from powmap._text.words import Log

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


@contextmanager
def errors_named(name: str) -> Iterator[None]:
    """Put the input's name before the message of any error."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


def expand_folders(sources: Iterable[Source], log: Log) -> list[Source]:
    expanded: list[Source] = []
    for source in sources:
        if hasattr(source, "read") or source == "-":
            expanded.append(source)
        elif not isinstance(source, str | os.PathLike):
            raise ValueError(f"source must be a path or an open file, not {type(source).__name__}.")
        elif (path := Path(source).expanduser()).is_dir():
            with errors_named(str(path)):
                expanded += [path / name for name in data_files(_names_in(path), log)]
        elif path.exists():
            expanded.append(path)
        else:
            raise FileNotFoundError(f"{source}: no such file or folder.")
    return expanded


def _names_in(folder: Path) -> Iterator[str]:
    """List a folder, and within it the folders that hold one table: year=2024, or ACME.parquet."""
    for path in folder.iterdir():
        if ("=" in path.name or path.suffix == ".parquet") and path.is_dir():
            yield from (f"{path.name}/{name}" for name in _names_in(path))
        else:
            yield path.name


def documents(source: Source, log: Log, *, reads_parquet: bool = False) -> list[Document]:
    """Return the file, or each file of an archive. The content decides, not the ending."""
    name = source_name(source)
    with errors_named(name):
        return unpack(Document(name, _content(source, reads_parquet)), log)


def _content(source: Source, reads_parquet: bool) -> bytes:
    if source == "-":
        return read_within_limit(getattr(sys.stdin, "buffer", sys.stdin))
    if not isinstance(source, str | os.PathLike):
        return read_within_limit(source)
    limits.check_bytes(os.path.getsize(source))
    with open(source, "rb", buffering=0) as file:
        if not os.path.isfile(source):
            return read_within_limit(file)
        if reads_parquet and re.match(PARQUET, head := ParquetOnDisk(file.read(8))):
            head.path = os.fspath(source)
            return head
        file.seek(0)
        return file.read()
