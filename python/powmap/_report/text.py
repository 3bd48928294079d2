"""The short reading that `powmap analyze` prints."""

from powmap._analysis import Analysis, Band
from powmap._report import wording
from powmap._text.spelling import figure, for_terminal, paragraph, table
from powmap._text.words import left_out

_SHOWN = 6


def as_text(analysis: Analysis) -> str:
    a = analysis
    return for_terminal(
        [
            paragraph([f"{a.source}: {wording.scope(a)}.", *left_out(a.dropped)]),
            paragraph([wording.headline(a), *wording.verdict(a)]),
            "\n".join(filter(None, [_spectra(a), paragraph(wording.band_caution(a))])),
            paragraph([f"Power map with {wording.power(a)}.", *wording.peaks(a)]),
            _modes(a),
            _sectors(a),
        ]
    )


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
    return table(rows)


def _modes(a: Analysis) -> str:
    rows = [["Mode", "eigenvalue", "breadth", "led by"]]
    for number, mode in enumerate(a.modes[:_SHOWN], 1):
        leaders = " against ".join(", ".join(side) for side in wording.sides(mode, 5) if side)
        if sectors := wording.leading_sectors(mode):
            leaders += f" ({', '.join(sectors)})"
        rows.append([f"  {number}", figure(mode.eigenvalue), f"{mode.breadth:.0f} series", leaders])
    return table(rows) if a.modes else ""


def _sectors(a: Analysis) -> str:
    rows = [["Sector", "series", "mean correlation within", "with the others"]]
    for sector in a.sectors:
        means = ("none" if x is None else figure(x) for x in (sector.within, sector.outside))
        rows.append([f"  {sector.name}", str(len(sector.series)), *means])
    return table(rows) if a.sectors else ""
