"""A progress bar for long work on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Report = Callable[[int, int], None]

_DELAY_SECONDS = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Report]:
    """Yield `report(done, total)`. A bar appears once the work has proved to be long."""
    start = time.monotonic()
    bar: Any = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(done - bar.n)
        elif time.monotonic() - start > _DELAY_SECONDS and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {remaining} left"
            bar = tqdm(desc=label, total=total, initial=done, leave=False, bar_format=layout)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
