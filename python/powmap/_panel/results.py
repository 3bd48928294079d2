"""What `read_series` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from powmap._text.notebook import result_html
from powmap._text.words import Log, left_out

if TYPE_CHECKING:
    import pandas as pd


def recorded(log: Log) -> tuple[dict[str, str], tuple[str, ...], tuple[str, ...]]:
    """Return a result's `dropped`, `notes` and `warnings`."""
    return log.dropped, (*log.notes, *left_out(log.dropped)), tuple(log.warnings)


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Series read from files, with a record of everything that was done to them.

    Attributes
    ----------
    returns : DataFrame
        T × K, oldest row first, with no constant series and, unless ``keep_gaps=True``, no gaps.
        Log returns if the file holds prices, changes if it holds yields; otherwise its own numbers.
    values : DataFrame
        The file's numbers (such as prices) in the date range, oldest row first. A gap is NaN.
    kind : {"prices", "returns", "yields", "levels"}
        What `values` holds.
    dropped : dict
        For each series that is not in `returns`, the reason.
    notes : tuple of str
        How the files were read and what was left out.
    warnings : tuple of str
        What looks wrong in the data and was left as it is.
    source : str
        A short name for the input.
    files : tuple of Path
        The files that were read.
    every : {"week", "month"} or None
        The period of a row of `returns`, if one was asked for.
    in_percent : frozenset of str
        The returns whose heading says that they are in percent. They were not rescaled.
    """

    returns: pd.DataFrame
    values: pd.DataFrame
    kind: str
    dropped: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    source: str
    files: tuple[Path, ...]
    every: str | None = None
    in_percent: frozenset[str] = frozenset()
    # For taking the returns again. A copy that `replace` has made does not inherit them.
    _before_returns: Log | None = field(default=None, init=False)
    _held: frozenset[str] | None = field(default=None, init=False)
    _empty_end: pd.Index | None = field(default=None, init=False)  # as in the gate's `Table`

    def _remember(
        self, before_returns: Log, empty_end: pd.Index | None, held: frozenset[str] | None = None
    ) -> None:
        self.__dict__.update(_before_returns=before_returns, _empty_end=empty_end, _held=held)

    @property
    def rows_per_series(self) -> pd.Series[int]:
        """How many rows of `returns` each series has."""
        return self.returns.count().rename("rows")

    def __repr__(self) -> str:
        n_obs, n_series = self.returns.shape
        return (
            f"Panel({self.source!r}, kind={self.kind!r}, n_obs={n_obs}, n_series={n_series}, "
            f"{len(self.dropped)} dropped, {len(self.notes)} notes, {len(self.warnings)} warnings)"
        )

    def _repr_html_(self) -> str:
        n_obs, n_series = self.returns.shape
        facts = {"source": self.source, "kind": self.kind, "rows": n_obs, "series": n_series}
        return result_html("Panel", facts, {"returns": self.returns}, (*self.notes, *self.warnings))


@dataclass(frozen=True, eq=False, repr=False)
class ReadyMatrix:
    """A correlation or covariance matrix read from a file.

    Attributes
    ----------
    values : DataFrame
        K × K and symmetric, with a positive diagonal.
    n_obs : int
        The number of observations that it was estimated from.
    kind : {"correlation", "covariance"}
    dropped, notes, warnings, source, files
        As in `Panel`.
    """

    values: pd.DataFrame
    n_obs: int
    kind: str
    dropped: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    source: str
    files: tuple[Path, ...]

    def __repr__(self) -> str:
        return (
            f"ReadyMatrix({self.source!r}, kind={self.kind!r}, n_obs={self.n_obs}, "
            f"n_series={len(self.values)})"
        )

    def _repr_html_(self) -> str:
        facts = {"source": self.source, "observations": self.n_obs, "series": len(self.values)}
        remarks = (*self.notes, *self.warnings)
        return result_html("Ready matrix", facts, {self.kind: self.values}, remarks)
