"""Ensembles made of data: their rows resampled, or unrelated copies of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray, integer
from powmap._engine.arguments import frozen_copy
from powmap._gate import as_series, refuse_matrix
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import listing


class DataSource:
    """Series from which the members of an ensemble are made. It holds its own copy of them."""

    _series: FloatArray
    names: list[Any] | None
    notes: tuple[str, ...]

    @property
    def series(self) -> FloatArray:
        """The T × K values, oldest row first, with NaN in the gaps."""
        return self._series

    @property
    def n_series(self) -> int:
        """K."""
        return int(self._series.shape[1])

    @property
    def n_obs(self) -> int:
        """T."""
        return len(self._series)

    def _take(self, series: Any, compile_: Callable[..., _core.Source], *options: Any) -> None:
        table = as_series(series, "series")
        refuse_matrix(table, "To draw from a matrix, use MatrixModel.")
        self._series = frozen_copy(table.values)
        self.names = None if table.columns is None else table.names
        self.notes = table.notes
        try:
            with progress_bar("preparing") as report:
                self._compiled = compile_(self._series, *options, thread_count(None), report)
        except ValueError as error:
            raise table.explain(error) from None

    def _unmeasured_pairs(self, threads: int | None) -> tuple[str, ...]:
        """Return a note that names the pairs without a correlation, if there are any."""
        with progress_bar("pairs") as report:
            matrix, _ = _core.pairwise_correlation(
                self._series, True, None, thread_count(threads), report
            )
        names = self.names or [f"series {k}" for k in range(self.n_series)]
        pairs = [f"{names[k]} and {names[m]}" for k, m in np.argwhere(np.triu(np.isnan(matrix)))]
        return (f"These pairs of the data have no correlation: {listing(pairs, 5)}.",) * bool(pairs)

    def _source(self) -> _core.Source:
        return self._compiled

    def _arguments(self) -> tuple[Any, ...]:
        return (self._series,)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments(), {"names": self.names, "notes": self.notes}

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and self._arguments()[1:] == other._arguments()[1:]
            and np.array_equal(self._series, other._series, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash(self._series.shape)


class Bootstrap(DataSource):
    """A source for `ensemble` whose members are the data's rows, resampled in blocks.

    The data's own Pearson matrix is the population, so the members give error bars for what is
    measured on it. Resampling adds noise of its own: the bars hold for eigenvalues that stand well
    apart, and mislead about the bulk.

    Parameters
    ----------
    series : array, table, or the result of `read_series`
        T × K, in which NaN is a gap. A row keeps its gaps, and its weight under a `halflife`.
    block : int, optional
        The length of the blocks, which wrap round the end; 1 draws single rows. By default it is
        chosen from the memory of the series and of the size of their leading mode.

    Attributes
    ----------
    block : int
    names : list or None
        Of the series.
    notes : tuple of str
        What was left out or put in order.

    References
    ----------
    The circular bootstrap of D. N. Politis and J. P. Romano (1992), with the length of D. N.
    Politis and H. White, Econometric Reviews 23, 53 (2004).

    Examples
    --------
    >>> series = pm.SectorModel([20], [1.0]).simulate(500)
    >>> runs = pm.ensemble(pm.Bootstrap(series), q=1, size=200, top=1)
    >>> low, high = runs.interval("eigenvalues")
    >>> bool(low[0, 0] < 10.5 < high[0, 0])
    True
    """

    def __init__(self, series: Any, block: int | None = None) -> None:
        length = None if block is None else integer("block", block, 1)
        self._take(series, _core.Source.bootstrap, length)

    @property
    def block(self) -> int:
        """The length of the blocks."""
        return self._compiled.block()

    def _arguments(self) -> tuple[Any, ...]:
        return self._series, self.block

    def __repr__(self) -> str:
        return f"Bootstrap(n_series={self.n_series}, n_obs={self.n_obs}, block={self.block})"


class Surrogates(DataSource):
    """A source for `ensemble` whose members are unrelated copies of the data.

    Each series keeps its memory, its tails and its gaps, and gets random signs: in time if the
    series have no memory, and else on their cosine transform. This is the null model of `analyze`.
    The population is the identity matrix. A trend or a cycle that the series share is a mode like
    any other, so take it out first.

    Parameters
    ----------
    series : array, table, or the result of `read_series`
        T × K, in which NaN is a gap.

    Attributes
    ----------
    names : list or None
        Of the series.
    notes : tuple of str
        What was left out or put in order.

    References
    ----------
    After the surrogate data of J. Theiler and others, Physica D 58, 77 (1992).

    Examples
    --------
    >>> series = pm.SectorModel([10], [1.0], uncorrelated=20).simulate(500, autocorrelation=0.7)
    >>> pm.ensemble(pm.Surrogates(series), q=1, size=99, top=2).p_values()[0, -1].item()
    0.01
    """

    def __init__(self, series: Any) -> None:
        self._take(series, _core.Source.surrogates)

    @property
    def has_memory(self) -> bool:
        """Whether the series were found to have memory."""
        return self._compiled.has_memory()

    def __repr__(self) -> str:
        shape = f"n_series={self.n_series}, n_obs={self.n_obs}"
        return f"Surrogates({shape}, has_memory={self.has_memory})"
