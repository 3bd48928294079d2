"""How the widths of the two peaks shrink as the series grow longer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from powmap._checks import integer, positive
from powmap._engine import FactorModel, SectorModel, ensemble
from powmap._fits.bulk import fit_bulk
from powmap._fits.spectra import Array
from powmap._text.notebook import result_html

LENGTHS = (1000, 2000, 5000, 10000, 20000, 50000)
POWERS = (1.0, 1.25, 1.5)


@dataclass(frozen=True, repr=False, eq=False)
class Scaling:
    """The fitted widths against T and q, and the power laws through them.

    Attributes
    ----------
    n_obs : tuple of int
        The lengths T, ascending.
    q : tuple of float
        The powers.
    signal_width, noise_width : ndarray, shape (len(n_obs), len(q))
        σ_B and σ_0.
    resolved : ndarray of bool, of that shape
        Where the peaks are resolved. Elsewhere the widths describe a fitted curve and no more.
    effective_length : ndarray, of that shape
        The T at which the unmapped σ_0 is as small. It is interpolated between the lengths run,
        and follows T^(−1/2) beyond them.
    """

    n_obs: tuple[int, ...]
    q: tuple[float, ...]
    signal_width: Array
    noise_width: Array
    resolved: NDArray[np.bool_]
    effective_length: Array

    @property
    def signal_exponent(self) -> Array:
        """The slope of log σ_B against log T, for each power."""
        return self._slope(self.signal_width)

    @property
    def noise_exponent(self) -> Array:
        """The slope of log σ_0 against log T, for each power."""
        return self._slope(self.noise_width)

    @property
    def predicted_signal_exponent(self) -> Array:
        """−1/2 for each power (4.15)."""
        return np.full(len(self.q), -0.5)

    @property
    def predicted_noise_exponent(self) -> Array:
        """−q/2 for each power (4.15)."""
        return np.array([-q / 2 for q in self.q])

    def _slope(self, widths: Array) -> Array:
        return np.asarray(np.polyfit(np.log(self.n_obs), np.log(widths), 1)[0])

    def __repr__(self) -> str:
        lines = [
            f"  q={q:g}: signal_exponent={signal:.2f} (predicted -0.5), "
            f"noise_exponent={noise:.2f} (predicted {-q / 2:g}), "
            f"resolved at {resolved.sum()} of {resolved.size} lengths\n"
            for q, signal, noise, resolved in zip(
                self.q, self.signal_exponent, self.noise_exponent, self.resolved.T, strict=True
            )
        ]
        return f"Scaling(n_obs={self.n_obs},\n{''.join(lines)})"

    def _repr_html_(self) -> str:
        exponents = {
            "q": self.q,
            "σ_B": self.signal_exponent,
            "σ_B, predicted": self.predicted_signal_exponent,
            "σ_0": self.noise_exponent,
            "σ_0, predicted": self.predicted_noise_exponent,
            "lengths resolved": self.resolved.sum(axis=0),
        }
        return result_html("Scaling", {"lengths T": self.n_obs}, {"Exponents of T": exponents})


def scaling(
    model: SectorModel | FactorModel,
    n_obs: Sequence[int] = LENGTHS,
    q: float | Sequence[float] = POWERS,
    *,
    size: int = 25,
    seed: int = 0,
    normalize: bool = False,
    threads: int | None = None,
) -> Scaling:
    """Measure σ_B and σ_0 against T, to set beside the laws T^(−1/2) and T^(−q/2).

    Parameters
    ----------
    model : SectorModel or FactorModel
    n_obs : sequence of int
        Two lengths or more.
    q : float or sequence of float
        The powers.
    size, seed, normalize, threads
        As for `ensemble`, which runs once for each length.

    Returns
    -------
    Scaling
        Both widths at each length and power, and their exponents.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    lengths = sorted({integer("n_obs", length, 2) for length in np.ravel(n_obs).tolist()})
    powers = [positive("q", power) for power in np.ravel(q).tolist()]
    if len(lengths) < 2 or not powers:
        raise ValueError("A scaling law needs two different lengths in n_obs, and a power in q.")
    run = powers if 1 in powers else [*powers, 1.0]  # the effective length compares with q = 1
    spectra = [
        ensemble(
            model, n_obs=length, q=run, size=size, seed=seed, normalize=normalize, threads=threads
        ).eigenvalues
        for length in lengths
    ]
    return scaling_of_spectra(lengths, powers, spectra)


def scaling_of_spectra(
    lengths: Sequence[int], powers: Sequence[float], spectra: Sequence[ArrayLike]
) -> Scaling:
    """Fit each length's spectra (size, powers, K). If `powers` lacks 1, an extra column has it."""
    fits = [[fit_bulk(pooled) for pooled in np.swapaxes(one, 0, 1)] for one in spectra]
    signal, noise, resolved = (
        np.array([[getattr(fit, name) for fit in row] for row in fits])
        for name in ("signal_width", "noise_width", "resolved")
    )
    unmapped = np.log(noise[:, powers.index(1) if 1 in powers else -1])
    signal, noise, resolved = (table[:, : len(powers)] for table in (signal, noise, resolved))
    # T·σ_0² is constant under the law, so holding it beyond the ends extrapolates by the law.
    order = np.argsort(unmapped)
    level = np.interp(np.log(noise), unmapped[order], (np.log(lengths) + 2 * unmapped)[order])
    effective = np.exp(level) / noise**2
    return Scaling(tuple(lengths), tuple(powers), signal, noise, resolved, effective)
