"""The short reading that `powmap analyze` prints."""

import re
import textwrap

from powmap._analysis import Analysis, Band
from powmap._readers.words import left_out
from powmap._report import wording
from powmap._report.wording import figure

_WIDTH = 100
_SHOWN = 6


def as_text(analysis: Analysis) -> str:
    sections = [
        [f"{analysis.source}: {wording.scope(analysis)}.", *left_out(analysis.dropped)],
        [wording.headline(analysis), *wording.verdict(analysis)],
        [f"Power map with {wording.power(analysis)}.", *wording.peaks(analysis)],
    ]
    blocks = ["\n".join(map(_wrapped, section)) for section in sections]
    blocks.insert(
        2, "\n".join([_spectra(analysis), *map(_wrapped, wording.band_caution(analysis))])
    )
    blocks += filter(None, [_modes(analysis), _sectors(analysis)])
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", "\n\n".join(blocks))  # names stay text


def _wrapped(sentence: str) -> str:
    return textwrap.fill(
        sentence, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _spectra(a: Analysis) -> str:
    def edges(band: Band) -> str:
        return f"{figure(band.low)} to {figure(band.high)}"

    spectra = (a.eigenvalues, a.mapped_eigenvalues)
    rows = [
        [f"Eigenvalues (rank {a.rank})", "before the map", "after the map"],
        ["  largest", *(" ".join(map(figure, values[::-1][:5])) for values in spectra)],
        ["  smallest", *(figure(values[0]) for values in spectra)],
    ]
    for name, *bands in wording.band_rows(a):
        rows.append([f"  band of {name}", *map(edges, bands)])
        rows.append(["    outside it", *(f"{b.above} above, {b.below} below" for b in bands)])
    return _table(rows)


def _modes(a: Analysis) -> str:
    rows = [["Mode", "eigenvalue", "breadth", "led by"]]
    for number, mode in enumerate(a.modes[:_SHOWN], 1):
        leaders = " against ".join(", ".join(side) for side in wording.sides(mode, 5) if side)
        if sectors := wording.leading_sectors(mode):
            leaders += f" ({', '.join(sectors)})"
        rows.append([f"  {number}", figure(mode.eigenvalue), f"{mode.breadth:.0f} series", leaders])
    return _table(rows) if a.modes else ""


def _sectors(a: Analysis) -> str:
    rows = [["Sector", "series", "mean correlation within", "with the others"]]
    for sector in a.sectors:
        means = ("none" if x is None else figure(x) for x in (sector.within, sector.outside))
        rows.append([f"  {sector.name}", str(len(sector.series)), *means])
    return _table(rows) if a.sectors else ""
