"""Numbers that mark a gap: those that the user names, and those that recur far from the rest."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._panel import by_blocks
from powmap._readers.table.gap_codes import code_number, note_codes
from powmap._text.words import Log, listing

_MOST_CODES = 3  # at one end of a series, as 97, 98 and 99 in a survey
_FEWEST_ROWS = 10
_CUSTOMARY = re.compile(r"-?(9{2,}(\.9{1,3})?|3276[78]|65535|214748364[78]|.*e\+[2-9]\d)")

Series = NDArray[np.float64]


def without_gap_values(values: pd.DataFrame, given: Iterable[str], log: Log) -> pd.DataFrame:
    """Set the codes to NaN. If any are `given`, a further one is only warned of."""
    array, codes = values.to_numpy(), Counter[str]()
    if numbers := [number for code in given if (number := code_number(code)) is not None]:
        array = array.copy(order="F")
        for number in numbers:
            with np.errstate(over="ignore"):  # a binary file may hold it in single precision
                single = float(np.float32(number))
            hits = (array == number) | (np.isfinite(single) & (array == single))
            codes[f"{number:.10g}"] += int(hits.sum())
            array[hits] = np.nan
    blocks = by_blocks(lambda block: [_outliers(x) for x in array.T[block]], array.shape)
    found = {k: own for k, own in enumerate(own for block in blocks for own in block) if own}
    sure = {
        code for own in found.values() for code, is_sure in own.items() if is_sure and not given
    }
    if sure:
        array = array.copy(order="F")
        for series in array.T:
            # A code of one series is a code wherever it lies beyond the other values.
            rest = series[~np.isin(series, list(sure)) & ~np.isnan(series)]
            for code in sure:
                is_beyond = not rest.min(initial=np.inf) <= code <= rest.max(initial=-np.inf)
                if is_beyond and (not rest.size or np.abs(rest - code).min() > rest.std() / 2):
                    codes[f"{code:.10g}"] += int((series == code).sum())
                    series[series == code] = np.nan
    if doubts := {k: own.keys() - sure for k, own in found.items() if own.keys() - sure}:
        spelled = [f"{code:.10g}" for code in sorted(set[float]().union(*doubts.values()))][:6]
        log.warnings.append(
            f"Values that recur far outside the rest of their series were used as they are. If "
            f"they mark gaps, pass --na-values {' '.join(spelled)}. The series: "
            f"{listing(values.columns[list(doubts)], 20)}."
        )
    note_codes(+codes, log)
    return pd.DataFrame(array, values.index, values.columns, copy=False) if +codes else values


def _outliers(series: Series) -> dict[float, bool]:
    """Return the values that stand apart at either end, and whether each is surely a code."""
    ends = float(np.fmin.reduce(series)), float(np.fmax.reduce(series))
    if not any(np.count_nonzero(series == end) > 1 or _is_customary(end) for end in ends):
        return {}
    distinct, times = np.unique(series[np.isfinite(series)], return_counts=True)
    found = _at_top(distinct, times, series, 1)
    rest = ~np.isin(distinct, list(found))
    return found | _at_top(-distinct[rest][::-1], times[rest][::-1], series, -1)


def _at_top(
    distinct: Series, times: NDArray[np.intp], series: Series, sign: int
) -> dict[float, bool]:
    """`distinct` are the series' sorted values, times `sign`."""
    for n in range(min(_MOST_CODES, len(distinct) - 2), 0, -1):
        rest, weights, codes = distinct[:-n], times[:-n], (sign * distinct[-n:]).tolist()
        # The other end may have codes too, which must not widen the rest.
        inner = slice(int(len(rest) > 2 and _is_customary(sign * rest[0])), None)
        rest, weights = rest[inner], weights[inner]
        distance, span = distinct[-n] - rest[-1], rest[-1] - rest[0]
        if weights.sum() < _FEWEST_ROWS or distance <= max(span / 2, 3 * np.diff(rest).min()):
            continue
        spread = np.sqrt(np.cov(rest / span, fweights=weights)) * span
        is_positive = min(sign * rest[0], sign * rest[-1]) >= 0
        verdicts = {}
        for code, count in zip(codes, times[-n:].tolist(), strict=True):
            is_typical = _is_customary(code) or (is_positive and code <= -9 and not code % 1)
            is_far = distance > (span if count > 1 else 10 * span)
            episodes = np.count_nonzero(np.diff(series == code, prepend=False)) / 2
            if is_typical and is_far and (count > 1 or abs(code) > 900):
                verdicts[code] = True
            elif count > 2 and distance > 2.5 * spread and (episodes > 1 or distance > 3 * span):
                verdicts[code] = False
        if len(verdicts) == n:
            return verdicts
    return {}


def _is_customary(value: float) -> bool:
    """Nines, the limits of an integer type, and the fill values of netCDF and its like."""
    return any(_CUSTOMARY.fullmatch(f"{value:.{digits}g}") for digits in (7, 10))
