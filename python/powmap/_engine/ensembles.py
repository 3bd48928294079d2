"""Monte-Carlo ensembles: generate, correlate, map, diagonalise."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

import powmap._core as _core
from powmap._checks import FloatArray, real_array
from powmap._engine.checkpoints import accumulate, resume
from powmap._engine.models import Model
from powmap._engine.results import Ensemble, EnsembleHistogram
from powmap._engine.scheduling import in_batches
from powmap._engine.settings import as_keywords, checked_settings, compute_members, member_bytes
from powmap._system.files import PathLike
from powmap._system.progress import progress_bar

if TYPE_CHECKING:
    from concurrent.futures import Executor


def ensemble(
    model: Model,
    n_obs: int = 1650,
    q: ArrayLike = 1.5,
    size: int = 25,
    seed: int = 0,
    normalize: bool = False,
    dtype: DTypeLike = "float64",
    threads: int | None = None,
    executor: "Executor | None" = None,
    *,
    halflife: float | None = None,
    dof: float | None = None,
    checkpoint: PathLike | None = None,
) -> Ensemble:
    """Draw correlation matrices from a model, and return their spectra at each power.

    Member i depends on (seed, i) alone: a larger ensemble begins with the smaller one, and
    neither threads nor an executor change a bit. Equally weighted Gaussian members are drawn
    through the Bartlett factor, at a cost that does not grow with `n_obs`. They have the law of
    ``correlation(model.simulate(n_obs))``, but not its random numbers.

    Parameters
    ----------
    model : SectorModel or FactorModel
    n_obs : int
        T, the observations behind each matrix.
    q : float or sequence of float
        The powers. Each maps the same matrices.
    size : int
        The number of matrices.
    seed : int
        From 0 to 2⁶⁴ − 1.
    normalize : bool
        Pearson's matrix if true; else the paper's M Mᵀ/T.
    dtype : "float64" or "float32"
        The precision of the arithmetic. Both use the same random numbers.
    threads : int, optional
        By default OMP_NUM_THREADS, else every processor; with an executor, one per task.
    executor : concurrent.futures.Executor, optional
        Runs ranges of members as tasks. A Dask `Client` serves too.
    halflife : float, optional
        Weights the observations, as in `correlation`.
    dof : float, optional
        Student-t innovations, as in `SectorModel.simulate`.
    checkpoint : path, optional
        A file that keeps the members done so far. The same call resumes from it.

    Examples
    --------
    >>> model = pm.SectorModel([4, 8], uncorrelated=20)
    >>> pm.ensemble(model, n_obs=100, q=[1, 1.5]).eigenvalues.shape
    (25, 2, 32)
    """
    settings = checked_settings(model, n_obs, q, size, seed, normalize, dtype, halflife, dof)
    with progress_bar("ensemble") as report:
        if executor is None and checkpoint is None:
            spectra = compute_members(settings, range(settings.size), threads, report)
            return Ensemble(**as_keywords(settings), eigenvalues=spectra)

        _core.require_memory(float(settings.size) * member_bytes(settings))
        spectra = np.empty((settings.size, len(settings.q), model.n_series), settings.dtype)

        def add(runs: Ensemble, batch: FloatArray) -> Ensemble:
            done = runs.size + len(batch)
            spectra[runs.size : done] = batch
            return replace(runs, size=done, eigenvalues=spectra[:done])

        runs = Ensemble(**as_keywords(settings, size=0), eigenvalues=spectra[:0])
        runs = add(runs, resume(checkpoint, runs, settings.size).eigenvalues)
        batches = in_batches(settings, runs.size, threads, executor, report)
        return accumulate(runs, add, batches, checkpoint)


def ensemble_histogram(
    model: Model,
    n_obs: int = 1650,
    q: ArrayLike = 1.5,
    size: int = 25,
    seed: int = 0,
    *,
    edges: ArrayLike | None = None,
    normalize: bool = False,
    dtype: DTypeLike = "float64",
    threads: int | None = None,
    executor: "Executor | None" = None,
    halflife: float | None = None,
    dof: float | None = None,
    checkpoint: PathLike | None = None,
) -> EnsembleHistogram:
    """Run `ensemble`, but keep only a histogram per power, so memory does not grow with `size`.

    Apart from `edges`, the parameters are those of `ensemble`.

    Parameters
    ----------
    edges : array, optional
        Increasing bin edges. By default bins are 0.005 wide from −1 to 3, and 200 more widen
        geometrically from there to 2K + 4.
    """
    settings = checked_settings(model, n_obs, q, size, seed, normalize, dtype, halflife, dof)
    bins = _default_edges(model.n_series) if edges is None else _checked_edges(edges)

    def add(histogram: EnsembleHistogram, batch: FloatArray) -> EnsembleHistogram:
        values = batch.astype(np.float64).swapaxes(0, 1)
        return replace(
            histogram,
            size=histogram.size + len(batch),
            counts=histogram.counts + [np.histogram(part, bins)[0] for part in values],
            below=histogram.below + (values < bins[0]).sum(axis=(1, 2)),
            above=histogram.above + (values > bins[-1]).sum(axis=(1, 2)),
        )

    none = np.zeros(len(settings.q), np.int64)
    counts = np.zeros((len(settings.q), len(bins) - 1), np.int64)
    keywords = as_keywords(settings, size=0)
    empty = EnsembleHistogram(**keywords, edges=bins, counts=counts, below=none, above=none)
    start = resume(checkpoint, empty, settings.size)
    if not np.array_equal(start.edges, bins):
        raise ValueError(f"{checkpoint} was counted in other bins. Use its edges, or a new file.")
    with progress_bar("ensemble") as report:
        batches = in_batches(settings, start.size, threads, executor, report)
        return accumulate(start, add, batches, checkpoint)


def _default_edges(n_series: int) -> FloatArray:
    # Rounded, so that a checkpoint's edges are the same under every mathematics library.
    return np.append(np.arange(-200, 600) / 200, np.geomspace(3, 2 * n_series + 4, 201).round(4))


def _checked_edges(edges: ArrayLike) -> FloatArray:
    bins = real_array("edges", edges).astype(np.float64)
    if (
        bins.ndim != 1
        or len(bins) < 2
        or not (np.isfinite(bins).all() and (np.diff(bins) > 0).all())
    ):
        raise ValueError("edges must be two or more finite, increasing numbers. Try np.linspace.")
    return bins
