"""Stata, SAS and SPSS files. A column's stored format tells whether its numbers are dates."""

import datetime
import io
import re
import struct
from collections import Counter
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._dates import DATE_NAMES, counted
from powmap._readers.bytes.documents import optional_module
from powmap._readers.bytes.encodings import as_utf8
from powmap._readers.limits import Refusal
from powmap._readers.names import plain
from powmap._text.words import Log, count

_DAY = 86_400
# A package's epoch, and the formats that count in so many seconds. The libraries know only some.
_STATA = "1960", {_DAY: r"%-?t?d.*", 1e-3: r"%-?t[cC].*"}
_SAS = "1960", {
    _DAY: r"(DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|DOWNAME|JULDAY|JULIAN"
    r"|PDJUL[GI]|MONNAME|MONTH|MONYY|YYMON|QTRR?|YEAR|(YY)?WEEK[UVW]|WEEKDAY|(WEEK|WORD)DAT[EX]"
    r"|J?NENGO|MINGUO|H(EB)?DATE|(B|E|IS|ND)8601DA|NLDATE[A-Z]*"
    r"|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX))[\d.]*",
    1: r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|WEEKV|YEAR|YYQC)|[A-Z]{3}DFDT"
    r"|(B|E|IS|ND)8601(D[NTXZ]|L[XZ]|T[MXZ])|NL(DATM|TIM)[A-Z]*|TIME(AMPM)?|TOD|HHMM|HOUR|MMSS)"
    r"[\d.]*",
}  # fmt: skip
_SPSS = "1582-10-14", {1: r"([AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS|[DM]?TIME)[\d.]*"}
_STATA_PERIODS = {"w": 52, "m": 12, "q": 4, "h": 2, "y": 1}  # in a year
# The months that began after a leap second, which Stata's %tC counts.
_LEAPS = np.array(
    [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)]
    + [
        f"{year}-01"
        for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
    ],
    "datetime64[us]",
)


def read_stata(content: bytes, encoding: str | None, log: Log) -> pd.DataFrame:
    reader: Any
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        frame = reader.read(convert_dates=False, convert_categoricals=False)
        sets = reader.value_labels()  # pandas has no public way to a column's format or labels
        formats = dict(zip(frame, reader._fmtlist, strict=True))
        labels = {
            name: sets[x] for name, x in zip(frame, reader._lbllist, strict=True) if x in sets
        }
        is_declared = reader._format_version >= 118  # as UTF-8
    frame = _labelled(_dated(frame, formats, _STATA, log), labels)
    for name, form in formats.items():
        kind = form.lstrip("%-")[:2]
        if kind[0] == "t" and kind[1:] in _STATA_PERIODS and frame[name].dtype.kind in "iuf":
            frame[name] = _stata_periods(frame[name].to_numpy(float), _STATA_PERIODS[kind[1]])
        elif kind == "tC" and frame[name].dtype.kind == "M":
            leaps = np.searchsorted(np.sort(_LEAPS), frame[name].to_numpy(), side="right")
            frame[name] -= leaps.astype("timedelta64[s]")
        elif kind == "tb":
            log.notes.append(f"{name} counts the days of a calendar that is not in the file.")
            frame = frame.set_index(name).rename_axis("day")
    return frame if is_declared else _decoded(frame, encoding, log)


def read_sas(content: bytes, encoding: str | None, log: Log) -> pd.DataFrame:
    n_rows, deleted = _sas_rows(content)
    if deleted:  # pandas would return them with the others, or fail if the set is compressed
        try:
            frame = read_with_readstat("read_sas7bdat", content, encoding, log)
        except Refusal as error:
            raise Refusal(f"some rows are marked as deleted, so {error}") from None
        if len(frame) != n_rows - deleted:
            raise Refusal("some rows are marked as deleted. Copy the data set with a DATA step.")
        log.notes.append(f"Skipped {count(deleted, 'row')} that SAS had marked as deleted.")
        return frame
    sas = import_module("pandas.io.sas.sas7bdat")  # `read_sas` always converts the dates it knows
    with sas.SAS7BDATReader(io.BytesIO(content), convert_dates=False, encoding="latin-1") as reader:
        frame = reader.read()
        frame = _dated(frame, dict(zip(frame, reader.column_formats, strict=True)), _SAS, log)
        declared = None if "unknown" in reader.inferred_encoding else reader.inferred_encoding
    return _decoded(frame, encoding or declared, log)


