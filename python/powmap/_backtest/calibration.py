"""How the forecasts of `risk` compare with what followed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from powmap._checks import FloatArray
from powmap._risk import (
    FEWEST_ROWS,
    RULES,
    Market,
    Portfolio,
    Target,
    as_percent,
    rows_needed,
)

FIGURES = ("return", "volatility", "value_at_risk", "expected_shortfall")


def forecast(market: Market, rule: str, level: float, future: FloatArray) -> dict[str, FloatArray]:
    """Return each portfolio's `FIGURES` for the future rows, with NaN where there is none."""
    equal, target = np.full(future.shape[1], 1 / future.shape[1]), Target(level)
    made = {
        rule: Portfolio.of_rule(market, RULES[rule]),
        "equal-weight": Portfolio.of_holdings(market, equal),
    }
    figures = {name: np.full((len(future), len(FIGURES)), np.nan) for name in made}
    for name, one in made.items():
        if one is not None:
            figures[name][:, 0] = future @ one.weights
            figures[name][:, 1] = one.volatility
            if (coming := one.forecast(target)) and target.allows(len(one.gains)):
                figures[name][:, 2:] = coming.tail.value_at_risk, coming.tail.shortfall
            figures[name] *= one.unit
    return figures


def summary(
    folds: list[dict[str, FloatArray]], rows: Any, level: float, annual: float
) -> dict[str, Any]:
    """Return the fields of `Backtest` that tell of `risk`."""
    from pandas import DataFrame, concat

    figures = {name: np.vstack([fold[name] for fold in folds]) for name in folds[0]}
    table = DataFrame([scores(f, level) for f in figures.values()], list(figures), dtype=float)
    table[["realised_volatility", "predicted_volatility"]] *= annual
    frames = {name: DataFrame(f, rows, list(FIGURES)) for name, f in figures.items()}
    return {
        "risk_table": table.rename_axis("portfolio"),
        "forecasts": concat(frames, axis=1),
        "risk_notes": tuple(_missing_figures(table, level)),
    }


def scores(figures: FloatArray, level: float) -> dict[str, float]:
    """Score rows of `FIGURES`."""
    returns, volatility, value_at_risk, shortfall = figures.T
    predicted = math.sqrt(np.square(volatility).mean())
    breached = -returns > value_at_risk
    breaches = math.nan if np.isnan(value_at_risk).any() else int(breached.sum())
    excess = -returns[breached] / shortfall[breached]
    return {
        "realised_volatility": returns.std(),
        "predicted_volatility": predicted,
        "risk_ratio": returns.std() / predicted,
        "var_breaches": breaches,
        "breach_rate": breaches / len(returns),
        "kupiec_p": kupiec(breaches, len(returns), 1 - level),
        "shortfall_ratio": excess.mean() if breaches > 0 else math.nan,
    }


def kupiec(breaches: float, n_rows: int, rate: float) -> float:
    """Return the p-value of Kupiec's (1995) likelihood ratio, which is χ² with 1 degree."""
    from scipy.special import rel_entr

    seen = breaches / n_rows
    half_ratio = n_rows * (rel_entr(seen, rate) + rel_entr(1 - seen, 1 - rate))
    return math.erfc(math.sqrt(abs(half_ratio)))  # abs, for rounding at the exact rate


def _missing_figures(table: Any, level: float) -> Iterator[str]:
    if table["predicted_volatility"].isna().any():
        yield f"A rule's risk needs a window of {FEWEST_ROWS} rows."
    if table["var_breaches"].isna().any():
        needed = rows_needed(level)
        yield (
            f"A {as_percent(level)} VaR needs returns that vary and a window of {needed} rows, and "
            f"a rule's one of {math.ceil(1.5 * needed)}."
        )
    if (table["var_breaches"] == 0).any():
        yield "Without a breach there is no loss to compare with the shortfall."
