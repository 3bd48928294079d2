"""What vendors write in a column of numbers to say that there is none."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from powmap._text.words import Log, count, listing, quoted

_SENTINELS = (-99.99, float(np.float32(-99.99)), -999.0)
_RETURN_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0, -9999.0)  # as CRSP has them
_CODE = r"^([A-Z]|\.[A-Za-z_]|\$\$ER.*|#ERROR!?)$"  # a letter, SAS's and Stata's .a, or an error
_WORD = r"^[A-Za-z][A-Za-z./]{0,9}$"
_MOST_CODES = 8


def are_codes(cells: pa.Array) -> NDArray[np.bool_]:
    """Tell codes from slips among a column's cells of text. A word is a code if it recurs."""
    texts = cells.to_pylist()
    times = Counter(texts)
    codes = {
        text
        for text, n in times.items()
        if re.match(_CODE, text) or (n > 1 and re.match(_WORD, text))
    }
    return np.array([text in codes and len(codes) <= _MOST_CODES for text in texts])


def without_sentinels(
    columns: dict[int, NDArray[np.float64]], log: Log
) -> dict[int, NDArray[np.float64]]:
    """Set the numbers that vendors write for a gap to NaN, unless the series goes lower still."""
    sentinels, codes, columns = 0, Counter[float](), dict(columns)
    for k, values in columns.items():
        if not np.fmin.reduce(values, initial=0) <= _RETURN_CODES[0]:
            continue
        is_code = np.isin(values, _RETURN_CODES)
        is_gap = np.isin(values, _SENTINELS)
        is_gap &= values < np.fmin.reduce(values[~is_gap & (values != -9999)], initial=0)
        sentinels += int(is_gap.sum())
        others = np.abs(values[~is_gap & ~is_code])
        if (others < 0.5).sum() > 20 * (others > 0.5).sum():  # fractions, which stop at -1
            codes.update(values[is_code].tolist())
            is_gap |= is_code
        columns[k] = np.where(is_gap, np.nan, values) if is_gap.any() else values
    if sentinels:
        log.notes.append(f"Read {count(sentinels, 'cell')} of -99.99 or -999 as gaps.")
    note_codes(Counter({f"{code:g}": n for code, n in codes.items()}), log)
    return columns


def code_number(code: str) -> float | None:
    """Return the number that one of --na-values stands for, with either decimal mark."""
    with suppress(ValueError):
        return float(code.replace(",", "."))
    return None


def note_codes(codes: Counter[str], log: Log) -> None:
    if codes:
        names = listing(map(quoted, sorted(codes)), 10)
        log.notes.append(f"Read {count(codes.total(), 'cell')} with a code as gaps: {names}.")
