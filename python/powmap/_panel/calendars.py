"""Find the rows on which a market was closed, and tell them from the halts of single series.

A halt is rare and befalls one series. A calendar shows in gaps that recur, by the clock, the week
or the year, or that several series share.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from powmap._checks import FloatArray
from powmap._gate import MIN_ROWS
from powmap._panel.gaps import Mask, Positions, in_short_gaps, lives, runs

_HOLIDAY_SPACING = 220  # days; two markets differ in their holidays at least this often
_LONGEST_HOLIDAY = 7  # rows, as at the Chinese New Year
_MANY = 5  # gaps, more than one series' halts come to
_MOST_HOLIDAYS = 0.1  # of the rows; a series that misses more is thinly traded
_MOST_DOUBTFUL = 8  # markets that show no more than frequent gaps
_MOST_MARKETS = 200  # that are looked for at a time


def closed_rows(quoted: Mask, days: FloatArray, sure: bool) -> Mask:
    """Mark the rows that some series do not have in their calendar: if `sure`, beyond doubt."""
    closed = np.zeros(len(quoted), bool)
    if not in_short_gaps(quoted, days).any():
        return closed
    quoted = quoted[:, (quoted[1:] & quoted[:-1]).any(axis=0)]  # a slower series has no say
    # Those that are open when the main market is closed, or have other hours.
    apart = np.zeros(quoted.shape[1], bool)
    # Peel: markets that share their weekends differ once those are gone.
    while (absent := in_short_gaps(rest := quoted[~closed], days[~closed])).any():
        times = days[~closed]
        found = _out_of_hours(rest, absent, times)
        main = _alike(absent)[0]
        mostly_closed = absent.sum(axis=1) > rest.sum(axis=1)
        if len(main) > 1:
            mostly_closed |= absent[:, main[0]]
        apart |= rest[mostly_closed].any(axis=0)
        apart |= absent[found & ~mostly_closed].sum(axis=0) > found.sum() / 3
        if not found.any():
            holidays = _holidays(_markets(rest, absent, times, apart), bool(closed.any()), sure)
            found = np.any([found, *holidays], axis=0)
        if not found.any() or (~found).sum() <= MIN_ROWS:
            break
        closed[~closed] = found
    return _with_closed_ends(closed, quoted)


def _with_closed_ends(closed: Mask, quoted: Mask) -> Mask:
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


@dataclass(frozen=True)
class _Market:
    """A group of series with like gaps, or a series alone, and the short gaps that most share."""

    off: Mask  # the rows of those gaps
    days: FloatArray  # of all rows
    members: FloatArray  # how many of its series are listed in each row
    weight: FloatArray  # the share of all listed series that they make up
    apart: bool

    @cached_property
    def lengths(self) -> Positions:
        return np.diff(runs(self.off))[:, 0]

    @property
    def single_days(self) -> int:
        return int((self.lengths == 1).sum())

    @property
    def is_large(self) -> bool:
        return bool(self.weight[self.off].min() >= 0.05)

    @property
    def is_group(self) -> bool:
        return bool((self.members[self.off] > 1).any())

    @property
    def share(self) -> float:
        return float(self.off.sum() / np.count_nonzero(self.members))

    @property
    def is_frequent(self) -> bool:
        span = float(np.ptp(self.days[self.members > 0]))
        return bool(len(self.lengths) >= max(2, span / _HOLIDAY_SPACING))

    @property
    def is_cheap(self) -> bool:
        """Whether its series bring more values than their days off take from the others."""
        return bool(self.share <= self.weight[self.members > 0].mean())

    def is_certain(self) -> bool:
        """Chance does not give a group many like gaps, or bring them back each year."""
        if self.is_group and self.is_frequent and len(self.lengths) >= _MANY:
            return True
        last_day = self.days[self.members > 0][-1]
        return self.share <= _MOST_HOLIDAYS and _yearly(self.days[self.off], last_day, self.share)

    def is_likely(self) -> bool:
        """It has most of the series, or is known to differ from the market that has."""
        if self.is_group:
            return bool(self.weight[self.off].min() >= 0.5) or (self.apart and self.is_frequent)
        return self.apart and self._has_holidays(2)

    def is_possible(self, among_calendars: bool) -> bool:
        """Its gaps could be holidays, and taking them so costs little."""
        if self.is_group:
            if among_calendars:
                return bool(self.is_large or self.apart or self.is_cheap)
            return len(self.lengths) > 1 and bool(
                self.is_large or (self.is_cheap and self.is_frequent)
            )
        if among_calendars and self.single_days >= 2 and self.share <= 0.01:
            return True
        return self.is_cheap and self._has_holidays(2 if among_calendars else 3)

    def _has_holidays(self, single_days: int) -> bool:
        """Holidays are mostly single days. Halts are mostly longer, and seldom come again."""
        often = self.single_days >= single_days or len(self.lengths) >= _MANY
        return bool(often and self.is_frequent and self.share <= _MOST_HOLIDAYS)


def _holidays(markets: list[_Market], among_calendars: bool, sure: bool) -> list[Mask]:
    """Return the days off of the markets whose gaps make up a calendar."""
    found = [m for m in markets if m.is_certain() or (not sure and m.is_likely())]
    # Where many series have gaps of their own, these are holes, and some coincide by chance.
    holed = sum(min(len(market.lengths), 3) for market in markets) > 3 * _MOST_DOUBTFUL
    if not (found or sure or holed):
        among_calendars |= sum(m.is_large and m.single_days >= 2 for m in markets) >= 2
        found = [market for market in markets if market.is_possible(among_calendars)]
    return [market.off for market in found]


def _alike(absent: Mask) -> list[list[int]]:
    """Group the series that have the very same gaps, the largest group first."""
    copies: dict[bytes, list[int]] = {}
    for k, pattern in enumerate(np.packbits(absent, axis=0).T):
        copies.setdefault(pattern.tobytes(), []).append(k)
    n_absent = absent.sum(axis=0)
    return sorted(copies.values(), key=lambda alike: (-len(alike), -n_absent[alike[0]]))


def _markets(quoted: Mask, absent: Mask, days: FloatArray, apart: Mask) -> list[_Market]:
    n_listed = np.maximum((quoted | absent).sum(axis=1), 1)
    holed = absent.any(axis=0)
    absent, listed, apart = absent[:, holed], (quoted | absent)[:, holed], apart[holed]
    seeds, peers = _peers(absent, listed)
    n_members, n_away = (peers @ x.T.astype(np.float32) for x in (listed, absent))
    markets = []
    for k, members, away in zip(seeds, n_members * listed.T[seeds], n_away, strict=True):
        off = absent[:, k] & (2 * away > members)
        for start, stop in runs(off & (away == 1)):
            off[start:stop] &= stop - start <= _LONGEST_HOLIDAY
        if off.any():
            markets.append(_Market(off, days, members, members / n_listed, bool(apart[k])))
    return markets


def _peers(absent: Mask, live: Mask) -> tuple[list[int], FloatArray]:
    """Return series with distinct gaps, and for each, a 1 for all that share half of its gaps."""
    begins = absent[1:] & ~absent[:-1]
    rows = begins.any(axis=1)
    begins, live = begins[rows].astype(np.float32), live[1:][rows].astype(np.float32)
    seeds = [alike[0] for alike in _alike(absent)[:_MOST_MARKETS]]
    shared = begins[:, seeds].T @ begins
    possible = np.maximum(begins[:, seeds].T @ live, live[:, seeds].T @ begins)
    return seeds, ((shared > 0) & (2 * shared >= possible)).astype(np.float32)


def _yearly(days_off: FloatArray, last_day: float, share: float) -> bool:
    """Tell whether most days off come back a year later, by their date or their weekday."""
    days = np.unique(np.floor(days_off))
    early = days[(np.diff(days, prepend=-np.inf) > 3) & (days + 371 <= last_day)]
    again = np.isin(early[:, None] + [364, 365, 366, 371], days).any(axis=1)
    by_chance = 4 * share * len(early)
    return bool(again.sum() >= max(4, len(early) / 2, by_chance + 4 * np.sqrt(by_chance)))
