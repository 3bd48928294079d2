"""From the distances between windows to states.

Windows that overlap are alike whatever the market does. So all that is said here of persistence
rests on windows at least `lag` places apart, which share no row.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._engine import eigh

Labels = NDArray[np.intp]

MOST_STATES = 8
LEAST_SPAN = 6  # in windows that do not overlap; fewer cannot show that anything lasts
_MOST_AXES = 10
_RESTARTS, _MOST_STEPS = 20, 100
_SURE, _LIKELY = 2.5, 1.5  # standard errors
_LARGE = 0.15  # of all that lasts
_NEGLIGIBLE = 0.01  # of the windows' variance
_WORTHWHILE = 0.2  # of what is left, for two more states


class Clusters(NamedTuple):
    labels: Labels
    coordinates: FloatArray  # N × 2
    lasting: bool  # whether neighbouring windows are more alike than distant ones


def cluster(distances: FloatArray, lag: int, n_states: int | None, seed: int) -> Clusters:
    squares = distances**2
    n_axes = int(np.clip(len(squares) // (3 * lag), 3, _MOST_AXES))
    points = coordinates = _scaling(squares, max(n_axes, (n_states or 0) - 1))

    @cache
    def labels(k: int) -> Labels:
        return _k_means(points, k, np.random.default_rng([seed, k]))

    @cache
    def left(k: int) -> tuple[float, float]:
        return _persistence(squares, labels(k), lag)

    def too_few(k: int) -> bool:
        """Tell whether something lasts that k states do not explain, and that more would."""
        rest, error = left(k)
        if rest <= _NEGLIGIBLE * squares.mean() / 2:
            return False
        if k == 1:
            return rest > _SURE * error
        # Once the market is known to change, less proof will do for a large rest.
        real = rest > (_LIKELY if rest > _LARGE * left(1)[0] else _SURE) * error
        return real and left(k + 2)[0] < (1 - _WORTHWHILE) * rest

    if lasting := len(squares) >= LEAST_SPAN * lag and too_few(1):
        points = _lasting_part(points, lag)
    if n_states is None:
        n_states, most = (2, min(MOST_STATES, len(squares) // lag - 2)) if lasting else (1, 1)
        while n_states < most and too_few(n_states):
            n_states += 1
    elif labels(n_states).max() + 1 < n_states:
        raise ValueError(f"the windows are too much alike for {n_states} states. Ask for fewer.")
    return Clusters(labels(n_states), coordinates[:, :2], lasting)


def _scaling(squares: FloatArray, n_axes: int) -> FloatArray:
    """Return points with nearly these squared distances: classical multidimensional scaling."""
    means = squares.mean(axis=0)
    products = (np.add.outer(means, means) - means.mean() - squares) / 2
    values, vectors = eigh(products, top=min(n_axes, len(squares)))
    return np.asarray((vectors * np.sqrt(values.clip(0)))[:, ::-1])


def _lasting_part(points: FloatArray, lag: int) -> FloatArray:
    """Return what each window foretells of its neighbours, and a little of the rest.

    A short window's mean correlation swings widely by chance. Left as it is, that one direction
    would outweigh a change of sectors.
    """
    here, there = np.vstack([points[:-lag], points[lag:]]), np.vstack([points[lag:], points[:-lag]])
    return np.asarray(points @ np.linalg.lstsq(here, there)[0] + 0.1 * points)


def _persistence(squares: FloatArray, labels: Labels, lag: int) -> tuple[float, float]:
    """Return the covariance of neighbouring windows about their state, and its standard error.

    For two windows it is (m_i + m_j − m − d_ij²)/2, where m_i is the mean squared distance from
    window i to the others of its state, and m is the state's mean of that.
    """
    places = np.arange(len(squares))
    pairs = (np.abs(places[:, None] - places) >= lag) & (labels[:, None] == labels)
    sums, counts = squares.sum(axis=1, where=pairs), pairs.sum(axis=1)
    own = sums / np.maximum(counts, 1)
    state = (np.bincount(labels, sums) / np.maximum(np.bincount(labels, counts), 1))[labels]
    products = (own[:, None] + (own - state) - squares) / 2
    neighbours = np.diag(products, lag)[np.diag(pairs, lag)]
    independent = len(neighbours) * 3 * lag / (2 * lag**2 + 1)  # the pairs overlap each other
    if independent < 3:
        return 0.0, np.inf
    # One short crisis raises the neighbours' spread as much as their mean, so the first test takes
    # that of windows in random order. Later ones would then make a state of the crisis' edges.
    spread = neighbours.std() if labels.any() else products.std(where=pairs)
    return float(neighbours.mean()), float(spread / np.sqrt(independent - 2))


def _k_means(points: FloatArray, k: int, generator: np.random.Generator) -> Labels:
    """Return the best of several runs that leave no state empty, or one state if none does.

    SciPy has k-means too, but its import takes half as long as all the rest on 24 years of stocks.
    """
    least, best = np.inf, np.zeros(len(points), np.intp)
    for _ in range(_RESTARTS if k > 1 else 0):
        centres, labels = _spread_starts(points, k, generator), best * 0
        for _ in range(_MOST_STEPS):
            before, labels = labels, ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(1)
            members = labels == np.arange(k)[:, None]
            if not members.any(axis=1).all():
                break
            centres = members @ points / members.sum(axis=1, keepdims=True)
            if np.array_equal(labels, before):
                break
        cost = ((points - centres[labels]) ** 2).sum()
        if cost < least and members.any(axis=1).all():
            least, best = float(cost), labels
    return best


def _spread_starts(points: FloatArray, k: int, generator: np.random.Generator) -> FloatArray:
    """Draw each start with odds as its squared distance from those before: k-means++."""
    starts = [points[generator.integers(len(points))]]
    nearest = np.full(len(points), np.inf)
    while len(starts) < k:
        nearest = np.minimum(nearest, ((points - starts[-1]) ** 2).sum(axis=1) + 1e-300)
        starts.append(generator.choice(points, p=nearest / nearest.sum()))
    return np.array(starts)
