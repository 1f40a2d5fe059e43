"""What differs between operating systems in locking, flushing and swapping files."""

import ctypes
import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")
_PAUSE = 0.02
_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
_CANNOT_FLUSH = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP, errno.EPERM)

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, file: Path) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        with suppress(OSError):  # This fails if the next holder has the file open, as it should.
            file.unlink()

else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, file: Path) -> None:
        with suppress(OSError):
            file.unlink()
        os.close(descriptor)


@contextmanager
def locked(file: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock that ends with the block or the process. `file` exists only meanwhile.

    Yields whether the lock is held. It is not if the file system has no locks, or if it is taken
    and `wait` is false.
    """
    while True:
        descriptor = _open(file)
        try:
            _take(descriptor)
            # The last holder may have deleted the file since it was opened here.
            held = os.path.samestat(os.fstat(descriptor), file.stat())
        except OSError as error:
            if error.errno not in (*_BUSY, errno.ENOENT):
                held = False
                break
        else:
            if held:
                break
        os.close(descriptor)
        if not wait:
            yield False
            return
        time.sleep(_PAUSE)
    try:
        yield held
    finally:
        _release(descriptor, file)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    try:
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH:
            raise


def exchange(one: Path, other: Path) -> bool:
    """Swap two paths in one step, and say if that was done. Windows and most shares cannot."""
    if os.name != "posix":
        return False
    system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    here, swap = -100, 2  # AT_FDCWD, and both RENAME_EXCHANGE and RENAME_SWAP
    if hasattr(system, "renameat2"):
        return system.renameat2(here, first, here, second, swap) == 0
    return hasattr(system, "renamex_np") and system.renamex_np(first, second, swap) == 0


def move(source: Path, target: Path) -> None:
    _patiently(lambda: source.replace(target))


def _open(file: Path) -> int:
    try:
        return _patiently(lambda: os.open(file, os.O_RDWR | os.O_CREAT, 0o666))
    except PermissionError:
        if not file.exists():
            raise
        return os.open(file, os.O_RDONLY)  # It is another user's.


def _patiently(act: Callable[[], _T]) -> _T:
    """Windows denies access for as long as a reader or a virus scanner has a file open."""
    for _ in range(100 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            return act()
        time.sleep(_PAUSE)
    return act()
