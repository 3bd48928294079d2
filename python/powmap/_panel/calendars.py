"""Find the rows on which a market was closed, and tell them from the halts of single series.

A halt is rare and befalls one series. A calendar shows in gaps that recur, by the clock, the week
or the year, or that several series share.
"""

import numpy as np

from powmap._checks import FloatArray
from powmap._gate import MIN_ROWS
from powmap._panel.gaps import Mask, in_short_gaps, lives, runs

_HOLIDAY_SPACING = 220  # days; two markets differ in their holidays at least this often
_LONGEST_HOLIDAY = 7  # rows, as at the Chinese New Year
_MOST_HOLIDAYS = 0.1  # of the rows; a series that misses more is thinly traded
_MOST_LONE_MARKETS = 8  # where more series have frequent gaps of their own, these are just holes
_MOST_MARKETS = 200  # that are looked for at a time


def closed_rows(quoted: Mask, days: FloatArray, sure: bool) -> Mask:
    """Mark the rows that some series do not have in their calendar: if `sure`, beyond doubt."""
    closed = np.zeros(len(quoted), bool)
    if not in_short_gaps(quoted, days).any():
        return closed
    quoted = quoted[:, (quoted[1:] & quoted[:-1]).any(axis=0)]  # a slower series has no say
    apart = np.zeros(quoted.shape[1], bool)  # open when most are closed, or has other hours
    # Peel: markets that share their weekends differ once those are gone.
    while (absent := in_short_gaps(rest := quoted[~closed], days[~closed])).any():
        times = days[~closed]
        found = _out_of_hours(rest, absent, times)
        mostly_closed = absent.sum(axis=1) > rest.sum(axis=1)
        apart |= rest[mostly_closed].any(axis=0)
        apart |= absent[found & ~mostly_closed].sum(axis=0) > found.sum() / 3
        if not found.any():
            found = _holidays(rest, absent, times, apart, sure)
        if not found.any() or (~found).sum() <= MIN_ROWS:
            break
        closed[~closed] = found
    return with_closed_ends(closed, quoted)


def with_closed_ends(closed: Mask, quoted: Mask) -> Mask:
    """Add the first and last rows if they look like the others: a file may end on a Sunday."""
    if not closed.any():
        return closed
    reach = int(np.diff(runs(closed)).max())
    first, last = lives(quoted)
    rows = np.flatnonzero(closed)[:, None]
    away = ~quoted[closed] & (rows > first) & (rows < last)
    closed = closed.copy()
    for marks, table in ((closed, quoted), (closed[::-1], quoted[::-1])):
        markets = away & table[: reach + 1].any(axis=0)
        markets = markets[markets.any(axis=1)]
        for row in range(reach):
            if (markets & table[row]).any(axis=1).all():
                break
            marks[row] = True
    return closed


def _out_of_hours(quoted: Mask, absent: Mask, days: FloatArray) -> Mask:
    """Mark the days of the week, or the times of day, on which a series is hardly ever quoted."""
    holed = absent.any(axis=0)
    quoted, absent = quoted[:, holed], absent[:, holed]
    found = np.zeros(len(days), bool)
    for clock in (np.floor(days) % 7, np.round(days % 1 * 1440)):
        _, slots, sizes = np.unique(clock, return_inverse=True, return_counts=True)
        order, starts = np.argsort(slots), np.cumsum(sizes) - sizes
        missed, met = (np.add.reduceat(x[order], starts, dtype=int) for x in (absent, quoted))
        off = (missed >= 3) & (missed >= 9 * met)
        off &= (met * ~off).sum(axis=0) > (missed * ~off).sum(axis=0)  # else it is always sparse
        found |= (absent & off[slots]).any(axis=1)
    return found


def _holidays(quoted: Mask, absent: Mask, days: FloatArray, apart: Mask, sure: bool) -> Mask:
    """Mark the days off of each group of series with like gaps, if they make up a calendar."""
    n_live = (quoted | absent).sum(axis=1)
    holed = absent.any(axis=0)
    absent, live, apart = absent[:, holed], (quoted | absent)[:, holed], apart[holed]
    seeds, markets = _markets(absent, live)
    members, away = (markets @ x.T.astype(np.float32) for x in (live, absent))
    found = np.zeros(len(days), bool)
    doubtful = []
    for k, n_members, n_away in zip(seeds, members, away, strict=True):
        off = absent[:, k] & (2 * n_away > n_members)
        most = off & (n_away >= 2) & (2 * n_away >= n_live)
        for start, stop in runs(off & (n_away == 1)):
            off[start:stop] &= stop - start <= _LONGEST_HOLIDAY
        lengths, life, shared = np.diff(runs(off)), days[live[:, k]], (n_away[off] > 1).any()
        frequent = len(lengths) >= max(2, (life[-1] - life[0]) / _HOLIDAY_SPACING)
        share = off.sum() / len(life)
        few = share <= _MOST_HOLIDAYS
        # Whether the series bring more values than their days off take from the others.
        cheap = share <= n_members[live[:, k]].sum() / n_live[live[:, k]].sum()
        if (shared and frequent and len(lengths) >= 5) or (few and _yearly(days[off], life[-1])):
            found |= off
        elif not sure:
            found |= most
            single_days = (lengths == 1).sum()
            if frequent and ((shared and cheap) or (few and apart[k] and single_days >= 2)):
                found |= off
            elif frequent and few and cheap and single_days >= 3:
                doubtful.append(off)
    if found.any() or len(doubtful) > _MOST_LONE_MARKETS:
        return found
    return np.any([found, *doubtful], axis=0)


def _markets(absent: Mask, live: Mask) -> tuple[list[int], FloatArray]:
    """Return series with distinct gaps, and for each, a 1 for all that share half of its gaps."""
    begins = absent[1:] & ~absent[:-1]
    rows = begins.any(axis=1)
    begins, live = begins[rows].astype(np.float32), live[1:][rows].astype(np.float32)
    copies: dict[bytes, list[int]] = {}
    for k, pattern in enumerate(np.packbits(absent, axis=0).T):
        copies.setdefault(pattern.tobytes(), []).append(k)
    n_gaps = begins.sum(axis=0)
    ranked = sorted(copies.values(), key=lambda alike: (-len(alike), -n_gaps[alike[0]]))
    seeds = [alike[0] for alike in ranked[:_MOST_MARKETS]]
    shared = begins[:, seeds].T @ begins
    possible = np.maximum(begins[:, seeds].T @ live, live[:, seeds].T @ begins)
    return seeds, ((shared > 0) & (2 * shared >= possible)).astype(np.float32)


def _yearly(days_off: FloatArray, last_day: float) -> bool:
    """Tell whether most days off come back a year later, by their date or their weekday."""
    days = np.unique(np.floor(days_off))
    early = days[(np.diff(days, prepend=-np.inf) > 3) & (days + 371 <= last_day)]
    again = np.isin(early[:, None] + [364, 365, 366, 371], days).any(axis=1)
    return bool(again.sum() >= max(4, len(early) / 2))
