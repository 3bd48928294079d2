"""How all reports spell numbers, sentences and tables."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from powmap._text.words import left_out

_WIDTH = 100


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"


def figure(value: float) -> str:
    """Spell an eigenvalue or a correlation. Rounding errors about zero are not shown."""
    return f"{value:.1f}" if abs(value) >= 100 else f"{round(value, 2) + 0.0:.2f}"


def remarks(result: Any) -> list[str]:
    """Return a result's notes, less its warnings and what it left out, which are shown apart."""
    apart = {*result.warnings, *left_out(result.dropped)}
    return [note for note in result.notes if note not in apart]


def paragraph(sentences: Iterable[str]) -> str:
    """Start each sentence on a new line, and wrap it."""
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, sentences))


def aligned(rows: Sequence[Sequence[str]], *, numbers: bool = False) -> list[list[str]]:
    """Pad the cells of each column alike. `numbers` in all but the first go to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = str.rjust if numbers else str.ljust
    return [[row[0].ljust(widths[0]), *map(pad, row[1:], widths[1:], strict=True)] for row in rows]


def table(rows: Sequence[Sequence[str]], *, numbers: bool = False) -> str:
    return "\n".join("   ".join(row).rstrip() for row in aligned(rows, numbers=numbers))


def printable(text: str) -> str:
    """Let no control character in a name reach a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def for_terminal(blocks: Iterable[str]) -> str:
    """Join the blocks that are not empty."""
    return printable("\n\n".join(filter(None, blocks)))
