"""Whether a spectrum has a real dip between a left peak and a peak at 1.

The bulk is cut into cells that hold equally many eigenvalues, so a cell's width is the inverse
of the density, at any scale. A dip is a run of cells wider than some run on each side of it.
"""

import numpy as np

from powmap._fits.spectra import Array

_CELLS = 128
_DIP_RUNS = (3, 6, 12)
_PEAK_RUNS = (6, 12, 24)
# In standard errors. One spectrum has accidents of its own, which the search would find. Only
# pooling independent spectra averages them out, and only that makes a density as smooth as _SMOOTH.
_MIN_SCORE, _MIN_SMOOTH_SCORE, _SMOOTH = 4.5, 3.0, 0.09
_MAX_DEPTH = 0.92  # density in the dip over that of the lower peak
_MIN_CELLS_IN_PEAK = 8
_CELL_SCATTER = 0.75  # of one spectrum's count in a cell; repulsion keeps it so at any size
_NARROWEST = 1e-9  # ties, and differences that are only rounding
_ROUNDING = 1e-5  # of a float32 spectrum


def find_valley(bulk: Array, *, pool: int | None = None) -> float | None:
    """Return the place of the dip in the ascending `bulk`, or None if chance explains it.

    With `pool`, `bulk` is a smooth mean spectrum, judged as if so many drawn ones were pooled.
    """
    ranks = np.linspace(0, bulk.size - 1, _CELLS + 1)
    edges = np.interp(ranks, np.arange(bulk.size), bulk)
    # Cells that share eigenvalues vary together, which would hide how rough the spectrum is.
    roughness = _roughness(edges, run=max(2, -(-4 * _CELLS // bulk.size)))
    if pool is not None:
        roughness = max(roughness, _CELL_SCATTER * _CELLS / (bulk.size * pool**0.5))
    dips = [dip for run in _DIP_RUNS for dip in _dips(edges, run, roughness)]
    needed = _MIN_SMOOTH_SCORE if roughness <= _SMOOTH else _MIN_SCORE
    for score, cell in sorted(dips, reverse=True):
        if score >= needed and _parts_signal_from_noise(edges, cell):
            return float(edges[cell] + edges[cell + 1]) / 2
    return None


def _log_widths(edges: Array, run: int) -> Array:
    """The logarithm of the mean cell width in every `run` of neighbouring cells."""
    return np.log(np.maximum(edges[run:] - edges[:-run], _NARROWEST) / run)


def _roughness(edges: Array, run: int) -> float:
    """The chance scatter of one cell's log width, measured on the spectrum itself.

    Eigenvalues repel each other, or hardly so after a high power, and pooling smooths them:
    no fixed law fits all. Second differences remove the trend, and trimming the sharp features.
    """
    widths = _log_widths(edges, run)
    bends = np.sort(np.abs(widths[2 * run :] - 2 * widths[run:-run] + widths[: -2 * run]))
    trimmed_mean_of_normal = 0.5587  # of |x|, without its largest fifth
    scatter = bends[: bends.size * 4 // 5].mean() / trimmed_mean_of_normal
    return max(float(scatter * np.sqrt(run / 6)), 1e-3)


def _dips(edges: Array, run: int, roughness: float) -> list[tuple[float, int]]:
    """The score and the widest cell of every run that lies significantly below both sides."""
    widths = _log_widths(edges, run)
    scores = np.zeros((2, widths.size))
    for peak_run in _PEAK_RUNS:
        peaks, no_room = _log_widths(edges, peak_run), np.full(peak_run, np.inf)
        left = np.concatenate([no_room, np.minimum.accumulate(peaks)])[: widths.size]
        right = np.concatenate([np.minimum.accumulate(peaks[::-1])[::-1], no_room])[run:]
        drops = widths - np.array([left, right])
        drops[drops < -np.log(_MAX_DEPTH)] = 0
        scores = np.maximum(scores, drops / (roughness * np.sqrt(1 / run + 1 / peak_run)))
    score, cells = scores.min(axis=0), np.diff(edges)
    return [
        (float(score[first]), int(first + cells[first : first + run].argmax()))
        for first in np.flatnonzero(score >= _MIN_SMOOTH_SCORE)
    ]


def _parts_signal_from_noise(edges: Array, cell: int) -> bool:
    """Whether the lump to the right of `cell` is centred on 1, and the left one is no null space.

    With fewer observations than series the zero eigenvalues form a peak of their own, and
    the map only moves it. The rest is then skewed: its median and its mode are not both near 1.
    """
    left, right = edges[: cell + 1], edges[cell + 1 :]
    if min(left.size, right.size) <= _MIN_CELLS_IN_PEAK:
        return False
    run = _PEAK_RUNS[0]
    widths = _log_widths(right, run)
    top = int(widths.argmin())
    beyond = np.flatnonzero(widths[top:] > widths[top] + np.log(10))
    lump = right[: top + beyond[0] + run] if beyond.size else right
    signal, mode = np.median(left), right[top + run // 2]
    distance = 1 - signal
    return bool(
        min(signal, distance) > _ROUNDING
        and lump[0] - _ROUNDING <= 1 <= lump[-1] + _ROUNDING
        and abs(np.median(lump) - 1) <= 0.2 * distance
        and abs(mode - 1) <= 0.5 * distance
    )
