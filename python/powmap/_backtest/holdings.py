"""Hold each estimator's minimum-variance portfolio over a fold's future, and score it."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from powmap._backtest.folds import Fold
from powmap._backtest.yardsticks import Holdout
from powmap._checks import FloatArray
from powmap._risk import Rule

VAR_TAIL = 0.01
SINGULAR = "singular"


class Holding(NamedTuple):
    weights: FloatArray  # for all series of the table
    returns: FloatArray
    predicted: float  # volatility per row
    equal_returns: FloatArray  # the same two for equal weights, which no optimiser has picked
    equal_predicted: float
    log_likelihood: float  # these two judge the whole matrix
    pair_error: float


def hold_portfolio(
    covariance: FloatArray, rule: Rule, values: FloatArray, fold: Fold, holdout: Holdout
) -> Holding | str:
    """Return the holding, or why there is none."""
    try:
        held, log_likelihood = rule(covariance), holdout.log_likelihood(covariance)
    except np.linalg.LinAlgError:
        return SINGULAR
    weights = np.zeros(values.shape[1])
    weights[fold.series] = held
    future = fold.earned(values)
    return Holding(
        weights,
        future @ held,
        math.sqrt(held @ covariance @ held),
        future.mean(axis=1),
        math.sqrt(covariance.mean()),
        log_likelihood,
        holdout.pair_error(covariance),
    )


def score(holdings: Sequence[Holding]) -> dict[str, float]:
    """Pool one estimator's holdings."""
    weights, returns, predicted, equal_returns, equal_predicted, likelihoods, errors = map(
        np.array, zip(*holdings, strict=True)
    )
    forecast = math.sqrt(np.square(predicted).mean())
    value_at_risk = NormalDist().inv_cdf(1 - VAR_TAIL) * predicted[:, None]
    trades = np.abs(np.diff(weights, axis=0)).sum(axis=1)
    return {
        "realised_volatility": returns.std(),
        "predicted_volatility": forecast,
        "risk_ratio": returns.std() / forecast,
        "equal_weight_risk_ratio": equal_returns.std() / np.square(equal_predicted).mean() ** 0.5,
        "var_breaches": (returns < -value_at_risk).sum(),
        "turnover": _mean(trades),
        "log_likelihood": _mean(likelihoods),
        "closest_pair_error": _mean(errors),
    }


def _mean(figures: FloatArray) -> float:
    known = figures[~np.isnan(figures)]
    return float(known.mean()) if len(known) else math.nan
