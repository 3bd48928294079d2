"""Resuming a run. A larger ensemble begins with the smaller one, so a checkpoint is just a saved
result with fewer members."""

import os
import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

from powmap._checks import FloatArray
from powmap._engine.results import Result
from powmap._engine.settings import as_keywords, warn_of_other_build
from powmap._engine.storage import written_by
from powmap._system.files import PathLike, check_output, is_stream

R = TypeVar("R", bound=Result)

_LEAST_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME_FOR_SAVES = 0.05


def resume(checkpoint: PathLike | None, empty: R, size: int) -> R:
    """Return what the checkpoint holds of the run that starts as `empty` and is to reach `size`."""
    if checkpoint is None:
        return empty
    check_output(checkpoint)
    if is_stream(checkpoint):
        raise ValueError(f"{checkpoint} cannot be read again, so it is no checkpoint. Name a file.")
    if not os.path.exists(checkpoint):
        return empty
    saved = empty.load(checkpoint)
    for name, wanted in as_keywords(empty, size=size).items():
        found = getattr(saved, name)
        if found > wanted if name == "size" else found != wanted:
            raise ValueError(
                f"{checkpoint} belongs to another run: its {name} is {found}, not {wanted}. "
                "Repeat that run's settings, or name a new checkpoint file."
            )
    warn_of_other_build(f"{checkpoint} was written by", written_by(checkpoint), stacklevel=3)
    return saved


def accumulate(
    result: R,
    add: Callable[[R, FloatArray], R],
    batches: Generator[FloatArray, None, None],
    checkpoint: PathLike | None,
) -> R:
    """Add every batch to `result`, saving it now and then, and when the run ends or is stopped."""
    saved = result
    due = time.monotonic()
    try:
        with closing(batches):
            for batch in batches:
                result = add(result, batch)
                if checkpoint is not None and (start := time.monotonic()) >= due:
                    result.save(checkpoint)
                    saved = result
                    pause = (time.monotonic() - start) / _SHARE_OF_TIME_FOR_SAVES
                    due = start + max(pause, _LEAST_SECONDS_BETWEEN_SAVES)
    finally:
        if checkpoint is not None and saved is not result:
            result.save(checkpoint)
    return result
