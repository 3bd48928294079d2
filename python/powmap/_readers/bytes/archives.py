"""Unpack compressed files and archives. The content decides, not the ending."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import pyarrow as pa

from powmap._readers import limits
from powmap._readers.bytes.documents import Document, data_files, read_within_limit
from powmap._text.words import Log

_ZSTANDARD, _LZ4 = b"\x28\xb5\x2f\xfd", b"\x04\x22\x4d\x18"
_SKIPPABLE = rb"[\x50-\x5f]\x2a\x4d\x18"  # either may start with such frames, as pzstd's files do
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {  # by how the content starts
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    re.escape(_ZSTANDARD): partial(pa.input_stream, compression="zstd"),
    re.escape(_LZ4): partial(pa.input_stream, compression="lz4"),
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
_MAX_NESTING = 3


def unpack(document: Document, log: Log, depth: int = _MAX_NESTING) -> list[Document]:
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
        unpacked += unpack(member, log, depth - 1)
        limits.check_bytes(sum(len(part.content) for part in unpacked))
    return unpacked


def _members(document: Document, log: Log) -> list[Document] | None:
    content, start = document.content, 0
    while re.match(_SKIPPABLE, content[start : start + 4]):
        start += 8 + int.from_bytes(content[start + 4 : start + 8], "little")
    if content.startswith((_ZSTANDARD, _LZ4), start):
        content = content[start:]
    packed = io.BytesIO(content)
    for magic, opener in _STREAMS.items():
        if re.match(magic, content):
            return [Document(document.name, read_within_limit(opener(packed)))]
    if content[257:262] == b"ustar" and b"\0" in content[:257]:
        with tarfile.open(fileobj=packed) as tar:
            streams = {member.name: tar.extractfile(member) for member in tar if member.isfile()}
            return [
                Document(f"{document.name}/{name}", read_within_limit(stream))
                for name in data_files(streams, log)
                if (stream := streams[name])
            ]
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(packed) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return None  # a workbook
        if is_npz(archive):
            return None
        chosen = names if len(names) == 1 else data_files(names, log)
        return [Document(f"{document.name}/{name}", archive.read(name)) for name in chosen]


def is_npz(archive: zipfile.ZipFile) -> bool:
    """Tell whether the members are arrays that make up one table, not tables of records."""
    names = archive.namelist()
    if len(names) < 2 or not all(name.endswith(".npy") for name in names):
        return False
    with archive.open(names[0]) as first:
        return b"'descr': [" not in first.read(64)
