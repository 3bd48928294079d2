"""Choose one field, such as Adj Close, where a ticker has several."""

import re
from collections.abc import Iterable

from powmap._readers.headings import (
    CLOSES,
    FIELDS,
    FLAGGED_PRICES,
    OTHER_FIELDS,
    PRICES,
    RETURNS,
    VALUES,
)
from powmap._readers.names import plain
from powmap._text.words import Log, listing

_REMARK = re.compile(
    r"(?<=close)(adjusted)?(close|closing)priceadjusted.*"
    r"|((?<=^ret)|(?<=return)|(?<=returns))(in)?(pct|percent)$"
)


def field_word(field: str) -> str:
    """Reduce a heading to its field. It may hold a unit, or the tooltip of Yahoo's page."""
    return _REMARK.sub("", plain(field))


def is_price(field: str) -> bool:
    return field_word(field) in (*CLOSES, *FLAGGED_PRICES)


def are_fields(names: list[str]) -> bool:
    """Tell fields from series. OPEN and LOW are tickers, and Low, Mid and High portfolios."""
    words = {field_word(name) for name in names}
    if len(words) == 1:
        return words <= FIELDS - {"open", "low", "vol"}
    if "obsvalue" in words:  # SDMX, as central banks write it
        return True
    if "permno" in words or {"prc", "ret"} <= words:  # CRSP
        return True
    known = words & {*PRICES, *OTHER_FIELDS}
    closes = known & {*PRICES, "volume"}
    if len(known) > 3 and closes - {"nav", "px", "last"}:  # a broad panel has NAV, PX and BID too
        return True
    return bool(closes - {"px"}) and (2 * len(known) > len(words) or words <= FIELDS)


def split_names(names: list[str]) -> tuple[list[str], list[str]] | None:
    """Split names like AAPL.Close, Close_AAPL or ('Close', 'AAPL') into tickers and fields.

    Among them, a name such as VIX is a series with the field "".
    """
    pairs = {}
    for name in names:
        if options := [(a, b) for a, b in _cuts(name) if plain(b) in FIELDS]:
            pairs[name] = max(options, key=lambda pair: len(pair[1]))
    tickers, fields = ({pair[k] for pair in pairs.values()} for k in (0, 1))
    if len(fields) < 2 or not are_fields(list(fields)):
        return None
    others = [name for name in names if name not in pairs]
    if others and (len(pairs) < 1.5 * len(tickers) or are_fields(others)):
        return None
    for name in others:
        pairs[name] = next((cut for cut in _cuts(name) if cut[0] in tickers), (name, ""))
    return [pairs[name][0] for name in names], [pairs[name][1] for name in names]


def _cuts(name: str) -> list[tuple[str, str]]:
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        cuts = [(pair[1], pair[2])]
    else:
        cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer("[._ ]", name)]
    return [*cuts, *((b, a) for a, b in cuts)]


def default_field(fields: Iterable[str]) -> str | None:
    by_word = {field_word(field): field for field in reversed(list(fields))}
    order = (*PRICES, *RETURNS, *VALUES, *FLAGGED_PRICES)
    return next((by_word[word] for word in order if word in by_word), None)


def choose_field(fields: list[str], wanted: str | None, log: Log) -> str:
    offered = list(dict.fromkeys(fields))
    by_word = {field_word(field): field for field in reversed(offered)}
    if wanted is not None:
        if wanted not in offered and plain(wanted) not in by_word:
            raise ValueError(f"there is no field {wanted}. --field can be {listing(offered, 20)}.")
        return wanted if wanted in offered else by_word[plain(wanted)]
    if len(offered) == 1:
        return offered[0]
    if field := default_field(offered):
        log.notes.append(f"Took the field {field} (--field chooses another).")
        return field
    raise ValueError(
        f"each series has the fields {listing(offered, 20)}. Choose one with --field, or, if these "
        "are the series, name the columns of the time with --time."
    )
