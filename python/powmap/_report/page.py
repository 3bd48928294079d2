"""One self-contained web page, with no scripts and no links to elsewhere."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from powmap import _core
from powmap._analysis import Analysis
from powmap._files import PathLike, replace_atomically
from powmap._readers.words import LEFT_OUT, left_out
from powmap._report import wording


def write_report(analysis: Analysis, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write the page of ``powmap analyze --html``. The file is replaced only once it is whole.

    Parameters
    ----------
    analysis : Analysis
    path : path
    inputs : paths, optional
        Files that must not be overwritten, such as the `files` of a `Panel`.
    """
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(figure=wording.figure, percent=wording.percent)
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    page = template.render(
        a=analysis,
        # A page that is forwarded should not show the folders of its author's machine.
        title=", ".join(
            PurePath(part).name or part for part in (analysis.source or "Series").split(", ")
        ),
        words=wording,
        pictures=_pictures(analysis),
        remarks=[
            note
            for note in analysis.notes
            if note not in analysis.warnings and not note.startswith(LEFT_OUT)
        ],
        left_out=left_out(analysis.dropped),
        version=_core.__version__,
    )
    with replace_atomically(path, inputs=inputs) as file:
        file.write(page.encode(errors="replace"))


def _pictures(analysis: Analysis) -> dict[str, str]:
    from matplotlib import style

    from powmap.plots import _market as plots

    # The browser draws the text, so it has the glyphs that matplotlib's font may lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "powmap", "font.size": 9.5}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        return {
            "spectrum": _picture(plots.market_spectrum, analysis, (5, 3.4)),
            "mapped_spectrum": _picture(plots.market_spectrum, analysis, (5, 3.4), mapped=True),
            "largest": _picture(plots.market_modes, analysis, (10, 3)),
            "matrix": _picture(plots.market_clusters, analysis, (5, 5.2)),
            "mapped_matrix": _picture(plots.market_clusters, analysis, (5, 5.2), mapped=True),
        }


def _picture(
    plot: Callable[..., object], analysis: Analysis, inches: tuple[float, float], **options: Any
) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    plot(analysis, ax=figure.subplots(), **options)
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=130, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
