"""Turn paths, folders, archives and standard input into named, unpacked bytes."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

from powmap._readers import limits
from powmap._readers.cells import tidy_name
from powmap._readers.words import Log, listing

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_PACKED = {".gz", ".zip", ".bz2", ".xz", ".tar", ".tgz"}
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet", ".pq", ".npy"}
_WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_SUFFIXES = _PACKED | _TABLES | _WORKBOOKS
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
_MAX_NESTING = 3
_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class Document:
    name: str
    content: bytes

    @property
    def stem(self) -> str:
        """The file's name without its endings: BRK.B for data/BRK.B.csv.gz."""
        path = PurePath(self.name)
        while path.suffix.lower() in _SUFFIXES:
            path = path.with_suffix("")
        return tidy_name(path.name)


@contextmanager
def blaming(name: str) -> Iterator[None]:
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
            with blaming(str(path)):
                expanded += [path / name for name in _data_files(os.listdir(path), log)]
        elif path.exists():
            expanded.append(path)
        else:
            raise FileNotFoundError(f"{source}: no such file or folder.")
    return expanded


def documents(source: Source, log: Log) -> list[Document]:
    """Return the file, or each file of an archive. The content decides, not the ending."""
    name = source_name(source)
    with blaming(name):
        return _unpack(Document(name, _content(source)), log, _MAX_NESTING)


def _content(source: Source) -> bytes:
    if source == "-":
        return _read_within_limit(getattr(sys.stdin, "buffer", sys.stdin))
    if not isinstance(source, str | os.PathLike):
        return _read_within_limit(source)
    limits.check_bytes(os.path.getsize(source))
    with open(source, "rb") as file:
        return _read_within_limit(file)


def _read_within_limit(stream: IO[Any]) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        content.write(block.encode() if isinstance(block, str) else block)
        limits.check_bytes(content.tell())
    return content.getvalue()


def _unpack(document: Document, log: Log, depth: int) -> list[Document]:
    try:
        members = _members(document, log)
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as error:
        raise ValueError(f"cannot be unpacked ({error}). Download or pack it again.") from None
    if members is None:
        return [document]
    if depth == 0:
        raise ValueError("archives are nested too deeply. Unpack it first.")
    unpacked: list[Document] = []
    for member in members:
        unpacked += _unpack(member, log, depth - 1)
        limits.check_bytes(sum(len(part.content) for part in unpacked))
    return unpacked


def _members(document: Document, log: Log) -> list[Document] | None:
    content, packed = document.content, io.BytesIO(document.content)
    if (
        content.startswith(b"\x1f\x8b")
        and int.from_bytes(content[-4:], "little") > limits.MAX_BYTES
    ):
        # The size in gzip's trailer is over the limit, or the file is cut off: find out which.
        with gzip.open(io.BytesIO(content)) as trial:
            while trial.read(_BLOCK_BYTES):
                limits.check_bytes(trial.tell())
    for magic, opener in _STREAMS.items():
        if content.startswith(magic):
            return [Document(document.name, _read_within_limit(opener(packed)))]
    if content[257:262] == b"ustar" and b"\0" in content[:257]:
        with tarfile.open(fileobj=packed) as tar:
            streams = {member.name: tar.extractfile(member) for member in tar if member.isfile()}
            return [
                Document(f"{document.name}/{name}", _read_within_limit(stream))
                for name in _data_files(streams, log)
                if (stream := streams[name])
            ]
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(packed) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return None  # a workbook
        chosen = names if len(names) == 1 else _data_files(names, log)
        return [Document(f"{document.name}/{name}", archive.read(name)) for name in chosen]


def _data_files(names: Iterable[str], log: Log) -> list[str]:
    paths = {name: PurePath(name) for name in sorted(names)}
    visible = [name for name, path in paths.items() if not path.name.startswith((".", "~$"))]
    chosen = [
        name
        for name in visible
        if paths[name].suffix.lower() in _SUFFIXES
        and paths[name].stem.lower() not in ("readme", "license", "licence", "notes")
    ]
    if not chosen:
        raise ValueError("holds no CSV, TSV, xlsx, Parquet or .npy file.")
    if others := sorted(set(visible) - set(chosen)):
        log.notes.append(f"Skipped what is not a table: {listing(others, 10)}.")
    return chosen
