"""The noise in one entry of a correlation matrix."""

import math

import numpy as np
from numpy.typing import ArrayLike

from powmap._checks import integer, positive, real_array
from powmap.theory._arguments import Array


def entry_variance(
    true_correlation: ArrayLike, n_obs: int, q: float = 1.0, *, normalize: bool = False
) -> Array:
    """The variance of a mapped entry, to leading order in 1/T (2.9 and 4.11 to 4.13).

    Before the map, an entry with the true value c has the variance (1 + c²)/T in M Mᵀ/T and
    (1 − c²)²/T in Pearson's matrix. The map multiplies that by q²|c|^(2q−2), unless c = 0:
    then the variance is 2^q Γ(q + 1/2) / (√π T^q), which falls faster with T.

    Parameters
    ----------
    true_correlation : array_like
        Values of c, such as `model.true_correlation()`; 1 stands for the diagonal. The leading
        order holds for Gaussian series where c is 0 or |c| is well above 1/√T.
    n_obs : int
        T.
    q : float
        The power.
    normalize : bool
        True for Pearson's matrix, False for the model's M Mᵀ/T.

    Returns
    -------
    ndarray, shaped like `true_correlation`
        The variance of each entry.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    size = np.abs(real_array("true_correlation", true_correlation), dtype=np.float64)
    n_obs, q = integer("n_obs", n_obs, 1), positive("q", q)
    if not np.all(size <= 1 + 1e-6):
        raise ValueError(f"true_correlation must lie in [-1, 1], but one has size {size.max()}.")
    unmapped = ((1 - size**2) ** 2 if normalize else 1 + size**2) / n_obs
    slope = q * np.where(size > 0, size, 1) ** (q - 1)
    at_zero = np.exp(q * math.log(2 / n_obs) + math.lgamma(q + 0.5)) / math.sqrt(math.pi)
    return np.asarray(np.where(size > 0, slope**2 * unmapped, at_zero))


def effective_length(n_obs: int, q: float) -> float:
    """How long unmapped series must be for their noise to be as narrow as after the map.

    For independent Gaussian series and Pearson's matrix this is exactly 1 + 1/E|C_kl|^(2q),
    about T^q √π / (2^q Γ(q + 1/2)). The map also shrinks true correlations, which longer series
    do not. `powmap.scaling` measures the same quantity on a model with sectors.

    Parameters
    ----------
    n_obs : int
        T.
    q : float
        The power.

    Returns
    -------
    float
        That length, in rows.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    from scipy.special import betaln

    # C² follows the law Beta(1/2, (T − 2)/2).
    shape, q = (integer("n_obs", n_obs, 3) - 2) / 2, positive("q", q)
    return float(1 + np.exp(betaln(0.5, shape) - betaln(0.5 + q, shape)))
