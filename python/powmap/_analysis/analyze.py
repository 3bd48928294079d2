"""`analyze`: from series to a reading."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from powmap._analysis import caveats, noise, structure
from powmap._analysis.inputs import Sample, as_sample
from powmap._analysis.results import Analysis
from powmap._checks import FloatArray, integer, positive
from powmap._engine import eigenvalues, power_map
from powmap._fits import UncorrelatedCount, estimate_uncorrelated, fit_bulk, optimal_power
from powmap._readers.words import Log
from powmap.theory import noise_band

FALLBACK_POWER = 1.5


def analyze(
    returns: Any,
    q: float | None = None,
    *,
    remove_market: bool = False,
    halflife: float | None = None,
    sectors: Mapping[Any, Any] | None = None,
    n_obs: int | None = None,
    shuffles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Measure how much of a correlation matrix is noise, and what stands above it.

    Parameters
    ----------
    returns : array, DataFrame, or the result of `read_series`
        T × K, oldest row first, with no gaps. With `n_obs`, a correlation or covariance matrix.
    q : float, optional
        The power. By default that of `optimal_power`, or 1.5 where no power parts the peaks.
    remove_market : bool
        Analyze what is left once each series is regressed on the first principal component.
    halflife : float, optional
        Weights the rows, as in `correlation`.
    sectors : mapping, optional
        The sector for each series' label, to describe the large modes by.
    n_obs : int, optional
        The number of observations behind a ready matrix.
    shuffles : int, optional
        Shuffled copies behind the shuffled band; 0 for none. By default 19, and down to 3 for
        thousands of series.
    seed : int
        For the shuffles and for `estimate_uncorrelated`.

    Returns
    -------
    Analysis

    Raises
    ------
    ValueError
        If a series has a gap or is constant. `read_series` leaves such series out and names them.

    Examples
    --------
    >>> returns = pm.SectorModel.preset("reference").simulate(n_obs=1650)
    >>> pm.analyze(returns, q=1.5).resolved
    True
    """
    q = None if q is None else positive("q", q)
    halflife = None if halflife is None else positive("halflife", halflife)
    shuffles = None if shuffles is None else integer("shuffles", shuffles, 0, 10_000)
    seed = integer("seed", seed, 0)
    sample, log = as_sample(returns, n_obs, halflife)
    names, n_series = sample.names, len(sample.names)
    members = {} if sectors is None else structure.sector_members(names, sectors, log)
    effective_obs = float(sample.n_obs)
    if sample.weights is not None and halflife is not None:
        effective_obs = float(1 / (sample.weights @ sample.weights))

    matrix, z = sample.matrix, sample.z
    values, vectors = structure.leading_modes(matrix)
    market_share = float(values[0] / n_series)
    rest = structure.without_market(matrix, z, values[0], vectors[:, 0])
    share = _noise_share(matrix, z, sample)
    share_of_rest = _noise_share(*rest, sample) if rest else None
    if remove_market:
        if rest is None:
            raise ValueError(
                "too little is left without the market mode. Leave --remove-market out."
            )
        matrix, z = rest
        values, vectors = structure.leading_modes(matrix)
    del rest

    q, q_source = (q, "given") if q else _best_power(matrix, log)
    plain, mapped = eigenvalues(np.stack([matrix, power_map(matrix, q)]))
    rank = int((np.abs(plain) > max(n_series, 50) * np.finfo(float).eps * plain[-1]).sum())
    caveats.on_matrix(sample, plain, rank + remove_market, log)
    caveats.on_rows(sample, effective_obs, share_of_rest is not None, log)

    shuffled = mapped_shuffled = None
    if shuffles is None:
        shuffles = noise.default_shuffles(sample.n_obs, n_series)
    if z is not None and shuffles:
        extremes = noise.shuffled_extremes(z, q, halflife, shuffles, seed)
        shuffled, mapped_shuffled = (
            noise.band(plain, *extremes[0]),
            noise.band(mapped, *extremes[1]),
        )
    gaussian = noise.band(plain, *noise_band(n_series, round(effective_obs), 1.0))
    n_modes = min((shuffled or gaussian).above, len(values))

    fit = fit_bulk(mapped)
    uncorrelated = _uncorrelated(z, halflife, seed, log) if fit.resolved else None
    labels = pd.Index(names)
    return Analysis(
        source=sample.source,
        kind=sample.kind,
        start=sample.dates[0],
        end=sample.dates[1],
        n_series=n_series,
        n_obs=sample.n_obs,
        rank=rank,
        halflife=halflife,
        effective_obs=effective_obs,
        market_removed=bool(remove_market),
        q=q,
        q_source=q_source,
        noise_share=share,
        noise_share_without_market=share_of_rest,
        market_share=market_share,
        noise_band=gaussian,
        mapped_noise_band=noise.band(mapped, *noise_band(n_series, round(effective_obs), q)),
        shuffles=shuffles if shuffled else 0,
        shuffled_band=shuffled,
        mapped_shuffled_band=mapped_shuffled,
        resolved=fit.resolved,
        unresolved_reason=fit.reason,
        noise_ratio=fit.noise_ratio if fit.resolved else None,
        fit=fit if fit.resolved else None,
        uncorrelated=uncorrelated,
        modes=[
            structure.describe_mode(values[k], vectors[:, k], names, members)
            for k in range(n_modes)
        ],
        sectors=[structure.describe_sector(*member, names, matrix) for member in members.items()],
        dropped=log.dropped,
        notes=log.notes + log.warnings,
        warnings=log.warnings,
        series=names,
        eigenvalues=plain,
        mapped_eigenvalues=mapped,
        correlation=pd.DataFrame(matrix, index=labels, columns=labels, copy=False),
    )


def _noise_share(matrix: FloatArray, z: FloatArray | None, sample: Sample) -> float:
    if z is None or sample.weights is None:
        return noise.gaussian_noise_share(matrix, sample.n_obs)
    return noise.noise_share(matrix, z, sample.weights)


def _best_power(matrix: FloatArray, log: Log) -> tuple[float, str]:
    best = optimal_power(matrix).q
    if best is not None:
        return best, "optimal"
    log.notes.append(
        f"No power parts the bulk into two peaks, so q falls back to {FALLBACK_POWER}."
    )
    return FALLBACK_POWER, "fallback"


def _uncorrelated(
    z: FloatArray | None, halflife: float | None, seed: int, log: Log
) -> UncorrelatedCount | None:
    if z is None or halflife is not None or len(z) < caveats.FEW_ROWS:
        log.notes.append(
            f"Counting the uncorrelated series needs {caveats.FEW_ROWS} equally weighted rows."
        )
        return None
    return estimate_uncorrelated(z, seed=seed)
