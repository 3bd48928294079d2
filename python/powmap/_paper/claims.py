"""Each number that the paper gives, beside ours."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from powmap._engine import SectorModel
from powmap._fits import (
    LENGTHS,
    POWERS,
    OptimalPower,
    Scaling,
    fit_bulk,
    optimal_power_of_spectra,
    scaling_of_spectra,
)
from powmap._paper import causes
from powmap._paper import experiments as paper
from powmap._paper.causes import Cause
from powmap._paper.experiments import Experiments
from powmap._system.progress import progress_bar
from powmap.theory import fit_signal_scale

_MAX_GROUPS = 12
_EXPLAINED = 0.75  # the share of a difference that a cause must account for
_BETWEEN_PEAKS = 0.8  # where the reference model has its dip at q = 1.5


@dataclass(frozen=True)
class Claim:
    """A published value, the range `low` to `high` that its wording allows, and our result."""

    figure: int
    quantity: str
    published: str
    low: float
    high: float
    ours: float | None
    error: float | None = None
    cause: str | None = None
    suspect: Callable[[], Cause] | None = field(default=None, compare=False, repr=False)

    @property
    def agrees(self) -> bool | None:
        """Whether ours is within two standard errors of the range, ours and the paper's."""
        if self.ours is None:
            return None
        return self._gap(self.ours) <= 2 * math.sqrt(2) * (self.error or 0)

    def blame(self, cause: Callable[..., Cause], *arguments: object) -> "Claim":
        """Name the cause to try if the claim does not agree."""
        return replace(self, suspect=partial(cause, *arguments))

    def explained(self) -> "Claim":
        """Try the suspected cause, and say so if it does not account for the difference."""
        if self.agrees:
            return self
        if self.suspect is None:
            return replace(self, cause="not known; with few matrices it may be chance")
        text, values = self.suspect()
        allowed = 0 if self.ours is None else (1 - _EXPLAINED) * self._gap(self.ours)
        shown = min(map(self._gap, values)) <= allowed
        return replace(self, cause=text if shown else f"not fully explained: {text}")

    def _gap(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0)


def best_power(runs: Experiments) -> OptimalPower:
    """H(q) of the reference ensemble."""
    return optimal_power_of_spectra(paper.FINE_POWERS, runs.stacked(paper.FINE_POWERS))


def widths(runs: Experiments) -> Scaling:
    """The widths of the reference model against T."""
    return scaling_of_spectra(LENGTHS, POWERS, [runs.stacked(POWERS, n_obs) for n_obs in LENGTHS])


def compare(runs: Experiments) -> list[Claim]:
    """Measure every claim, with a jackknife standard error over the matrices, and explain it."""
    groups = min(runs.size, _MAX_GROUPS)
    replicas = []
    with progress_bar("standard errors") as report:
        for group in range(groups):
            replicas.append([c.ours for c in _claims(runs.without(slice(group, None, groups)))])
            report(group + 1, groups)
    errors = np.std(np.array(replicas, dtype=np.float64), axis=0) * math.sqrt(groups - 1)
    claims = [
        claim if claim.ours is None or math.isnan(error) else replace(claim, error=error)
        for claim, error in zip(_claims(runs), errors.tolist(), strict=True)
    ]
    return [claim.explained() for claim in claims]


def _claims(runs: Experiments) -> list[Claim]:
    claims = [*_lengths(runs), *_powers(runs), *_structures(runs), *_fit(runs), *_scaling(runs)]
    return sorted(claims, key=lambda claim: claim.figure)


def _number(
    figure: int, quantity: str, published: str, ours: float | None, slack: float | None = None
) -> Claim:
    """A printed number stands for all that round to it, or for those within `slack`."""
    number = published.removeprefix("about ")
    if slack is None:
        slack = 0.5 * 10.0 ** -len(number.partition(".")[2])
    return Claim(figure, quantity, published, float(number) - slack, float(number) + slack, ours)


def _above(figure: int, quantity: str, bound: float, ours: float | None) -> Claim:
    return Claim(figure, quantity, f"above {bound:g}", bound, math.inf, ours)


def _below(figure: int, quantity: str, bound: float, ours: float | None) -> Claim:
    return Claim(figure, quantity, f"below {bound:g}", -math.inf, bound, ours)


def _lengths(runs: Experiments) -> Iterator[Claim]:
    model = SectorModel.preset(paper.REFERENCE)
    ranked = runs.spectra().mean(axis=0).tolist()
    sectors = len(model.sizes)
    yield _number(1, "upper end of the bulk, T = 1650", "about 2", ranked[-sectors - 1], 0.2)
    yield Claim(1, "smallest isolated eigenvalue", "2 to 70", 2, 70, ranked[-sectors])
    yield Claim(1, "largest isolated eigenvalue", "2 to 70", 2, 70, ranked[-1])
    longest = fit_bulk(runs.spectra(n_obs=paper.LENGTHS[-1]))
    yield _number(1, "centre of the left peak, T = 50000", "about 0.5", longest.signal_mean)
    case = runs.spectra(n_obs=paper.FIT_LENGTH), model, paper.FIT_LENGTH
    scale = _number(2, "v_B, T = 20000", "9", fit_signal_scale(*case))
    yield scale.blame(causes.held_centre, *case)


