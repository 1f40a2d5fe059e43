"""Drafts a project from national tables, as their audit understands them."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from accounts.problems import refuse
from sam.draft import writing
from sam.draft.labels import Labels
from sam.draft.proof import check_enough, precision_for
from sam.draft.questions import ask, open_questions
from sam.draft.regions import MappedRegions
from sam.draft.settings import choices, methods, national
from sam.draft.sources import sources
from sam.formats.document import open_document
from sam.formats.files import read_bytes
from sam.read.matrix.options import Options
from sam.read.supply_use.reading import read_tables

Say = Callable[[str], None]


def files(
    target: Path,
    paths: Sequence[Path],
    found: MappedRegions | None,
    options: Options,
    warn: Say,
    progress: Say,
) -> dict[str, bytes]:
    """The project file, the names of its products and industries, and regions to fill in."""
    data = paths[0].absolute().parent.resolve()
    names = [_within(data, path) for path in paths]
    if twice := [name for name in names if names.count(name) > 1]:
        raise refuse(twice[0], "it is given twice", "Give each file once")
    regions, mapped = b"region,name,latitude,longitude,population,jobs\n", ""
    if found:
        progress(found.found)
        settings = {"file": _within(data, found.file), **found.boundaries}
        lines = (f"{name} = {writing.value(own)}\n" for name, own in settings.items())
        regions, mapped = found.table.encode("utf-8-sig"), f"[boundaries]\n{''.join(lines)}\n"
    documents = [
        open_document(read_bytes(data / file, file), file, options.encoding, options.separator)
        for file in names
    ]
    reading = read_tables(documents, options)
    layout = reading.layout
    for text in reading.found:
        progress(text)
    check_enough(reading, is_stated=options.layout is not None)
    if questions := open_questions(reading, is_stated=options.layout is not None):
        raise ask(questions, reading, target)

    labels = Labels(layout)
    blanks = {
        "files": " and ".join(names),
        "name": writing.value(target.resolve().name),
        "year": f"year = {layout.year}" if layout.year else "# year = 2019",
        "data": writing.value(data.as_posix()),
        "boundaries": mapped,
        "national": national(layout, labels),
        **methods(layout, labels),
        "sources": "\n\n".join(sources(layout, labels, options)),
    }
    setting, remark = precision_for(_filled(blanks), data, reading)
    blanks["national"] += setting
    for text in dict.fromkeys([*reading.warnings, *choices(reading, labels, options), *remark]):
        warn(text)
    return {
        "project.toml": _filled(blanks).encode(),
        "names.csv": labels.names_file(),
        "regions.csv": regions,
    }


def _within(data: Path, path: Path) -> str:
    return Path(os.path.relpath(path.parent.resolve() / path.name, data)).as_posix()


def _filled(blanks: dict[str, str]) -> str:
    template = Path(__file__).with_name("project.toml").read_text("utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda blank: blanks[blank[1]], template)
