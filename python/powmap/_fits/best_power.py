"""The power that parts the two peaks best (4.18)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from powmap._checks import FloatArray, positive
from powmap._engine import Ensemble, eigenvalues, power_map
from powmap._fits.bulk import BulkFit, fit_bulk, has_valley, noise_ratio_text
from powmap._fits.quadrature import sketched_spectrum
from powmap._fits.spectra import Array
from powmap._gate import as_matrix
from powmap._text.notebook import result_html

_POWERS = (1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0)
_LARGEST_WITHOUT_LOOK = 800  # series
_LARGEST_SEARCHED = 10_000  # beyond this, each spectrum takes minutes

Spectra = Callable[[Sequence[float]], Sequence[FloatArray]]  # of one matrix, at each power


@dataclass(frozen=True, repr=False)
class OptimalPower:
    """The curve H(q) and its maximum over the powers that resolve the peaks.

    Attributes
    ----------
    q : float or None
        The best power, or None where no power resolves the peaks.
    reason : str or None
        Why `q` is None.
    powers : tuple of float
        The powers tried, ascending.
    fits : tuple of BulkFit
        The fit at each of them.
    """

    q: float | None
    reason: str | None
    powers: tuple[float, ...]
    fits: tuple[BulkFit, ...]

    @property
    def separations(self) -> Array:
        """H at each of the `powers`."""
        return np.array([fit.separation for fit in self.fits])

    @property
    def resolved(self) -> tuple[bool, ...]:
        """Whether each of the `powers` resolves the peaks."""
        return tuple(fit.resolved for fit in self.fits)

    def __repr__(self) -> str:
        if self.q is None:
            return f"OptimalPower(q=None, reason={self.reason!r})"
        counts = f"{sum(self.resolved)} of {len(self.powers)}"
        return f"OptimalPower(q={self.q:.3g}, resolved at {counts} powers)"

    def _repr_html_(self) -> str:
        table = {
            "q": self.powers,
            "separation H": self.separations,
            "resolved": self.resolved,
            "noise ratio r": [noise_ratio_text(fit) for fit in self.fits],
        }
        facts = {"best q": self.q, "no best q": self.reason}
        return result_html("Best power", facts, {"The powers tried": table})


def optimal_power(
    source: Ensemble | ArrayLike, *, powers: Sequence[float] | None = None
) -> OptimalPower:
    """Find the power q that maximises the separation H = 1 − μ_B − σ_B − σ_0 of the two peaks.

    Only powers at which `fit_bulk` finds the peaks resolved count. For an ensemble, a parabola
    through three neighbouring resolved powers refines the maximum. For one matrix, further
    powers are tried near it, and the peaks are resolved at the very power returned.

    Parameters
    ----------
    source : Ensemble, or array or table of shape (K, K)
        An ensemble run at several powers, or one observed correlation matrix.
    powers : sequence of float, optional
        For a matrix, the powers to start from: by default seven from 1 to 3.

    Returns
    -------
    OptimalPower
        The best q, or the reason why there is none, and H at each power tried.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).

    Examples
    --------
    >>> returns = pm.SectorModel.preset("reference").simulate(n_obs=1650, seed=0)
    >>> 1.3 < pm.optimal_power(pm.correlation(returns)).q < 1.6
    True
    """
    if isinstance(source, Ensemble):
        if powers is not None:
            raise ValueError("An ensemble has its own powers. Leave out `powers`.")
        if "eigenvalues" not in source.measure or source.top:
            raise ValueError(
                "The best power needs whole spectra. Run the ensemble without top, and with "
                "'eigenvalues' in measure."
            )
        return optimal_power_of_spectra(source.q, source.eigenvalues)
    grid = _POWERS if powers is None else [positive("powers", q) for q in np.ravel(powers).tolist()]
    if not grid:
        raise ValueError("powers is empty. Give at least one, or leave it out.")
    matrix = _as_correlation(source)
    return _search(lambda powers: [eigenvalues(power_map(matrix, q)) for q in powers], grid)


def choose_power(matrix: FloatArray, spectra: Spectra) -> float | None:
    """Return the q of `optimal_power`, with no more work than that one number takes.

    A large matrix gets a look at each power first, and its eigenvalues only where that shows a dip.
    For the very largest the looks decide, and only their choice is checked.
    """
    if len(matrix) <= _LARGEST_WITHOUT_LOOK:
        return _search(spectra, _POWERS).q if any(map(has_valley, spectra(_POWERS))) else None

    def look(q: float) -> FloatArray:
        if q == 1:  # every reading needs this one
            return spectra([q])[0]
        sketch = sketched_spectrum(matrix, q)
        return (
            spectra([q])[0] if len(matrix) <= _LARGEST_SEARCHED and has_valley(sketch) else sketch
        )

    best = _search(lambda powers: [look(q) for q in powers], _POWERS).q
    return best if best and fit_bulk(spectra([best])[0]).resolved else None


def optimal_power_of_spectra(powers: Sequence[float], spectra: ArrayLike) -> OptimalPower:
    """The best power for `spectra` of shape (size, len(powers), K)."""
    fits = {q: fit_bulk(np.asarray(spectra)[:, i]) for i, q in enumerate(powers)}
    return _result(fits, _vertex(fits))


def _as_correlation(source: ArrayLike) -> Array:
    power_map(source, 1.0)  # refuses what is not square, symmetric and finite, naming the series
    matrix = np.asarray(as_matrix(source).values, dtype=np.float64)
    if matrix.ndim != 2:
        raise ValueError(f"Give one K × K correlation matrix, not the shape {matrix.shape}.")
    typical = np.median(matrix.diagonal())
    if not 0.25 < typical < 2:
        raise ValueError(
            f"A correlation matrix has a diagonal near 1, but this one's is near {typical:.3g}. "
            "Pass powmap.correlation(returns), not a covariance."
        )
    return matrix


def _search(spectra: Spectra, grid: Sequence[float]) -> OptimalPower:
    fits: dict[float, BulkFit] = {}

    def attempt(*powers: float) -> None:
        new = sorted(set(powers) - fits.keys())
        fits.update(zip(new, map(fit_bulk, spectra(new)), strict=True))

    attempt(*grid)
    if (best := _best(fits)) is not None:
        tried = sorted(fits)
        place = tried.index(best)
        attempt(*((best + q) / 2 for q in tried[max(place - 1, 0) : place + 2]))
    if (vertex := _vertex(fits)) is not None and vertex not in fits:
        attempt(float(np.clip(round(vertex, 2), min(fits), max(fits))))
    return _result(fits, _best(fits))


def _best(fits: dict[float, BulkFit]) -> float | None:
    resolved = [q for q in sorted(fits) if fits[q].resolved]
    return max(resolved, key=lambda q: fits[q].separation, default=None)


def _vertex(fits: dict[float, BulkFit]) -> float | None:
    """The top of a parabola through three resolved powers in a row, or else the best power."""
    best = _best(fits)
    if best is None:
        return None
    powers = sorted(fits)
    place = powers.index(best)
    for first in (place - 1, place, place - 2):
        three = powers[first : first + 3] if first >= 0 else []
        if len(three) == 3 and all(fits[q].resolved for q in three):
            bend, slope, _ = np.polyfit(
                np.subtract(three, best), [fits[q].separation for q in three], 2
            )
            if bend < 0:
                return float(np.clip(best - slope / (2 * bend), three[0], three[2]))
    return best


def _result(fits: dict[float, BulkFit], best: float | None) -> OptimalPower:
    powers = tuple(sorted(fits))
    reason = None
    if best is None:
        reasons = [str(fits[q].reason) for q in powers]
        tried = f"from {powers[0]:g} to {powers[-1]:g}" if powers[1:] else f"tried ({powers[0]:g})"
        reason = f"no power {tried} resolves two peaks: {max(reasons, key=reasons.count)}"
    return OptimalPower(best, reason, powers, tuple(fits[q] for q in powers))
