"""A progress bar for long work on a terminal."""

import sys
import time
from typing import Any

_DELAY_SECONDS = 0.5
_STEPS = 1000


class progress_bar:
    """A context that gives `report(done, total)`. A bar appears once the work proves long."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._start = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "progress_bar":
        return self

    def __call__(self, done: float, total: float = 1) -> None:
        steps = int(_STEPS * done / max(total, 1))
        if self._bar is not None:
            self._bar.update(steps - self._bar.n)
        elif time.monotonic() - self._start > _DELAY_SECONDS and _on_terminal():
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {remaining} left"
            self._bar = tqdm(
                desc=self._label, total=_STEPS, initial=steps, leave=False, bar_format=layout
            )

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except AttributeError, ValueError:  # it is None, a logger's stand-in, or closed
        return False
