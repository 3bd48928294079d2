"""The web page of an analysis."""

from collections.abc import Iterable

from powmap._analysis import Analysis
from powmap._fits import noise_ratio_text
from powmap._report import wording
from powmap._report.rendering import picture, write_page
from powmap._system.files import PathLike


def write_report(analysis: Analysis, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write the page of ``powmap analyze --html``. The file is replaced only once it is whole.

    Parameters
    ----------
    analysis : Analysis
    path : path
    inputs : paths, optional
        Files that must not be overwritten, such as the `files` of a `Panel`.
    """
    from powmap.plots import _market as plots

    write_page(
        "page.html",
        path,
        source=analysis.source,
        inputs=inputs,
        a=analysis,
        words=wording,
        ratio=analysis.fit and noise_ratio_text(analysis.fit).partition(" "),
        pictures={
            "spectrum": picture(plots.market_spectrum, analysis, (5, 3.4)),
            "mapped_spectrum": picture(plots.market_spectrum, analysis, (5, 3.4), mapped=True),
            "largest": picture(
                plots.market_modes, analysis, (10, 3), count=max(40, analysis.mapped_factors + 10)
            ),
            "matrix": picture(plots.market_clusters, analysis, (5, 5.2)),
            "mapped_matrix": picture(plots.market_clusters, analysis, (5, 5.2), mapped=True),
        },
    )
