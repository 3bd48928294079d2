"""The sizes of a book in one unit: shares of one portfolio, or money."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from powmap._readers.holdings import vocabulary as words
from powmap._readers.holdings.columns import Columns
from powmap._readers.holdings.doubts import refuse_several_dates, warn_of_currencies
from powmap._readers.holdings.layout import Book
from powmap._readers.holdings.lines import Line, is_short, mention, read_lines, sizes_of
from powmap._readers.holdings.sums import adds_up, holdings_among
from powmap._readers.holdings.vocabulary import says
from powmap._text.words import Log, listing, quoted


@dataclass
class _Reading:
    """The holdings by one choice of columns, and what is to be said if that choice stands."""

    lines: list[Line]
    title: str
    in_shares: bool
    has_total: bool
    log: Log


def sized_lines(
    book: Book, column: str | None, prices: Mapping[str, float], per_unit: bool, log: Log
) -> list[Line]:
    """Return the holdings, by the column that is named or else by the best one.

    A line that counts shares, and has none of the last `prices`, gets a size of NaN.
    """
    columns = Columns(book, prices)
    sizes = columns.sizes(log) if column is None else columns.named(column)
    counted = columns.lack_prices(sizes) and not (per_unit and column)
    chosen = _read(book, sizes, per_unit or counted)
    if counted:
        chosen.lines = _at_last_prices(chosen, prices)
    if column is None and columns.may_count(sizes[0]):
        title = book.title(sizes[0])
        taken = "a number" if len(sizes) > 1 else "percent" if chosen.in_shares else "money"
        log.warnings.append(
            f"{quoted(title)} may be a size or a number of shares, and was taken for {taken}. For "
            f"a size, pass --weights-column {shlex.quote(title)}; for a number, head it Shares."
        )
    if per_unit and chosen.in_shares:
        log.warnings.append(
            f"With yields, a weight is money per unit of change, but {chosen.title} looks like "
            "shares of a portfolio. Name the column of sensitivities with --weights-column."
        )
    money = None if chosen.in_shares else chosen
    if chosen.in_shares and (amounts := columns.amounts()):
        with suppress(ValueError):
            money = _read(book, amounts)
    if chosen.in_shares and not _is_one_book(book, chosen, money):
        doubt = f"The percentages in {chosen.title} are of several accounts"
        if column is not None:
            log.warnings.append(f"{doubt}, and all were added up as if those were of one size.")
        elif money is None:
            raise ValueError(
                f"the percentages in {chosen.title} are of several accounts, whose sizes are not "
                "known. Keep one account, or give the amounts and name them with --weights-column."
            )
        else:
            log.notes.append(f"{doubt}, so the amounts were taken.")
            chosen = money
    log.notes += chosen.log.notes
    log.warnings += chosen.log.warnings
    if money is not None and money.has_total and not chosen.has_total:
        log.warnings += [warning for warning in money.log.warnings if "their total" in warning]
    return _at_notional(book, columns, chosen, money, log)


def _at_last_prices(counts: _Reading, prices: Mapping[str, float]) -> list[Line]:
    if not prices:
        raise ValueError(
            f"it has {counts.title}, but a number of shares needs a price, and the series are not "
            "prices. Add a column Price or Value."
        )
    used = {at.name: prices[at.name] for at in counts.lines if at.name in prices and not at.is_cash}
    cases = listing((f"{name} {price:,.6g}" for name, price in used.items()), 5)
    counts.log.notes.append(f"Valued {counts.title} at the last price of each series: {cases}.")
    return [
        line._replace(size=line.size * used.get(line.name, np.nan))
        if line.size and not line.is_cash
        else line
        for line in counts.lines
    ]


def _read(book: Book, columns: list[int], bare: bool = False) -> _Reading:
    """With `bare`, numbers that add up to 100 are no percentages."""
    log, heading = Log(), book.header[columns[0]]
    title = " times ".join(quoted(book.title(k)) for k in columns)
    if sum(map(bool, book.header)) > 2:
        log.notes.append(f"The weights are the column {title}.")
    lines, unit = read_lines(book, columns, log)
    held = holdings_among(lines, log)
    refuse_several_dates(book, held)
    whole = 1 if unit or bare or len(columns) > 1 else _whole(book, heading, held)
    if whole > 1:
        spelling = "percentages" if whole == 100 else "basis points"
        log.notes.append(f"The weights were read as {spelling}.")
    elif not unit and not adds_up(1, sizes_of(held)):
        warn_of_currencies(book, [line for line in held if line.is_series], log)
    in_shares = unit == "%" or whole > 1 or (not unit and says("|".join(words.SHARES), heading))
    held = [line._replace(size=line.size / whole) for line in held]
    return _Reading(held, title, in_shares, len(held) < len(lines), log)


def _whole(book: Book, heading: str, held: list[Line]) -> int:
    """Return what stands for the whole portfolio among numbers without a sign; 1 for amounts."""
    sizes = sizes_of(held)
    if says(r"\bbps?\b|basis point", heading):
        return 10_000
    if says(words.PERCENT, heading):  # a workbook holds 5% as 0.05
        in_fractions = _whole_accounts(book, held) == len(_accounts(book, held))
        return 1 if adds_up(1, sizes) or in_fractions else 100
    return 100 if adds_up(100, sizes) and not says("val|amount|notional", heading) else 1


def _is_one_book(book: Book, shares: _Reading, money: _Reading | None) -> bool:
    """Tell shares of one portfolio from those of an account each."""
    total = sizes_of(shares.lines).sum()
    if adds_up(1, sizes_of(shares.lines)):
        return True
    if max(_whole_accounts(book, shares.lines, whole) for whole in (1, 100)) > 1:
        return False
    accounts = _accounts(book, shares.lines)
    if money is None:
        return len(accounts) == 1 or not says(words.ACCOUNT, shares.title)
    amounts = {line.place: line.size for line in money.lines}
    if len(accounts) == 1:  # they may be there without a mark
        parted = bool(total > 1.5 and abs(total - round(total)) < 0.005 * total)
    else:
        parted = all(_in_proportion(lines, amounts) for lines in accounts)
    return not parted or _in_proportion(shares.lines, amounts)


def _accounts(book: Book, lines: list[Line]) -> list[list[Line]]:
    """Part the lines at titles, headers and totals, and by a column that names the account."""
    labels = book.headed(words.ACCOUNT, "|".join((*words.SIZES, "type")))
    accounts: dict[tuple[object, ...], list[Line]] = {}
    for line in lines:
        accounts.setdefault((line.section, *(line.cells[k] for k in labels)), []).append(line)
    return list(accounts.values())


def _whole_accounts(book: Book, lines: list[Line], whole: float = 1) -> int:
    sums = [sizes_of(account).sum() for account in _accounts(book, lines)]
    return int(np.isclose(sums, whole, rtol=0.005).sum())


def _in_proportion(lines: list[Line], amounts: dict[int, float]) -> bool:
    shares = np.abs(sizes_of(lines))
    money = np.abs([amounts.get(line.place, 0.0) for line in lines])
    misses = np.abs(shares * money.sum() - money * shares.sum())
    return bool(misses.max() <= 0.01 * shares.sum() * money.sum())


def _at_notional(
    book: Book, columns: Columns, chosen: _Reading, money: _Reading | None, log: Log
) -> list[Line]:
    """A future is worth nothing, but has the risk of its notional amount."""
    notionals, quantities = columns.values(columns.notional), columns.values(columns.quantity)
    amounts = notionals if money is None else {line.place: line.size for line in money.lines}
    both = [line for line in chosen.lines if line.size and amounts.get(line.place)]
    per_amount = np.median([abs(at.size / amounts[at.place]) for at in both] or np.nan)
    gross = np.nansum(np.abs(sizes_of(chosen.lines)))
    lines, used, doubtful = [], list[Line](), list[Line]()
    for line in chosen.lines:
        quantity, notional = quantities.get(line.place, 0), notionals.get(line.place, 0)
        exposure = notional * per_amount
        if quantity < 0 or is_short(book, line.cells):
            exposure = -abs(exposure)
        # Below a thousandth of the book, a weight of 0 is one that was rounded.
        hidden = notional and not abs(exposure) <= max(2 * abs(line.size), float(gross) / 1000)
        if line.is_cash:
            lines.append(line)
        elif hidden and line.is_series and not line.size and np.isfinite(exposure):
            used.append(line)
            lines.append(line._replace(size=float(exposure)))
        else:
            if hidden or (quantity and not line.size and not amounts.get(line.place)):
                doubtful.append(line)
            lines.append(line._replace(size=-abs(line.size)) if quantity < 0 else line)
    if used:
        log.notes.append(f"Took the notional amount, in place of a weight of 0: {mention(used)}.")
    if doubtful:
        log.warnings.append(
            f"The weight of {mention(doubtful)} is far below its notional amount or its quantity, "
            "so its risk is left out or too low. Give its exposure as the weight, and its prices."
        )
    return lines
