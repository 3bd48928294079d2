"""A portfolio's risk in words and tables, for the terminal, the page and the plots."""

import math
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from powmap._risk.figures import Figures
from powmap._risk.tails import as_percent
from powmap._risk.units import in_money
from powmap._text.spelling import for_terminal, paragraph, percent, table
from powmap._text.words import count

LISTED = 15
_MOST_SPELLED = 1e15  # larger numbers get an exponent


class Position(NamedTuple):
    name: str
    weight: float
    contribution: float
    share: float  # of the volatility
    rows: int
    shortfall_contribution: float  # or NaN
    shortfall_share: float


def positions(result: Figures) -> list[Position]:
    """Return what is held, the largest contribution first, whatever its sign."""
    labelled = result.weights
    names = getattr(labelled, "index", getattr(labelled, "names", None))
    weights, parts, rows = map(np.asarray, (labelled, result.contributions, result.rows))
    shortfall, tail_parts = result.expected_shortfall, np.full(len(weights), np.nan)
    if result.shortfall_contributions is not None:
        tail_parts = np.asarray(result.shortfall_contributions)
    return [
        Position(
            str(k if names is None else names[k]),
            float(weights[k]),
            float(parts[k]),
            float(parts[k]) / (result.volatility or math.nan),
            int(rows[k]),
            float(tail_parts[k]),
            float(tail_parts[k]) / (shortfall or math.nan),
        )
        for k in np.argsort(-np.abs(parts), kind="stable").tolist()
        if weights[k]
    ]


def risk_text(result: Figures) -> str:
    """Return the figures and the largest contributions. The notes are not part of it."""
    held = positions(result)
    if rest := held[LISTED:]:
        sums = (sum(column) for column in list(zip(*rest, strict=True))[1:])
        held[LISTED:] = [Position(f"{len(rest)} more", *sums)]
    lines = holdings_table(result, held)
    main = [[label, figure] for label, figure in figures(result).items()]
    blocks = [paragraph([scope(result)]), table(main, numbers=True), paragraph(meaning(result))]
    return for_terminal(
        [*blocks, f"Contributions, and their shares of each figure:\n{table(lines, numbers=True)}"]
    )


def remarks(result: Figures) -> list[str]:
    """Return the notes that are not also warnings."""
    return [note for note in result.notes if note not in result.warnings]


def holdings_table(
    result: Figures, held: list[Position], *, with_rows: bool = False
) -> list[list[str]]:
    """Return the headings, and a row for each position."""
    size, spell = weight_speller(result), speller(result)
    lines = [["holding", "weight", "to volatility", "share", "to shortfall", "share", "rows"]]
    lines += [
        [
            one.name,
            size(one.weight),
            spell(one.contribution),
            f"{one.share:z.1%}",
            spell(one.shortfall_contribution),
            f"{one.shortfall_share:z.1%}",
            str(one.rows),
        ]
        for one in held
    ]
    shown = [True] * 4 + [bool(result.expected_shortfall)] * 2 + [with_rows]
    return [list(compress(line, shown)) for line in lines]


def in_shares(result: Figures) -> bool:
    """Tell if the figures are shares of the portfolio, which are spelled in percent."""
    return result.kind == "returns" and not in_money(np.asarray(result.weights))


def weight_speller(result: Figures) -> Callable[[float], str]:
    if result.kind != "changes" and not in_money(np.asarray(result.weights)):
        return "{:z.2%}".format
    if (largest := np.abs(result.weights).max()) > _MOST_SPELLED:
        return "{:z.4g}".format
    return ("{:z,.0f}" if largest >= 1000 else "{:z,.2f}").format


def speller(result: Figures) -> Callable[[float], str]:
    """Spell a loss in percent if it is a share, and with two digits or more of the volatility."""
    plain = not in_shares(result)
    if not 1 / _MOST_SPELLED < result.volatility < _MOST_SPELLED:
        return "{:z.4g}".format
    first_digit = math.floor(math.log10(result.volatility * (1 if plain else 100)))
    decimals = 0 if plain and first_digit > 1 else max(1 - first_digit, 2)
    return lambda value: format(value, f"z,.{decimals}{'f' if plain else '%'}")


def span(result: Figures) -> str:
    """Say what time the figures are for: "per day", or "over the next 10 days"."""
    if result.horizon is None:
        return f"per {result.period}"
    return f"over the next {length(result)}"


def length(result: Figures) -> str:
    rows = result.horizon or 1
    return result.period if rows == 1 else count(rows, result.period)


def scope(result: Figures) -> str:
    size, weights = weight_speller(result), np.asarray(result.weights)
    sizes = f"net {size(weights.sum())}, gross {size(np.abs(weights).sum())}"
    if result.kind == "changes":
        sizes += ", in money per unit of change"
    elif (result.horizon or 1) > 1:
        sizes += ", at fixed weights" if result.rebalanced else ", held without rebalancing"
    rows = count(result.n_obs, "row" if result.period == "period" else result.period)
    return (
        f"Risk {span(result)} of {count(int(np.count_nonzero(weights)), 'holding')} ({sizes}), "
        f"from {rows}{f' up to {result.as_of}' if result.as_of else ''}."
    )


def figures(result: Figures) -> dict[str, str]:
    spell, level = speller(result), as_percent(result.level)
    values = {
        "volatility": result.volatility,
        f"{level} Value-at-Risk": result.value_at_risk,
        f"{level} expected shortfall": result.expected_shortfall,
    }
    return {label: "none" if value is None else spell(value) for label, value in values.items()}


def meaning(result: Figures) -> list[str]:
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


def breaches(result: Figures) -> str:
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
