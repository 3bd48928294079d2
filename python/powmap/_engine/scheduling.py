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
from powmap._engine.members import Batch, Experiment
from powmap._engine.models import FactorModel, SectorModel
from powmap._engine.settings import warn_of_other_build
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Batches = Generator[Batch]

_BATCH_BYTES = 2**20
_BATCH_SECONDS = 1.0
_MEMBERS_PER_THREAD = 4  # in a batch, even if they are large
_MEMBERS_PER_COPY = 16  # of the data, where each task has to carry one
_TASKS_IN_FLIGHT = 256
_WAIT_SECONDS = 0.25


def in_batches(
    experiment: Experiment,
    first: int,
    threads: int | None,
    executor: "Executor | None",
    report: progress_bar,
) -> Batches:
    """Yield the measures of the members from `first` on, in order."""
    cores = thread_count(threads) or _core.default_threads()
    members = range(first, experiment.settings.size)
    if executor is None:
        longest = experiment.longest_batch(_BATCH_BYTES, _MEMBERS_PER_THREAD * cores)
        return _here(experiment, members, min(cores, longest), longest, threads, report)
    if not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures.Executor, but it is {executor!r}.")
    length = len(members) // _TASKS_IN_FLIGHT
    if not dask.is_dask(executor) and not isinstance(
        experiment.settings.model, SectorModel | FactorModel
    ):
        length = max(length, min(_MEMBERS_PER_COPY, len(members) // (2 * cores)))
    length = max(1, min(length, experiment.longest_batch(_BATCH_BYTES, 1)))
    return _elsewhere(experiment, members, length, threads or 1, executor, report)


def _here(
    experiment: Experiment,
    members: range,
    length: int,
    longest: int,
    threads: int | None,
    report: progress_bar,
) -> Batches:
    while members:
        start = time.monotonic()
        batch = experiment.members(members[:length], threads, report)
        members = members[length:]
        if time.monotonic() - start < _BATCH_SECONDS / 2 and 2 * length <= longest:
            length *= 2
        yield batch


def _elsewhere(
    experiment: Experiment,
    members: range,
    length: int,
    threads: int,
    executor: "Executor",
    report: progress_bar,
) -> Batches:
    ranges = (members[i : i + length] for i in range(0, len(members), length))
    flying: deque[Future[tuple[Batch, str]]] = deque()
    builds: set[str] = set()
    done = members.start
    options = dask.prepare(executor)
    shared = dask.send_once(executor, experiment) if members else experiment
    try:
        while done < members.stop:
            for part in islice(ranges, _TASKS_IN_FLIGHT - len(flying)):
                flying.append(executor.submit(_task, shared, part, threads, **options))
            batch, build = _result(flying[0])
            flying.popleft()
            if build not in builds:
                builds.add(build)
                warn_of_other_build("A worker runs", build)
            done += len(batch)
            report(done, experiment.settings.size)
            yield batch
    finally:
        for future in flying:
            future.cancel()


def _result(future: "Future[tuple[Batch, str]]") -> tuple[Batch, str]:
    while sys.platform == "win32" and not future.done():  # there Ctrl-C does not end a wait
        with suppress(TimeoutError):
            future.exception(_WAIT_SECONDS)
    with dask.explaining_missing_powmap():
        return future.result()


def _task(experiment: Experiment, members: range, threads: int) -> tuple[Batch, str]:
    return experiment.members(members, threads), _core.build()
