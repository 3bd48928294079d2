"""The result of `risk`."""

from dataclasses import dataclass
from typing import Any

from powmap._risk.figures import Figures
from powmap._risk.tails import as_percent
from powmap._risk.text import positions, risk_text, span
from powmap._text.notebook import result_html


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Figures):
    """A portfolio's risk over the horizon, in the units of its weights. Print it for a report.

    Attributes
    ----------
    volatility : float
    value_at_risk, expected_shortfall : float or None
        The loss that is exceeded with the chance 1 − `level`, and the mean loss when it is,
        as positive numbers. None if the rows are too few for the level; a note says so.
    level : float
    weights : ndarray or Series
        A weight for every series. For a rule, those that it chooses from all rows.
    contributions : ndarray or Series
        Each weight times the derivative of `volatility` by it: trimming a holding by 1% takes off
        1% of its contribution. They add up to the volatility, and a hedge's is negative.
    factor_share : float
        The share of the variance that the factors carry.
    factors : int
        The number of factors.
    matrix_volatility : float
        √(wᵀΣw), times the root of the horizon. It is what `clean` alone would forecast.
    n_obs : int
        The number of rows.
    rows : ndarray or Series
        The number of returns that each series has.
    as_of : str or None
        The date of the last row, if the rows have dates.
    notes : tuple of str
        What was corrected, what is rough, and why a figure is missing.
    horizon : int or None
        The number of rows after the last one that the figures are for. If None, they are for any
        one row in the coming months.
    period : str
        What a row is, such as "day" or "month". It is "period" if the dates do not tell.
    kind : {"returns", "percent", "changes"}
        With "percent", the figures are percentages. With "changes", as of yields, a weight is
        money per unit of change, and the figures are money.
    shortfall_contributions : ndarray, Series or None
        The same as `contributions`, for `expected_shortfall`.
    warnings : tuple of str
        What needs attention, in the series that are held and in the forecast.
    rebalanced : bool
        Whether the weights stay fixed over the horizon. If not, the positions are held.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as strict JSON data. Series that are not held are left out.

        ``horizon`` and ``period`` are there if a horizon was given, ``rebalanced`` if that is over
        one row, and ``kind`` unless it is "returns".
        """
        figures = (
            "volatility", "value_at_risk", "expected_shortfall", "level", "factor_share",
            "factor_volatility", "residual_volatility", "factors", "matrix_volatility", "n_obs",
            "as_of", *["horizon", "period"] * (self.horizon is not None),
            *["rebalanced"] * ((self.horizon or 1) > 1), *["kind"] * (self.kind != "returns"),
        )  # fmt: skip
        held = positions(self)
        return {name: getattr(self, name) for name in figures} | {
            "weights": {one.name: one.weight for one in held},
            "contributions": {one.name: one.contribution for one in held},
            "shortfall_contributions": None
            if self.shortfall_contributions is None
            else {one.name: one.shortfall_contribution for one in held},
            "rows": {one.name: one.rows for one in held},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        names = ("volatility", "value_at_risk", "expected_shortfall")
        figures = {name: getattr(self, name) for name in names}
        spelled = (f"{k}={v if v is None else format(v, '.4g')}" for k, v in figures.items())
        horizon = "" if self.horizon is None else f", horizon={self.horizon}"
        return f"Risk({', '.join(spelled)}, level={self.level}{horizon})"

    def __str__(self) -> str:
        return risk_text(self)

    def _repr_html_(self) -> str:
        from pandas import DataFrame

        facts = {
            "volatility": self.volatility,
            f"{as_percent(self.level)} Value-at-Risk": self.value_at_risk,
            "expected shortfall": self.expected_shortfall,
            "factors' share of the variance": self.factor_share,
            "rows": self.n_obs,
            "as of": self.as_of,
        }
        held = DataFrame(positions(self)).set_index("name")
        remarks = list(dict.fromkeys((*self.warnings, *self.notes)))
        return result_html(f"Risk {span(self)}", facts, {"Holdings": held}, remarks)
