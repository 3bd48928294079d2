"""Find the column that says, in a long table, which series a row belongs to."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from powmap._readers.cells.cell_types import Cell
from powmap._readers.headings import IDENTIFIERS, PERMANENT_CODES, TICKER_NAMES
from powmap._readers.names import plain, tidy_name
from powmap._readers.table.columns import whole_numbers
from powmap._readers.table.fields import are_fields
from powmap._readers.table.raw_table import RawTable


def find_tickers(
    table: RawTable, index: pd.Index | None, free: list[int], kinds: list[Cell]
) -> tuple[pd.Categorical, list[int]] | None:
    """Return each row's ticker and the columns that gave it, or None for a wide table.

    A table is long if a column is headed like Ticker, or if text tells repeated dates apart.
    """
    if table.fields or table.across:
        return None
    words = {k: plain(table.names[k]) for k in free}
    n_times = 0 if index is None else index.nunique()
    repeats = index is not None and len(index) > 1.2 * n_times
    named = [k for word in TICKER_NAMES for k in free if words[k] == word]
    texts = [k for k in free if kinds[k] is Cell.TEXT]
    texts += [k for k in named if kinds[k] is Cell.EMPTY and table.columns[k][0].as_py() == "NA"]
    numeric = [k for k in free if kinds[k] is Cell.NUMBER]
    has_fields = are_fields([table.names[k] for k in numeric])
    segments = [k for k in texts if has_fields and _is_segment(words[k], table.columns[k])]
    named, texts = ([k for k in own if k not in segments] for own in (named, texts))
    codes = [k for k in free if words[k] in PERMANENT_CODES][:1]
    if not repeats:  # one ticker's file, or tickers without dates
        has_fields |= len(numeric) == 1
        is_sole = {k: index is None or len(table.columns[k].unique()) == 1 for k in texts}
        candidates = [
            k
            for k in named
            if k in texts and (has_fields or (words[k] in IDENTIFIERS and is_sole[k]))
        ]
    else:
        by_variety = sorted(
            texts, key=lambda k: -len(table.columns[k].unique()) if texts[1:] else 0
        )
        # In a file per day, nothing else could tell that a name has changed since yesterday.
        candidates = named + codes * (n_times == 1) + by_variety + codes
        if not candidates and len(numeric) > 1:
            candidates = [k for k in numeric if _tells_apart(table.columns[k], index)]
    for k in candidates:
        tickers = _names(table.text(k))
        if not repeats and len(tickers.categories) > max(1, len(tickers) / 3):
            continue
        if index is None:
            raise ValueError(
                f"the column {table.names[k]} holds tickers, but no column holds dates to line "
                "them up by. Add one, or, if the table is wide, pass --time or --drop."
            )
        if codes and codes != [k]:
            tickers = _last_names(_names(table.text(codes[0])), tickers, index)
        if "" in tickers.categories:
            place = table.where(int((tickers == "").argmax()))
            raise ValueError(
                f"{place} has no ticker. Fill it in, or pass --time if the table is wide."
            )
        return tickers, [k, *codes]
    return None


def _is_segment(word: str, column: pa.Array) -> bool:
    """In India's files, Series heads a market segment such as EQ, and not a ticker."""
    return word == "series" and pc.all(pc.equal(pc.utf8_length(column), 2)).as_py()


def _names(column: pa.Array) -> pd.Categorical:
    encoded = column.dictionary_encode()
    # An apostrophe, or ="...", keeps a spreadsheet from dropping a code's leading zeros.
    spelled = (re.sub(r"""^(?:'|="?)(\d+)"?$""", r"\1", x) for x in encoded.dictionary.to_pylist())
    codes, names = pd.factorize(pd.Index([tidy_name(name) for name in spelled]))
    return pd.Categorical.from_codes(codes.astype(np.int32)[encoded.indices.to_numpy()], names)


def _last_names(codes: pd.Categorical, tickers: pd.Categorical, index: pd.Index) -> pd.Categorical:
    """Follow each security by its code, and call it by its last ticker."""
    if "" in codes.categories:
        return tickers
    rows = pd.DataFrame({"code": codes, "ticker": tickers}, index).sort_index(kind="stable")
    rows = rows[rows.ticker != ""].drop_duplicates("code", keep="last")
    last = dict(zip(rows.code, rows.ticker, strict=True))
    times = Counter(last.values())
    names = [
        last[code] if times[last.get(code)] == 1 else f"{last.get(code, '')} {code}".strip()
        for code in codes.categories
    ]
    return pd.Categorical.from_codes(codes.codes, pd.Index(names, dtype=object))


def _tells_apart(column: pa.Array, index: pd.Index | None) -> bool:
    """Tell whether whole numbers can be the tickers of a long table."""
    if (codes := whole_numbers(column)) is None or 3 * len(np.unique(codes)) > len(codes):
        return False
    return not pd.DataFrame({"row": index, "code": codes}).duplicated().any()
