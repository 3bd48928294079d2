"""Join the series of several tables on their dates."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._dates import check_clocks
from powmap._readers import limits
from powmap._readers.headings import FLAGGED_PRICES, PRICES, RETURNS
from powmap._readers.series.file_names import with_parts_named_alike
from powmap._readers.series.sheet import Sheet
from powmap._readers.table.fields import field_word
from powmap._text.words import Log, count, listing, when


def join(sheets: list[Sheet], log: Log) -> pd.DataFrame:
    if not sheets:
        raise ValueError("no rows of numbers were found in any file.")
    check_clocks({clock for sheet in sheets for clock in sheet.clocks}, log)
    if len(sheets) == 1:
        return sheets[0].values
    if len({isinstance(sheet.values.index, pd.DatetimeIndex) for sheet in sheets}) > 1:
        raise ValueError("some files have dates and some have row numbers. Give them all dates.")
    fields = {field_word(sheet.field): sheet.field for sheet in sheets}
    if fields.keys() & {*PRICES, *FLAGGED_PRICES} and fields.keys() & RETURNS:
        raise ValueError(
            f"some files gave prices and some returns ({listing(fields.values())}). "
            "Choose one with --field."
        )
    headings = {tuple(sheet.values.columns) for sheet in sheets}
    if len(headings) == 1 == sheets[0].values.shape[1]:  # a heading, such as Rate, not a ticker
        sheets = [replace(s, values=s.values.set_axis([s.stem], axis=1)) for s in sheets]
    frames = [sheet.values for sheet in with_parts_named_alike(sheets, log)]
    names = pd.Index(list(dict.fromkeys(name for frame in frames for name in frame.columns)))
    index = frames[0].index.append([frame.index for frame in frames[1:]]).unique().sort_values()
    limits.check_cells(len(index) * len(names))
    joined = np.full((len(index), len(names)), np.nan, order="F")
    overlap = np.zeros(len(index), bool)
    for k, frame in enumerate(frames):  # a series may go on in another file, such as an update
        rows, columns = index.get_indexer(frame.index), names.get_indexer(frame.columns)
        earlier, values = joined[np.ix_(rows, columns)], frame.to_numpy()
        both = ~np.isnan(earlier) & ~np.isnan(values)
        if both.any():
            if any(map(frame.equals, frames[:k])):
                raise ValueError(
                    f"{listing(frame.columns, 1)} appears more than once: one table was given "
                    "twice. Name each file once."
                )
            _refuse_differences(frame, earlier, both)
            overlap[rows[both.any(axis=1)]] = True
        joined[np.ix_(rows, columns)] = np.fmax(earlier, values)
    agreed = f" They overlap in {count(int(overlap.sum()), 'row')}, with equal values."
    log.notes.append(
        f"Joined {len(frames)} tables on their dates.{agreed if overlap.any() else ''}"
    )
    return pd.DataFrame(joined, index=index, columns=names, copy=False)


def _refuse_differences(frame: pd.DataFrame, earlier: FloatArray, both: NDArray[np.bool_]) -> None:
    """A history and its update may overlap, if they agree up to the rounding of a conversion."""
    values = frame.to_numpy()
    if not (clash := both & ~np.isclose(earlier, values, rtol=1e-12, atol=0)).any():
        return
    twice, (row, column) = frame.columns[clash.any(axis=0)], np.argwhere(clash)[0]
    raise ValueError(
        f"{listing(twice, 10)} {'appears' if len(twice) == 1 else 'appear'} more than once "
        f"{when(frame.index, row)}, with values that differ, such as {earlier[row, column]:.13g} "
        f"and {values[row, column]:.13g}. Delete or rename the duplicate; if these are the fields "
        "of one ticker, choose one with --field."
    )
