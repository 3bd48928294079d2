"""Text in any encoding as UTF-8."""

import codecs
import io
import re
from contextlib import suppress
from itertools import islice

from powmap._dates import DATE_NAMES
from powmap._readers.bytes.not_text import refuse_binary
from powmap._readers.headings import FIELDS, PERMANENT_CODES
from powmap._readers.names import plain
from powmap._text.words import Log

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


_CODE_PAGES = (
    "cp1252", "gb18030", "cp950", "cp932", "euc_jp", "cp949", "cp1251", "koi8_r", "cp866", "cp1250",
    "cp1254", "cp1253", "cp1255", "cp1256", "cp1257", "cp874",
)  # fmt: skip
_HEADINGS = {word for word in (*DATE_NAMES, *FIELDS, *PERMANENT_CODES) if not word.isascii()}
_SAMPLE_BYTES = 1 << 16


def as_utf8(content: bytes, encoding: str | None, log: Log) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    is_guessed = encoding is None
    if encoding := encoding or _evident_encoding(content):
        try:
            text = content.decode(encoding).encode()
        except LookupError:
            raise ValueError(f"--encoding {encoding} is unknown. Try cp1252 or utf-16.") from None
        except UnicodeError:
            if is_guessed:
                refuse_binary(content[:4096])
            raise ValueError(
                f"the text is not valid {encoding}. Pass the right --encoding."
            ) from None
        if is_guessed:  # whole numbers of 16 bits have their zero bytes as UTF-16 has
            refuse_binary(text[:4096])
        return text
    if content.isascii() or _decodes(content, "utf-8"):
        return content
    if b"\0" in content.rstrip(b"\0\r\n"):  # no code page has it, so `checked_text` will refuse it
        return content
    sample = _foreign_lines(content)
    pages = [page for page in _CODE_PAGES if _decodes(sample, page)]
    headed = max(pages, key=lambda page: _known_headings(sample.decode(page)), default="cp1252")
    if headed != "cp1252" and _known_headings(sample.decode(headed)) and _decodes(content, headed):
        log.notes.append(f"The text was read as {headed}, as its headings show (see --encoding).")
        return content.decode(headed).encode()
    page = _likeliest(sample, pages)
    if page == "cp1252" or not _decodes(content, page):
        page, content = "Western European", re.sub(rb"[\x80-\xff]+", _utf8_or_western, content)
    else:
        content = content.decode(page).encode()
    log.warnings.append(
        f"Text that is not UTF-8 was read as {page}. If names look wrong, "
        "pass --encoding (such as cp1250, cp1251, cp932 or gbk)."
    )
    return content


def _evident_encoding(content: bytes) -> str | None:
    """Know the encodings that show in where the zero bytes stand, or in their escapes."""
    for pattern, encoding in ((rb"(..\0\0){12}", "utf-32-le"), (rb"(\0\0..){12}", "utf-32-be")):
        if re.match(pattern, content, re.DOTALL) and any(content[:4]):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > 4 + 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "iso2022_jp" if b"\x1b$B" in content[:400] else None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _foreign_lines(content: bytes) -> bytes:
    """Return the first lines that are not ASCII, without their numbers, which tell nothing."""
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    words = (re.sub(rb"(?<![\x80-\xff])[-\d.]{2,}", b"", line) for line in islice(lines, 500))
    return b"".join(dict.fromkeys(words))


def _known_headings(text: str) -> int:
    return len({plain(cell) for cell in re.split(r'[,;|"\t\r\n]', text[:4000])} & _HEADINGS)


def _likeliest(sample: bytes, pages: list[str]) -> str:
    """Take Western European unless it gives no words: a few accents mislead any detector."""
    western = re.sub(rb"[\x80-\xff]+", _utf8_or_western, sample[:_SAMPLE_BYTES]).decode()
    marks = re.sub(r"[’‘“”«»–—…·°´®©™€\xa0\ufeff]|(?<![^\W\d])[£¥]|[£¥](?![a-z])", " ", western)
    has_runs = re.search(r"[^\0-~]{3}|(?<![A-Za-z])[^\0-~]{2}", marks)
    has_symbols = any(
        not word.isalpha() and not word.isascii() and len(word) > 2
        for word in re.findall(r"[A-Za-z\x80-\uffff]+", marks)
    )
    if not (has_runs or has_symbols):
        return "cp1252"
    import chardet

    for guess in chardet.detect_all(sample, ignore_threshold=True):
        with suppress(LookupError, UnicodeError):
            text = sample.decode(guess["encoding"] or "ascii")
            if same := [page for page in pages if sample.decode(page) == text]:
                return same[0]
    return "cp1252"


def _utf8_or_western(run: re.Match[bytes]) -> bytes:
    """Decide for each run of bytes, since an edit in an old editor can leave both in one file."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeError):
            return run[0].decode(encoding).encode()
    return run[0].decode("latin-1").encode()
