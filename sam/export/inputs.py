"""The files that a command reads, none of which it may write."""

import os
from collections.abc import Iterator
from pathlib import Path


def files_of(*given: object) -> Iterator[Path]:
    """Each input that is on disk, with the parts of a result and the label map of a model file."""
    for one in given:
        path = one if isinstance(one, str | os.PathLike) else getattr(one, "path", None)
        if isinstance(one, list | tuple):
            yield from files_of(*one)
        elif isinstance(path, str | os.PathLike):
            path = Path(path)
            yield path
            yield from _parts(path) if path.is_dir() else _label_map(path)


def _parts(folder: Path) -> Iterator[Path]:
    """If the folder's record is damaged, reading the folder says so."""
    from sam.read.side import simulated
    from sam.result import folder as results

    for format_ in (results.FORMAT, simulated.FORMAT):
        if isinstance(files := (format_.record_in(folder) or {}).get("files"), dict):
            yield from (folder / name for name in (format_.record, *files))


def _label_map(file: Path) -> list[Path]:
    from sam.read.matrix.models import MAP_ENDING

    if file.suffix.lower() not in (".gms", ".gdx", ".har"):
        return []
    maps = (file.with_name(name + MAP_ENDING) for name in (file.name, file.stem))
    return [path for path in maps if path.is_file()][:1]
