"""Choose one field, such as Adj Close, where a ticker has several."""

import re

from powmap._readers.cells import plain
from powmap._readers.words import Log, listing

_PREFERRED = (
    "adjclose", "adjustedclose", "closeadj", "adjusted", "adjcloseprice", "close", "closelast",
    "closeprice", "closingprice", "pxlast", "last", "lastprice", "settle", "schlusskurs", "price",
    "nav",
)  # fmt: skip
_GENERIC = ("return", "returns", "ret", "logreturn", "value")
_OTHERS = (
    "open", "high", "low", "volume", "vol", "adjopen", "adjhigh", "adjlow", "adjvolume", "change",
    "dividends", "stocksplits", "capitalgains", "openint", "vwap", "turnover", "pxopen", "pxhigh",
    "pxlow", "pxvolume", "openprice", "highprice", "lowprice", "bid", "ask",
)  # fmt: skip
_KNOWN = {*_PREFERRED, *_GENERIC, *_OTHERS}


def is_price(field: str) -> bool:
    return plain(field) in _PREFERRED and plain(field) != "price"


def are_fields(names: list[str]) -> bool:
    """Tell fields from series. OPEN and LOW are tickers, and Low, Mid and High portfolios."""
    words = {plain(name) for name in names}
    if len(words) == 1:
        return words <= _KNOWN - {"open", "low", "vol"}
    known = words & {*_PREFERRED, *_OTHERS}
    has_close = bool(known & {*_PREFERRED, "volume"})
    return len(known) > 3 or (has_close and (2 * len(known) > len(words) or words <= _KNOWN))


def split_names(names: list[str]) -> tuple[list[str], list[str]] | None:
    """Split names like AAPL.Close, Close_AAPL or ('Close', 'AAPL') into tickers and fields."""
    pairs = []
    for name in names:
        if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
            cuts = [(pair[1], pair[2])]
        else:
            cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer("[._ ]", name)]
        options = [(a, b) for cut in cuts for a, b in (cut, cut[::-1]) if plain(b) in _KNOWN]
        if not options:
            return None
        pairs.append(max(options, key=lambda pair: len(pair[1])))
    tickers, fields = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return (tickers, fields) if len(set(fields)) > 1 and are_fields(fields) else None


def choose_field(fields: list[str], wanted: str | None, log: Log) -> str:
    offered = list(dict.fromkeys(fields))
    by_word = {plain(field): field for field in reversed(offered)}
    if wanted is not None:
        if wanted not in offered and plain(wanted) not in by_word:
            raise ValueError(f"there is no field {wanted}. --field can be {listing(offered, 20)}.")
        return wanted if wanted in offered else by_word[plain(wanted)]
    if len(offered) == 1:
        return offered[0]
    for word in (*_PREFERRED, *_GENERIC):
        if word in by_word:
            log.notes.append(f"Took the field {by_word[word]} (--field chooses another).")
            return by_word[word]
    raise ValueError(f"each series has the fields {listing(offered, 20)}. Choose one with --field.")
