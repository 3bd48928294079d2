"""Groups of series that move together, found in a correlation matrix."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from powmap._engine import eigh
from powmap._fits.spectra import Array

CERTAIN = 7.5  # a score that chance reaches once in 10¹³ tries
_JOIN = 3.5
_MARGIN = 4.0  # in log odds, against a group made by chance
_MAX_ROUNDS = 10
_EIGENVECTOR_SEED = 20
_ENTRIES_AT_ONCE = 2**21

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def score(correlation: Array, n_obs: int) -> Array:
    """Fisher's transform, scaled to be standard normal for independent series."""
    transformed: Array = np.arctanh(correlation.astype(float).clip(-1 + 1e-12, 1 - 1e-12))
    return transformed * math.sqrt(n_obs - 3)


def in_parts(rows: Indices, width: int) -> Iterator[Indices]:
    """Split rows of a matrix, so that no copy of them is as large as the matrix."""
    step = max(1, _ENTRIES_AT_ONCE // max(width, 1))
    return (rows[start : start + step] for start in range(0, len(rows), step))


def best_partners(evidence: Array, n_obs: int) -> tuple[Indices, Array]:
    """Return the series that each is most correlated with, and the size of that score."""
    series, partners = np.arange(len(evidence)), []
    for part in in_parts(series, len(series)):
        strength = np.abs(evidence[part])
        strength[range(len(part)), part] = -1
        partners.append(strength.argmax(axis=1))
    partner = np.concatenate(partners)
    return partner, np.abs(score(evidence[series, partner], n_obs)) * (partner != series)


def find_groups(matrix: Array, evidence: Array, n_obs: int) -> tuple[Mask, list[Array]]:
    """Return which series are in no group and, for each group, every series' score against it.

    `evidence` is `matrix` with each entry scaled so that its noise is that of `n_obs` rows.
    """
    free = np.ones(len(matrix), dtype=bool)
    groups = []

    def claim(seed: Array) -> bool:
        signs, against_group = _grow(matrix, evidence, n_obs, seed, free)
        # A member that has a better partner outside has joined by chance.
        others = free & (signs == 0)
        for members in in_parts(np.flatnonzero(signs), len(signs)):
            outside = score((np.abs(evidence[members]) * others).max(axis=1), n_obs)
            signs[members[outside > against_group[members]]] = 0
        if not _beats_chance(evidence, n_obs, signs):
            return False
        free[signs != 0] = False
        groups.append(against_group)
        return True

    partner, best = best_partners(evidence, n_obs)
    for first in np.argsort(-best)[: np.count_nonzero(best > _JOIN)]:
        if free[first] and free[second := partner[first]]:
            seed = np.zeros(len(matrix))
            seed[[first, second]] = 1, np.sign(evidence[first, second])
            claim(seed)
    while free.sum() > 2 * _EIGENVECTOR_SEED and claim(_leading_series(evidence, free)):
        pass
    return free, groups


def _leading_series(matrix: Array, free: Mask) -> Array:
    """A large, weak group has no pair that stands out, but it has an eigenvector."""
    vector = eigh(matrix[np.ix_(free, free)], top=1)[1][:, 0]
    leading = np.argsort(-np.abs(vector))[:_EIGENVECTOR_SEED]
    seed = np.zeros(len(matrix))
    seed[np.flatnonzero(free)[leading]] = np.sign(vector[leading])
    return seed


def _grow(
    matrix: Array, evidence: Array, n_obs: int, signs: Array, free: Mask
) -> tuple[Array, Array]:
    """Admit the free series that correlate with the members' signed sum, until none is new."""
    for _ in range(_MAX_ROUNDS):
        covariance = _signed_sum(matrix, signs)
        # A member is scored against the sum of the others.
        variance = signs @ covariance - 2 * signs * covariance + signs**2
        with_others = (covariance if evidence is matrix else _signed_sum(evidence, signs)) - signs
        against = score(with_others / np.sqrt(np.maximum(variance, 1e-12)), n_obs)
        previous, signs = signs, np.sign(against) * (free & (np.abs(against) > _JOIN))
        if np.array_equal(previous, signs) or np.count_nonzero(signs) < 2:
            break
    return signs, np.abs(against)


def _signed_sum(matrix: Array, signs: Array) -> Array:
    parts = in_parts(np.flatnonzero(signs), len(signs))
    return sum((signs[members] @ matrix[members] for members in parts), np.zeros(len(signs)))


def _beats_chance(evidence: Array, n_obs: int, signs: Array) -> bool:
    """Whether the members' summed scores exceed the best of all groups of their size by chance."""
    members = np.flatnonzero(signs)
    size = members.size
    if size < 2:
        return False
    total = 0.0
    for part in in_parts(members, size):
        below_diagonal = evidence[np.ix_(part, members)] * (part[:, None] > members)
        total += float(signs[part] @ score(below_diagonal, n_obs) @ signs[members])
    if size == 2:  # weaker pairs are weighed all together, later
        return bool(total > CERTAIN)
    log_groups = math.log(math.comb(len(signs), size)) + (size - 1) * math.log(2)
    return bool(total**2 / (size * (size - 1)) > log_groups + _MARGIN)