def _sas_rows(content: bytes) -> tuple[int, int]:
    """Return how many rows the subheader F7F7F7F7 counts, and how many of them are deleted."""
    order, is_wide = "<" if content[37] == 1 else ">", content[32] == ord("3")
    word, size = ("Q", 8) if is_wide else ("I", 4)
    (page,) = struct.unpack_from(order + "I", content, 196 + 4 * (content[35] == ord("3")))
    for pointer in range(page + 4 * size + 8, page + 40 * size, 3 * size):
        place = page + struct.unpack_from(order + word, content, pointer)[0]
        if b"\xf7" * 4 in content[place : place + size]:
            return struct.unpack_from(order + 2 * word, content, place + 6 * size)
    return 0, 0


def _decoded(frame: pd.DataFrame, encoding: str | None, log: Log) -> pd.DataFrame:
    """Decode again, and all at once, the names and text that pandas took for Latin-1."""
    columns = [name for name in frame if frame[name].dtype.kind == "O"]
    cells = [*frame.columns, *(cell for name in columns for cell in frame[name].unique())]
    garbled = [x for x in dict.fromkeys(cells) if isinstance(x, str) and not x.isascii()]
    if not garbled:
        return frame
    try:
        text = as_utf8("\x1f\n".join(garbled).encode("latin-1"), encoding, log).decode()
    except ValueError as error:
        raise Refusal(str(error)) from None
    right = dict(zip(garbled, text.split("\x1f\n"), strict=True))
    for name in columns:
        frame[name] = frame[name].map(lambda cell: right.get(cell, cell))
    return frame.rename(columns=right)


def read_with_readstat(
    function: str, content: bytes, encoding: str | None, log: Log
) -> pd.DataFrame:
    read = getattr(optional_module("pyreadstat"), function)
    given = {"encoding": encoding} if encoding and function != "read_por" else {}
    frame, about = read(io.BytesIO(content), disable_datetime_conversion=True, **given)
    package = _SPSS if function in ("read_sav", "read_por") else _SAS
    frame = _dated(frame, about.original_variable_types, package, log)
    return _labelled(frame, about.variable_value_labels)


def _dated(
    frame: pd.DataFrame, formats: dict[Any, Any], package: tuple[str, dict[Any, str]], log: Log
) -> pd.DataFrame:
    epoch, units = package
    for name, form in formats.items():
        if frame[name].dtype.kind not in "iuf" or not frame[name].count():
            continue
        form = form.decode("latin-1") if isinstance(form, bytes) else form or ""
        unit = next((x for x, own in units.items() if re.fullmatch(own, form.strip(), re.I)), None)
        numbers = frame[name].to_numpy(float)
        if unit is None and _DAY in units and _are_bare_days(str(name), form, numbers):
            log.notes.append(f"{name} has no date format, and was read as days since {epoch}.")
            unit = _DAY
        if unit is None or (seconds := np.nanmax(np.abs(numbers)) * unit) > 1e11:
            continue
        times = counted(numbers, epoch, unit)
        is_time_of_day = unit < _DAY and seconds < _DAY
        frame[name] = times - np.datetime64(epoch) if is_time_of_day else times
    return frame


def _are_bare_days(name: str, form: str, numbers: NDArray[np.float64]) -> bool:
    """Larger numbers would lie in the future, and are Excel's days."""
    if plain(name) not in DATE_NAMES or re.match("%-?t", form):
        return False
    today = (datetime.date.today() - datetime.date(1960, 1, 1)).days
    return bool(10_000 < np.nanmax(numbers) <= today + 366)


def _stata_periods(numbers: NDArray[np.float64], per_year: int) -> NDArray[np.datetime64]:
    """Years count from 0, and the others from 1960. A year's 52nd week takes its last days."""
    years, part = np.divmod(numbers - (1960 if per_year == 1 else 0), per_year)
    starts = np.datetime64("1960") + years.astype("timedelta64[Y]")
    days, months = 7 * part, part * (12 // per_year)
    step = days.astype("timedelta64[D]") if per_year == 52 else months.astype("timedelta64[M]")
    return np.asarray(starts + step, "datetime64[us]")


def _labelled(frame: pd.DataFrame, labels: dict[Any, dict[Any, str]]) -> pd.DataFrame:
    """Put labels in place of codes. In a column of codes alone, two with one label stay apart."""
    for name, own in labels.items():
        codes = frame[name].dropna().unique().tolist() if own else []
        if not (used := {code: own[code] for code in codes if code in own}):
            continue
        if len(used) == len(codes):
            times = Counter(used.values())
            for code, label in used.items():
                used[code] += f" {str(code).removesuffix('.0')}" * (times[label] > 1)
        frame[name] = frame[name].map({code: used.get(code, code) for code in codes})
    return frame
