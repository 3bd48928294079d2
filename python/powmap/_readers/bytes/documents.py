"""Named bytes, and which files may hold a table."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import IO, Any

from powmap._readers import limits
from powmap._readers.limits import Refusal
from powmap._readers.names import tidy_name
from powmap._text.words import Log, listing

_PACKED = {".gz", ".zip", ".bz2", ".xz", ".zst", ".lz4", ".tar", ".tgz", ".tbz2", ".txz"}
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet", ".pq", ".npy"}
_WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_PACKAGE_FILES = {
    ".feather", ".arrow", ".arrows", ".ipc", ".orc", ".npz", ".mat", ".dta", ".sav", ".zsav",
    ".por", ".sas7bdat", ".xpt",
}  # fmt: skip
_SUFFIXES = _PACKED | _TABLES | _WORKBOOKS | _PACKAGE_FILES
FORMATS = "CSV, TSV, xlsx, Parquet or .npy"
BLOCK_BYTES = 1 << 20
PARQUET = rb"PAR1[^ -~\t\r\n]"


class ParquetOnDisk(bytes):
    """The first bytes of a Parquet file. Arrow reads the rest from `path`, a column at a time."""

    path: str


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


def read_within_limit(stream: IO[Any]) -> bytes:
    content = io.BytesIO()
    while block := stream.read(BLOCK_BYTES):
        content.write(block.encode() if isinstance(block, str) else block)
        limits.check_bytes(content.tell())
    return content.getvalue()


def data_files(names: Iterable[str], log: Log) -> list[str]:
    paths = {name: PurePath(name) for name in sorted(names)}
    visible = [name for name, path in paths.items() if not path.name.startswith((".", "~$"))]
    chosen = [
        name
        for name in visible
        if paths[name].suffix.lower() in _SUFFIXES
        and paths[name].stem.lower() not in ("readme", "license", "licence", "notes")
    ]
    if not chosen:
        raise ValueError(f"holds no table, such as a {FORMATS} file.")
    # Beside other tables, a statistics package's files are most often its working copies.
    copies = [name for name in chosen if paths[name].suffix.lower() in _PACKAGE_FILES]
    if others := sorted(set(visible) - set(chosen)):
        log.notes.append(f"Skipped what is not a table: {listing(others, 10)}.")
    if 0 < len(copies) < len(chosen):
        log.notes.append(f"Skipped {listing(copies)}. To read such files too, name each file.")
        return [name for name in chosen if name not in copies]
    return chosen


def optional_module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise Refusal(f"this format needs {name}. Run: pip install {name}") from None


@contextmanager
def parsing(form: str) -> Iterator[None]:
    try:
        yield
    except MemoryError, Refusal:
        raise
    except Exception as error:  # each engine has its own family of errors
        raise ValueError(f"cannot be read as {form} ({error}). Save it again.") from None
