"""The connection to a Dask cluster, with its failures turned into one-line errors."""

import logging
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise ImportError('--scheduler needs Dask. Run: pip install "dask[distributed]"') from None
    # Dask, Tornado and asyncio log a lost connection with tracebacks, until the process ends.
    logging.disable(logging.ERROR)
    client = _connect(address)
    try:
        if not client.nthreads():
            print("The cluster has no workers yet. Waiting for one.", file=sys.stderr)
        yield client  # the futures of its get_executor() can wait for ever on a dead scheduler
    except Exception as error:
        lost = isinstance(error, KilledWorker | CancelledError | CommClosedError)
        if not lost and client.status == "running":
            raise
        raise OSError(
            f"The cluster did not finish a task ({type(error).__name__}). Check its scheduler "
            "and its workers' memory, and run again; with --checkpoint the run resumes."
        ) from None
    finally:
        _close(client)


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise OSError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` printed."
        ) from None


def _close(client: Any) -> None:
    """Closing can fail while the client reconnects. That must hide no result and no error."""
    try:
        client.close(timeout=_CLOSE_SECONDS)
    except Exception:
        client.status = "closed"  # or its destructor would try again
