"""Say what a file is, if it is not the text that it was taken for."""

import re

from powmap._readers.bytes.documents import FORMATS
from powmap._text.words import Log

_OTHER_FORMATS = {  # by how the content starts
    rb"RD[XAB][23]\n|X\n\0\0\0": "a file of R's",
    rb"\x89HDF": "an HDF5 file",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code",
    rb"SQLite format": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML",
    rb'\s*[\[{]\s*[\[{"]': "JSON",
}


def checked_text(text: bytes, log: Log) -> bytes:
    """Return the text without the NUL bytes that pad its end. Refuse what is not a text table."""
    for start, form in _OTHER_FORMATS.items():
        if re.match(start, text):
            raise ValueError(f"this is not a table, but {form}. Save the data as {FORMATS}.")
    if (place := text.find(b"\0")) < 0:
        return text
    head = text[:4096].replace(b"\0", b"")
    if not head or 50 * len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head):
        raise ValueError(f"this is not a table. Save it as {FORMATS}.")
    if text[:place].endswith(b"\n") and not text[place:].strip(b"\0\n"):
        log.warnings.append("The file ends in NUL bytes, which were skipped. It may be cut off.")
        return text[:place]
    line = text.count(b"\n", 0, place) + 1
    raise ValueError(
        f"line {line} holds a NUL byte, so the file may be damaged. Export it again, or remove "
        "the byte."
    )