def _powers(runs: Experiments) -> Iterator[Claim]:
    best = best_power(runs)
    fits = dict(zip(best.powers, best.fits, strict=True))
    apart = [q for q in paper.POWERS if fits[q].resolved]
    yield _number(3, "lowest q with resolved peaks", "1.25", min(apart, default=None))
    yield _number(3, "highest q with resolved peaks", "2.00", max(apart, default=None))
    for q in (1.25, 2.0):
        yield _above(6, f"H at q = {q:g}", 0, fits[q].separation)
    yield _number(6, "best q", "about 1.5", best.q, 0.125)  # half a step of the paper's grid


def _structures(runs: Experiments) -> Iterator[Claim]:
    spectra = {name: runs.spectra(paper.POWER, preset=p) for name, p in paper.STRUCTURES.items()}
    for name, mapped in spectra.items():
        share = float(np.mean(mapped < _BETWEEN_PEAKS))
        side = _above if name == "top" else _below
        yield side(5, f"{name}: share of λ in the left peak (below {_BETWEEN_PEAKS})", 0.5, share)
    middle, bottom = fit_bulk(spectra["middle"]), fit_bulk(spectra["bottom"])
    narrowing = bottom.noise_width / middle.noise_width
    claim = _below(5, "σ_0 of the bottom structure over the middle's", 1, narrowing)
    model = SectorModel.preset(paper.STRUCTURES["bottom"])
    yield claim.blame(causes.rival_minimum, spectra["bottom"], model, middle.noise_width)
    reference = fit_bulk(runs.spectra(paper.POWER))
    both = middle.resolved and reference.resolved
    ratio = middle.noise_ratio / reference.noise_ratio if both else None
    claim = _above(5, "r of the middle structure over the reference's", 1, ratio)
    yield claim.blame(causes.no_dip, middle, reference)


def _fit(runs: Experiments) -> Iterator[Claim]:
    spectra = runs.spectra(paper.POWER)
    fit = fit_bulk(spectra)
    step = 0.005 * spectra.shape[1]  # the counts are printed as 0.42 K and 0.47 K
    claims = {
        "signal_count": _number(7, "R_B", "213", fit.signal_count, step),
        "noise_count": _number(7, "R_0", "239", fit.noise_count, step),
        "area": _number(7, "R_B + R_0", "452", fit.signal_count + fit.noise_count, 2 * step),
        "signal_mean": _number(7, "μ_B", "0.63", fit.signal_mean),
        "signal_width": _number(7, "σ_B", "0.12", fit.signal_width),
        "noise_width": _number(7, "σ_0", "0.10", fit.noise_width),
        "ratio": _number(7, "noise ratio r", "1.12", fit.noise_ratio if fit.resolved else None),
    }
    return (claim.blame(causes.bin_weights, spectra, name) for name, claim in claims.items())


def _scaling(runs: Experiments) -> Iterator[Claim]:
    result = widths(runs)
    laws = {
        "σ_B": (result.predicted_signal_exponent, result.signal_exponent),
        "σ_0": (result.predicted_noise_exponent, result.noise_exponent),
    }
    for symbol, (predicted, fitted) in laws.items():
        for i, (q, law, ours) in enumerate(zip(POWERS, predicted, fitted.tolist(), strict=True)):
            claim = _number(
                8, f"exponent of {symbol} in T, q = {q:g}", f"about {law:g}", ours, 0.05
            )
            if symbol == "σ_B":
                yield claim.blame(causes.short_series, result.n_obs, result.signal_width[:, i])
            else:
                yield claim.blame(causes.diagonal_noise, result.n_obs, result.noise_width[:, i], q)
    start = result.noise_width[LENGTHS.index(1000), POWERS.index(1)]
    for change, published, n_obs, q in (
        ("T = 10000", "60", 10000, 1),
        ("q = 1.5", "75", 1000, 1.5),
    ):
        fall = 100 * (1 - result.noise_width[LENGTHS.index(n_obs), POWERS.index(q)] / start)
        quantity = f"fall of σ_0 (%) from T = 1000, q = 1 to {change}"
        claim = _number(8, quantity, published, float(fall), 2.5)  # both are round fives
        yield claim.blame(causes.fitted_range, runs.spectra(1, 1000), runs.spectra(q, n_obs))
