"""Keeps a folder for one run or study at a time. The system lets go of it if the process dies."""

import gc
import os
import sys
import weakref
from contextlib import suppress
from pathlib import Path

from ...scenarios.errors import InputError
from ..files import make_folder


class FolderLock:
    """Only the process that takes it holds it. A forked child, such as a worker of a pool, does not."""

    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        if (handle := _take(folder)) is None:
            gc.collect()  # A market that was dropped unfinished may still hold it.
            if (handle := _take(folder)) is None:
                cause = "another run or study is using this folder; give another, or let that one end"
                raise InputError(cause, str(folder))
        self.release = weakref.finalize(self, _let_go, handle, os.getpid())
        _locks.add(self)


_locks = weakref.WeakSet[FolderLock]()


def _let_go(handle: int, taker: int) -> None:
    if sys.platform != "win32" and os.getpid() == taker:
        import fcntl

        # Closing is not enough while a child that has just been forked still has its copy of the handle.
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_UN)
    os.close(handle)


def _close_inherited() -> None:
    """Close a forked child's copies of the handles, which would keep the locks if its parent died."""
    for lock in list(_locks):
        lock.release()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited)


def _take(folder: Path) -> int | None:
    if sys.platform == "win32":
        try:
            return os.open(folder / ".in-use", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            return None
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        return None
    except OSError:
        pass  # Some network file systems cannot lock a folder.
    return handle
