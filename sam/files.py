"""Writing files and folders so that they appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from accounts.problems import refuse


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a spare path beside `target`. What is written there takes the target's place.

    If the block fails or is interrupted, the target stays as it was and nothing is left behind.
    """
    target = target.resolve()
    draft, earlier = (
        target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.{end}")
        for end in ("new", "old")
    )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        try:
            # No system replaces a folder in one step, so the earlier one moves aside first.
            if target.is_dir() and draft.is_dir():
                target.rename(earlier)
            draft.replace(target)
        finally:
            if earlier.exists() and not target.exists():
                earlier.rename(target)
        _remove(earlier)
    except OSError as error:
        remedy = "Check the path and the free space, and close any program that has it open"
        fault = f"it cannot be written ({error.strerror or error})"
        raise refuse(str(target), fault, remedy) from error
    finally:
        _remove(draft)


def keep_additions(earlier: Path, written: Collection[str], draft: Path) -> None:
    """Copy into a draft the files that a user put beside those `written` in the earlier folder."""
    for file in earlier.rglob("*"):
        name = file.relative_to(earlier).as_posix()
        if not file.is_dir() and name not in written and not (draft / name).exists():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, draft / name, follow_symlinks=False)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        path.unlink()


def check_free(target: Path, overwrite: bool, *inputs: object) -> None:
    """Refuse to write a file over a folder or an input, or over anything unasked."""
    try:
        is_folder = target.is_dir()
    except OSError as error:
        raise refuse(
            str(target), f"it cannot be written ({error.strerror})", "Check the path"
        ) from error
    if is_folder:
        raise refuse(str(target), "it is a folder", "Give the name of a file")
    if not target.exists():
        return
    paths = (Path(given) for given in inputs if isinstance(given, str | os.PathLike))
    if any(path.exists() and path.samefile(target) for path in paths):
        raise refuse(str(target), "it is an input, and inputs are never changed", "Choose another")
    if not overwrite:
        raise refuse(str(target), "it exists", "Choose another name, or add --overwrite")
