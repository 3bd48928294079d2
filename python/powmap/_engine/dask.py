"""Where Dask differs from other executors. Nothing here imports it."""

import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import powmap._core as _core


def is_dask(executor: Any) -> bool:
    return any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)


def prepare(executor: Any) -> dict[str, Any]:
    """Check a Dask cluster's workers, and return the keywords that `submit` needs."""
    if not is_dask(executor):
        return {}
    if hasattr(executor, "run"):  # a task that a worker cannot unpack would bring it down
        for worker, outcome in executor.run(exec, "import powmap", {}, on_error="return").items():
            if isinstance(outcome, ImportError):
                raise _missing(f"The worker at {worker}", outcome)
    return {"pure": False}  # or equal runs would share their tasks, and cancel each other's


def send_once(executor: Any, payload: Any) -> Any:
    """Return what stands for `payload` in a task: on Dask, a reference to one copy of it.

    It is the result of a task, and not scattered, so that it outlives any worker that holds it.
    """
    if not is_dask(executor):
        return payload
    from cloudpickle import dumps  # type: ignore[import-untyped]

    client = getattr(executor, "_client", executor)  # its executor's futures are no references
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, dumps(payload), pure=False)


@contextmanager
def explaining_missing_powmap() -> Iterator[None]:
    """The scheduler unpacks the tasks too, and wraps what goes wrong there."""
    try:
        yield
    except RuntimeError as error:
        if isinstance(error.__cause__, ImportError):
            raise _missing("The Dask scheduler", error.__cause__) from None
        raise


def _missing(who: str, cause: ImportError) -> ImportError:
    return ImportError(
        f"{who} cannot load powmap ({cause}). Install powmap {_core.__version__} for the "
        "scheduler and for every worker, and start them again."
    )
