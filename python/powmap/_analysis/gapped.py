"""Series with gaps. Each pair is correlated over the rows that both have."""

from functools import cached_property
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis import noise
from powmap._analysis.factors import FactorTest
from powmap._analysis.modes import Modes, leading_modes
from powmap._analysis.random_signs import SeriesFactorTest
from powmap._analysis.series import SeriesSample
from powmap._checks import FloatArray
from powmap._engine import eigenvalues, fit_factors
from powmap._noise.sampling import Sampling
from powmap._noise.variances import PairSums
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log

_BLOCK_ENTRIES = 2**21  # of a K × K array, worked on at once
_LEAST_HELD = 0.1  # of a vector's squares


class GappedSample(SeriesSample):
    def __init__(self, series: FloatArray, sampling: Sampling) -> None:
        with progress_bar("correlation") as report:
            matrix, _ = _core.pairwise_correlation(
                series, True, sampling.halflife, thread_count(None), report
            )
        self.unmeasured = (
            np.isnan(matrix) | sampling.too_short[sampling.pattern][:, sampling.pattern]
        )
        np.fill_diagonal(self.unmeasured, False)
        np.fill_diagonal(matrix, 1)
        z = sampling.standardise(series, np.float64)
        if self.unmeasured.any():
            _fill_from_market(matrix, self.unmeasured, z, sampling.weights)
        super().__init__(matrix, z, sampling, _weighted_obs(sampling))

    @cached_property
    def _known(self) -> FloatArray:
        """z with zeros in its gaps, which add nothing to any sum."""
        return np.where(np.isnan(self.z), 0, self.z)

    def pair_sums(self, market: Modes) -> tuple[PairSums, PairSums | None]:
        _, own, rest = self._regress(market)
        if len(own) == 2 or own.min() < 1e-5:
            return self._pair_sums(), None
        return self._pair_sums(), GappedSample(rest, self.sampling)._pair_sums()

    def _pair_sums(self) -> PairSums:
        """As for complete series, with each sum and each variance over the rows of its pair."""
        sampling, pattern, n_series = self.sampling, self.sampling.pattern, len(self.matrix)
        first = sampling.weights[:, None] * self._known
        second = first * self._known
        third = second * self._known
        # Of each series over the rows of each pattern.
        rows_of = sampling.rows_of.astype(float)
        scales, fourths = (rows_of @ second).T, (rows_of @ (second * second)).T
        variances = squares = 0.0
        step = max(1, _BLOCK_ENTRIES // n_series)
        for start in range(0, n_series, step):
            part = slice(start, start + step)
            c, own, other = self.matrix[part], scales[part][:, pattern], scales.T[pattern[part]]
            pairs = ~self.unmeasured[part]
            np.fill_diagonal(pairs[:, part], False)
            with np.errstate(divide="ignore", invalid="ignore"):  # only in pairs without a measure
                a = second[:, part].T @ second / (own * other)
                b = third[:, part].T @ first / (own * np.sqrt(own * other))
                d = fourths[part][:, pattern] / own**2
                each = (a - 2 * c * b + c**2 * (a + d) / 2)[pairs]
            # The formula falls short by a part of about 4/(n + 3), and short pairs have most noise.
            rows = sampling.shared_rows[pattern[part]][:, pattern][pairs]
            variances += (each * (1 + 4 / (rows - 1))).sum() / (1 + 4 / (self.n_obs - 1))
            squares += (c[pairs] ** 2).sum()
        return PairSums(variances, squares)

    def residuals(self, market: Modes) -> Self:
        return type(self)(self._regress(market)[2], self.sampling)

    def _regress(self, market: Modes) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the betas to a market of variance 1, the residuals' sizes, and the residuals.

        Each row's market comes from the series that it has, and each beta from its series' rows.
        """
        sampling, vector, w = self.sampling, market.vectors[:, 0], self.sampling.weights
        held = np.einsum("p,pt->t", np.bincount(sampling.pattern, vector**2), sampling.rows_of)
        moves = np.einsum("tk,k->t", self._known, vector) / np.maximum(held, 1e-30)
        moves /= np.sqrt(np.average(moves**2, weights=w))
        squares = np.einsum("pt,t->p", sampling.rows_of, w * moves**2)[sampling.pattern]
        covariances = np.einsum("t,tk->k", w * moves, self._known) / sampling.shares
        betas = covariances / np.maximum(squares / sampling.shares, 1e-30)
        own = np.sqrt(np.maximum(1 - betas * covariances, 0))
        rest = np.outer(moves, -betas)
        rest += self.z
        return betas, own, rest

    def modes(self, count: int, market_removed: bool) -> Modes:
        """Take them from a matrix that is made as the one whose factors are counted."""
        damping = _damping(self.sampling)
        if market_removed:
            return leading_modes(_scaled(self.matrix, damping), count)
        betas, own, rest = self._regress(leading_modes(_scaled(self.matrix, damping), 1))
        whole = np.hypot(betas, own)
        residual = GappedSample(rest, self.sampling).matrix
        return leading_modes(_scaled(residual, damping * own / whole, betas / whole), count)

    def scores(self, vectors: FloatArray) -> FloatArray:
        """From the series that each row has; NaN if they hold little of the mode."""
        turned = np.ascontiguousarray(vectors.T)
        held = np.einsum("tk,rk->tr", 1.0 - np.isnan(self.z), turned**2)
        sums = np.einsum("tk,rk->tr", self._known, turned)
        return np.asarray(sums / np.where(held >= _LEAST_HELD, held, np.nan))

    def find_evened_modes(self, count: int) -> Modes:
        return leading_modes(self._evened_matrix, count)

    @cached_property
    def _evened_matrix(self) -> FloatArray:
        return self.measured(_core.Adjustment(None, False, _damping(self.sampling)))

    def gaussian_edges(self, q: float) -> FloatArray:
        if self.memory:
            return super().gaussian_edges(q)
        # No formula covers gaps. The draws are the same for any seed, as a formula's result is.
        z = np.random.default_rng([0, 2]).standard_normal(self.z.shape, np.float32)
        z[np.isnan(self.z)] = np.nan
        copies = noise.simulated_copies(*self.z.shape)
        return noise.likely_edges(noise.shuffled_ends(z, self.sampling, q, copies, 0))

    def factor_test(self, remove_market: bool) -> FactorTest:
        return _GappedFactorTest(self, remove_market)

    def note_limits(self, log: Log) -> None:
        super().note_limits(log)
        log.notes.append(
            f"The gaps leave as much noise as {self.weighted_obs:.0f} complete rows would. Both "
            "bands come from noise with the same gaps."
        )

    def explain_negative(self, eigenvalue: float, log: Log) -> None:
        log.notes.append(
            f"Pairs from different rows give a negative eigenvalue ({eigenvalue:.3g}). For a "
            "portfolio, use clean, whose matrix has none."
        )


class _GappedFactorTest(SeriesFactorTest):
    def adjustment(self, kept: int) -> _core.Adjustment:
        # Once there is a market, only the residuals are correlated and damped. Otherwise each pair
        # would have the market of its own rows, whose differences hide weak factors.
        market = self.market if kept or self.removed else None
        return _core.Adjustment(market, not self.removed, _damping(self.sampling))

    def spectrum(self, q: float, kept: int) -> FloatArray:
        return eigenvalues(self.sample.measured(self.adjustment(kept), q))

    def candidates(self, above_band: int) -> int:
        # One young series widens the band for all. Damped, it needs no more than the longest.
        return max(above_band, self.above_independent_noise())


def _damping(sampling: Sampling) -> FloatArray:
    """Damp the noise of short series to that of the longest. Else it makes modes and hides some."""
    return np.asarray(np.sqrt(sampling.effective_rows / sampling.effective_rows.max()))


def _scaled(matrix: FloatArray, scales: FloatArray, betas: FloatArray | None = None) -> FloatArray:
    """Return C_kl·s_k·s_l + β_k·β_l, with a diagonal of 1."""
    betas = np.zeros(len(matrix)) if betas is None else betas
    scaled = np.empty(matrix.shape)
    for k, row in enumerate(matrix):
        scaled[k] = row * (scales[k] * scales) + betas[k] * betas
    np.fill_diagonal(scaled, 1)
    return scaled


def _fill_from_market(
    matrix: FloatArray, unmeasured: np.ndarray, z: FloatArray, weights: FloatArray
) -> None:
    matrix[unmeasured] = 0
    implied = fit_factors(z, weights, leading_modes(matrix, 1).vectors).correlation()
    np.copyto(matrix, implied, where=unmeasured)


def _weighted_obs(sampling: Sampling) -> float:
    """The number of complete, equally weighted rows that would be as noisy over all pairs."""
    sizes = np.bincount(sampling.pattern).astype(float)
    pairs = np.outer(sizes, sizes)
    np.fill_diagonal(pairs, sizes * (sizes - 1))
    pairs[sampling.too_short] = 0
    if not (count := pairs.sum()):
        return 0.0
    return float(count / np.divide(pairs, sampling.shared_rows, pairs, where=pairs > 0).sum())
