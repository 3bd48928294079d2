from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray

_Progress = Callable[[float], None]

__version__: str

class Model:
    def __init__(self, loadings: FloatArray, /) -> None: ...
    @staticmethod
    def sectors(sizes: Sequence[int], weights: Sequence[float], uncorrelated: int, /) -> Model: ...
    @staticmethod
    def from_matrix(matrix: FloatArray, threads: int, progress: _Progress, /) -> Model: ...

class Source:
    def __init__(self, model: Model, /) -> None: ...
    @staticmethod
    def bootstrap(
        series: FloatArray, block: int | None, threads: int, progress: _Progress, /
    ) -> Source: ...
    @staticmethod
    def surrogates(series: FloatArray, threads: int, progress: _Progress, /) -> Source: ...
    def block(self) -> int: ...
    def has_memory(self) -> bool: ...

class EnsembleOptions:
    def __init__(
        self,
        source: Source,
        n_obs: int,
        q: Sequence[float],
        size: int,
        seed: int,
        normalize: bool,
        halflife: float | None,
        dof: float | None,
        common_dof: float | None,
        autocorrelation: float,
        top: int | None,
        /,
    ) -> None: ...

class Experiment:
    def __init__(
        self,
        source: Source,
        measures: Sequence[str],
        options: EnsembleOptions,
        dtype: np.dtype[Any],
        threads: int,
        progress: _Progress,
        /,
    ) -> None: ...
    def measure(
        self, first: int | None, out: Sequence[FloatArray], threads: int, progress: _Progress, /
    ) -> list[str]: ...

