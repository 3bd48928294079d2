"""Writing files so that nothing is lost, left half written or shown to more people than before."""

import errno
import io
import os
import re
import secrets
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from powmap._system.permissions import copy_access

PathLike = str | os.PathLike[str]

_WINDOWS = sys.platform == "win32"
_PAUSES_WHILE_LOCKED = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds
_MOST_LINKS = 40


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that cannot be written or is one of the `inputs`, before work starts."""
    if _is_windows_device(path):
        return
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{path} is a folder. Give a file name for the output.")
    if target.exists() and any(os.path.exists(s) and target.samefile(s) for s in inputs):
        raise ValueError(f"{path} is an input and would be overwritten. Choose another output.")
    if (descriptor := _descriptor(path)) is not None:
        try:
            os.write(descriptor, b"")
        except OSError:
            raise OSError(f"{path} is not open for writing. Choose another output.") from None
        return
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise ValueError(f"{path}: the folder {target.parent} does not exist. Create it first.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"{path} is write-protected. Choose another output.")
    if not is_stream(target) and not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"{path}: its folder is write-protected. Choose another output.")


def replace_atomically(
    path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> AbstractContextManager[BinaryIO]:
    """Open a binary file that takes the place of `path` only once it is whole and on disk.

    A stream cannot be replaced, so it is written from where it stands.
    """
    check_output(path, inputs)
    return _stream(path) if is_stream(path) else _draft(path)


def is_stream(path: PathLike) -> bool:
    """Tell a pipe, a device, or a file that the shell has opened for us, such as /dev/stdout."""
    if _is_windows_device(path) or _descriptor(path) is not None:
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _is_windows_device(path: PathLike) -> bool:
    """Tell NUL, CON or a named pipe by its name: to look at a pipe would use up its connection."""
    return _WINDOWS and bool(re.fullmatch(r"\\\\\.\\(pipe\\.*|[^\\]*)", os.path.abspath(path)))


def _descriptor(path: PathLike) -> int | None:
    """Return N if the path leads, through any links, to /dev/fd/N."""
    if _WINDOWS:
        return None
    ours = re.compile(rf"/dev/fd|{os.path.realpath('/proc/self')}(/task/\d+)?/fd")
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and ours.fullmatch(os.path.realpath(folder)):
            return int(name)
        if not os.path.islink(path):
            return None
        path = os.path.join(folder, os.readlink(path))
    raise ValueError(f"{path} is a link in a loop. Choose another output.")


@contextmanager
def _stream(path: PathLike) -> Iterator[BinaryIO]:
    descriptor = _descriptor(path)
    for printed in (sys.stdout, sys.stderr):  # what was printed earlier comes first
        with suppress(AttributeError, ValueError):
            printed.flush()
    try:
        with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
            yield cast(BinaryIO, _ForwardOnly(file))
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror or error}.") from error


class _ForwardOnly(io.RawIOBase):
    """Hides a stream's name and descriptor, with which NumPy, zipfile and pandas would seek in it
    or open it again."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._written = 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        count = self._file.write(data)
        self._written += count
        return count

    def tell(self) -> int:
        return self._written


@contextmanager
def _draft(path: PathLike) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".powmap-{secrets.token_hex(6)}.tmp")
    mode = 0o600 if target.exists() else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            _sync(file.fileno())
            copy_access(target, file.fileno())
        _replace(draft, target)
    except OSError as error:
        cause = error.strerror or error
        raise OSError(error.errno, f"Cannot write {path}: {cause}. Nothing was changed.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _sync(descriptor: int) -> None:
    """Some network and FUSE file systems have no fsync. Any other failure is a failed write."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
            raise


def _replace(draft: Path, target: Path) -> None:
    """Windows cannot replace an open file, and a virus scanner opens each new one for a moment."""
    for pause in (*_PAUSES_WHILE_LOCKED, None):
        try:
            return os.replace(draft, target)
        except PermissionError as error:
            if not _WINDOWS:
                raise
            if pause is None:
                cause = "it is locked. Close it in the program that has it open, such as Excel"
                raise PermissionError(error.errno, cause) from error
            time.sleep(pause)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV):
                raise
            # To write into it instead could leave it half written.
            cause = "a file that is mounted by itself cannot be replaced. Mount its folder instead"
            raise OSError(error.errno, cause) from error
