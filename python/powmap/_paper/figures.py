"""The paper's eight figures, and one of the two peaks parting."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

import powmap.plots as plots
from powmap._engine import SectorModel, correlation, spectral_equation
from powmap._paper import experiments as paper
from powmap._paper.claims import best_power, widths
from powmap._paper.experiments import Experiments

_REFERENCE = f"Reference model, T = {paper.N_OBS}"
_STEPS = 4  # of the expected curve in each bin


def _panels(title: str, rows: int, columns: int, size: tuple[float, float], **options: Any) -> Any:
    """A figure outside pyplot, so that no window or global state is involved."""
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, **options)


def _with_theory(
    ax: Axes, q: float = 1.0, n_obs: int = paper.N_OBS, preset: str = paper.REFERENCE
) -> Axes:
    """Lay the expected density over a drawn one, at the resolution of its bins."""
    model = SectorModel.preset(preset)
    _, edges, _ = cast(StepPatch, ax.patches[0]).get_data()
    fine = np.linspace(edges[0], edges[-1], _STEPS * (len(edges) - 1) + 1)
    below = spectral_equation(model, n_obs, q, False).below(fine) / model.n_series
    x = (fine[_STEPS:] + fine[:-_STEPS]) / 2
    density = (below[_STEPS:] - below[:-_STEPS]) / (edges[1] - edges[0])
    ax.plot(x, density, color="crimson", linewidth=1, label="expected, with nothing fitted")
    return ax


def _explain(figure: Figure) -> None:
    curve = figure.axes[0].lines[-1]
    figure.legend(handles=[curve], loc="outside lower center", frameon=False, fontsize="small")


def _density_by_length(runs: Experiments) -> Any:
    figure, rows = _panels("Longer series part the bulk (q = 1)", 4, 2, (7.5, 8))
    for (bulk, large), n_obs in zip(rows, paper.LENGTHS, strict=True):
        _with_theory(plots.bulk_density(runs.spectra(n_obs=n_obs), bulk), n_obs=n_obs)
        _with_theory(plots.large_density(runs.spectra(n_obs=n_obs), large), n_obs=n_obs)
        bulk.set_title(f"T = {n_obs}: bulk")
        large.set(title="large eigenvalues", xlim=(0, 75))
    _explain(figure)
    return figure


def _sample_density_fit(runs: Experiments) -> Any:
    figure, ax = _panels(f"Reference model, T = {paper.FIT_LENGTH}, q = 1", 1, 1, (6, 4))
    model = SectorModel.preset(paper.REFERENCE)
    plots.sample_density_fit(runs.spectra(n_obs=paper.FIT_LENGTH), model, paper.FIT_LENGTH, ax)
    _with_theory(ax, n_obs=paper.FIT_LENGTH)
    _explain(figure)
    return figure


def _density_by_power(runs: Experiments) -> Any:
    figure, grid = _panels(f"{_REFERENCE}: the map parts the bulk", 4, 2, (7.5, 8), sharey=True)
    for ax, q in zip(grid.flat, paper.POWERS, strict=False):
        _with_theory(plots.bulk_density(runs.spectra(q), ax), q).set_title(f"q = {q:g}")
    grid[-1, -1].remove()
    _explain(figure)
    return figure


def _structures(runs: Experiments) -> Any:
    figure, row = _panels(f"One matrix of each structure, T = {paper.N_OBS}", 1, 3, (12, 3.7))
    for ax, (name, preset) in zip(row, paper.STRUCTURES.items(), strict=True):
        series = SectorModel.preset(preset).simulate(paper.N_OBS, seed=runs.seed)
        matrix = correlation(series, normalize=False)
        plots.correlation_matrix(matrix, ax).set_title(f"{name} ({preset})")
    return figure


def _structure_densities(runs: Experiments) -> Any:
    title = f"Three structures before and after the map, T = {paper.N_OBS}"
    figure, rows = _panels(title, 3, 2, (7.5, 7), sharey="col")
    for row, (name, preset) in zip(rows, paper.STRUCTURES.items(), strict=True):
        for ax, q in zip(row, (1.0, paper.POWER), strict=True):
            plots.bulk_density(runs.spectra(q, preset=preset), ax)
            _with_theory(ax, q, preset=preset).set_title(f"{name} ({preset}), q = {q:g}")
    _explain(figure)
    return figure


def _separation(runs: Experiments) -> Any:
    figure, ax = _panels(_REFERENCE, 1, 1, (6, 4))
    plots.separation_curve(best_power(runs), ax)
    return figure


def _two_peak_fit(runs: Experiments) -> Any:
    figure, ax = _panels(f"{_REFERENCE}, q = {paper.POWER}", 1, 1, (6, 4))
    _with_theory(plots.two_peak_fit(runs.spectra(paper.POWER), ax), paper.POWER)
    _explain(figure)
    return figure


def _widths(runs: Experiments) -> Any:
    figure, (signal, noise) = _panels(
        "Reference model: widths and the predicted laws", 1, 2, (10, 4.5)
    )
    result = widths(runs)
    plots.peak_widths(result, signal, peak="signal")
    plots.peak_widths(result, noise, peak="noise")
    return figure


def _peaks(runs: Experiments) -> Any:
    title = f"The power map parts correlations from noise (simulated: K = 508, T = {paper.N_OBS})"
    figure, row = _panels(title, 1, 3, (8, 2.6), sharey=True)
    for ax, q in zip(row, (1.0, 1.25, paper.POWER), strict=True):
        _with_theory(plots.bulk_density(runs.spectra(q), ax), q).set_title(
            f"q = {q:g}", y=0.85, x=0.82
        )
        ax.label_outer()
    arrow = {"arrowstyle": "-", "color": "grey"}
    for text, tip, place in (
        ("correlations", (0.6, 1.5), (0.03, 1.8)),
        ("noise", (1.12, 1.2), (1.35, 1.3)),
    ):
        row[-1].annotate(text, tip, place, arrowprops=arrow, fontsize="small")
    _explain(figure)
    return figure


FIGURES: dict[str, Callable[[Experiments], Figure]] = {
    "1-density-by-length.png": _density_by_length,
    "2-sample-density-fit.png": _sample_density_fit,
    "3-density-by-power.png": _density_by_power,
    "4-structures.png": _structures,
    "5-structure-densities.png": _structure_densities,
    "6-separation.png": _separation,
    "7-two-peak-fit.png": _two_peak_fit,
    "8-widths.png": _widths,
    "peaks.png": _peaks,
}
