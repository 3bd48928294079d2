"""What the gate hands on: numbers, and the labels that go back on results and errors."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._gate.named import NamedArray
from powmap._text.words import listing, row_label


@dataclass(slots=True, eq=False)
class Table:
    """Series (T × K) or a matrix (K × K), or a stack of either."""

    values: FloatArray  # NaN is a gap. It may be the caller's memory: never write to it.
    columns: Any = None  # a pandas Index, or None if the series have no names
    rows: Any = None  # a pandas Index, an array of the caller's positions, or None for 0, 1, ...
    pandas: bool = False  # whether results go back as pandas objects
    origin: Any = None  # the Panel or ReadyMatrix that held the table
    dates: Any = None  # a DatetimeIndex, in whatever form `rows` holds dates; else None
    notes: tuple[str, ...] = ()  # what the gate did to the rows
    empty_end: Any = None  # the dates of the last rows, if they were left out as empty

    @property
    def names(self) -> list[Any]:
        """The name of each series, or its position."""
        return list(range(self.values.shape[-1]) if self.columns is None else self.columns.tolist())

    @property
    def row_labels(self) -> Any:
        """The label of each row, or its position in the caller's table."""
        return np.arange(self.values.shape[-2]) if self.rows is None else self.rows

    @property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    @property
    def rows_per_series(self) -> NDArray[np.intp]:
        counts: NDArray[np.intp] = np.count_nonzero(~np.isnan(self.values), axis=-2)
        return counts

    def take_rows(self, rows: Any) -> "Table":
        """Keep the rows that a slice, a mask or positions choose."""
        dates = None if self.dates is None else self.dates[rows]
        return replace(
            self, values=self.values[..., rows, :], rows=self.row_labels[rows], dates=dates
        )

    def take_series(self, series: Any) -> "Table":
        """Keep the series that a mask or positions choose. Errors still give their old numbers."""
        columns = np.arange(self.values.shape[-1]) if self.columns is None else self.columns
        return replace(self, values=self.values[..., series], columns=columns[series])

    def frame(self) -> Any:
        """Return the table as a DataFrame, whatever it came as."""
        from pandas import DataFrame

        return DataFrame(self.values, self.rows, self.columns, copy=False)

    def label(self, values: NDArray[Any], columns: Any = None) -> Any:
        """Put the names on a value, or a row of values, for each series."""
        if not self.pandas:
            if columns is None and values.ndim > 1:
                columns = range(values.shape[-1])
            return NamedArray(values, self.columns, columns) if self._named else values
        from pandas import DataFrame, Series

        if values.ndim == 1:
            return Series(values, self.columns, copy=False)
        return DataFrame(values, self.columns, columns, copy=False)

    def label_matrix(self, values: NDArray[Any]) -> Any:
        """Put the names on both axes of a matrix of pairs."""
        return values if self.columns is None else self.label(values, self.columns)

    def label_like(self, values: FloatArray) -> Any:
        """Put a matrix's own labels on one of the same shape."""
        return replace(self, values=values).frame() if self.pandas else self.label_matrix(values)

    def explain(self, error: Exception | str) -> ValueError:
        """Put labels in place of the positions in "series 3" and "row 7"."""

        def label(match: re.Match[str]) -> str:
            axis, position = self.columns if match[1] == "series" else self.rows, int(match[2])
            if axis is None or position >= len(axis):
                return match[0]
            return f"{match[1]} {row_label(axis[position])}"

        return ValueError(re.sub(r"\b(series|row) (\d+)", label, str(error)))

    @property
    def _named(self) -> bool:
        return self.columns is not None and not isinstance(self.columns, np.ndarray)


def check_unique(
    names: Iterable[object], place: str, cure: str = "Delete or rename the duplicate"
) -> None:
    if twice := [name for name, times in Counter(map(str, names)).items() if times > 1]:
        raise ValueError(
            f"{listing(twice, 10)} {'appears' if len(twice) == 1 else 'appear'} more than once "
            f"{place}. {cure}."
        )
