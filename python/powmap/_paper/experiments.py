"""The ensembles behind the paper's eight figures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from powmap._checks import FloatArray
from powmap._engine import SectorModel, ensemble
from powmap._fits import LENGTHS as SCALING_LENGTHS
from powmap._fits import POWERS as SCALING_POWERS
from powmap._system.progress import progress_bar

REFERENCE = "reference"
N_OBS = 1650
POWER = 1.5
LENGTHS = (N_OBS, 5000, 20000, 50000)
FIT_LENGTH = 20000
POWERS = (1.0, 1.25, 1.5, 1.75, 2.0, 2.25, 2.5)
FINE_POWERS = tuple(sorted({*POWERS, 1.125, 1.35, 1.4, 1.45, 1.55, 1.625, 1.875}))
STRUCTURES = {"top": "many-sectors", "middle": "weak-sectors", "bottom": "two-sectors"}


@dataclass(frozen=True)
class Experiments:
    """Spectra of shape (size, K) for each preset, length and power."""

    size: int
    seed: int
    runs: dict[tuple[str, int, float], FloatArray]

    def spectra(self, q: float = 1.0, n_obs: int = N_OBS, preset: str = REFERENCE) -> FloatArray:
        """The spectra of one ensemble at one power."""
        return self.runs[preset, n_obs, q]

    def stacked(self, powers: Sequence[float], n_obs: int = N_OBS) -> FloatArray:
        """The reference spectra, of shape (size, len(powers), K)."""
        return np.stack([self.spectra(q, n_obs) for q in powers], axis=1)

    def without(self, members: slice) -> "Experiments":
        """The same experiments with some matrices left out of every ensemble."""
        runs = {key: np.delete(spectra, members, axis=0) for key, spectra in self.runs.items()}
        return replace(self, runs=runs, size=len(runs[REFERENCE, N_OBS, 1.0]))


def run_experiments(size: int, seed: int, threads: int | None) -> Experiments:
    """Simulate with the paper's own matrix M Mᵀ/T."""
    plan: dict[tuple[str, int], Sequence[float]] = {
        **{(REFERENCE, n_obs): SCALING_POWERS for n_obs in SCALING_LENGTHS},
        (REFERENCE, N_OBS): FINE_POWERS,
        **{(preset, N_OBS): (1.0, POWER) for preset in STRUCTURES.values()},
    }
    runs: dict[tuple[str, int, float], FloatArray] = {}
    with progress_bar("ensembles") as report:
        for done, ((preset, n_obs), powers) in enumerate(plan.items(), 1):
            model = SectorModel.preset(preset)
            result = ensemble(model, n_obs=n_obs, q=powers, size=size, seed=seed, threads=threads)
            runs |= {(preset, n_obs, q): result.eigenvalues[:, i] for i, q in enumerate(powers)}
            report(done, len(plan))
    return Experiments(size, seed, runs)
