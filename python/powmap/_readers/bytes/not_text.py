"""Say what a file is, if it is not the text that it was taken for."""

import re

from powmap._readers.bytes.documents import FORMATS
from powmap._text.words import Log

_OTHER_FORMATS = {  # by how the content starts
    rb"RD[XAB][23]\n|X\n\0\0\0": "a file of R's",
    rb"\x89HDF": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"(?s)(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d": "an EDF or BDF recording",
    rb"SIMPLE  = ": "a FITS file",
    rb"(?s)RIFF.{4}WAVE": "a WAV recording",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code",
    rb"SQLite format": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML",
    rb'\s*[\[{]\s*[\[{"]': "JSON",
}
_CURE = (
    f"Save the data as {FORMATS}, or load it in Python with its own library and pass the array, "
    "with a column per series, to powmap.analyze."
)


def refuse_other_formats(content: bytes) -> None:
    for start, form in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise ValueError(
                f"this is not a table, but {form}, which powmap does not read. {_CURE}"
            )


def refuse_binary(sample: bytes) -> None:
    """Text in any encoding has next to no control characters, apart from NUL."""
    filled = sample.replace(b"\0", b"")
    if not filled or 50 * len(re.findall(rb"[\x01-\x08\x0e-\x19]", filled)) > len(filled):
        raise ValueError(
            f"this is not a table, but a binary format that powmap does not read. {_CURE}"
        )


def checked_text(text: bytes, log: Log) -> bytes:
    """Return the text without the NUL bytes that pad its end. Refuse what is not a text table."""
    refuse_other_formats(text)
    if (place := text.find(b"\0")) < 0:
        return text
    for start in (0, place, len(text) // 2):  # a header of text may come first
        if not start or text[start : start + 4096].strip(b"\0"):
            refuse_binary(text[start : start + 4096])
    if text[:place].endswith(b"\n") and not text[place:].strip(b"\0\n"):
        log.warnings.append("The file ends in NUL bytes, which were skipped. It may be cut off.")
        return text[:place]
    line = text.count(b"\n", 0, place) + 1
    raise ValueError(
        f"line {line} holds a NUL byte, so the file may be damaged. Export it again, or remove "
        "the byte."
    )
