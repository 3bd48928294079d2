"""The mean spectrum of a sector model at finite T, from its equation (docs/method.md).

A sector of k series has two levels: k − 1 small eigenvalues and a large one. Arrays here have a row
for each kind of sector and, where they differ, a column for each level. The core solves.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import flag, integer, positive
from powmap._text.warn import warn_caller

Array = NDArray[np.float64]

_DRAW = "Draw the spectra with `ensemble` instead."
_ORDERS = np.arange(3, 400, 2)  # of the Hermite terms of the map, after the linear one
_FIRST_OF_GROUP = [0, 1, 2, 7]
_NORMAL = np.linspace(-8, 8, 257)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()
# With these, the core's scatter lies between −4.9 and 9.4, and no variance falls below 0.
_MOST_SKEW, _STRETCHES = 0.1, (-0.1, 0.2)
_FEWEST_ROWS, _HIGHEST_POWER = 8, 8
_STEPS = np.linspace(0, 1, 32, endpoint=False)


@dataclass(frozen=True)
class SpectralEquation:
    """The coefficients of the equation, laid out as in cpp/src/expected/equation.hpp."""

    n_series: int
    rows: int
    slope: float
    sectors: Array

    def spectrum(self) -> Array:
        """Eigenvalue j stands where j − 1/2 are expected below it."""
        _core.require_memory(24.0 * self.n_series)
        places, counts = self._curve()
        spectrum: Array = np.interp(np.arange(self.n_series) + 0.5, counts, places)
        if self.slope == 1:
            spectrum[: max(self.n_series - self.rows, 0)] = 0
        return spectrum

    def below(self, x: Array) -> Array:
        """How many eigenvalues are expected below each of the ascending places `x`."""
        counts: Array = self._solve(x.tolist())[1]
        return counts

    def density(self, x: Array) -> Array:
        """Eigenvalues per unit at the finite places `x`."""
        places, position = np.unique(x, return_inverse=True)
        density: Array = self._solve(places.tolist())[2]
        return density[position].reshape(x.shape)

    def _curve(self) -> tuple[Array, Array]:
        """Hermite's cubic between the core's points, with slopes that keep it rising."""
        x, below, density = self._solve(None)
        width, count, t = np.diff(x)[:, None], np.diff(below).clip(0)[:, None], _STEPS
        left = np.minimum(width * density[:-1, None], 3 * count)
        right = np.minimum(width * density[1:, None], 3 * count)
        cubic = count * t**2 * (3 - 2 * t) + t * (1 - t) * (left * (1 - t) - right * t)
        counts = np.maximum.accumulate(np.append(below[:-1, None] + cubic, below[-1]))
        return np.append(x[:-1, None] + width * t, x[-1]), counts

    def _solve(self, places: list[float] | None) -> Array:
        points = _core.expected_counts(self.rows, self.slope, self.sectors, places, lambda _: None)
        if points is None:
            raise ValueError(f"The equation of the expected spectrum did not converge. {_DRAW}")
        return np.asarray(points.T, dtype=np.float64)


def spectral_equation(
    model: Any, n_obs: int, q: float, normalize: bool, *, centred: bool = True
) -> SpectralEquation:
    """The equation of a `SectorModel`. If `centred`, Pearson's matrix loses a row to the means."""
    if not hasattr(model, "uncorrelated"):
        kind = type(model).__name__
        raise ValueError(f"The expected spectrum is known for a SectorModel, not a {kind}. {_DRAW}")
    q, normalize = positive("q", q), flag("normalize", normalize)
    n_obs = integer("n_obs", n_obs, 1)
    if n_obs < _FEWEST_ROWS or q > _HIGHEST_POWER:
        raise ValueError(
            f"The expected spectrum needs n_obs ≥ {_FEWEST_ROWS} and q ≤ {_HIGHEST_POWER}, "
            f"but they are {n_obs} and {q:g}. {_DRAW}"
        )
    rows = n_obs - (normalize and centred)
    sectors = _Sectors(model, rows, q, normalize)
    return SpectralEquation(model.n_series, rows, sectors.slope, sectors.table())


