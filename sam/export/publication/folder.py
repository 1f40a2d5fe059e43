"""The folder of a release: its files and their names."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from accounts.confidential import NOTICE, NOTICE_FILE
from accounts.problems import listing, refuse
from sam.export.publication import tidy, workbook
from sam.export.publication.areas import COUNTRY, Area
from sam.export.publication.release import Printed, Release
from sam.spreadsheet import write_table

CONTENTS, ACCOUNTS = "contents.csv", "accounts.xlsx"


def check_free(folder: Path, overwrite: bool) -> None:
    """Only an earlier release is replaced, and all of it, so that none of its tables is left."""
    if folder.exists() and not folder.is_dir():
        raise refuse(str(folder), "it is a file, but a release is a folder", "Choose another name")
    if not (found := {path.name for path in folder.iterdir()} if folder.exists() else set()):
        return
    if others := sorted(found - _listed(folder)):
        fault = f"it holds {listing(others, 3)}, which is no part of a release"
        raise refuse(str(folder), fault, "Choose a new folder, or move that away")
    if not overwrite:
        raise refuse(str(folder), "it exists", "Choose another name, or add --overwrite")


def write(release: Release, folder: Path) -> None:
    folder.mkdir()
    contents = []
    for name, holds, writer in _files(release):
        writer(folder / name)
        contents.append((name, holds))
    write_table(pd.DataFrame(contents, columns=["file", "holds"]), folder / CONTENTS, ".csv")


def _listed(folder: Path) -> set[str]:
    try:
        with (folder / CONTENTS).open(encoding="utf-8-sig", newline="") as file:
            heading, *lines = csv.reader(file)
    except (OSError, ValueError, csv.Error):
        return set()
    return (
        {CONTENTS, *(line[0] for line in lines if line)} if heading == ["file", "holds"] else set()
    )


def _files(release: Release) -> Iterator[tuple[str, str, Callable[[Path], object]]]:
    by_area: dict[Area, list[Printed]] = {}
    by_name: dict[str, list[Printed]] = {}
    for table in release.tables:
        by_area.setdefault(table.area or COUNTRY, []).append(table)
        by_name.setdefault(table.name, []).append(table)
    taken: set[str] = set()
    for area, tables in by_area.items():
        name, subject = ACCOUNTS, "Regional accounts"
        if area != COUNTRY:
            name = f"supply-use-{_stem(area.code, taken)}.xlsx"
            subject = f"Supply and use tables: {area.title}"
        yield name, subject, partial(workbook.write, release, subject, tables)
    for name, tables in by_name.items():
        holds = tables[0].title.partition(": ")[0]
        yield f"{name}.csv", holds, partial(tidy.write, release, tables)
    yield tidy.NOTES, "The footnotes of every table", partial(tidy.write_notes, release)
    if release.confidential:
        yield NOTICE_FILE, NOTICE, lambda path: path.write_text(f"{NOTICE}\n", "utf-8")


def _stem(code: str, taken: set[str]) -> str:
    """A part of a file's name that any system allows, and tells from the others."""
    first = stem = re.sub(r"[^\w-]+", "-", unicodedata.normalize("NFC", code)).strip("-")[:50]
    number = 1
    while not stem or stem.casefold() in taken:
        stem = f"{first}-{(number := number + 1)}".lstrip("-")
    taken.add(stem.casefold())
    return stem