def measure_shape(name: str, options: EnsembleOptions, n_series: int, /) -> list[int]: ...
def instruction_set() -> str: ...
def build() -> str: ...
def default_threads() -> int: ...
def require_memory(size: float, /) -> None: ...
def simulate(
    model: Model,
    n_obs: int,
    seed: int,
    dof: float | None,
    common_dof: float | None,
    autocorrelation: float,
    dtype: np.dtype[Any],
    threads: int,
    progress: _Progress,
    /,
) -> FloatArray: ...
def pairwise_correlation(
    series: FloatArray,
    normalize: bool,
    halflife: float | None,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[FloatArray, bool]: ...
def distances(rows: FloatArray, threads: int, progress: _Progress, /) -> FloatArray: ...
def usable_series(
    series: FloatArray,
    rows: int,
    least: int,
    starts: NDArray[np.intp],
    threads: int,
    progress: _Progress,
    /,
) -> NDArray[np.bool_]: ...
def map_windows(
    series: FloatArray,
    rows: int,
    least: int,
    starts: NDArray[np.intp],
    included: NDArray[np.bool_],
    silent: NDArray[np.bool_],
    q: float,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[FloatArray, FloatArray]: ...
def average_windows(
    series: FloatArray,
    rows: int,
    least: int,
    starts: NDArray[np.intp],
    included: NDArray[np.bool_],
    silent: NDArray[np.bool_],
    labels: NDArray[np.intp],
    threads: int,
    progress: _Progress,
    /,
) -> FloatArray: ...
def power_map(
    matrices: FloatArray, q: float, out: FloatArray | None, threads: int, progress: _Progress, /
) -> FloatArray: ...
def eigenvalues(matrices: FloatArray, threads: int, progress: _Progress, /) -> FloatArray: ...
def eigh(
    matrices: FloatArray, top: int | None, threads: int, progress: _Progress, /
) -> tuple[FloatArray, FloatArray]: ...
def clean(
    matrix: FloatArray,
    root: FloatArray | None,
    n_obs: float,
    edge: float | None,
    q: float | None,
    factors: int | None,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[FloatArray, FloatArray, float, int, int, float]: ...
def blend_tree(
    matrix: FloatArray,
    market: FloatArray,
    share: float,
    out: FloatArray,
    threads: int,
    progress: _Progress,
    /,
) -> None: ...
def fit_factors(
    z: FloatArray,
    weights: FloatArray,
    directions: FloatArray,
    n_obs: float,
    most_steps: int,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[FloatArray, FloatArray, FloatArray, Any, Any, FloatArray]: ...
def forecast_error(moves: FloatArray, decay: float, /) -> float: ...
def filter_moves(
    start: Sequence[float], moves: FloatArray, ahead: int, /
) -> tuple[FloatArray, list[float]]: ...
def filter_gradient(
    by_end: Sequence[float], by_variances: FloatArray, ahead: int, /
) -> tuple[FloatArray, float]: ...
def draw_paths(
    simulation: tuple[Any, ...], scales: FloatArray, threads: int, progress: _Progress, /
) -> FloatArray: ...
def path_gradient(
    simulation: tuple[Any, ...], scales: FloatArray, weights: FloatArray, progress: _Progress, /
) -> tuple[FloatArray, FloatArray, FloatArray, list[float], float, float, float, float]: ...
def clip_moves(
    moves: FloatArray,
    squares: FloatArray,
    decay: float,
    long_run_weight: float,
    limit: float,
    relative: bool,
    /,
) -> tuple[FloatArray, FloatArray]: ...
def expected_counts(
    rows: float,
    slope: float,
    sectors: FloatArray,
    places: Sequence[float] | None,
    progress: _Progress,
    /,
) -> FloatArray | None: ...
def rolling_spectra(
    series: FloatArray,
    window: int,
    step: int,
    q: float,
    halflife: float | None,
    least: int | None,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[FloatArray, NDArray[np.bool_]]: ...

class Sampling:
    def __init__(
        self,
        weights: FloatArray,
        rows_of: np.ndarray[Any, Any],
        shared: FloatArray,
        pattern: np.ndarray[Any, Any],
        /,
    ) -> None: ...

class Adjustment:
    def __init__(
        self, market: FloatArray | None, with_market: bool, damping: FloatArray | None, /
    ) -> None: ...

class CosineSurrogates:
    def __init__(
        self, z: FloatArray, scales: FloatArray | None, threads: int, progress: _Progress, /
    ) -> None: ...
    def coefficients(self) -> FloatArray: ...
    def rescale(self, gains: FloatArray, sizes: FloatArray, /) -> None: ...

def find_memory(
    z: FloatArray, modes: FloatArray, threads: int, progress: _Progress, /
) -> tuple[list[int], list[float]]: ...
def damp_shocks(
    z: FloatArray, weights: FloatArray, threads: int, progress: _Progress, /
) -> FloatArray: ...
def row_scales(z: FloatArray, threads: int, progress: _Progress, /) -> FloatArray: ...
def surrogate_ends(
    sampling: Sampling,
    surrogates: CosineSurrogates,
    q: float,
    copies: int,
    seed: int,
    threads: int,
    progress: _Progress,
    /,
) -> FloatArray: ...

class NullModel:
    @staticmethod
    def cosine(
        loadings: FloatArray, scores: FloatArray, residuals: CosineSurrogates, /
    ) -> NullModel: ...
    @staticmethod
    def gaussian(loadings: FloatArray, own: FloatArray, /) -> NullModel: ...
    @staticmethod
    def flipped(
        loadings: FloatArray,
        z: FloatArray,
        scores: FloatArray,
        spreads: FloatArray,
        spread_of: np.ndarray[Any, Any],
        leverage: FloatArray,
        inverse_share: FloatArray,
        /,
    ) -> NullModel: ...

def standardise(
    series: FloatArray,
    weights: FloatArray,
    dtype: np.dtype[Any],
    threads: int,
    progress: _Progress,
    /,
) -> FloatArray: ...
def mapped_spectra(
    matrix: FloatArray, powers: Sequence[float], threads: int, progress: _Progress, /
) -> FloatArray: ...
def projection(
    matrix: FloatArray, q: float, width: int, steps: int, threads: int, progress: _Progress, /
) -> FloatArray: ...
def sampling_variance(
    z: FloatArray,
    weights: FloatArray,
    matrix: FloatArray,
    value: float,
    vector: FloatArray,
    scores: FloatArray,
    scales: FloatArray,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[float, float]: ...
def measured_matrix(
    sampling: Sampling,
    z: FloatArray,
    adjustment: Adjustment,
    q: float,
    threads: int,
    progress: _Progress,
    /,
) -> FloatArray: ...
def shuffled_ends(
    sampling: Sampling,
    z: FloatArray,
    q: float,
    copies: int,
    seed: int,
    threads: int,
    progress: _Progress,
    /,
) -> FloatArray: ...
def count_factors(
    sampling: Sampling,
    null: NullModel,
    adjustment: Adjustment,
    q: float,
    spectrum: FloatArray,
    kept: int,
    most: int,
    margins: Sequence[float],
    seed: int,
    round: int,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[int, list[float]]: ...