def warn_if_unproven(model: Any, n_obs: int, q: float) -> None:
    """Warn outside the range in which tests/theory/survey.py finds the equation to hold."""
    if min(model.n_series, n_obs) < 100 or not 0.75 <= q <= 2:
        doubt = "for K ≥ 100, T ≥ 100 and q from 0.75 to 2"
    elif q != 1 and n_obs < model.n_series < 2 * max(model.sizes, default=0):
        doubt = "at T < K only if no sector has most of the series"
    else:
        return
    here = f"K = {model.n_series}, T = {n_obs} and q = {q:g}"
    message = f"The expected spectrum holds {doubt}, but here {here}. Check it with `ensemble`."
    warn_caller(message)


class _Sectors:
    """The coefficients. Equal sectors are one kind, and the uncorrelated series one more."""

    def __init__(self, model: Any, rows: int, q: float, normalize: bool) -> None:
        self.rows, self.q, self.normalize = rows, q, normalize
        pairs = Counter(zip(model.sizes, model.weights, strict=True))
        kinds = [(copies, k, weight) for (k, weight), copies in pairs.items() if weight > 0]
        if loose := model.n_series - sum(copies * k for copies, k, _ in kinds):
            kinds.append((1, loose, 0))
        self.copies, self.k, weight = np.array(kinds, dtype=np.float64).T[:, :, None]
        self.is_sector = weight > 0
        c = np.minimum(weight / (1 + weight), 1 - 1e-9)
        self.c = c * (1 - normalize * (1 - c**2) / (2 * rows))  # Pearson's r is biased
        self.others = np.hstack([-np.ones_like(c), self.k - 1])
        self.count = np.hstack([self.k - self.is_sector, self.is_sector])
        self.variance = 1 + self.others * self.c  # the levels before the map
        self.spread = (1 - c**2 if normalize else np.sqrt(1 + c**2)) / math.sqrt(rows)

        self.slope, self.noise_variances, self.orders = _pure_noise(rows, q)
        self.mean, slope, self.bend, twist, self.rest = _mapped_entry(self.c, self.spread, q)
        self.own_slope = np.where(self.is_sector, slope, self.slope)
        self.twist = np.where(self.is_sector, twist, (q - 1) * self.slope)

    def table(self) -> Array:
        diagonal = 1 if self.normalize else 1 + self.q * (self.q - 1) / self.rows
        excess = self._excess()
        slopes = self.slope + excess.diagonal(axis1=1, axis2=2)
        offset = diagonal + self.others * self.mean - slopes * self.variance
        # Between sectors, the Hermite term of order n sees the correlations c^n.
        powers = 1 + self.others[..., None] * self.c[..., None] ** self.orders
        shares = np.sqrt(self.noise_variances) * powers
        own = (self._own_noise() - shares @ shares.swapaxes(1, 2)) * self.is_sector[..., None]
        levels = np.dstack([self.count, offset, self.variance, *self._scatter(slopes), own, shares])
        loose = ~self.is_sector[:, 0]
        levels[loose, 1, 1:] = levels[loose, 0, 1:]  # an empty level, which must do no harm
        return np.hstack([self.copies, excess.reshape(-1, 4), levels.reshape(len(levels), -1)])

    def _excess(self) -> Array:
        """The slopes from level to level within a sector, less the slope between sectors."""
        excess = self.own_slope - self.slope
        # Pearson's matrix couples the two levels less than M Mᵀ/T does.
        both, large = self.variance.sum(axis=1, keepdims=True), self.variance[:, 1:]
        coupling = 1 + self.normalize * both / self.k * (both * (1 + self.c) / (2 * large) - 2)
        between = np.where(excess > 0, np.sqrt(coupling.clip(0)), 1) * excess
        # One eigenvalue does not repel itself: its noise is left to the scatter.
        within = np.where((self.count == 1) & (excess > 0), 0, excess)
        return np.hstack([within[:, :1], between, between, within[:, 1:]]).reshape(-1, 2, 2)

    def _scatter(self, slopes: Array) -> tuple[Array, Array, Array]:
        """The stretch, jitter and skew that give each level its variance to the order 1/T.

        A sector's block moves by β·δC + γ·diag(δC). What of that does not scale with the noise
        matrix, and so moves the zero eigenvalues too, is the jitter.
        """
        c, u, q, beta, level = self.c, 1 - self.c, self.q, self.own_slope, self.variance
        apart = np.hstack([1 - self.is_sector / self.k, 1 / self.k])  # of a series' own variance
        from_factor = 2 * c**2 + 4 * c * u * apart
        if self.normalize:
            gamma, skew = -beta * level, 0.0
            jitter = u**2 * self.bend * np.sqrt(from_factor + 2 * c**2 * apart) * [1, 0]
        else:
            gamma = q - beta
            skew = min((3 * q - 1) * math.sqrt(2 / self.rows) / 5.3, _MOST_SKEW)  # that of χ²^q
            squares = (gamma - u * self.bend) ** 2 * from_factor
            jitter = np.sign(q - 1) * np.sqrt(squares + 2 * (u * (gamma - self.twist)) ** 2 * apart)
        total = gamma**2 * (from_factor + 2 * u**2 * apart) + 4 * beta * gamma * level**2 * apart
        # A real symmetric matrix has twice the variance on its diagonal, and the equation once.
        missing = beta**2 + self.count * (beta**2 - slopes**2)
        total = np.sqrt((total + self.is_sector * missing * level**2).clip(0))
        unit = math.sqrt(self.rows * (1 + 5.3 * skew**2))
        stretch = (total - jitter) / (beta * level * unit)
        jitter = (total - (total - jitter) * slopes / beta) / unit
        return stretch.clip(*_STRETCHES), jitter, np.full_like(jitter, skew)

    def _own_noise(self) -> Array:
        """The variances of the Wigner matrix within a sector, from level to level."""
        c, u, beta = self.c, 1 - self.c, self.own_slope
        own = np.zeros((len(c), 2, 2))
        own[:, 0, :1] = self.rest * (u**2 / (self.rows * self.spread**2)) ** 2
        if not self.normalize:
            gamma, both = self.q - beta, self.variance.prod(axis=1, keepdims=True)
            between = 2 * gamma**2 * (1 - c**2) + 4 * (beta - self.slope) * gamma * both
            own[:, 0, 1:] = own[:, 1, :1] = between.clip(0) / (self.k * self.rows)
        return own


