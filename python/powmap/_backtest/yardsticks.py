"""What later rows say of a whole matrix: their likelihood, and the error of its closest pairs."""

import math

import numpy as np

from powmap._checks import FloatArray

DEGREES = 5  # of freedom, about those of daily returns
CLOSEST = 20
FEWEST_PAIR_ROWS = 10  # the correlation of fewer rows is mostly noise, and biased toward 0


class Holdout:
    """The rows that followed a fit. A series with a gap in them is left out."""

    def __init__(self, pearson: FloatArray, future: FloatArray) -> None:
        self._whole = ~np.isnan(future).any(axis=0)
        self._future = future[:, self._whole]
        varies = (np.ptp(future, axis=0) > 0) & (len(future) >= FEWEST_PAIR_ROWS)
        first, second = np.nonzero(np.triu(np.outer(varies, varies), 1))
        count = min(CLOSEST, max(int(varies.sum()) - 1, 0))
        closest = np.argpartition(-np.abs(pearson[first, second]), max(count - 1, 0))[:count]
        self._pairs = first[closest], second[closest]
        a, b = (future[:, side] - future[:, side].mean(axis=0) for side in self._pairs)
        self._shown = (a * b).sum(axis=0) / (np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0))
        self._signs = np.sign(pearson[self._pairs])

    def pair_error(self, covariance: FloatArray) -> float:
        """Return the matrix's correlation less the later one, in the mean of the closest pairs.

        Those are the `CLOSEST` of Pearson's matrix, or K − 1 if that is fewer. A pair that is
        opposed is turned round, so an error below 0 always means that the matrix is too loose.
        """
        if not len(self._shown):
            return math.nan
        scale, (first, second) = np.sqrt(np.diag(covariance)), self._pairs
        given = covariance[first, second] / (scale[first] * scale[second])
        return float(np.mean(self._signs * (given - self._shown)))

    def log_likelihood(self, covariance: FloatArray) -> float:
        """Return the log density per row and series of Student's t, with this covariance.

        Its mean is 0. Unlike a Gaussian's, the density is not decided by the few wildest rows.
        """
        from scipy.linalg import solve_triangular

        if not (size := self._future.shape[1]):
            return math.nan
        lower = np.linalg.cholesky(covariance[self._whole].compress(self._whole, axis=1))
        whitened = solve_triangular(lower, self._future.T, lower=True, check_finite=False)
        spread = np.log1p(np.square(whitened).sum(axis=0) / (DEGREES - 2)).mean()
        density = (
            math.lgamma((DEGREES + size) / 2)
            - math.lgamma(DEGREES / 2)
            - size / 2 * math.log((DEGREES - 2) * math.pi)
            - np.log(np.diag(lower)).sum()
            - (DEGREES + size) / 2 * spread
        )
        return float(density / size)
