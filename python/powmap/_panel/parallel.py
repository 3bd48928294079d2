"""Passes over a large table, a block of series at a time and on all threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numpy.typing import NDArray

import powmap._core as _core
from powmap._system.threads import thread_count

_BLOCK_CELLS = 200_000  # so that a second pass finds the block in the cache


def in_threads[Item, Result](step: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Map over a few items or many. NumPy and Arrow release the GIL."""
    workers = min(thread_count(None) or _core.default_threads(), len(items) // 2)
    if workers < 2:
        return [step(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(step, items))
    finally:
        pool.shutdown(cancel_futures=True)


def by_blocks[Result](step: Callable[[slice], Result], shape: tuple[int, ...]) -> list[Result]:
    """Call `step` with slices of the columns of a T × K table, at least once."""
    width = max(1, _BLOCK_CELLS // max(1, shape[0]))
    return in_threads(step, [slice(k, k + width) for k in range(0, max(1, shape[1]), width)])


def anywhere(test: Callable[[NDArray[Any]], NDArray[Any]], array: NDArray[Any]) -> bool:
    """Tell whether any cell of a table passes the test, without a mask of the whole."""
    return any(by_blocks(lambda block: test(array[:, block]).any(), array.shape))
