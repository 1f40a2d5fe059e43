"""Writing files and folders so that they appear whole or not at all.

Each writer works in a hidden folder of its own beside the target, and holds a lock on it. A
workspace whose lock is free is a dead writer's, and the next writer of that target clears it away.
"""

import errno
import os
import re
import shutil
import uuid
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from accounts.problems import InputError, refuse
from sam import disk

_DRAFT, _EARLIER = "new", "old"
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(target: Path, finish: Callable[[Path], None] | None = None) -> Iterator[Path]:
    """Yield a spare path. The file or folder that is written there takes the target's place.

    If the block fails or is interrupted, the target stays as it was and nothing is left behind.
    Of two writers, the last to end wins. `finish` is given the draft just before the swap, when no
    other writer can change the target.
    """
    target = target.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_away(target)
        workspace = _beside(target, f"{uuid.uuid4().hex[:8]}.draft")
        with disk.locked(workspace.with_suffix(".lock")):
            try:
                workspace.mkdir()
                yield workspace / _DRAFT
                _commit(workspace, target, finish)
            finally:
                _discard(workspace, target)
    except InputError:
        raise
    except Exception as error:
        if (cause := _system_error(error)) is None:
            raise
        raise _unwritable(target, cause) from error


@contextmanager
def steady(target: Path) -> Iterator[None]:
    """Keep writers from swapping a folder, and put it back if a killed one had moved it aside.

    For a second look at a folder that seemed wrong. It is not to be nested.
    """
    with ExitStack() as stack:
        with suppress(OSError):  # One who may only read the folder looks again without a lock.
            stack.enter_context(_turn(target.resolve()))
        yield


def is_folder(path: Path) -> bool:
    """As `Path.is_dir`, but not misled by a swap that is half done."""
    if path.is_dir():
        return True
    if path.is_file():
        return False
    with steady(path):
        return path.is_dir()


def _commit(workspace: Path, target: Path, finish: Callable[[Path], None] | None) -> None:
    draft = workspace / _DRAFT
    with _turn(target):
        if finish:
            finish(draft)
        for path in (*draft.rglob("*"), draft) if draft.is_dir() else (draft,):
            if not path.is_symlink():
                disk.flush(path)
        if not (target.is_dir() and draft.is_dir()):
            disk.move(draft, target)
        elif not disk.exchange(draft, target):
            disk.move(target, workspace / _EARLIER)
            disk.move(draft, target)
    with suppress(OSError):  # The swap is done, and it is too late to refuse.
        disk.flush(target.parent)


def _is_between_moves(workspace: Path) -> bool:
    return (workspace / _EARLIER).is_dir() and (workspace / _DRAFT).is_dir()


def _discard(workspace: Path, target: Path) -> None:
    """Delete a workspace, but never the only copy of the earlier folder."""
    if _is_between_moves(workspace):
        with steady(target):
            if not target.exists():
                return
    shutil.rmtree(workspace, ignore_errors=True)


def _clear_away(target: Path) -> None:
    with suppress(OSError):
        for workspace in _workspaces(target):
            with suppress(OSError), disk.locked(workspace.with_suffix(".lock"), False) as dead:
                if dead:
                    _discard(workspace, target)


@contextmanager
def _turn(target: Path) -> Iterator[None]:
    """The sole right to swap. A writer that is found between its moves has died or failed there."""
    with disk.locked(_beside(target, "lock")):
        for workspace in () if target.exists() else filter(_is_between_moves, _workspaces(target)):
            disk.move(workspace / _EARLIER, target)
            break
        yield


def _beside(target: Path, ending: str) -> Path:
    name = target.name
    if len(name) > 40:  # Paths are short on Windows.
        name = f"{name[:32]}{zlib.crc32(os.fsencode(name)):08x}"
    return target.parent / f".{name}.{ending}"


def _workspaces(target: Path) -> set[Path]:
    """Of all the target's writers, dead or alive. One may have made no more than its lock."""
    own = re.compile(re.escape(_beside(target, "").name) + r"[0-9a-f]{8}\.(draft|lock)")
    found = (path for path in target.parent.iterdir() if own.fullmatch(path.name))
    return {path.with_suffix(".draft") for path in found}


def _system_error(error: BaseException) -> OSError | None:
    """The error itself, or the full disk that a library has wrapped in an error of its own."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError) and cause.errno in _FULL:
            return cause
        cause = cause.__cause__ or cause.__context__
    return error if isinstance(error, OSError) else None


def _unwritable(target: Path, error: OSError) -> InputError:
    if error.errno in _FULL:
        fault = f"the disk is full or a limit on it is reached ({os.strerror(error.errno)})"
        return refuse(str(target), f"it cannot be written: {fault}", "Free some space")
    remedy = "Check the path and the free space, and close any program that has it open"
    return refuse(str(target), f"it cannot be written ({error.strerror or error})", remedy)


def keep_additions(earlier: Path, written: Collection[str], draft: Path) -> None:
    """Copy into a draft whatever a user put beside the files `written` in the earlier folder."""
    own = {path for name in written for path in (Path(name), *Path(name).parents)}
    for path in earlier.rglob("*"):
        name = path.relative_to(earlier)
        if name in own or (draft / name).exists():
            continue
        if any((draft / parent).is_file() for parent in name.parents):
            raise refuse(str(path), "a file is to take the place of its folder", "Move it away")
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() and not path.is_symlink():
            (draft / name).mkdir()
        else:
            shutil.copy2(path, draft / name, follow_symlinks=False)


def check_empty(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise refuse(str(folder), "it exists and is not an empty folder", "Choose a new folder")


def fill(folder: Path, files: Mapping[str, bytes], last: str) -> None:
    """Write files into a new or empty folder. If the one named `last` is there, all of them are.

    An empty folder is not swapped for a full one, for the user's shell may be in it.
    """
    depth = 1 if folder.exists() else 0
    finish = None if depth else lambda _: check_empty(folder)
    with ExitStack() as stack:
        drafts: dict[Path, Path] = {}
        for name in sorted(files, key=lambda name: name != last):  # A stack ends in reverse.
            parts = Path(name).parts
            if (top := folder.joinpath(*parts[:depth])) not in drafts:
                drafts[top] = stack.enter_context(replacing(top, finish))
            file = drafts[top].joinpath(*parts[depth:])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(files[name])


def check_free(target: Path, overwrite: bool, *inputs: object) -> None:
    """Refuse to write a file over a folder or an input, or over anything unasked."""
    try:
        taken = target.is_dir()
    except OSError as error:
        raise refuse(
            str(target), f"it cannot be written ({error.strerror})", "Check the path"
        ) from error
    if taken:
        raise refuse(str(target), "it is a folder", "Give the name of a file")
    if target.exists():
        check_may_replace(target, overwrite, *inputs)


def _same_file(one: Path, other: Path) -> bool:
    """Network drives may give all files one number, or none, so `samefile` is true for any two."""
    if one.resolve() == other.resolve():
        return True
    first, second = one.stat(), other.stat()
    alike = (first.st_size, first.st_mtime_ns) == (second.st_size, second.st_mtime_ns)
    return alike and first.st_ino != 0 and os.path.samestat(first, second)


def check_may_replace(target: Path, overwrite: bool, *inputs: object) -> None:
    """For a file or folder that exists."""
    paths = (Path(given) for given in inputs if isinstance(given, str | os.PathLike))
    if any(path.exists() and _same_file(path, target) for path in paths):
        raise refuse(str(target), "it is an input, and inputs are never changed", "Choose another")
    if not overwrite:
        raise refuse(str(target), "it exists", "Choose another name, or add --overwrite")
