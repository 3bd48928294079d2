"""Say what limits a reading."""

import numpy as np

from powmap._analysis.sample import FEW_ROWS, Sample
from powmap._checks import FloatArray
from powmap._text.words import Log


def rank(spectrum: FloatArray) -> int:
    rounding = max(len(spectrum), 50) * np.finfo(float).eps * spectrum[-1]
    return int((np.abs(spectrum) > rounding).sum())


def on_matrix(sample: Sample, spectrum: FloatArray, rank: int, log: Log) -> None:
    n_series = len(spectrum)
    if spectrum[0] < -1e-6:
        sample.explain_negative(spectrum[0], log)
    elif rank < n_series:
        short = sample.n_obs <= n_series
        cause = f"{sample.n_obs} rows are too few" if short else "some are combinations of others"
        log.notes.append(
            f"The matrix of these {n_series} series has rank {rank} and no inverse: {cause}."
        )


def on_rows(sample: Sample, has_residuals: bool, log: Log) -> None:
    sample.note_limits(log)
    if sample.effective_obs < FEW_ROWS:
        rows = f"{sample.effective_obs:.0f} {'effective ' * sample.has_memory}rows"
        log.notes.append(f"With only {rows}, the noise share and bands are rough.")
    # The regression adds about 1 to the sum of squared correlations, and noise about K²/T.
    if has_residuals and len(sample.matrix) ** 2 < 4 * sample.effective_obs:
        log.notes.append(
            "Removing the first mode from so few series makes the rest correlate negatively, "
            "which lowers the noise share without it."
        )
