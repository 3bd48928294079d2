"""`clean` as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from powmap._checks import FloatArray
from powmap._covariance.cleaning import Halflife, clean
from powmap._engine.arguments import is_frame

try:
    from sklearn.covariance import EmpiricalCovariance
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "PowerMapCovariance needs scikit-learn 1.6 or later: pip install -U scikit-learn. "
        "powmap.clean gives the same matrix without it."
    ) from error


def fit_cleaned(estimator: Any, returns: Any) -> None:
    """Set the attributes that the estimators for scikit-learn and skfolio share."""
    array = validate_data(
        estimator, returns, dtype=np.float64, ensure_min_samples=2, ensure_all_finite=False
    )
    cleaned = clean(
        returns if is_frame(returns) else array,  # with labels, an error can name the series
        q=estimator.q,
        factors=estimator.factors,
        halflife=estimator.halflife,
    )
    estimator.location_ = array.mean(axis=0)
    estimator.covariance_ = np.array(cleaned.covariance)
    estimator.correlation_ = np.array(cleaned.correlation)
    estimator.q_, estimator.factors_ = cleaned.q, cleaned.factors
    estimator.halflife_, estimator.repair_ = cleaned.halflife, cleaned.repair


class PowerMapCovariance(EmpiricalCovariance):  # type: ignore[misc]
    """A covariance estimator that suppresses noise with the power map.

    Parameters
    ----------
    q, factors, halflife
        As in `powmap.clean`. The rows must be in order of time, unless `halflife` is None.
    store_precision : bool
        Whether `fit` computes `precision_`.

    Attributes
    ----------
    covariance_, correlation_, precision_ : ndarray of shape (n_features, n_features)
        The covariance is per period.
    location_ : ndarray of shape (n_features,)
        The sample mean.
    q_, factors_, halflife_, repair_
        What was chosen, as in `powmap.Cleaned`.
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
        halflife: Halflife = "auto",
        store_precision: bool = True,
    ) -> None:
        self.q = q
        self.factors = factors
        self.halflife = halflife
        self.store_precision = store_precision

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit to returns `X` of shape (n_samples, n_features). `y` is ignored."""
        fit_cleaned(self, X)
        self.precision_ = self._invert() if self.store_precision else None
        return self

    def get_precision(self) -> FloatArray:
        """Return the inverse of `covariance_`."""
        check_is_fitted(self)
        return self._invert() if self.precision_ is None else self.precision_

    def score(self, X_test: Any, y: object = None) -> float:
        """Return the mean Gaussian log-likelihood of the rows of `X_test`."""
        check_is_fitted(self)
        return float(super().score(X_test, y))

    def _invert(self) -> FloatArray:
        # A pseudo-inverse, as in the base class, would drop a series whose scale is small.
        inverse = cho_solve(cho_factor(self.covariance_), np.eye(len(self.covariance_)))
        precision: FloatArray = (inverse + inverse.T) / 2
        return precision
