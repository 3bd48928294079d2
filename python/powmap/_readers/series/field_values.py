"""Read one of a ticker's fields, with the flags that vendors hide in its numbers."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from powmap._gate import check_unique
from powmap._readers.headings import FLAGGED_PRICES, HIGHS, PRICES, RETURNS, SPLIT_FACTORS
from powmap._readers.options import Options
from powmap._readers.table.fields import choose_field, field_word
from powmap._readers.table.numbers import read_numbers
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log


def read_field(
    table: RawTable, positions: list[int], options: Options, log: Log
) -> tuple[list[int], NDArray[np.float64]]:
    """Return the columns that were used, the chosen one first, and the numbers."""
    fields = [table.heading(k) for k in positions]
    by_word = {field_word(field): k for field, k in zip(fields, positions, strict=True)}
    said = Log()
    field = choose_field(fields, options.field, said)
    check_unique([name for name in fields if name == field], "in the header")
    position, word = positions[fields.index(field)], field_word(field)
    numbers = read_numbers(table, [position], options.decimal, said).get(position)
    if numbers is None:
        raise ValueError(f"the column {field} holds no numbers. Choose another with --field.")
    returns = [by_word[word] for word in RETURNS if word in by_word]
    if word in PRICES and returns and options.field is None and (numbers < 0).any():
        other = table.names[returns[0]]
        log.notes.append(f"Took the field {other}, since {field} has negative values.")
        return read_field(table, positions, replace(options, field=other), log)
    log.notes += said.notes
    factors = {}
    if options.field is None and SPLIT_FACTORS.get(word) in by_word:
        factors = read_numbers(table, [by_word[SPLIT_FACTORS[word]]], options.decimal, log)
    for k, by in factors.items():
        log.notes.append(
            f"{field} was divided by {table.names[k]}, for splits. --field {field} leaves it as is."
        )
        numbers = numbers / np.where(by > 0, by, np.nan)
    used = [position, *factors]
    if word in FLAGGED_PRICES:
        lacking = "dividends" if factors else "splits or dividends"
        log.warnings.append(f"{field} is not adjusted for {lacking}. RET is.")
        if (numbers <= 0).any():
            log.notes.append(
                f"A minus in {field} marks the midpoint of bid and ask, and 0 a gap. "
                "They were read so."
            )
        return used, np.where(numbers == 0, np.nan, np.abs(numbers))
    high = next((by_word[word] for word in HIGHS if word in by_word), None)
    if word in PRICES and high is not None and (numbers == 0).any():
        highs = read_numbers(table, [high], options.decimal, Log()).get(high, numbers + 1)
        if (idle := (numbers == 0) & ~(highs > 0)).any():
            log.notes.append(f"Rows without a trade, where {field} and the high are 0, are gaps.")
            numbers = np.where(idle, np.nan, numbers)
    return used, numbers
