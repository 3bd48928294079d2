"""A portfolio's risk as a web page."""

from collections.abc import Iterable

from powmap._risk import Risk, text
from powmap._system.files import PathLike
from powmap._text.words import Log


def write_risk_page(
    result: Risk,
    path: PathLike,
    *,
    source: str | None,
    inputs: Iterable[PathLike] = (),
    reading: Log | None = None,
) -> None:
    """Write the page. `reading` tells how the files were read."""
    from powmap._report.rendering import picture, write_page
    from powmap.plots import risk_breaches, risk_contributions

    held = text.positions(result)
    shown = result.past is not None and len(result.past)
    write_page(
        "risk.html",
        path,
        source=source,
        inputs=inputs,
        risk=result,
        scope=text.scope(result),
        figures=text.figures(result),
        meaning=text.meaning(result),
        breaches=text.breaches(result),
        length=text.length(result),
        holdings=text.holdings_table(result, held, with_rows=True),
        listed=text.LISTED,
        remarks=text.remarks(result),
        reading=reading or Log(),
        bars=picture(risk_contributions, result, (8, 1.2 + 0.3 * min(len(held), text.LISTED))),
        past=picture(risk_breaches, result, (9, 3.4)) if shown else None,
    )
