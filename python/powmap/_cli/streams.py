"""Standard streams that are full, closed or a terminal."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from powmap._text.spelling import printable


@contextmanager
def guarded_stderr() -> Iterator[None]:
    """Keep control characters from standard error, and its failures from the command's work."""
    given = sys.stderr
    with open(os.devnull, "w") as nowhere:
        sys.stderr = _Remarks(given or nowhere)
        try:
            yield
        finally:
            sys.stderr = given


class _Remarks:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with suppress(OSError):  # a progress bar begins by returning to the start of its line
            self._stream.write(text if text.startswith("\r") else printable(text))
        self.flush()
        return len(text)

    def flush(self) -> None:
        flush_or_discard(self._stream)


def flush_or_discard(stream: TextIO) -> None:
    """Discard what cannot be written, or Python would report it again at exit."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def is_closed_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        # Windows says no more than that. A bad file name comes with the name, or with a cause.
        return error.filename is None and error.__cause__ is None and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)
