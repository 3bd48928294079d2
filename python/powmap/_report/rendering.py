"""What all web pages share: one self-contained file, with no scripts and no links to elsewhere."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import Any

from powmap._core import __version__
from powmap._system.files import PathLike, replace_atomically
from powmap._text.spelling import figure, percent, remarks
from powmap._text.words import left_out


def write_page(
    template: str, path: PathLike, *, source: str | None, inputs: Iterable[PathLike], **values: Any
) -> None:
    """Fill a template of this folder, which extends base.html. All values are escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("powmap._report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=figure, percent=percent)
    environment.globals.update(left_out=left_out, remarks=remarks)
    # A page that is forwarded should not show the folders of its author's machine.
    title = ", ".join(PurePath(part).name or part for part in (source or "Series").split(", "))
    page = environment.get_template(template).render(title=title, version=__version__, **values)
    with replace_atomically(path, inputs=inputs) as file:
        file.write(page.encode(errors="replace"))


def picture(
    plot: Callable[..., object], result: Any, inches: tuple[float, float], **options: Any
) -> str:
    """Return what `plot(result, ax=..., **options)` draws, as the `src` of an image."""
    from matplotlib import style
    from matplotlib.figure import Figure

    # The browser draws the text, so it has the glyphs that matplotlib's font may lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "powmap", "font.size": 9.5}
    image = io.BytesIO()
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas = Figure(figsize=inches, layout="constrained")
        plot(result, ax=canvas.subplots(), **options)
        canvas.savefig(image, format="svg", dpi=130, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
