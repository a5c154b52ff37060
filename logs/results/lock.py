"""Locks a folder for one run or study at a time. The system releases the lock if the process dies."""

import gc
import os
import sys
import weakref
from contextlib import suppress
from pathlib import Path

from ...scenarios.errors import InputError
from ..files import make_folder


class FolderLock:
    """An exclusive lock on an output folder, which is created if need be.

    Making the lock raises `InputError` if another run or study holds the folder. Only the process that makes
    the lock holds it: a forked child, such as a worker of a pool, does not.
    """

    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        handle = _try_lock(folder)
        if handle is None:
            gc.collect()  # A market that was dropped unfinished may still hold the lock.
            handle = _try_lock(folder)
        if handle is None:
            cause = "another run or study is using this folder; give another, or let that one end"
            raise InputError(cause, str(folder))

        self.release = weakref.finalize(self, _unlock, handle, os.getpid())
        """Call this to release the lock. It also runs when the lock is collected, but never twice."""
        _locks.add(self)


_locks = weakref.WeakSet[FolderLock]()
"""The locks that exist in this process, whose handles a forked child must close."""


def _unlock(handle: int, holder_pid: int) -> None:
    """Close a lock's handle, and unlock the folder first if this is the process that locked it."""
    if sys.platform != "win32" and os.getpid() == holder_pid:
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


def _try_lock(folder: Path) -> int | None:
    """Lock a folder and return the handle that holds the lock, or return None if it is locked already."""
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
