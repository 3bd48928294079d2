"""Correlations and scales of series that have gaps.

A pairwise matrix is indefinite, and mixes calm periods with wild ones. Here every entry refers to
all rows: the factor model says what a series would have shared with the others while it was absent.
"""

import math

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._engine import FittedFactors, correlation, fit_factors

_ROUNDS = 4  # more change no portfolio
_TINY = 1e-300  # for a series whose rows all weigh nothing


def effective_rows(weights: FloatArray) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum())


def unit_diagonal(matrix: FloatArray) -> FloatArray:
    """Rescale to a correlation matrix that is symmetric to the last bit."""
    scale = np.sqrt(np.diag(matrix))
    scaled: FloatArray = (matrix + matrix.T) / np.outer(2 * scale, scale)
    np.fill_diagonal(scaled, 1)
    return scaled


def common_scale(
    squares: FloatArray, absent: NDArray[np.bool_], scale: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Fit squares[t, k] ≈ level[t]·scale[k], from a first `scale`. The level's mean is 1.

    The scale is then a series' variance over all rows, even if it was there only in calm ones.
    The squares are 0 in the gaps.
    """
    holed = absent.any(axis=0)
    present = 1.0 - absent[:, holed]
    n_present, sums = absent.shape[1] - absent.sum(axis=1), squares.sum(axis=0)
    levels = np.full(len(scale), float(len(squares)))
    for _ in range(_ROUNDS):
        # One more series of steady variance keeps a few companions from passing on their noise.
        level = (np.einsum("tk,k->t", squares, 1 / (scale + _TINY)) + 1) / (n_present + 1)
        level /= level.mean()
        levels[holed] = np.einsum("t,tk->k", level, present)
        scale = sums / (levels + _TINY)
    return level, scale


def correlation_with_gaps(rows: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the weighted correlations of T × K series of mean near 0 and variance near 1.

    Between complete series they are Pearson's. Also return the rows, with the model in their gaps.
    """
    n_obs, absent = effective_rows(weights), np.isnan(rows)
    weights = weights * (n_obs / weights.sum())
    # Few series say little about the factors, so a step gains less. It also costs less.
    model = fit_factors(rows, weights, most_steps=_ROUNDS + 64 // rows.shape[1])
    loadings, scores = model.loadings, model.scores
    filled = scores @ loadings.T
    residuals = rows - filled
    residuals[absent] = 0
    filled += residuals
    # The variance of the model's values, l_kᵀ·posterior·l_k, for each pattern of gaps.
    outer = loadings[:, :, None] * loadings[:, None]
    model_variance = np.tensordot(model.posterior, outer, ((1, 2), (1, 2)))
    squares = np.square(residuals)
    level = common_scale(
        squares + (model_variance * model.present)[model.pattern], absent, model.own
    )[0]
    squares *= weights[:, None]

    # With filled = F Lᵀ + E, only EᵀE is a large product.
    root = np.sqrt(weights)[:, None]
    residuals *= root
    scores, mean = scores * root, weights @ filled / math.sqrt(n_obs)
    crossed = residuals.T @ scores + loadings @ (scores.T @ scores) / 2
    common = np.column_stack([2 * crossed, -mean]) @ np.column_stack([loadings, mean]).T
    own = len(rows) * correlation(residuals, normalize=False)
    products = own + common + _unseen(model, weights, level, squares, own)
    lacking = np.bincount(model.pattern, weights) @ (model_variance * ~model.present)
    products[np.diag_indices_from(products)] += lacking + 1e-12 * n_obs  # never 0, even if stale
    # What is unseen is estimated pair by pair, which can take near twins beyond 1.
    return np.clip(unit_diagonal(products), -1, 1), filled


def _unseen(
    model: FittedFactors,
    weights: FloatArray,
    level: FloatArray,
    squares: FloatArray,
    products: FloatArray,
) -> FloatArray:
    """Return the products that the model's values lack, over the rows that miss one of a pair.

    They are those of the series' own moves, at the size that the others' own moves had there.
    `squares` (T × K) and `products` (K × K) are the weighted residuals'.
    """
    starts = np.flatnonzero(np.diff(model.pattern, prepend=-1))  # of runs with the same gaps
    patterns = model.pattern[starts]
    present = model.present[patterns].astype(np.float64)
    weights, level, squares = (
        np.add.reduceat(x, starts) for x in (weights, weights * level, squares)
    )
    counted = present * weights[:, None]
    n_rows, shared = counted.sum(axis=0), counted.T @ present

    # Fitting the factors takes l_kᵀ·posterior·l_l from the product of two series' own moves in a
    # row. Here it is averaged over the rows of the shorter series.
    posterior, loadings = model.posterior[patterns], model.loadings
    own_posterior = np.matvec(np.tensordot(counted.T, posterior, 1), loadings)
    absorbed = (own_posterior / (n_rows[:, None] + _TINY)) @ loadings.T
    absorbed *= 1 + np.sign(n_rows - n_rows[:, None])
    absorbed = (absorbed + absorbed.T) / 2
    squares = squares.T @ present + shared * np.diag(absorbed)[:, None]
    matrix = (products + shared * absorbed) / np.sqrt(squares * squares.T + _TINY)

    scale = np.sqrt(model.own * (n_rows + _TINY) / (level @ present + _TINY))
    unseen: FloatArray = (level.sum() - (present.T * level) @ present) * np.outer(scale, scale)
    unseen *= _evident(matrix, shared)
    return unseen


def _evident(matrix: FloatArray, shared: FloatArray) -> FloatArray:
    """Of each pair's correlation r over its n shared rows, keep r·(1 − 2·ln K/(n·r²)), if positive.

    Noise alone reaches that threshold in under one of the K pairs of a series.
    """
    matrix = np.clip(matrix, -1, 1)
    threshold = 2 * math.log(len(matrix) + 1)
    matrix *= 1 - threshold / np.maximum(shared * np.square(matrix), threshold)
    np.fill_diagonal(matrix, 1)
    return matrix
