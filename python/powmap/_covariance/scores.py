"""The result of a backtest: its scores, as a table, as text and as plain data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from powmap._covariance.portfolios import Holding
from powmap._covariance.rivals import TITLES

if TYPE_CHECKING:
    from pandas import DataFrame

VAR_TAIL = 0.01

# The table's columns, with their two lines of heading and their format in text.
COLUMNS = {
    "realised_volatility": ("realised", "volatility", "#.4g"),
    "relative_to_qis": ("", "÷ QIS", ".3f"),
    "predicted_volatility": ("predicted", "volatility", "#.4g"),
    "risk_ratio": ("realised ÷", "predicted", ".2f"),
    "equal_weight_risk_ratio": ("same, equal", "weights", ".2f"),
    "var_breaches": ("99% VaR", "breaches", ".0f"),
    "turnover": ("", "turnover", ".2f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """How each estimator's minimum-variance portfolio did out of sample. Print it for a table.

    Attributes
    ----------
    table : DataFrame
        A row per estimator: ``sample``, ``ledoit_wolf``, ``clipping``, ``qis``, ``qis_weighted``
        (QIS with powmap's volatilities), ``plain_map`` and ``powmap``. The columns are
        ``realised_volatility``, ``relative_to_qis``, ``predicted_volatility``, ``risk_ratio``
        (realised over predicted), ``equal_weight_risk_ratio`` (the same for equal weights),
        ``var_breaches`` (rows that lost more than the Gaussian 99% Value-at-Risk) and ``turnover``
        (the mean of Σ|Δw| at a rebalancing). A missing figure is NaN, and a note says why.
    returns, predicted : DataFrame
        For every row held, each portfolio's return and predicted volatility, never annualised.
    window, hold : int
        The rows that each estimate was fitted on, and held for.
    rebalancings : int
    periods_per_year : float or None
        If given, the volatilities in `table` are annualised with it; if not, they are per row.
    notes : tuple of str
        What was left out, and why a figure is missing.
    """

    table: "DataFrame"
    returns: "DataFrame"
    predicted: "DataFrame"
    window: int
    hold: int
    rebalancings: int
    periods_per_year: float | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the settings, scores and notes as strict JSON data; a missing figure is None."""

        def plain(column: object, value: float) -> float | None:
            if math.isnan(value):
                return None
            return int(value) if column == "var_breaches" else float(value)

        return {
            "window": self.window,
            "hold": self.hold,
            "rebalancings": self.rebalancings,
            "rows_held": len(self.returns),
            "periods_per_year": self.periods_per_year,
            "expected_var_breaches": VAR_TAIL * len(self.returns),
            "estimators": {
                name: {column: plain(column, value) for column, value in row.items()}
                for name, row in self.table.iterrows()
            },
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return (
            f"Backtest(window={self.window}, hold={self.hold}, rebalancings={self.rebalancings}, "
            f"lowest volatility: {self.table['realised_volatility'].idxmin()})"
        )

    def __str__(self) -> str:
        columns = [_aligned(["", "estimator", *TITLES.values()], "<")]
        for name, (above, below, style) in COLUMNS.items():
            cells = ["-" if math.isnan(x) else format(x, style) for x in self.table[name]]
            columns.append(_aligned([above, below, *cells], ">"))
        lines = [
            f"Minimum-variance portfolios, fitted on {self.window} rows and held for {self.hold}; "
            f"rebalancings: {self.rebalancings}.",
            "",
            *("  ".join(row).rstrip() for row in zip(*columns, strict=True)),
            "",
            f"Volatilities are {volatility_unit(self)}. A right forecast breaches its VaR on about "
            f"{VAR_TAIL * len(self.returns):.1f} of the {len(self.returns)} rows.",
        ]
        return "\n".join(lines)


def volatility_unit(result: Backtest) -> str:
    periods = result.periods_per_year
    return "per period" if periods is None else f"annualised ({periods:g} periods)"


def score(holdings: Sequence[Holding]) -> dict[str, float]:
    """Pool one estimator's holdings, whose weights all list the same series."""
    weights, returns, predicted, equal_returns, equal_predicted = map(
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
        "turnover": trades.mean() if len(trades) else math.nan,
    }


def _aligned(cells: list[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]