def _pure_noise(rows: int, q: float) -> tuple[float, Array, Array]:
    """The map's slope on an entry of variance 1/T, and the variances and orders of the rest."""
    a = 2 ** ((q + 1) / 2) * math.gamma(q / 2 + 1) / math.sqrt(math.pi) if q != 1 else 1.0
    v = 2**q * math.gamma(q + 1 / 2) / math.sqrt(math.pi)
    terms = a**2 * np.cumprod((q + 2 - _ORDERS) ** 2 / (_ORDERS * (_ORDERS - 1)))
    if abs(q - 1) > 1e-4:
        terms[-1] += max(v - a**2 - terms.sum(), 0)
    variances = np.add.reduceat(terms, _FIRST_OF_GROUP)
    orders = (variances + 1e-300) / np.add.reduceat((terms + 1e-300) / _ORDERS, _FIRST_OF_GROUP)
    return a * rows ** ((1 - q) / 2), variances * float(rows) ** -q, orders


def _mapped_entry(c: Array, spread: Array, q: float) -> tuple[Array, Array, Array, Array, Array]:
    """E f, E f′, E f″ and spread²·E f‴ at c + spread·x, and the variance not linear in x."""
    entry = c + spread * _NORMAL
    change = np.sign(entry) * np.abs(entry) ** q - entry  # exactly 0 at q = 1
    mean = (change @ _NORMAL_WEIGHTS)[:, None]
    linear = ((change - mean) @ (_NORMAL * _NORMAL_WEIGHTS))[:, None]
    rest = change - mean - linear * _NORMAL
    second, third = ((rest @ (_NORMAL**n * _NORMAL_WEIGHTS))[:, None] for n in (2, 3))
    variance = (rest**2 @ _NORMAL_WEIGHTS)[:, None]
    return c + mean, 1 + linear / spread, second / spread**2, third / spread, variance
