"""Which columns of a book give the sizes of its holdings."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from itertools import permutations

import numpy as np

from powmap._checks import FloatArray
from powmap._gate.weights import CONTRACT_COUNT, COUNT_OR_MONEY, SHARE_COUNT, are_fractions
from powmap._readers.cells.cell_types import CURRENCY, Cell, classify
from powmap._readers.holdings import vocabulary as words
from powmap._readers.holdings.layout import Book
from powmap._readers.holdings.vocabulary import says
from powmap._readers.names import plain
from powmap._text.words import Log, listing, quoted


class Columns:
    """The columns of numbers, by their roles. A size is one column, or the product of several."""

    def __init__(self, book: Book, last_prices: Mapping[str, float]) -> None:
        self._book, self._last_prices = book, last_prices
        self._sizes: dict[int | None, FloatArray] = {}
        self._numeric = [
            k
            for k in range(len(book.header))
            if k != book.names and any(classify(row.cells[k]) == Cell.NUMBER for row in book.rows)
        ]
        self.notional = self._only(words.NOTIONAL, f"{words.NO_SIZE}|{words.PERCENT}")
        self._price = self._only(words.PRICE, words.PAST_PRICE)
        self._multiplier = self._only(words.MULTIPLIER)
        counts = [self._only(SHARE_COUNT), self._only(CONTRACT_COUNT)]
        if self._price is not None or self._multiplier is not None:
            counts += [k for k in self._numeric if self.may_count(k)]
        self.quantity = next((k for k in counts if k is not None), None)
        no_sizes = book.headed(f"{words.NO_SIZE}|{SHARE_COUNT}|{CONTRACT_COUNT}")
        if self.quantity is not None:
            no_sizes += [self.quantity, *book.headed(f"{words.PRICE}|{words.MULTIPLIER}")]
        self._candidates = [k for k in self._numeric if k not in no_sizes]

    def values(self, column: int | None) -> dict[int, float]:
        """Return the numbers of a column by place, to check others by. It need not be sound."""
        if column is None:
            return {}
        rows = [row for row in self._book.rows if classify(row.cells[column]) == Cell.NUMBER]
        lines = [row.line for row in rows]
        cells = [[cell * (k == column) for k, cell in enumerate(row.cells)] for row in rows]
        with suppress(ValueError):
            numbers = self._book.numbers(cells, lines, Log())[column]
            return dict(zip((row.place for row in rows), numbers.tolist(), strict=True))
        return {}

    def may_count(self, column: int) -> bool:
        """Tell if a column, such as Position, could hold money or a number of shares."""
        return says(COUNT_OR_MONEY, self._book.header[column]) and self._has_bare_sizes(column)

    def lack_prices(self, columns: list[int]) -> bool:
        """Tell if the product of the columns is a number of shares."""
        heading = self._book.header[columns[0]]
        counts = says(f"{SHARE_COUNT}|{CONTRACT_COUNT}", heading) or len(columns) > 1
        return counts and self._price not in columns and self._has_bare_sizes(columns[0])

    def named(self, name: str) -> list[int]:
        """Return the column that the user names, by its heading or its number."""
        titles = {k: self._book.title(k) for k in self._numeric}
        for found in (
            [k for k, title in titles.items() if title == name],
            [k for k, title in titles.items() if plain(title) == plain(name)],
            [k for k in titles if name in (f"{k + 1}", f"column {k + 1}")],
        ):
            if len(found) == 1:
                return self._counted(found[0]) if self.lack_prices(found) else found
        choices = listing(f"{quoted(title)} ({k + 1})" for k, title in titles.items())
        raise ValueError(
            f"--weights-column {quoted(name)} does not name one of its columns of numbers. Give "
            f"a heading or its number: {choices}."
        )

    def sizes(self, log: Log) -> list[int]:
        """Return shares of the portfolio if there are any, or else amounts."""
        fitting = self._best(words.SIZES, self._candidates)
        if len(fitting) == 1:
            return fitting
        if not self._best(words.SHARES, fitting) and (amounts := self.amounts()):
            return amounts
        fitting = fitting or self._candidates
        if len(fitting) > 1:
            fitting = [k for k in fitting if not self._numbers_the_rows(k)]
        if self.quantity is not None and not any(map(self._may_be_value, fitting)):
            return self._counted(self.quantity)
        if len(fitting) != 1:
            raise ValueError(self._unclear(fitting))
        if self.quantity is not None and fitting[0] not in self._products(self._numeric):
            log.warnings.append(
                f"{quoted(self._book.title(fitting[0]))} was taken for the size of each holding. "
                "If it is the price of one unit, head it Price."
            )
        return fitting

    def amounts(self) -> list[int]:
        """Return the money, or nothing. Quantity times price settles what the headings do not."""
        shares = self._book.headed("|".join((*words.SHARES, words.PERCENT)))
        money = [k for k in self._candidates if k not in shares]
        if len(fitting := self._best(words.AMOUNTS, money)) == 1:
            return fitting
        if self.quantity is None or self._price is None:
            return []
        if products := self._products([self._price]):
            return [next(iter(products))]
        unexplained = fitting or [k for k in money if not self._numbers_the_rows(k)]
        if unexplained or self._lacks_multiplier(self.quantity):
            return []
        return self._counted(self.quantity)

    def _counted(self, count: int) -> list[int]:
        """Return a count with the file's own factors on it."""
        if self._lacks_multiplier(count):
            raise ValueError(
                f"it has {quoted(self._book.title(count))}, but contracts and lots need a "
                "multiplier or a value. Add a column Multiplier, with the units in each, or Value."
            )
        return [k for k in (count, self._price, self._multiplier) if k is not None]

    def _lacks_multiplier(self, count: int) -> bool:
        return self._multiplier is None and says(CONTRACT_COUNT, self._book.header[count])

    def _has_bare_sizes(self, column: int) -> bool:
        """Tell if no sign shows the unit, and the numbers are not shares of one portfolio."""
        signed = any(says(f"%|{CURRENCY}", row.cells[column]) for row in self._book.rows)
        sizes = np.array([*self.values(column).values()])
        return not (signed or are_fractions(sizes) or are_fractions(sizes[:-1]))  # less a total

    def _may_be_value(self, column: int) -> bool:
        """A column that is far below the quantity times the last price is no holding's value."""
        names = (self._book.series(row.cells[self._book.names]) for row in self._book.rows)
        prices = [self._last_prices.get(name, np.nan) for name in names if name]
        values = self._of_holdings(self.quantity) * prices
        return bool((self._of_holdings(column) < values / 2).mean() <= 0.5)

    def _of_holdings(self, column: int | None) -> FloatArray:
        """Return the sizes of a column's numbers in the lines that name a series."""
        if column not in self._sizes:
            numbers, book = self.values(column), self._book
            held = (row.place for row in book.rows if book.series(row.cells[book.names]))
            self._sizes[column] = np.abs([numbers.get(place, np.nan) for place in held])
        return self._sizes[column]

    def _only(self, pattern: str, unless: str = "$^") -> int | None:
        found = [k for k in self._book.headed(pattern, unless) if k in self._numeric]
        return found[0] if len(found) == 1 else None

    def _best(self, patterns: tuple[str, ...], among: list[int]) -> list[int]:
        fits = ([k for k in among if says(pattern, self._book.header[k])] for pattern in patterns)
        return next(filter(None, fits), [])

    def _numbers_the_rows(self, column: int) -> bool:
        cells = [row.cells[column] for row in self._book.rows[:3]]
        return cells in (["0", "1", "2"][: len(cells)], ["1", "2", "3"][: len(cells)])

    def _products(self, prices: list[int]) -> dict[int, int]:
        """Map each column that is the quantity times one of `prices` to that price."""
        sizes, quantity = self._of_holdings, self._of_holdings(self.quantity)
        return {
            k: price
            for k, price in permutations(self._numeric, 2)
            if k in self._candidates and price in prices and price != self.quantity
            if np.isclose(quantity * sizes(price), sizes(k), 0.005, 0).mean() > 0.5
        }

    def _unclear(self, fitting: list[int]) -> str:
        title = self._book.title
        titles = listing(map(title, fitting or self._numeric))
        if not fitting:
            return (
                f"it has {titles}, but no weights. Add a column Weight, Value or Shares, or pass "
                "--weights-column NAME."
            )
        cure = "Name the column with --weights-column NAME"
        # Under a heading that is not known, the price may be the one that was paid.
        for k, price in self._products(self._candidates).items():
            cure = (
                f"{title(k)} is the quantity times {title(price)}. If that is today's price, pass "
                f"--weights-column {shlex.quote(title(k))}"
            )
        return f"the weights could be any of {titles}. {cure}."
