"""The result of a backtest: its scores, as tables, as text and as plain data."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from powmap._backtest.holdings import VAR_TAIL
from powmap._backtest.yardsticks import CLOSEST
from powmap._covariance import TITLES
from powmap._risk import as_percent
from powmap._text.notebook import result_html

if TYPE_CHECKING:
    from pandas import DataFrame

# The tables' columns, with their two lines of heading and their format in text.
COLUMNS = {
    "realised_volatility": ("realised", "volatility", "#.4g"),
    "relative_to_qis": ("", "÷ QIS", ".3f"),
    "predicted_volatility": ("predicted", "volatility", "#.4g"),
    "risk_ratio": ("realised ÷", "predicted", ".2f"),
    "equal_weight_risk_ratio": ("same, equal", "weights", ".2f"),
    "var_breaches": ("99% VaR", "breaches", ".0f"),
    "turnover": ("", "turnover", ".2f"),
}
MATRIX_COLUMNS = {
    "log_likelihood": ("log-", "likelihood", ".4f"),
    "closest_pair_error": ("error of the", "closest pairs", "+.3f"),
}
_RISK_COLUMNS = {
    "var_breaches": ("VaR", "breaches", ".0f"),
    "breach_rate": ("breach", "rate", ".2%"),
    "kupiec_p": ("Kupiec's", "p", ".3f"),
    "shortfall_ratio": ("loss ÷", "shortfall", ".2f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """How each estimator's minimum-variance portfolio did out of sample. Print it for a table.

    Attributes
    ----------
    table : DataFrame
        A row per estimator: ``sample``, ``ledoit_wolf``, ``clipping``, ``qis``, ``qis_weighted``
        (QIS with powmap's volatilities), ``plain_map``, ``powmap`` and any rivals. The columns
        are ``realised_volatility``, ``relative_to_qis``, ``predicted_volatility``, ``risk_ratio``
        (realised over predicted), ``equal_weight_risk_ratio`` (the same for equal weights),
        ``var_breaches`` (rows that lost more than the Gaussian 99% Value-at-Risk) and ``turnover``
        (the mean of Σ|Δw| at a rebalancing). Two more judge the whole matrix: ``log_likelihood``
        (of the rows held, per row and series, under Student's t with 5 degrees of freedom) and
        ``closest_pair_error`` (its correlations less those of the rows held, in the mean of the 20
        pairs that were closest in the window). A missing figure is NaN, and a note says why.
    returns, predicted : DataFrame
        For every row held, each portfolio's return and predicted volatility, never annualised.
    window, hold : int
        The rows that each estimate was fitted on, and held for.
    rebalancings : int
    periods_per_year : float or None
        If given, the volatilities in `table` are annualised with it; if not, they are per row.
    notes : tuple of str
        What was left out, and why a figure is missing.
    long_only : bool
    level : float or None
        The level of the Value-at-Risk in the next two.
    risk_table : DataFrame or None
        How the forecasts of `risk` did, for powmap's portfolio (``min-variance`` or ``long-only``)
        and for ``equal-weight``. The columns are ``realised_volatility``,
        ``predicted_volatility``, ``risk_ratio``, ``var_breaches``, ``breach_rate``, ``kupiec_p``
        (the p-value of Kupiec's test of that rate) and ``shortfall_ratio`` (the losses in a breach
        over the expected shortfall).
    forecasts : DataFrame or None
        For every row held, and under the name of each of those portfolios, its ``return``,
        ``volatility``, ``value_at_risk`` and ``expected_shortfall``, never annualised.
    risk_notes : tuple of str
        Why a figure of `risk_table` is missing.
    """

    table: "DataFrame"
    returns: "DataFrame"
    predicted: "DataFrame"
    window: int
    hold: int
    rebalancings: int
    periods_per_year: float | None
    notes: tuple[str, ...]
    long_only: bool = False
    level: float | None = None
    risk_table: Any = None
    forecasts: Any = None
    risk_notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the settings, scores and notes as strict JSON data; a missing figure is None."""
        tested = None
        if self.level is not None:
            tested = {
                "level": self.level,
                "expected_var_breaches": (1 - self.level) * len(self.returns),
                "portfolios": _plain(self.risk_table),
                "notes": list(self.risk_notes),
            }
        return {
            "window": self.window,
            "hold": self.hold,
            "rebalancings": self.rebalancings,
            "rows_held": len(self.returns),
            "periods_per_year": self.periods_per_year,
            "expected_var_breaches": VAR_TAIL * len(self.returns),
            "estimators": _plain(self.table),
            "notes": list(self.notes),
            "long_only": self.long_only,
            "risk": tested,
        }

    def __repr__(self) -> str:
        return (
            f"Backtest(window={self.window}, hold={self.hold}, rebalancings={self.rebalancings}, "
            f"lowest volatility: {self.table['realised_volatility'].idxmin()})"
        )

    def __str__(self) -> str:
        n_rows = len(self.returns)
        blocks = [
            self._heading(),
            _text(self.table, COLUMNS),
            f"Volatilities are {volatility_unit(self)}. A right forecast breaches its VaR on about "
            f"{VAR_TAIL * n_rows:.1f} of the {n_rows} rows.",
        ]
        if "log_likelihood" in self.table:  # a stored result may lack it
            blocks += [
                _text(self.table, MATRIX_COLUMNS),
                "The likelihood is Student's, per row and series held; higher is better. An error "
                f"below 0 means that\nthe closest pairs (up to {CLOSEST}) went on to be closer "
                "than the matrix said.",
            ]
        if self.level is not None:
            blocks += [
                "The first table's forecasts are each matrix's own, with a Gaussian tail. Those of "
                f"`risk`, at {as_percent(self.level)}:",
                _text(self.risk_table, COLUMNS | _RISK_COLUMNS),
                " ".join(self.risk_notes)
                or f"A p below 0.05 speaks against a breach rate of {as_percent(1 - self.level)}.",
            ]
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        tables = {"Estimators": self.table}
        if self.level is not None:
            tables[f"The forecasts of risk, at {as_percent(self.level)}"] = self.risk_table
        facts = {"rows held": len(self.returns), "volatilities": volatility_unit(self)}
        return result_html(self._heading(), facts, tables, (*self.notes, *self.risk_notes))

    def _heading(self) -> str:
        return (
            f"{'Long-only minimum' if self.long_only else 'Minimum'}-variance portfolios, fitted "
            f"on {self.window} rows and held for {self.hold}; rebalancings: {self.rebalancings}."
        )


def title(name: str) -> str:
    return TITLES.get(name, name)


def volatility_unit(result: Backtest) -> str:
    periods = result.periods_per_year
    return "per period" if periods is None else f"annualised ({periods:g} periods)"


def _plain(table: Any) -> dict[str, dict[str, float | None]]:
    def plain(column: str, value: float) -> float | None:
        if math.isnan(value):
            return None
        return int(value) if column == "var_breaches" else float(value)

    return {name: {k: plain(k, x) for k, x in row.items()} for name, row in table.iterrows()}


def _text(table: Any, styles: dict[str, tuple[str, str, str]]) -> str:
    columns = [_aligned(["", table.index.name, *map(title, table.index)], "<")]
    for name, figures in table.loc[:, table.columns.isin(list(styles))].items():
        above, below, style = styles[name]
        cells = ["-" if math.isnan(x) else format(x, style) for x in figures]
        columns.append(_aligned([above, below, *cells], ">"))
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _aligned(cells: list[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]
