"""Keep each ticker's usual market segment, where it is also listed in another on the same day.

What is usual shows only over all the files, since an exchange publishes one for each day.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from powmap._readers.series.long import pivoted
from powmap._readers.series.sheet import Sheet
from powmap._text.words import Log, count, listing

_CLEARLY_RARER = 0.9


def settle_segments(sheets: list[Sheet], log: Log) -> list[Sheet]:
    clashing = [sheet.rows for sheet in sheets if sheet.rows and sheet.rows.segment]
    if not clashing:
        return sheets
    heading = Counter(rows.segment for rows in clashing).most_common(1)[0][0]
    if odd := [rows for rows in clashing if rows.segment != heading]:
        raise ValueError(odd[0].clash)
    tagged = {n: s.rows for n, s in enumerate(sheets) if s.rows and heading in s.rows.tags}
    listed = pd.concat(
        {
            n: pd.DataFrame(
                {
                    "date": rows.index,
                    "ticker": np.asarray(rows.tickers),
                    "segment": rows.tags[heading].to_pandas(),
                }
            )
            for n, rows in tagged.items()
        }
    )
    if (rivals := _rivals(listed)) is None:
        raise ValueError(
            f"{clashing[0].clash} They differ in {heading}, but neither is the usual one."
        )
    kept = ~pd.MultiIndex.from_frame(listed[["ticker", "segment"]]).isin(rivals)
    pairs = listing((f"{ticker} in {segment or 'none'}" for ticker, segment in sorted(rivals)), 10)
    log.notes.append(
        f"Took each ticker's usual {heading}, and skipped {count((~kept).sum(), 'row')}: {pairs}."
    )
    masks = np.split(kept, np.cumsum([len(rows.numbers) for rows in tagged.values()])[:-1])
    settled = list(sheets)
    for (n, rows), mask in zip(tagged.items(), masks, strict=True):
        if not mask.all():
            settled[n] = replace(sheets[n], values=pivoted(rows, mask))
    return settled


def _rivals(listed: pd.DataFrame) -> set[tuple[str, str]] | None:
    """Return the tickers' segments that run beside a more usual one, or None for a tie.

    A segment that never shares a day with another is no rival: the ticker has moved there.
    """
    listed = listed.drop_duplicates()
    own = listed.groupby(["ticker", "segment"]).size().to_dict()
    overall = listed.groupby("segment").size().to_dict()
    shared = listed[listed.duplicated(["date", "ticker"], keep=False)]
    days: dict[tuple[Any, str], set[str]] = {}
    for date, ticker, segment in shared.itertuples(index=False):
        days.setdefault((date, ticker), set()).add(segment)
    rivals = set()
    for ticker, segments in {(ticker, frozenset(x)) for (_, ticker), x in days.items()}:
        ranked = sorted(segments, key=lambda segment: own[ticker, segment], reverse=True)
        usual = [x for x in ranked if own[ticker, x] > _CLEARLY_RARER * own[ticker, ranked[0]]]
        usual.sort(key=lambda segment: overall[segment], reverse=True)
        if usual[1:] and overall[usual[1]] > _CLEARLY_RARER * overall[usual[0]]:
            return None
        rivals |= {(ticker, segment) for segment in segments - {usual[0]}}
    return rivals
