"""The power-map covariance estimator for skfolio."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance import DEFAULT_HALFLIFE, Halflife
from powmap._gate import Table, as_series, as_table, refuse_unusable, settle, unusable

try:
    from skfolio.exceptions import NonPositiveVarianceError
    from skfolio.moments import BaseCovariance
except ImportError as error:
    raise ImportError("powmap.skfolio needs skfolio: pip install skfolio.") from error

from powmap._covariance import fit_cleaned, scored_rows, training_table

__all__ = ["PowerMapCovariance"]


class _ConstantAssetError(NonPositiveVarianceError, ValueError):  # type: ignore[misc]
    """What skfolio raises for a constant asset, and what `powmap.clean` does."""


class PowerMapCovariance(BaseCovariance):  # type: ignore[misc]
    """A covariance estimator for skfolio's priors that suppresses noise with the power map.

    NaN is a gap. As in skfolio's own estimators, an asset that has too few rows, or that is not
    active in the last row, gets NaN in its row and column, and the optimisers leave it out.

    Parameters
    ----------
    q, factors, halflife, threads
        As in `powmap.clean`.

    Attributes
    ----------
    covariance_, correlation_ : ndarray of shape (n_assets, n_assets)
        Positive definite over the assets that are not NaN. The covariance is per period.
    location_ : ndarray of shape (n_assets,)
        The sample mean.
    q_, factors_, halflife_, repair_, rows_per_series_, notes_
        As in `powmap.Cleaned`.

    Examples
    --------
    >>> from skfolio.optimization import MeanRisk
    >>> from skfolio.prior import EmpiricalPrior
    >>> model = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=PowerMapCovariance()))
    """

    assume_centered = False  # read by the base class's `score` and `mahalanobis`
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"active_mask": True}

    def __init__(
        self,
        *,
        q: float | None = None,
        factors: int | None = None,
        halflife: Halflife = DEFAULT_HALFLIFE,
        threads: int | None = None,
    ) -> None:
        self.q = q
        self.factors = factors
        self.halflife = halflife
        self.threads = threads

    def fit(self, X: Any, y: object = None, *, active_mask: Any = None, **fit_params: Any) -> Self:
        """Fit to returns `X` of shape (n_observations, n_assets).

        `active_mask`, of the same shape, is False where an asset is not listed.
        """
        table = training_table(self, X)
        if active_mask is not None:
            table = _only_active(as_table(X, "X", dated=True), active_mask)
        reasons = unusable(table.values)
        kept = np.array([reasons.get(k) != "too few rows" for k in range(len(table.names))])
        if not kept.any():
            refuse_unusable(table)
        usable = table if kept.all() else settle(table.take_series(kept))
        try:
            refuse_unusable(usable)
        except ValueError as error:
            raise _ConstantAssetError(error) from None
        fit_cleaned(self, usable)
        self.rows_per_series_ = table.rows_per_series
        for name in ("location_", "covariance_", "correlation_"):
            setattr(self, name, _widened(getattr(self, name), kept))
        return self

    def score(self, X_test: Any, y: object = None) -> float:
        """Return the mean Gaussian log-likelihood of the rows, each over the assets that it has."""
        return float(super().score(scored_rows(self, X_test), y))

    def mahalanobis(self, X: Any = None, *, X_test: Any = None) -> Any:
        """Return each row's squared distance, over the assets that it has."""
        given = {"X": X, "X_test": X_test}  # skfolio's earlier name for it
        rows = {key: scored_rows(self, x) for key, x in given.items() if x is not None}
        return super().mahalanobis(**rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _only_active(table: Table, active_mask: Any) -> Table:
    """Make gaps of the rows in which an asset is not listed, and of all rows if it is no more."""
    active = np.asarray(active_mask, dtype=bool)
    if active.shape != table.values.shape:
        raise ValueError(
            f"active_mask must have the shape of X, {table.values.shape}, but has {active.shape}."
        )
    last = -1 if table.dates is None else len(active) - 1 - table.dates[::-1].argmax()
    masked = replace(table, values=np.where(active & active[last], table.values, np.nan))
    return as_series(masked.frame(), "X", check=False)


def _widened(values: FloatArray, kept: Any) -> FloatArray:
    wide = np.full((len(kept),) * values.ndim, np.nan)
    wide[np.ix_(*[kept] * values.ndim)] = values
    return wide
