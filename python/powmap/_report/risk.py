"""A portfolio's risk as text and as a web page."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from powmap._files import PathLike
from powmap._risk.notes import NOT_FRACTIONS, as_percent
from powmap._risk.result import Risk, positions
from powmap._spelling import for_terminal, paragraph, percent, table
from powmap._words import Log, count

_LISTED = 15
_LARGEST_LEVERAGE = 20  # weights that add up to more than this, in size, are amounts of money


def risk_text(result: Risk) -> str:
    """Return the figures and the largest contributions. The notes are not part of it."""
    size, spell, held = _weight_speller(result), _speller(result), positions(result)
    entries = [one[:4] for one in held[:_LISTED]]
    if rest := held[_LISTED:]:
        weight, part, share = np.sum([one[1:4] for one in rest], axis=0)
        entries.append((f"{len(rest)} more", weight, part, share))
    lines = [["holding", "weight", "contribution", "share of risk"]]
    lines += [[name, size(w), spell(part), f"{share:z.1%}"] for name, w, part, share in entries]
    figures = [[label, figure] for label, figure in _figures(result).items()]
    blocks = [paragraph([_scope(result)]), _table(figures), paragraph(_meaning(result))]
    return for_terminal([*blocks, _table(lines)])


def write_risk_page(
    result: Risk,
    path: PathLike,
    *,
    source: str | None,
    inputs: Iterable[PathLike] = (),
    reading: Log | None = None,
) -> None:
    """Write the page. `reading` tells how the files were read."""
    from powmap._report.rendering import picture, write_page
    from powmap.plots._risk import MOST_BARS, risk_contributions

    held = positions(result)
    write_page(
        "risk.html",
        path,
        source=source,
        inputs=inputs,
        risk=result,
        scope=_scope(result),
        figures=_figures(result),
        meaning=_meaning(result),
        held=held,
        listed=_LISTED,
        spell=_speller(result),
        size=_weight_speller(result),
        reading=reading or Log(),
        bars=picture(risk_contributions, result, (8, 1.2 + 0.26 * min(len(held), MOST_BARS))),
    )


def _table(rows: list[list[str]]) -> str:
    """Align the numbers, which are all but the first column, to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return table([[row[0], *map(str.rjust, row[1:], widths[1:])] for row in rows])


def _in_money(result: Risk) -> bool:
    weights = np.asarray(result.weights)
    return bool(np.abs(weights).sum() > _LARGEST_LEVERAGE and not math.isclose(weights.sum(), 1))


def _weight_speller(result: Risk) -> Callable[[float], str]:
    if not _in_money(result):
        return "{:z.2%}".format
    return ("{:z,.0f}" if np.abs(result.weights).max() >= 1000 else "{:z,.2f}").format


def _speller(result: Risk) -> Callable[[float], str]:
    """Spell a loss in percent if it is a share, and with two digits or more of the volatility."""
    plain = _in_money(result) or NOT_FRACTIONS in result.notes
    first_digit = math.floor(math.log10(result.volatility * (1 if plain else 100)))
    decimals = 0 if plain and first_digit > 1 else min(max(1 - first_digit, 2), 8)
    return lambda value: format(value, f"z,.{decimals}{'f' if plain else '%'}")


def _scope(result: Risk) -> str:
    size, weights = _weight_speller(result), np.asarray(result.weights)
    return (
        f"Risk per period of {count(int(np.count_nonzero(weights)), 'holding')} (net "
        f"{size(weights.sum())}, gross {size(np.abs(weights).sum())}), from {result.n_obs} rows"
        f"{f' up to {result.as_of}' if result.as_of else ''}."
    )


def _figures(result: Risk) -> dict[str, str]:
    spell, level = _speller(result), as_percent(result.level)
    figures = {
        "volatility": result.volatility,
        f"{level} Value-at-Risk": result.value_at_risk,
        f"{level} expected shortfall": result.expected_shortfall,
    }
    return {label: "none" if value is None else spell(value) for label, value in figures.items()}


def _meaning(result: Risk) -> list[str]:
    spell, sentences = _speller(result), []
    if result.value_at_risk is not None and result.expected_shortfall is not None:
        periods = round(1 / (1 - result.level), 1)
        sentences.append(
            f"In the coming months, expect one period in {periods:,.10g} to lose "
            f"more than {spell(result.value_at_risk)}."
        )
        sentences.append(f"Such a period loses {spell(result.expected_shortfall)} on average.")
        if _in_money(result) and NOT_FRACTIONS not in result.notes:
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
