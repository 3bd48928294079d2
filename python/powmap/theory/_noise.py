"""The spectrum of pure noise, before and after the power map."""

import math

import numpy as np
from numpy.typing import ArrayLike

from powmap._checks import integer, positive
from powmap.theory._arguments import Array, as_points


def marchenko_pastur(x: ArrayLike, n_series: int, n_obs: int) -> Array:
    """The density of eigenvalues of an unmapped pure-noise matrix (3.9).

    With c = K/T it is √((λ₊ − λ)(λ − λ₋)) / (2πcλ) between λ± = (1 ± √c)². It integrates to 1,
    less the mass at zero that `zero_mass` gives when K > T.

    Parameters
    ----------
    x : array_like
        Where to evaluate the density.
    n_series, n_obs : int
        K and T.

    Returns
    -------
    ndarray, shaped like `x`
        The density at each point.

    References
    ----------
    V. A. Marchenko and L. A. Pastur, Mat. Sb. 72, 507 (1967).
    """
    points, ratio = as_points(x), _ratio(n_series, n_obs)
    low, high = (1 - math.sqrt(ratio)) ** 2, (1 + math.sqrt(ratio)) ** 2
    inside = points.clip(low, high)
    root = np.sqrt((high - inside) * (inside - low))
    return np.asarray(root / (2 * np.pi * ratio * np.where(root > 0, inside, 1)))


def zero_mass(n_series: int, n_obs: int) -> float:
    """The share of an unmapped matrix's eigenvalues that are zero: 1 − T/K, or none if T ≥ K.

    Parameters
    ----------
    n_series, n_obs : int
        K and T. Centring takes one observation, so for Pearson's matrix pass T − 1.

    Returns
    -------
    float
        A share from 0 to 1.

    References
    ----------
    V. A. Marchenko and L. A. Pastur, Mat. Sb. 72, 507 (1967).
    """
    return max(0.0, 1 - 1 / _ratio(n_series, n_obs))


def noise_band(n_series: int, n_obs: int, q: float = 1.0) -> tuple[float, float]:
    """The range of the eigenvalues of a mapped Pearson matrix of independent series.

    The law is the free convolution of a Marchenko-Pastur law and a semicircle, exact as K and T
    grow together. At q = 1 the band is (1 ± √(K/T))², and starts at 0 when K > T.

    Parameters
    ----------
    n_series, n_obs : int
        K and T.
    q : float
        The power.

    Returns
    -------
    low, high : float
        The edges of the band.

    References
    ----------
    S. Dubova, Y. M. Lu, B. McKenna and H.-T. Yau, arXiv:2310.18280 (2023).

    Examples
    --------
    >>> [round(edge, 3) for edge in pm.noise_band(n_series=508, n_obs=1650, q=1.5)]
    [0.834, 1.278]
    """
    ratio, scale, rest = _law(n_series, n_obs, q)

    # With h = b·g the inverse of the Stieltjes transform is z = 1 + b·w(h).
    def w(h: float) -> float:
        return 1 / h + ratio * h / (1 - ratio * h) + rest * h

    def edge(falling: float, rising: float) -> float:
        """Bisect for the one extremum of w, between where it falls and where it rises."""
        for _ in range(200):
            h = (falling + rising) / 2
            if h in (falling, rising):
                break
            slope = ratio / (1 - ratio * h) ** 2 + rest - 1 / h**2
            falling, rising = (h, rising) if slope < 0 else (falling, h)
        return 1 + scale * w(falling)

    high = edge(0.0, 1 / ratio)
    if rest == 0:
        return max(0.0, 1 - math.sqrt(ratio)) ** 2, high
    return edge(0.0, -1 / math.sqrt(rest)), high


def noise_density(x: ArrayLike, n_series: int, n_obs: int, q: float = 1.0) -> Array:
    """The density of eigenvalues of a mapped Pearson matrix of independent series.

    The Stieltjes transform solves a cubic equation, and the density is its imaginary part over π.
    It integrates to 1 over `noise_band`. At q = 1 it is `marchenko_pastur`.

    Parameters
    ----------
    x : array_like
        Where to evaluate the density.
    n_series, n_obs : int
        K and T.
    q : float
        The power.

    Returns
    -------
    ndarray, shaped like `x`
        The density at each point.

    References
    ----------
    S. Dubova, Y. M. Lu, B. McKenna and H.-T. Yau, arXiv:2310.18280 (2023).
    """
    ratio, scale, rest = _law(n_series, n_obs, q)
    if rest == 0:
        return marchenko_pastur(x, n_series, n_obs)
    points = as_points(x)
    low, high = noise_band(n_series, n_obs, q)
    inside = (low < points) & (points < high)
    w = (points[inside] - 1) / scale
    # The cubic in 1/h is monic, and stays well conditioned as the semicircle vanishes.
    companion = np.zeros((w.size, 3, 3))
    companion[:, 0, 0] = w + ratio
    companion[:, 0, 1] = -(ratio + rest + ratio * w)
    companion[:, 0, 2] = ratio * rest
    companion[:, 1, 0] = companion[:, 2, 1] = 1
    roots = np.linalg.eigvals(companion)
    root = np.take_along_axis(roots, roots.imag.argmax(axis=1)[:, None], axis=1)[:, 0]
    density = np.zeros(points.shape)
    density[inside] = root.imag / np.where(root.imag > 0, np.abs(root) ** 2, 1) / (np.pi * scale)
    return density


def _ratio(n_series: int, n_obs: int) -> float:
    return integer("n_series", n_series, 1) / integer("n_obs", n_obs, 1)


def _law(n_series: int, n_obs: int, q: float) -> tuple[float, float, float]:
    """Return c, the weight b of the part linear in C, and the semicircle's variance over b²."""
    ratio, q = _ratio(n_series, n_obs), positive("q", q)
    if q > 100:
        raise ValueError(f"q must be at most 100 for the noise law, but it is {q:g}.")
    if abs(q - 1) < 1e-7:  # the semicircle is below rounding
        return ratio, 1.0, 0.0
    log_a = (q + 1) / 2 * math.log(2) + math.lgamma(q / 2 + 1) - math.log(math.pi) / 2
    log_v = q * math.log(2) + math.lgamma(q + 1 / 2) - math.log(math.pi) / 2
    log_b = log_a - (q - 1) / 2 * math.log(n_obs)
    return ratio, math.exp(log_b), ratio * max(math.expm1(log_v - 2 * log_a), 1e-16)
