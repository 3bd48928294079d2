"""Taking turns at a file that is replaced whole, among threads and processes."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from powmap._system.files import PathLike

_PAUSE_SECONDS = 0.01


@contextmanager
def exclusive(path: PathLike) -> Iterator[None]:
    """Hold a lock that stands for `path`. The system frees it if the process dies.

    The lock is on a file beside `path`, which is there only while it is held. Where the file system
    has no locks, or that file cannot be made, there is no waiting.
    """
    folder, name = os.path.split(os.path.realpath(path))
    lock = os.path.join(folder, f".{name[:50]}.lock")
    descriptor = None
    with suppress(OSError):
        while (descriptor := _try_to_lock(lock)) is None:
            time.sleep(_PAUSE_SECONDS)
    try:
        yield
    finally:
        if descriptor is not None:
            if sys.platform == "win32":  # there an open file cannot be removed
                os.close(descriptor)
            with suppress(OSError):
                os.unlink(lock)
            if sys.platform != "win32":
                os.close(descriptor)


def _try_to_lock(lock: str) -> int | None:
    """Return the locked file's descriptor, or None while another holds it."""
    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    held = False
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held = os.path.samestat(
            os.fstat(descriptor), os.stat(lock)
        )  # or its last holder removed it
    except BlockingIOError, PermissionError, FileNotFoundError:
        pass
    finally:
        if not held:
            os.close(descriptor)
    return descriptor if held else None
