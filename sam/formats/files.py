"""Opens a file, or a DataFrame in its place."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from accounts.problems import did_you_mean, refuse
from sam import limits
from sam.formats.document import Document, OneGrid, open_document
from sam.formats.frames import frame_grid

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def read_bytes(path: Path, name: str, otherwise: str = "Check the path") -> bytes:
    """A file's content. `otherwise` is the remedy if neither it nor a similar one exists."""
    try:
        limits.FILE.check(path.stat().st_size, name)
        return path.read_bytes()
    except FileNotFoundError as error:
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        stem = path.stem.casefold()[:4]
        near = (entry for entry in beside if entry.casefold().startswith(stem))
        fault = f"there is no such file in {path.parent.resolve()}"
        raise refuse(name, fault, did_you_mean(path.name, near, otherwise)) from error
    except OSError as error:
        remedy = "Give a file that you may read, and close any program that has locked it"
        raise refuse(name, f"it cannot be read ({error.strerror})", remedy) from error


def open_file(
    source: TableSource, encoding: str | None = None, separator: str | None = None
) -> Document:
    """A file or a DataFrame that is given to a command."""
    if isinstance(source, pd.DataFrame):
        return OneGrid(frame_grid(source, "the DataFrame"))
    path = Path(source)
    return open_document(read_bytes(path, path.name), path.name, encoding, separator)
