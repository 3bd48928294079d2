"""Resuming a run. A larger ensemble begins with the smaller one, so a checkpoint is just a saved
result with fewer members."""

import os
import time
from collections.abc import Callable, Generator
from contextlib import closing

from powmap._engine.members import Batch
from powmap._engine.results import Result
from powmap._engine.settings import warn_of_other_build
from powmap._engine.storage import written_by
from powmap._system.files import PathLike, check_output, is_stream
from powmap._system.locks import exclusive

_LEAST_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME_FOR_SAVES = 0.05


class Checkpoint[R: Result]:
    """A file that several runs may share. It only ever gains members."""

    def __init__(self, path: PathLike, empty: R) -> None:
        check_output(path)
        if is_stream(path):
            raise ValueError(f"{path} cannot be read again, so it is no checkpoint. Name a file.")
        self._path, self._empty = path, empty
        self._seen: tuple[int, ...] | None = None  # the state of the file that has `_size` members
        self._size = 0

    def resume(self, size: int) -> R:
        """Return what the file holds of the run that starts as `empty` and is to reach `size`."""
        saved = self._read()
        if saved.size > size:
            raise self._refusal(f"its size is {saved.size}, not {size}")
        if saved is not self._empty:
            warn_of_other_build(f"{self._path} was written by", written_by(self._path))
        return saved

    def save(self, result: R) -> None:
        """Write the result, unless another run has saved as many members in the meantime."""
        with exclusive(self._path):
            if self._state() != self._seen:
                self._read()
            if result.size > self._size:
                result.save(self._path)
                self._seen, self._size = self._state(), result.size

    def _read(self) -> R:
        state = self._state()
        saved = self._empty if state is None else self._empty.load(self._path)
        if (difference := saved._difference(self._empty)) is not None:
            raise self._refusal(difference)
        self._seen, self._size = state, saved.size
        return saved

    def _state(self) -> tuple[int, ...] | None:
        try:
            status = os.stat(self._path)
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def _refusal(self, difference: str) -> ValueError:
        return ValueError(
            f"{self._path} belongs to another run: {difference}. "
            "Repeat that run's settings, or name a new checkpoint file."
        )


def accumulate[R: Result](
    result: R,
    add: Callable[[R, Batch], R],
    batches: Generator[Batch],
    checkpoint: Checkpoint[R] | None,
) -> R:
    """Add every batch to `result`, saving it now and then, and when the run ends or is stopped."""
    saved = result
    due = time.monotonic()
    try:
        with closing(batches):
            for batch in batches:
                result = add(result, batch)
                if checkpoint is not None and (start := time.monotonic()) >= due:
                    checkpoint.save(result)
                    saved = result
                    pause = (time.monotonic() - start) / _SHARE_OF_TIME_FOR_SAVES
                    due = start + max(pause, _LEAST_SECONDS_BETWEEN_SAVES)
    finally:
        if checkpoint is not None and saved is not result:
            checkpoint.save(result)
    return result
