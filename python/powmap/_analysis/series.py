"""What series with and without gaps have in common: copies can be made of them."""

import numpy as np

import powmap._core as _core
from powmap._analysis import noise
from powmap._analysis.factors import Judge
from powmap._analysis.sample import Sample
from powmap._analysis.sampling import Sampling
from powmap._checks import FloatArray
from powmap._engine import FittedFactors, fit_factors
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log

_WILD = 1.25  # a row's size over the mean size


class SeriesSample(Sample):
    def __init__(
        self, matrix: FloatArray, z: FloatArray, sampling: Sampling, effective_obs: float
    ) -> None:
        super().__init__(matrix, len(z), effective_obs)
        self.z = z  # standardised
        self.sampling = sampling

    def known(self) -> FloatArray:
        """Return z with zeros in its gaps, which add nothing to any sum."""
        return self.z

    def shuffled_edges(self, q: float, copies: int, seed: int) -> FloatArray | None:
        if not copies:
            return None
        ends = noise.shuffled_ends(self.z, self.sampling, q, copies, seed)
        return np.column_stack([ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)])

    def evened(self) -> FloatArray:
        """Scale down the wildest rows. Each makes a large eigenvalue, which hides weak factors."""
        sampling, z, divisors = self.sampling, self.known(), None
        if z.shape[1] >= 10:  # fewer say too little about a row's volatility
            counts = np.einsum("p,pt->t", np.bincount(sampling.pattern), sampling.rows_of)
            sizes = np.sqrt(np.einsum("tk,tk->t", z, z) / counts)
            divisors = np.maximum(1, sizes / (_WILD * np.average(sizes, weights=sampling.weights)))
        return sampling.standardise(self.z, np.float32, divisors)

    def note_limits(self, log: Log) -> None:
        z = self.known()
        memory = np.median(np.einsum("tk,tk->k", z[1:], z[:-1]) / np.einsum("tk,tk->k", z, z))
        if memory > max(0.25, 3 / np.sqrt(self.n_obs)):
            log.notes.append(
                f"Each row resembles the one before (autocorrelation {memory:.2f}). The noise "
                "share and the bands take rows to be independent, so they understate the noise."
            )


class SeriesJudge(Judge):
    """Its copies give each residual of the evened series a random sign."""

    def __init__(self, whole: SeriesSample, remove_market: bool) -> None:
        super().__init__(whole.sampling, whole.n_obs, remove_market)
        self.z = whole.evened()

    def matrix(self, measure: _core.Measure, q: float = 1.0) -> FloatArray:
        """Measure the data as a copy is. Unmapped, it is T × T for complete series with T < K."""
        with progress_bar("correlation") as report:
            return _core.measured_matrix(
                self.sampling.core, self.z, measure, q, thread_count(None), report
            )

    def fit(self, directions: FloatArray) -> FittedFactors:
        return fit_factors(self.z, self.sampling.weights, directions)

    def null(self, directions: FloatArray) -> _core.Null:
        weights = self.sampling.weights
        fit = self.fit(directions)
        return _core.Null.flipped(
            fit.loadings,
            self.z,
            fit.scores,
            np.linalg.cholesky(fit.doubt).transpose(0, 2, 1),
            fit.pattern,
            weights * (1 + np.einsum("tr,tr->t", fit.scores, fit.scores)),
            1 / np.maximum(self.sampling.shares, 1e-30),
        )
