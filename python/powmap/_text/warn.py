"""Warnings that point at the caller's own line."""

import sys
import warnings
from types import FrameType

from powmap._text.spelling import printable

_NOT_THE_CALLER = {"powmap", "contextlib", "functools"}


def warn_caller(message: str) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), stacklevel=level)
