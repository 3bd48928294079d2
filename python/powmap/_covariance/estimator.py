"""`clean` as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import issparse

from powmap._checks import FloatArray
from powmap._covariance.cleaning import DEFAULT_HALFLIFE, checked_settings, clean_table
from powmap._covariance.weighting import Halflife
from powmap._gate import Table, as_series, as_table
from powmap._system.threads import limit_threads

try:
    from sklearn.covariance import EmpiricalCovariance
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "PowerMapCovariance needs scikit-learn 1.10 or later: pip install -U scikit-learn. "
        "powmap.clean gives the same matrix without it."
    ) from error


def training_table(estimator: Any, returns: Any) -> Table:
    """Pass the returns through the gate, and record their names as scikit-learn does."""
    # scikit-learn's checks read its own words.
    if (isinstance(returns, np.ndarray) and not returns.dtype.names) or issparse(returns):
        check_array(returns, dtype=np.float64, ensure_min_samples=2, ensure_all_finite=False)
    table = as_series(returns, "X", check=False)
    named = table.values if table.columns is None else table.frame()
    validate_data(estimator, named, skip_check_array=True)
    return table


def scored_rows(estimator: Any, returns: Any) -> Any:
    """Return rows to be scored in a form that scikit-learn knows, all kept and in their order."""
    check_is_fitted(estimator)
    if (type(returns) is np.ndarray and not returns.dtype.names) or issparse(returns):
        return returns
    table = as_table(returns, "X", dated=True)
    return table.values if table.columns is None else table.frame()


def fit_cleaned(estimator: Any, table: Table) -> None:
    """Set the attributes that the estimators for scikit-learn and skfolio share."""
    settings = checked_settings(estimator.q, estimator.factors, estimator.halflife)
    with limit_threads(estimator.threads):
        cleaned = clean_table(table, *settings)
    estimator.location_ = np.nanmean(table.values, axis=0)
    estimator.covariance_, estimator.correlation_ = cleaned.covariance, cleaned.correlation
    estimator.q_, estimator.factors_ = cleaned.q, cleaned.factors
    estimator.halflife_, estimator.repair_ = cleaned.halflife, cleaned.repair
    estimator.rows_per_series_, estimator.notes_ = cleaned.rows_per_series, cleaned.notes


class PowerMapCovariance(EmpiricalCovariance):  # type: ignore[misc]
    """A covariance estimator that suppresses noise with the power map.

    Parameters
    ----------
    q, factors, halflife, threads
        As in `powmap.clean`. Rows without dates must be in order of time, unless `halflife` is
        None.
    store_precision : bool
        Whether `fit` computes `precision_`.

    Attributes
    ----------
    covariance_, correlation_, precision_ : ndarray of shape (n_features, n_features)
        The covariance is per period.
    location_ : ndarray of shape (n_features,)
        The sample mean.
    q_, factors_, halflife_, repair_, rows_per_series_, notes_
        As in `powmap.Cleaned`.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> returns = pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=500)
    >>> pm.PowerMapCovariance().fit(returns).covariance_.shape
    (60, 60)
    """

    def __init__(
        self,
        *,
        q: float | None = None,
        factors: int | None = None,
        halflife: Halflife = DEFAULT_HALFLIFE,
        store_precision: bool = True,
        threads: int | None = None,
    ) -> None:
        self.q = q
        self.factors = factors
        self.halflife = halflife
        self.store_precision = store_precision
        self.threads = threads

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit to returns `X` of shape (n_samples, n_features); NaN is a gap. `y` is ignored."""
        fit_cleaned(self, training_table(self, X))
        self.precision_ = self._invert() if self.store_precision else None
        return self

    def get_precision(self) -> FloatArray:
        """Return the inverse of `covariance_`."""
        check_is_fitted(self)
        return self._invert() if self.precision_ is None else self.precision_

    def score(self, X_test: Any, y: object = None) -> float:
        """Return the mean Gaussian log-likelihood of the rows, each over the series that it has."""
        distances, constants = self._gaussian_terms(X_test)
        if np.isnan(distances).all():
            raise ValueError("X_test has no number to score: every entry is a gap.")
        return float(np.nanmean(distances + constants) / -2)

    def mahalanobis(self, X: Any) -> FloatArray:
        """Return each row's squared distance over the series that it has; NaN if it has none."""
        return self._gaussian_terms(X)[0]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _gaussian_terms(self, returns: Any) -> tuple[FloatArray, FloatArray]:
        """Return xᵀΣ⁻¹x and ln det 2πΣ for each row."""
        rows = scored_rows(self, returns)
        rows = (
            validate_data(self, rows, reset=False, ensure_all_finite="allow-nan") - self.location_
        )
        distances, constants = np.full((2, len(rows)), np.nan)
        patterns, kinds = np.unique(~np.isnan(rows), axis=0, return_inverse=True)
        with limit_threads(self.threads):
            for kind, present in enumerate(patterns):
                if present.any():
                    factor = cho_factor(self.covariance_[np.ix_(present, present)])
                    moves = rows[np.ix_(kinds == kind, present)].T
                    distances[kinds == kind] = (moves * cho_solve(factor, moves)).sum(axis=0)
                    constants[kinds == kind] = (
                        2 * np.log(np.sqrt(2 * np.pi) * np.diag(factor[0])).sum()
                    )
        return distances, constants

    def _invert(self) -> FloatArray:
        # A pseudo-inverse, as in the base class, would drop a series whose scale is small.
        with limit_threads(self.threads):
            inverse = cho_solve(cho_factor(self.covariance_), np.eye(len(self.covariance_)))
        precision: FloatArray = (inverse + inverse.T) / 2
        return precision
