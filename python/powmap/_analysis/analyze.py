"""`analyze`: from series to a reading."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from powmap._analysis import caveats, noise, structure
from powmap._analysis.inputs import as_sample
from powmap._analysis.modes import no_modes
from powmap._analysis.results import Analysis
from powmap._analysis.sample import Sample
from powmap._analysis.seasonal import Cycle, checked_cycle
from powmap._checks import integer, positive
from powmap._fits import choose_power, fit_bulk
from powmap._panel import sector_members
from powmap._system.threads import limit_threads
from powmap._text.words import Log

FALLBACK_POWER = 1.5


def analyze(
    returns: Any,
    q: float | None = None,
    *,
    remove_market: bool = False,
    remove_trend: bool = False,
    remove_cycle: Cycle | None = None,
    halflife: float | None = None,
    sectors: Mapping[Any, Any] | None = None,
    n_obs: int | None = None,
    shuffles: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Analysis:
    """Measure how much of a correlation matrix is noise, and what stands above it.

    Whatever stands for noise has the memory of the series, so their rows need not be independent.

    Parameters
    ----------
    returns : array, table, or the result of `read_series`
        T × K, in which NaN is a gap. With `n_obs`, a correlation or covariance matrix.
    q : float, optional
        The power. By default that of `optimal_power`, or 1.5 where no power parts the peaks.
    remove_market : bool
        Analyze what is left once each series is regressed on the first principal component.
    remove_trend : bool
        First take a straight line out of each series.
    remove_cycle : int, "year", "week" or "day", optional
        First take out each series' mean for each phase of a cycle: of so many rows, or of the
        calendar where the rows have dates.
    halflife : float, optional
        Weights the rows, as in `correlation`.
    sectors : mapping, optional
        The sector for each series' label, to describe the large modes by.
    n_obs : int, optional
        The number of observations behind a ready matrix.
    shuffles : int, optional
        Unrelated copies behind the shuffled band; 0 for none. By default 19, and down to 3 for
        thousands of series.
    seed : int
        For the shuffles, the counts of factors and `estimate_uncorrelated`.
    threads : int, optional
        The most threads to use, in the core and in BLAS.

    Returns
    -------
    Analysis
        The noise share, the spectra with their noise bands, the counts of factors, and the modes.

    Raises
    ------
    ValueError
        If a series is constant or has too few rows. `read_series` leaves those out and names them.
    MemoryError
        At once, if the series are too many for this machine. It gives the memory that they need.

    References
    ----------
    T. Guhr and B. Kälber, "A New Method to Estimate the Noise in Financial Correlation Matrices".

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
    remove_market, remove_trend = bool(remove_market), bool(remove_trend)
    remove_cycle = checked_cycle(remove_cycle)
    with limit_threads(threads):
        sample, origin, log = as_sample(
            returns, n_obs, halflife, remove_market, remove_trend, remove_cycle
        )
        names, n_series = origin.names, len(origin.names)
        members = {} if sectors is None else sector_members(names, sectors, log)

        market = sample.leading(1)
        share, share_of_rest = sample.noise_shares(market)
        if remove_market and share_of_rest is None:
            raise ValueError(
                "too little is left without the first mode. Leave --remove-market out."
            )
        factor_test = sample.factor_test(remove_market)
        if remove_market:
            sample = sample.without(market)

        q, q_source = (q, "given") if q else _best_power(sample, log)
        plain, mapped = spectra = sample.spectra([1.0, q])
        rank = caveats.rank(plain)
        caveats.on_matrix(sample, plain, rank + remove_market, log)
        caveats.on_rows(sample, share_of_rest is not None, log)

        if shuffles is None:
            shuffles = noise.default_shuffles(sample.n_obs, n_series)
        edges = sample.shuffled_edges(q, shuffles, seed)
        shuffled = (None, None) if edges is None else noise.bands(spectra, edges)
        gaussian = noise.bands(spectra, sample.gaussian_edges(q))

        factors, mapped_factors = factor_test.count_factors(
            q, (shuffled[0] or gaussian[0]).above, seed
        )
        modes = sample.modes(factors, remove_market) if factors else no_modes(n_series)

        fit = fit_bulk(mapped)
        uncorrelated = sample.uncorrelated(seed, log) if fit.resolved else None
        scores = sample.scores(modes.vectors)

    labels = pd.Index(names)
    return Analysis(
        source=origin.source,
        kind=origin.kind,
        start=origin.start,
        end=origin.end,
        n_series=n_series,
        n_obs=sample.n_obs,
        rank=rank,
        halflife=halflife,
        effective_obs=sample.effective_obs,
        market_removed=remove_market,
        q=q,
        q_source=q_source,
        noise_share=share,
        noise_share_without_market=share_of_rest,
        market_share=float(market.values[0] / n_series),
        noise_band=gaussian[0],
        mapped_noise_band=gaussian[1],
        shuffles=0 if edges is None else shuffles,
        shuffled_band=shuffled[0],
        mapped_shuffled_band=shuffled[1],
        resolved=fit.resolved,
        unresolved_reason=fit.reason,
        noise_ratio=fit.noise_ratio if fit.resolved else None,
        fit=fit if fit.resolved else None,
        uncorrelated=uncorrelated,
        modes=structure.describe_modes(modes, names, members),
        sectors=[
            structure.describe_sector(*each, names, sample.matrix) for each in members.items()
        ],
        dropped=log.dropped,
        notes=log.notes + log.warnings,
        warnings=log.warnings,
        series=names,
        eigenvalues=plain,
        mapped_eigenvalues=mapped,
        correlation=pd.DataFrame(sample.matrix, index=labels, columns=labels, copy=False),
        factors=factors,
        mapped_factors=mapped_factors,
        noise_ratio_interval=fit.noise_ratio_interval,
        rows_per_series=dict(zip(names, origin.rows_per_series, strict=True)),
        has_memory=sample.has_memory,
        trend_removed=remove_trend,
        cycle_removed=remove_cycle,
        vectors=pd.DataFrame(modes.vectors, index=labels),
        scores=None if scores is None else pd.DataFrame(scores, index=origin.rows),
    )


def _best_power(sample: Sample, log: Log) -> tuple[float, str]:
    if (best := choose_power(sample.matrix, sample.spectra)) is not None:
        return best, "optimal"
    log.notes.append(
        f"No power parts the bulk into two peaks, so q falls back to {FALLBACK_POWER}."
    )
    return FALLBACK_POWER, "fallback"
