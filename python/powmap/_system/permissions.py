"""Who may open a file that replaces another: nobody who could not open the old one."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"


def copy_access(target: Path, draft: int) -> None:
    """Give a private draft the target's owner, group and permissions, as far as we may."""
    if sys.platform == "win32":  # there the folder decides
        return
    with suppress(OSError):  # no target, or a file system without permissions
        old = target.stat()
        mode, access_list = stat.S_IMODE(old.st_mode), _access_list(target)
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.fchown(draft, owner, group)
        if os.fstat(draft).st_gid != old.st_gid:  # another group gets only what everyone had
            everyone = 0 if access_list else mode & mode >> 3 & 0o7
            mode, access_list = mode & 0o700 | everyone * 0o11, None
        if sys.platform == "linux":
            if access_list:
                os.setxattr(draft, _ACCESS_LIST, access_list)
            elif _access_list(draft):  # from its folder
                os.removexattr(draft, _ACCESS_LIST)
        os.fchmod(draft, mode)


def _access_list(file: Path | int) -> bytes | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(file, _ACCESS_LIST)
    return None
