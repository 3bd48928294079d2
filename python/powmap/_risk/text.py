"""A portfolio's risk in words and tables, for the terminal, the page and the plots."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from powmap._risk.notes import as_percent
from powmap._risk.units import NOT_FRACTIONS, in_money
from powmap._text.spelling import for_terminal, paragraph, percent, table
from powmap._text.words import count

if TYPE_CHECKING:
    from powmap._risk.result import Risk

LISTED = 15


class Position(NamedTuple):
    name: str
    weight: float
    contribution: float
    share: float  # of the volatility
    rows: int


def positions(result: Risk) -> list[Position]:
    """Return what is held, the largest contribution first, whatever its sign."""
    labelled = result.weights
    names = getattr(labelled, "index", getattr(labelled, "names", None))
    weights, parts, rows = map(np.asarray, (labelled, result.contributions, result.rows))
    return [
        Position(
            str(k if names is None else names[k]),
            float(weights[k]),
            float(parts[k]),
            float(parts[k]) / result.volatility,
            int(rows[k]),
        )
        for k in np.argsort(-np.abs(parts), kind="stable").tolist()
        if weights[k]
    ]


def risk_text(result: Risk) -> str:
    """Return the figures and the largest contributions. The notes are not part of it."""
    size, spell, held = weight_speller(result), speller(result), positions(result)
    entries = [one[:4] for one in held[:LISTED]]
    if rest := held[LISTED:]:
        weight, part, share = np.sum([one[1:4] for one in rest], axis=0)
        entries.append((f"{len(rest)} more", weight, part, share))
    lines = [["holding", "weight", "contribution", "share of risk"]]
    lines += [[name, size(w), spell(part), f"{share:z.1%}"] for name, w, part, share in entries]
    main = [[label, figure] for label, figure in figures(result).items()]
    blocks = [paragraph([scope(result)]), _table(main), paragraph(meaning(result))]
    return for_terminal([*blocks, _table(lines)])


def _table(rows: list[list[str]]) -> str:
    """Align the numbers, which are all but the first column, to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return table([[row[0], *map(str.rjust, row[1:], widths[1:])] for row in rows])


def in_shares(result: Risk) -> bool:
    """Tell if the figures are shares of the portfolio, which are spelled in percent."""
    fractions = result.kind == "returns" and NOT_FRACTIONS not in result.notes
    return fractions and not in_money(np.asarray(result.weights))


def weight_speller(result: Risk) -> Callable[[float], str]:
    if result.kind != "changes" and not in_money(np.asarray(result.weights)):
        return "{:z.2%}".format
    return ("{:z,.0f}" if np.abs(result.weights).max() >= 1000 else "{:z,.2f}").format


def speller(result: Risk) -> Callable[[float], str]:
    """Spell a loss in percent if it is a share, and with two digits or more of the volatility."""
    plain = not in_shares(result)
    first_digit = math.floor(math.log10(result.volatility * (1 if plain else 100)))
    decimals = 0 if plain and first_digit > 1 else min(max(1 - first_digit, 2), 8)
    return lambda value: format(value, f"z,.{decimals}{'f' if plain else '%'}")


def span(result: Risk) -> str:
    """Say what time the figures are for: "per day", or "over the next 10 days"."""
    if result.horizon is None:
        return f"per {result.period}"
    return f"over the next {length(result)}"


def length(result: Risk) -> str:
    rows = result.horizon or 1
    return result.period if rows == 1 else count(rows, result.period)


def scope(result: Risk) -> str:
    size, weights = weight_speller(result), np.asarray(result.weights)
    sizes = f"net {size(weights.sum())}, gross {size(np.abs(weights).sum())}"
    if result.kind == "changes":
        sizes += ", in money per unit of change"
    rows = count(result.n_obs, "row" if result.period == "period" else result.period)
    return (
        f"Risk {span(result)} of {count(int(np.count_nonzero(weights)), 'holding')} ({sizes}), "
        f"from {rows}{f' up to {result.as_of}' if result.as_of else ''}."
    )


def figures(result: Risk) -> dict[str, str]:
    spell, level = speller(result), as_percent(result.level)
    values = {
        "volatility": result.volatility,
        f"{level} Value-at-Risk": result.value_at_risk,
        f"{level} expected shortfall": result.expected_shortfall,
    }
    return {label: "none" if value is None else spell(value) for label, value in values.items()}


def meaning(result: Risk) -> list[str]:
    spell, sentences = speller(result), []
    if result.value_at_risk is not None and result.expected_shortfall is not None:
        odds, loss = f"{round(1 / (1 - result.level), 1):,.10g}", spell(result.value_at_risk)
        shortfall, period = spell(result.expected_shortfall), result.period
        if result.horizon is None:
            sentences = [
                f"In the coming months, expect one {period} in {odds} to lose more than {loss}.",
                f"Such {'an' if period == 'hour' else 'a'} {period} loses {shortfall} on average.",
            ]
        else:
            sentences = [
                f"The chance of losing more than {loss} {span(result)} is one in {odds}.",
                f"Such a loss is {shortfall} on average.",
            ]
        if result.kind == "returns" and in_money(np.asarray(result.weights)):
            gross = np.abs(result.weights).sum()
            sentences.append(
                f"Those are {result.value_at_risk / gross:.2%} and "
                f"{result.expected_shortfall / gross:.2%} of the gross amount."
            )
    if not result.factors:
        return [*sentences, "No factor stands above the noise."]
    return [
        *sentences,
        f"{percent(result.factor_share).capitalize()} of the variance comes from "
        f"{count(result.factors, 'factor')}: a volatility of {spell(result.factor_volatility)}, "
        f"beside {spell(result.residual_volatility)} from the rest.",
    ]


def breaches(result: Risk) -> str:
    """Count the past losses that exceeded their Value-at-Risk."""
    if (past := result.past) is None or not len(past):
        return "There are too few past returns to test the Value-at-Risk on."
    spans = count(len(past), result.period)
    if (result.horizon or 1) > 1:
        spans = f"{count(len(past), 'span')} of {length(result)}"
    found = int(past["breached"].sum())
    return (
        f"The Value-at-Risk was breached in {found} of {spans} ({found / len(past):.1%}). "
        f"At a level of {as_percent(result.level)}, {len(past) * (1 - result.level):.1f} "
        "breaches are expected."
    )
