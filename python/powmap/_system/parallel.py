"""Several fits at once, for those that spend too much time outside the core to use all threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import powmap._core as _core
from powmap._system.progress import progress_bar
from powmap._system.threads import limit_threads, thread_count


def each[Item, Result](
    step: Callable[[Item], Result], items: Sequence[Item], label: str, *, together: bool
) -> list[Result]:
    """Take the items in turn, or `together` with a thread for each, within the enclosing limit."""
    workers = min(thread_count(None) or _core.default_threads(), len(items)) if together else 1
    results, pool = [], ThreadPoolExecutor(workers)
    with limit_threads(1 if workers > 1 else None), progress_bar(label) as report:
        context = copy_context()
        try:
            for result in (pool.map if workers > 1 else map)(
                lambda item: context.copy().run(step, item), items
            ):
                results.append(result)
                report(len(results), len(items))
        finally:
            pool.shutdown(cancel_futures=True)
    return results
