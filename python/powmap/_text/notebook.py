"""Results as tables in a notebook. All text is escaped here, and nowhere else."""

import numbers
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

_MOST_ROWS = 20
_MOST_COLUMNS = 12


def result_html(
    title: str,
    facts: Mapping[str, object],
    tables: Mapping[str, Any] | None = None,
    notes: Iterable[str] = (),
) -> str:
    """Return a result's `_repr_html_`. A fact that is None is left out.

    `tables` maps a caption to anything that `pandas.DataFrame` takes.
    """
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(label)}</th><td>{escape(_text(fact))}</td></tr>'
        for label, fact in facts.items()
        if fact is not None
    )
    parts = [f"<p><strong>{escape(title)}</strong></p>", f"<table>{rows}</table>"]
    for caption, table in (tables or {}).items():
        parts += [f"<p><em>{escape(caption)}</em></p>", frame_html(table)]
    if items := "".join(f"<li>{escape(note)}</li>" for note in notes):
        parts.append(f"<ul>{items}</ul>")
    return _plain("".join(parts))


def frame_html(table: Any) -> str:
    """Return a table, with the middle of a long or wide one left out."""
    from pandas import DataFrame

    frame = DataFrame(table.to_pandas() if hasattr(table, "to_pandas") else table)
    return _plain(
        frame.to_html(
            max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, float_format=_text, na_rep="–", border=0
        )
    )


def _plain(html: str) -> str:
    """Keep Jupyter from typesetting what stands between two dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _text(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return "–" if value != value else f"{float(value):.4g}"
    return str(value)
