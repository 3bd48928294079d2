"""Pictures of spectra and of the curves fitted to them."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from powmap._checks import integer
from powmap._engine import Ensemble, SectorModel, Surrogates
from powmap._fits import BULK_EDGE, Array, as_spectra, fit_bulk, noise_ratio_text, spectral_density
from powmap.plots import _style
from powmap.theory import fit_signal_scale, sample_density

_LABELS = {"xlabel": "eigenvalue λ", "ylabel": "density ρ / K"}


def bulk_density(
    eigenvalues: ArrayLike, ax: Axes | None = None, *, bins: int | None = None
) -> Axes:
    """Draw the density of the eigenvalues up to 2.2.

    Parameters
    ----------
    eigenvalues : array_like, shape (K,) or (size, K)
        One spectrum, or one in each row.
    ax : Axes, optional
    bins : int, optional
        As for `powmap.spectral_density`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    density = spectral_density(eigenvalues, bins=bins)
    return _histogram(density.bulk, density.bulk_edges, ax)


def large_density(
    eigenvalues: ArrayLike, ax: Axes | None = None, *, bins: int | None = None
) -> Axes:
    """Draw the density of the eigenvalues above 2.2. The arguments are those of `bulk_density`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    density = spectral_density(eigenvalues, bins=bins)
    return _histogram(density.large, density.large_edges, ax)


def two_peak_fit(
    eigenvalues: ArrayLike, ax: Axes | None = None, *, bins: int | None = None
) -> Axes:
    """Draw the bulk with the two Gaussians of `powmap.fit_bulk` (4.21).

    The noise ratio and its interval are shown only if the peaks are resolved. The arguments are
    those of `bulk_density`.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    fit, n_series = fit_bulk(eigenvalues), as_spectra(eigenvalues).shape[1]
    ax = bulk_density(eigenvalues, ax, bins=bins)

    def peak(count: float, mean: float, width: float) -> Callable[[Array], Array]:
        height = count / (n_series * width * np.sqrt(2 * np.pi))
        return lambda x: height * np.exp(-0.5 * ((x - mean) / width) ** 2)

    signal = peak(fit.signal_count, fit.signal_mean, fit.signal_width)
    noise = peak(fit.noise_count, 1, fit.noise_width)
    x = _grid(ax)
    ax.plot(x, signal(x) + noise(x), color=_style.BLACK, label="fit (4.21)")
    if fit.resolved:
        ax.plot(
            x, signal(x), **_style.line(1), label=f"correlations, $R_B$ = {fit.signal_count:.0f}"
        )
        ax.plot(x, noise(x), **_style.line(2), label=f"noise, $R_0$ = {fit.noise_count:.0f}")
    ratio = noise_ratio_text(fit).replace(" ", "\n", 1)
    title = f"noise ratio r = {ratio}" if fit.resolved else "peaks not resolved"
    ax.legend(title=title, loc="upper right", frameon=False, alignment="left")
    return ax


def sample_density_fit(
    eigenvalues: ArrayLike, model: SectorModel, n_obs: int, ax: Axes | None = None
) -> Axes:
    """Draw an unmapped bulk with the curve (3.11), at the v_B of `powmap.fit_signal_scale`.

    Parameters
    ----------
    eigenvalues : array_like, shape (K,) or (size, K)
        Unmapped spectra of the model.
    model : SectorModel
    n_obs : int
        T.
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    scale = fit_signal_scale(eigenvalues, model, n_obs)
    ax = bulk_density(eigenvalues, ax)
    x = _grid(ax)
    curve = sample_density(x, model, n_obs, signal_scale=scale)
    ax.plot(x, curve, color=_style.BLACK, label=f"fit (3.11), $v_B$ = {scale:.1f}")
    ax.legend(frameon=False)
    return ax


def surrogate_spectrum(
    runs: Ensemble,
    ax: Axes | None = None,
    *,
    q: float | None = None,
    level: float = 0.95,
    top: int = 30,
) -> Axes:
    """Draw the data's largest eigenvalues against the range of their unrelated copies.

    Filled points are significant at 1 − `level`, counted from the largest to the first that is not.

    Parameters
    ----------
    runs : Ensemble
        Of `Surrogates`, with eigenvalues.
    ax : Axes, optional
    q : float, optional
        One of the run's powers; by default the first.
    level : float
        Of the copies' central range.
    top : int
        The most eigenvalues to show.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    if not isinstance(runs, Ensemble) or not isinstance(runs.model, Surrogates):
        raise ValueError("runs must be the result of ensemble(Surrogates(series)).")
    if q is not None and q not in runs.q:
        raise ValueError(f"The run has no power {q}. Choose from {list(runs.q)}.")
    power = 0 if q is None else runs.q.index(q)
    by_rank = (runs.observed["eigenvalues"], *runs.interval("eigenvalues", level))
    observed, low, high = (x[power, ::-1][: integer("top", top, 1)] for x in by_rank)
    real = int(np.cumprod(runs.p_values()[power, ::-1] <= 1 - level + 1e-12).sum())
    found = f"significant: {real}" + " or more" * (real == runs.top)
    if (runs.size + 1) * (1 - level) < 1 - 1e-9:
        raise ValueError(
            f"{runs.size} copies can show nothing at the level {level:g}. Draw more, or lower it."
        )
    ranks = np.arange(1, len(observed) + 1)
    ax = _style.axes(ax, xlabel="rank", ylabel=f"eigenvalue λ at q = {runs.q[power]:g}")
    band = f"{100 * level:g}% of {runs.size} unrelated copies"
    edges = np.arange(len(ranks) + 1) + 0.5
    ax.stairs(high, edges, baseline=low, fill=True, color=_style.FILL, label=band)
    ax.plot(ranks[:real], observed[:real], "o", color=_style.VERMILION, label=found)
    ax.plot(ranks[real:], observed[real:], "o", color=_style.BLACK, mfc="none", label="the rest")
    if min(low.min(), observed.min()) > 0 and observed[0] > 5 * high[0]:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")
    ax.set_xlim(edges[0], edges[-1])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return ax


def _histogram(density: Array, edges: Array, ax: Axes | None) -> Axes:
    ax = _style.axes(ax, **_LABELS)
    ax.stairs(
        density, edges, fill=True, facecolor=_style.FILL, edgecolor=_style.BLUE, linewidth=0.8
    )
    ax.set_xlim(edges[0], edges[-1])
    return ax


def _grid(ax: Axes) -> Array:
    return np.linspace(ax.get_xlim()[0], BULK_EDGE, 2201)
