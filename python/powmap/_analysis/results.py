"""What `analyze` returns."""

from dataclasses import asdict, dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from powmap._analysis.modes import leading_modes, no_modes
from powmap._checks import FloatArray
from powmap._engine import power_map
from powmap._fits import BulkFit, UncorrelatedCount, noise_ratio_text
from powmap._text.notebook import result_html


@dataclass(frozen=True)
class Band:
    """Where the eigenvalues of pure noise lie, and how many of the data's are outside."""

    low: float
    high: float
    below: int
    above: int


@dataclass(frozen=True)
class Mode:
    """A large eigenvalue of the unmapped matrix, and the series behind it.

    Attributes
    ----------
    eigenvalue : float
    breadth : float
        How many series take part: 1/Σv⁴ for the unit eigenvector v.
    loadings : dict
        The 12 largest entries of v, by series. Series of opposite sign move against each other.
    sectors : dict
        Each sector's part of Σv², largest first; negative if the sector's mean loading is.
    """

    eigenvalue: float
    breadth: float
    loadings: dict[Any, float]
    sectors: dict[str, float]


@dataclass(frozen=True)
class Sector:
    """The mean correlation `within` a sector and with the series `outside`, if there are any."""

    name: str
    series: list[Any]
    within: float | None
    outside: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """The reading of one correlation matrix. `to_dict` gives it as ``powmap analyze --json`` does.

    Attributes
    ----------
    source, kind, start, end : str or None
        The input's name, what it held, and its first and last date, where they are known.
    series : list
        The labels of the series used; for an array, their positions.
    n_series, n_obs, rank : int
    rows_per_series : dict
        How many of the `n_obs` rows each series has.
    halflife : float or None
    effective_obs : float
        The number of independent, complete and equally weighted rows that would be as noisy.
    has_memory : bool
        Whether rows depend on earlier ones. The noise share, the bands and the counts of factors
        then come from noise with the same memory.
    trend_removed : bool
    cycle_removed : int, str or None
    market_removed : bool
        If true, the spectra, bands, fit, modes and sectors describe the residual series.
    q : float
    q_source : {"given", "optimal", "fallback"}
    noise_share, noise_share_without_market : float
        The part of the squared correlations that is sampling noise, from 0 to 1. The second is
        None where too little is left without the first mode, which in stocks is the market.
    market_share : float
        The part of the variance that the largest eigenvalue of the whole matrix carries.
    eigenvalues, mapped_eigenvalues : ndarray
        Ascending.
    noise_band, mapped_noise_band : Band
        For unrelated Gaussian series with the same gaps and memory.
    shuffled_band, mapped_shuffled_band : Band or None
        The extremes over `shuffles` copies of the data, each series shuffled in time. With
        memory, each has random signs at each frequency instead.
    factors : int
        The eigenvalues above the band, less those that wild rows, gaps or drifting betas explain.
        With gaps or memory, also those inside it that top copies which keep the larger factors.
    mapped_factors : int
        The mapped eigenvalues that stand above copies of the data which keep those `factors`.
        It includes them.
    resolved : bool
        Whether the mapped bulk has two peaks. If not, `unresolved_reason` says why, and
        `noise_ratio`, `noise_ratio_interval` (95%, for the true ratio), `fit` and `uncorrelated`
        are None. In `to_dict`, `fit` holds the two Gaussians and their `separation`.
    modes : list of Mode
        The largest eigenvalues, one for each of up to ten `factors`. With gaps, they are those of
        a matrix in which the short series are damped.
    vectors : DataFrame
        K × `factors`: the unit eigenvectors of those modes, the largest first. It is not part of
        `to_dict`, nor are `mapped_vectors` and `scores`.
    scores : DataFrame or None
        T × `factors`: the time series of each mode, which is the standardised series times its
        vector. NaN where a row lacks nearly all series of the mode; None for a ready matrix.
    sectors : list of Sector
    dropped : dict
        Why each series of the file that was not used was left out.
    notes, warnings : list of str
        Every remark on the data, and those among them that may spoil the result.
    correlation : DataFrame
        The unmapped matrix. It is not part of `to_dict`.
    """

    source: str | None
    kind: str
    start: str | None
    end: str | None
    n_series: int
    n_obs: int
    rank: int
    halflife: float | None
    effective_obs: float
    market_removed: bool
    q: float
    q_source: str
    noise_share: float
    noise_share_without_market: float | None
    market_share: float
    noise_band: Band
    mapped_noise_band: Band
    shuffles: int
    shuffled_band: Band | None
    mapped_shuffled_band: Band | None
    resolved: bool
    unresolved_reason: str | None
    noise_ratio: float | None
    fit: BulkFit | None
    uncorrelated: UncorrelatedCount | None
    modes: list[Mode]
    sectors: list[Sector]
    dropped: dict[str, str]
    notes: list[str]
    warnings: list[str]
    series: list[Any]
    eigenvalues: FloatArray
    mapped_eigenvalues: FloatArray
    correlation: pd.DataFrame
    factors: int = 0
    mapped_factors: int = 0
    noise_ratio_interval: tuple[float, float] | None = None
    rows_per_series: dict[Any, int] = field(default_factory=dict)
    has_memory: bool = False
    trend_removed: bool = False
    cycle_removed: int | str | None = None
    vectors: pd.DataFrame = field(default_factory=pd.DataFrame)
    scores: pd.DataFrame | None = None

    @cached_property
    def mapped_vectors(self) -> pd.DataFrame:
        """K × `mapped_factors`: the unit eigenvectors of the mapped matrix, the largest first."""
        modes = no_modes(self.n_series)
        if self.mapped_factors:
            mapped = power_map(self.correlation.to_numpy(), self.q)
            modes = leading_modes(mapped, self.mapped_factors)
        return pd.DataFrame(modes.vectors, index=self.correlation.index)

    def to_dict(self) -> dict[str, Any]:
        """Return the reading as plain values, ready for strict JSON. Labels become text."""
        tables = ("correlation", "vectors", "scores")
        names = [item.name for item in fields(self) if item.name not in tables]
        plain = {name: _plain(getattr(self, name)) for name in names}
        if self.fit:
            plain["fit"] = {key: x for key, x in plain["fit"].items() if isinstance(x, float)}
            plain["fit"]["separation"] = self.fit.separation
        for sector in plain["sectors"]:
            sector["series"] = [str(name) for name in sector["series"]]
        return plain | {"series": [str(name) for name in self.series]}

    def __repr__(self) -> str:
        ratio = f", noise_ratio={noise_ratio_text(self.fit)}" if self.fit else ""
        return (
            f"Analysis(n_series={self.n_series}, n_obs={self.n_obs}, q={self.q:g}, "
            f"noise_share={self.noise_share:.3g}, resolved={self.resolved}{ratio}, "
            f"{len(self.notes)} notes)"
        )

    def _repr_html_(self) -> str:
        facts = {
            "series": self.n_series,
            "rows": self.n_obs,
            "independent rows": round(self.effective_obs) if self.has_memory else None,
            "rows of the shortest series": min(self.rows_per_series.values(), default=None),
            "q": self.q,
            "noise share": self.noise_share,
            "noise share without the first mode": self.noise_share_without_market,
            "factors before the map": self.factors,
            "factors after the map": self.mapped_factors,
            "noise ratio": self.fit and noise_ratio_text(self.fit),
        }
        modes = {
            "eigenvalue": [mode.eigenvalue for mode in self.modes],
            "breadth": [round(mode.breadth) for mode in self.modes],
            "led by": [", ".join(map(str, list(mode.loadings)[:5])) for mode in self.modes],
        }
        tables = {"Modes": pd.DataFrame(modes, range(1, len(self.modes) + 1))} if self.modes else {}
        return result_html("Analysis", facts, tables, self.notes)


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
