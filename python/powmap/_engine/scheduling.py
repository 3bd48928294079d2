"""An ensemble's members in batches of bounded size, computed here or by an executor."""

import sys
import time
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

import powmap._core as _core
import powmap._engine.dask as dask
from powmap._checks import FloatArray
from powmap._engine.settings import Settings, compute_members, member_bytes, warn_of_other_build
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Batches = Generator[FloatArray, None, None]

_BATCH_BYTES = 2**20
_BATCH_SECONDS = 1.0
_TASKS_IN_FLIGHT = 256
_WAIT_SECONDS = 0.25


def in_batches(
    settings: Settings,
    first: int,
    threads: int | None,
    executor: "Executor | None",
    report: progress_bar,
) -> Batches:
    """Yield the spectra of the members from `first` on, in order."""
    thread_count(threads)
    members = range(first, settings.size)
    largest = max(1, _BATCH_BYTES // member_bytes(settings))
    if executor is None:
        return _here(settings, members, largest, threads, report)
    if not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures.Executor, but it is {executor!r}.")
    length = max(1, min(largest, len(members) // _TASKS_IN_FLIGHT))
    return _elsewhere(settings, members, length, threads or 1, executor, report)


def _here(
    settings: Settings, members: range, largest: int, threads: int | None, report: progress_bar
) -> Batches:
    length = thread_count(threads) or _core.default_threads()
    while members:
        start = time.monotonic()
        spectra = compute_members(settings, members[:length], threads, report)
        members = members[length:]
        if time.monotonic() - start < _BATCH_SECONDS / 2 and 2 * length <= largest:
            length *= 2
        yield spectra


def _elsewhere(
    settings: Settings,
    members: range,
    length: int,
    threads: int,
    executor: "Executor",
    report: progress_bar,
) -> Batches:
    ranges = (members[i : i + length] for i in range(0, len(members), length))
    flying: deque[Future[tuple[FloatArray, str]]] = deque()
    builds: set[str] = set()
    done = members.start
    options = dask.prepare(executor)
    try:
        while done < members.stop:
            for part in islice(ranges, _TASKS_IN_FLIGHT - len(flying)):
                flying.append(executor.submit(_task, settings, part, threads, **options))
            spectra, build = _result(flying[0])
            flying.popleft()
            if build not in builds:
                builds.add(build)
                warn_of_other_build("A worker runs", build, stacklevel=4)
            done += len(spectra)
            report(done, settings.size)
            yield spectra
    finally:
        for future in flying:
            future.cancel()


def _result(future: "Future[tuple[FloatArray, str]]") -> tuple[FloatArray, str]:
    while sys.platform == "win32" and not future.done():  # there Ctrl-C does not end a wait
        with suppress(TimeoutError):
            future.exception(_WAIT_SECONDS)
    with dask.explaining_missing_powmap():
        return future.result()


def _task(settings: Settings, members: range, threads: int) -> tuple[FloatArray, str]:
    return compute_members(settings, members, threads), _core.build()
