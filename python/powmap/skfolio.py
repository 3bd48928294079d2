"""The power-map covariance estimator for skfolio."""

from typing import Any, Self

from powmap._covariance.cleaning import Halflife

try:
    from skfolio.moments import BaseCovariance
except ImportError as error:
    raise ImportError("powmap.skfolio needs skfolio: pip install skfolio.") from error

from powmap._covariance.estimator import fit_cleaned

__all__ = ["PowerMapCovariance"]


class PowerMapCovariance(BaseCovariance):  # type: ignore[misc]
    """A covariance estimator for skfolio's priors that suppresses noise with the power map.

    Parameters
    ----------
    q, factors, halflife
        As in `powmap.clean`.

    Attributes
    ----------
    covariance_, correlation_ : ndarray of shape (n_assets, n_assets)
        Positive definite. The covariance is per period.
    location_ : ndarray of shape (n_assets,)
        The sample mean.
    q_, factors_, halflife_, repair_
        What was chosen, as in `powmap.Cleaned`.

    Examples
    --------
    >>> from skfolio.optimization import MeanRisk
    >>> from skfolio.prior import EmpiricalPrior
    >>> model = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=PowerMapCovariance()))
    """

    assume_centered = False  # read by the base class's `score` and `mahalanobis`

    def __init__(
        self, *, q: float | None = None, factors: int | None = None, halflife: Halflife = "auto"
    ) -> None:
        self.q = q
        self.factors = factors
        self.halflife = halflife

    def fit(self, X: Any, y: object = None, **fit_params: Any) -> Self:
        """Fit to returns `X` of shape (n_observations, n_assets). The rest is ignored."""
        fit_cleaned(self, X)
        return self
