"""Monte-Carlo ensembles: source → correlate → map → measure."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

import powmap._core as _core
from powmap._checks import FloatArray, real_array
from powmap._engine.checkpoints import Checkpoint, accumulate
from powmap._engine.members import Batch, Experiment, Measures, require_alike
from powmap._engine.results import Ensemble, EnsembleHistogram, Result
from powmap._engine.scheduling import in_batches
from powmap._engine.settings import (
    Measure,
    Source,
    as_keywords,
    checked_settings,
    named_measures,
)
from powmap._engine.sources import DataSource
from powmap._system.files import PathLike
from powmap._system.progress import progress_bar
from powmap._text.warn import warn_caller

if TYPE_CHECKING:
    from concurrent.futures import Executor


def ensemble(
    model: Source,
    n_obs: int | None = None,
    q: ArrayLike = 1.5,
    size: int = 25,
    seed: int = 0,
    normalize: bool | None = None,
    dtype: DTypeLike = "float64",
    threads: int | None = None,
    executor: "Executor | None" = None,
    *,
    halflife: float | None = None,
    dof: float | None = None,
    checkpoint: PathLike | None = None,
    common_dof: float | None = None,
    autocorrelation: float = 0.0,
    measure: Measure | Iterable[Measure] = "eigenvalues",
    top: int | None = None,
) -> Ensemble:
    """Draw correlation matrices from a source, map them at each power, and return their measures.

    Member i depends on (seed, i) alone: a larger ensemble begins with the smaller one, and
    neither threads nor an executor change a bit. A model's Gaussian members are drawn
    through the Bartlett factor, at a cost that does not grow with `n_obs`. They have the law of
    ``correlation(model.simulate(n_obs))``, but not its random numbers.

    Parameters
    ----------
    model : SectorModel, FactorModel, MatrixModel, Bootstrap or Surrogates
        The source.
    n_obs : int, optional
        T, the observations behind each matrix. By default 1650, or the rows of the data.
    q : float or sequence of float
        The powers. Each maps the same matrices.
    size : int
        The number of matrices.
    seed : int
        From 0 to 2⁶⁴ − 1.
    normalize : bool, optional
        Pearson's matrix if true, as always for data. By default a model gives the paper's M Mᵀ/T.
    dtype : "float64" or "float32"
        The precision of the arithmetic. Both use the same random numbers.
    threads : int, optional
        By default OMP_NUM_THREADS, else every processor; with an executor, one per task.
    executor : concurrent.futures.Executor, optional
        Runs ranges of members as tasks. A Dask `Client` serves too.
    halflife : float, optional
        Weights the observations, as in `correlation`.
    dof, common_dof, autocorrelation : float, optional
        Student-t and AR(1) rows for a model, as in `SectorModel.simulate`.
    checkpoint : path, optional
        A file that keeps the members done so far. The same call resumes from it.
    measure : str, function, or a list of them
        What to read from each mapped matrix; nothing else is computed. "eigenvalues"; "vectors",
        in columns as from `eigh`; "overlaps", the squared overlap of each vector with the
        population's unmapped one of the same rank; "participation", the sum of each vector's
        fourth powers; "error", the root mean square distance of the entries off the diagonal from
        the population's; "risk", the true variance of the minimum-variance portfolio over that of
        the best one, or NaN if the matrix is not positive definite. A function gets the K × K
        array, returns a number or an array, and goes by its ``__name__``.
    top : int, optional
        Limits the first four measures to this many of the largest eigenvalues.

    Returns
    -------
    Ensemble
        Each measure for every member and power, with the settings and the seed.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).

    Examples
    --------
    >>> model = pm.SectorModel([4, 8], uncorrelated=20)
    >>> pm.ensemble(model, n_obs=100, q=[1, 1.5]).eigenvalues.shape
    (25, 2, 32)
    >>> pm.ensemble(model, q=[1, 1.5], measure=["vectors", "risk"], top=3).measures["vectors"].shape
    (25, 2, 32, 3)
    """
    names, functions = named_measures(measure)
    settings = checked_settings(
        model,
        n_obs=n_obs,
        q=q,
        size=size,
        seed=seed,
        normalize=normalize,
        dtype=dtype,
        halflife=halflife,
        dof=dof,
        common_dof=common_dof,
        autocorrelation=autocorrelation,
        measure=names,
        functions=functions,
        top=top,
    )
    experiment = Experiment(settings, functions)
    experiment.require_room()
    runs = Ensemble(**as_keywords(settings, size=0))
    file = None if checkpoint is None else Checkpoint(checkpoint, runs)
    saved = runs if file is None else file.resume(settings.size)
    if saved.size and functions:
        _require_same_functions(saved, experiment.members(range(1), threads), checkpoint)
    own = experiment.observed(threads) if isinstance(model, DataSource) else Batch({}, ())
    observed = {name: values[0] for name, values in own.measures.items()}
    if own.notes and isinstance(model, DataSource):
        own = replace(own, notes=own.notes + model._unmeasured_pairs(threads))
    whole: Measures = {}

    def add(runs: Ensemble, batch: Batch) -> Ensemble:
        done = runs.size + len(batch)
        if not whole:
            whole.update(_with_room(batch, settings.size))
        for name, values in batch.measures.items():
            require_alike(name, whole[name], values, axes=2)
            if name in observed:
                require_alike(name, own.measures[name], values, axes=2)
            if values is not whole[name]:
                whole[name][runs.size : done] = values
        return Ensemble(
            **as_keywords(settings, size=done),
            measures={name: values[:done] for name, values in whole.items()},
            observed=observed,
            notes=_joined(own.notes, runs.notes, batch.notes),
        )

    with progress_bar("ensemble") as report:
        if executor is None and file is None and not functions:
            return _warned(add(runs, experiment.members(range(settings.size), threads, report)))
        if saved.size:
            native = {
                name: x.astype(x.dtype.name, copy=False) for name, x in saved.measures.items()
            }
            runs = add(runs, Batch(native, saved.notes))
        batches = in_batches(experiment, runs.size, threads, executor, report)
        return _warned(accumulate(runs, add, batches, file))


def ensemble_histogram(
    model: Source,
    n_obs: int | None = None,
    q: ArrayLike = 1.5,
    size: int = 25,
    seed: int = 0,
    *,
    edges: ArrayLike | None = None,
    normalize: bool | None = None,
    dtype: DTypeLike = "float64",
    threads: int | None = None,
    executor: "Executor | None" = None,
    halflife: float | None = None,
    dof: float | None = None,
    checkpoint: PathLike | None = None,
    common_dof: float | None = None,
    autocorrelation: float = 0.0,
    top: int | None = None,
) -> EnsembleHistogram:
    """Run `ensemble`, but keep only a histogram per power, so memory does not grow with `size`.

    It counts eigenvalues. Apart from `edges`, the parameters are those of `ensemble`.

    Parameters
    ----------
    edges : array, optional
        Increasing bin edges. By default bins are 0.005 wide from −1 to 3, and 200 more widen
        geometrically from there to 2K + 4.

    Returns
    -------
    EnsembleHistogram
        The counts of eigenvalues in each bin, for each power.
    """
    settings = checked_settings(
        model,
        n_obs=n_obs,
        q=q,
        size=size,
        seed=seed,
        normalize=normalize,
        dtype=dtype,
        halflife=halflife,
        dof=dof,
        common_dof=common_dof,
        autocorrelation=autocorrelation,
        measure=["eigenvalues"],
        functions=[],
        top=top,
    )
    bins = _default_edges(model.n_series) if edges is None else _checked_edges(edges)

    def add(histogram: EnsembleHistogram, batch: Batch) -> EnsembleHistogram:
        values = batch.measures["eigenvalues"].astype(np.float64).swapaxes(0, 1)
        return replace(
            histogram,
            size=histogram.size + len(batch),
            counts=histogram.counts + [np.histogram(part, bins)[0] for part in values],
            below=histogram.below + (values < bins[0]).sum(axis=(1, 2)),
            above=histogram.above + (values > bins[-1]).sum(axis=(1, 2)),
            notes=_joined(histogram.notes, batch.notes),
        )

    none = np.zeros(len(settings.q), np.int64)
    counts = np.zeros((len(settings.q), len(bins) - 1), np.int64)
    keywords = as_keywords(settings, size=0)
    empty = EnsembleHistogram(**keywords, edges=bins, counts=counts, below=none, above=none)
    file = None if checkpoint is None else Checkpoint(checkpoint, empty)
    start = empty if file is None else file.resume(settings.size)
    with progress_bar("ensemble") as report:
        batches = in_batches(Experiment(settings, {}), start.size, threads, executor, report)
        return _warned(accumulate(start, add, batches, file))


def _with_room(first: Batch, size: int) -> Measures:
    """Return an array for each measure of all members. Only a batch tells a function's shape."""
    if len(first) == size:
        return first.measures
    _core.require_memory(float(size) * sum(values[0].nbytes for values in first.measures.values()))
    return {name: np.empty((size, *x.shape[1:]), x.dtype) for name, x in first.measures.items()}


def _require_same_functions(saved: Ensemble, first: Batch, checkpoint: PathLike | None) -> None:
    """A file knows only a function's name, so its first member is computed again."""
    rounding = np.sqrt(np.finfo(saved.dtype).eps)
    for name in saved.functions:
        then, now = saved.measures[name][0], first.measures[name][0]
        margin = rounding * abs(now[np.isfinite(now)]).max(initial=0)
        if then.shape != now.shape or not np.allclose(then, now, 0, margin, equal_nan=True):
            raise ValueError(
                f"{checkpoint} belongs to another run: its function {name} gave other numbers for "
                "the first member. Use that run's function, or name a new checkpoint file."
            )


def _joined(*notes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted(set().union(*notes)))


def _warned[R: Result](result: R) -> R:
    for note in result.notes:
        warn_caller(note)
    return result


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
