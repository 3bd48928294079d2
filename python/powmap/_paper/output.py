"""Running the experiments and writing their pictures and table."""

import io
import os
from pathlib import Path

from powmap._checks import integer
from powmap._paper.claims import Claim, compare
from powmap._paper.experiments import run_experiments
from powmap._paper.figures import FIGURES
from powmap._paper.table import as_csv, as_markdown
from powmap._system.files import PathLike, check_output, replace_atomically
from powmap._system.progress import progress_bar

_DPI = 150
_TABLES = {"table.md": as_markdown, "table.csv": as_csv}


def reproduce(folder: PathLike, *, size: int, seed: int, threads: int | None) -> list[Claim]:
    """Write the figures and tables into `folder`, once all of them are ready."""
    size, seed = integer("size", size, 3), integer("seed", seed, 0, 2**64 - 1)
    if threads is not None:
        integer("threads", threads, 1)
    out = _prepared(folder)
    runs = run_experiments(size, seed, threads)
    claims = compare(runs)
    files = {name: layout(claims).encode() for name, layout in _TABLES.items()}
    with progress_bar("figures") as report:
        for done, (name, draw) in enumerate(FIGURES.items(), 1):
            image = io.BytesIO()
            draw(runs).savefig(image, format="png", dpi=_DPI)
            files[name] = image.getvalue()
            report(done, len(FIGURES))
    for name, content in files.items():
        with replace_atomically(out / name) as file:
            file.write(content)
    return claims


def _prepared(folder: PathLike) -> Path:
    """Make the folder, and refuse now what could not be written later."""
    out = Path(folder)
    if out.exists() and not out.is_dir():
        raise ValueError(f"{folder} is a file. Give a folder for the figures and the table.")
    out.mkdir(parents=True, exist_ok=True)
    if not os.access(out, os.W_OK | os.X_OK):
        raise PermissionError(f"The folder {folder} is not writable. Choose another.")
    for name in (*FIGURES, *_TABLES):
        check_output(out / name)
    return out
