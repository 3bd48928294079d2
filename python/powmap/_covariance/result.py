"""What `clean` returns."""

from dataclasses import dataclass
from typing import Any

from powmap._text.notebook import result_html


@dataclass(frozen=True, eq=False, repr=False)
class Cleaned:
    """A cleaned matrix, and what was chosen to make it.

    Attributes
    ----------
    correlation, covariance : ndarray or DataFrame
        K × K, symmetric and positive definite. The covariance is per period (per row).
    volatility : ndarray or Series
        The square root of the covariance's diagonal.
    q : float
        The power.
    factors : int
        The number of principal components that were kept out of the map.
    halflife : float or None
        The half-life in rows of the volatilities (of their common level, for "mixed"), or None if
        all rows counted alike.
    repair : str or None
        What was done to keep the matrix away from singular, if anything.
    n_obs : int
        The number of rows.
    rows_per_series : ndarray or Series
        How many of them each series had.
    loadings : ndarray or DataFrame
        K × `factors`, the largest first. ``loadings @ loadings.T`` is the factors' part of the
        covariance.
    tree_share : float
        The weight of the tree beside the map. It is 0 unless the half-lives were mixed.
    notes : tuple of str
        What was done to the rows, and where the gaps leave little to go on.
    effective_obs : float
        The number of independent, equally weighted rows that the correlations are worth.
    """

    correlation: Any
    covariance: Any
    volatility: Any
    q: float
    factors: int
    halflife: float | None
    repair: str | None
    n_obs: int
    rows_per_series: Any = None
    loadings: Any = None
    tree_share: float = 0.0
    notes: tuple[str, ...] = ()
    effective_obs: float | None = None

    def __repr__(self) -> str:
        return (
            f"Cleaned(n_series={len(self.volatility)}, n_obs={self.n_obs}, q={self.q:.3g}, "
            f"factors={self.factors}, halflife={self.halflife}, repair={self.repair!r})"
        )

    def _repr_html_(self) -> str:
        facts = {
            "series": len(self.volatility),
            "rows": self.n_obs,
            "q": self.q,
            "factors": self.factors,
            "half-life": self.halflife,
            "share of the tree": self.tree_share or None,
            "repair": self.repair,
        }
        tables = {
            "Volatility": self.volatility,
            "Correlation": self.correlation,
            "Rows per series": self.rows_per_series,
        }
        return result_html("Cleaned covariance matrix", facts, tables, self.notes)
