"""How many threads a call may use, in the core and in the libraries beside it."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from threadpoolctl import ThreadpoolController

import powmap._system.threadpoolctl  # noqa: F401
from powmap._checks import integer

_Pools = dict[str, tuple[Callable[[], int | None], Callable[[int], object]]]
_limit = ContextVar("threads", default=0)


def thread_count(threads: int | None) -> int:
    """Return the core's setting: `threads`, else the enclosing limit, else 0 for its default."""
    return _limit.get() if threads is None else integer("threads", threads, 1, 2**31 - 1)


@contextmanager
def limit_threads(threads: int | None) -> Iterator[None]:
    """Hold the core, BLAS and Arrow to `threads` within the block. None changes nothing."""
    with ExitStack() as stack:
        if threads is not None:
            count = thread_count(threads)
            stack.callback(_limit.reset, _limit.set(count))
            blas = _blas()
            stack.enter_context(_libraries.held_to(count, _pools(blas)))
            # What is still above has a setting for each thread, as MKL has.
            if above := [at["filepath"] for at in blas.info() if (at["num_threads"] or 0) > count]:
                stack.enter_context(blas.select(filepath=above).limit(limits=count))
        yield


def _blas() -> Any:
    """Return every BLAS that can be limited. Apple's Accelerate cannot."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    return ThreadpoolController().select(user_api="blas")


def _pools(blas: Any) -> _Pools:
    pools = {at.filepath: (at.get_num_threads, at.set_num_threads) for at in blas.lib_controllers}
    if arrow := sys.modules.get("pyarrow"):
        pools["arrow"] = (arrow.cpu_count, arrow.set_cpu_count)
    return pools


class _Libraries:
    """The settings that belong to the whole process. The lowest limit of any running call holds."""

    def __init__(self) -> None:
        self._limits: list[int] = []
        self._before: dict[str, tuple[int, Callable[[int], object]]] = {}
        self.new_lock()

    def new_lock(self) -> None:
        self._lock = threading.Lock()

    @contextmanager
    def held_to(self, count: int, pools: _Pools) -> Iterator[None]:
        self._limits.append(count)
        try:
            self._update(pools)
            yield
        finally:
            self._limits.remove(count)
            self._update({})

    def _update(self, pools: _Pools) -> None:
        # threadpoolctl lets only the first thread that sets OpenBLAS set it again, while it lives.
        worker = threading.Thread(target=self._apply, args=[pools])
        with suppress(RuntimeError):  # no thread starts while Python exits
            worker.start()
            worker.join()

    def _apply(self, pools: _Pools) -> None:
        with self._lock:
            limits = self._limits.copy()
            for name, (get, put) in pools.items():
                self._before.setdefault(name, (get() or 1, put))
            for before, put in self._before.values():
                put(min([before, *limits]))
            if not limits:
                self._before.clear()


_libraries = _Libraries()
if sys.platform != "win32":  # the thread that held the lock does not live on in the child
    os.register_at_fork(after_in_child=_libraries.new_lock)
