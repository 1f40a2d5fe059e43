"""Drafts the list of regions from a map."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from accounts.problems import counted, listing, refuse
from geography.map import DEGREES
from geography.regions import ABROAD
from sam.draft import nuts
from sam.formats.files import read_bytes
from sam.formats.grid import tidy
from sam.read.cells.words import words
from sam.read.topics.places import NATIONAL_LABEL
from sam.spreadsheet import guarded


@dataclass(frozen=True)
class MappedRegions:
    file: Path
    table: str
    """The text of `regions.csv`, in which population and jobs are left for the user."""

    boundaries: dict[str, str]
    """The settings of `[boundaries]` that name the map's fields, and choose its shapes."""

    found: str
    """Which fields were taken, in a sentence."""


def regions_from_map(
    file: Path, country: str | None, level: int | None, warn: Callable[[str], None]
) -> MappedRegions:
    """A region for each code on the map, with its name and a point that lies inside it.

    `country` and `level` choose among the regions of a NUTS map.
    """
    from geography.boundaries import BoundaryError, map_of, overlapping, read_shapes

    if not file.is_dir():
        read_bytes(file, file.name)  # This words the refusal of a file that is absent or too large.
    try:
        shapes = read_shapes(file)
    except BoundaryError as error:
        fault, remedy = error.args
        is_setting = "crs" in remedy  # Before there is a project, no setting can help.
        remedy = "Give a map that states its projection" if is_setting else remedy
        raise refuse(file.name, fault, remedy) from error
    if shapes.crs is None:
        fault = "its shapes lie on a plane that has no place on the globe"
        raise refuse(file.name, fault, "Give a map that states its projection")
    fields, settings = pd.DataFrame(shapes.drop(columns=shapes.geometry.name)), {}
    fields = fields.select_dtypes(exclude=["datetime", "datetimetz", "bool"]).dropna(axis="columns")
    if nuts.CODE in fields:
        shapes = shapes[nuts.chosen(shapes[nuts.CODE], country, level, file.name, warn)]
        code, name = nuts.CODE, next((field for field in nuts.NAMES if field in fields), None)
        settings["map.classification"] = "nuts"  # A build then passes over the other shapes.
    elif country is not None or level is not None:
        fault = f'--country and --level need a NUTS map, and it has no field "{nuts.CODE}"'
        raise refuse(file.name, fault, "Leave them out")
    else:
        code, name = _fields(fields.astype(str).map(tidy), file.name)
    codes = shapes[code].astype(str).map(tidy)
    if pair := overlapping(shapes.geometry):
        inner, outer = codes.iloc[list(pair)]
        fault = f'the shape "{inner}" lies within "{outer}", so the map has several levels'
        raise refuse(file.name, fault, "Give a map that has only the regions, each once")

    points = map_of(shapes.geometry.to_crs(DEGREES), codes).points
    names = shapes[name or code].astype(str).map(tidy).groupby(codes, sort=False).first()
    table = pd.DataFrame(
        [(own, text, *(f"{x:.4f}" for x in points[own][::-1])) for own, text in names.items()],
        columns=["region", "name", "latitude", "longitude"],
    ).assign(population="", jobs="")
    table[["region", "name"]] = table[["region", "name"]].map(guarded)
    named = f'their names in "{name}"' if name else "no other names"
    return MappedRegions(
        file,
        table.to_csv(index=False, lineterminator="\n"),
        ({"code": code, "name": name} if name else {"code": code}) | settings,
        f'{file.name} has {counted(len(table), "region")}, with their codes in the field "{code}" '
        f"({listing(names.index, 3)}) and {named}.",
    )


def _fields(labels: pd.DataFrame, file: str) -> tuple[str, str | None]:
    """The field of codes, and that of names. Shapes that share a code are islands of one region."""
    usable = [field for field in labels if _may_name_regions(field, labels[field])]
    if not usable:
        fault = "no field gives each shape a code or a name"
        raise refuse(file, fault, f"Add one. Its fields are {listing(labels) or 'empty'}")
    distinct = labels[usable].nunique()
    telling = [field for field in usable if not _is_counter(field, labels[field])] or usable
    # Two regions may bear one name, so a field of names may fall a little short of the codes.
    finest = [field for field in telling if distinct[field] >= 0.9 * distinct[telling].max()]
    wordy = [f for f in finest if labels[f].str.contains(r"[^\W\d_A-Z]|[A-Z]{6}").mean() > 0.5]
    code = max(finest, key=lambda f: (f not in wordy, _says(f, "code"), distinct[f]))
    names = [f for f in wordy if f != code and labels.groupby(code)[f].nunique().max() == 1]
    return code, max(names, key=lambda field: _says(field, "name"), default=None)


def _may_name_regions(field: str, labels: pd.Series) -> bool:
    """Measures, keys that a program made up, and labels that no region may have are ruled out."""
    made_up = labels.str.fullmatch(r"-?\d*\.\d+(e.+)?|\{?[0-9a-fA-F-]{36}\}?").any()
    barred = labels.str.contains(":") | labels.str.casefold().isin(["", ABROAD, NATIONAL_LABEL])
    is_measure = _says(field, "measure") and not _says(field, "code") and _are_numbers(labels)
    return not (made_up or barred.any() or is_measure)


def _is_counter(field: str, labels: pd.Series) -> bool:
    """Line numbers, and other numbers whose heading does not call them codes."""
    if not _are_numbers(labels) or labels.str.fullmatch(r"0\d+").any():
        return False
    return _says(field, "counter") or not _says(field, "code")


def _are_numbers(labels: pd.Series) -> bool:
    return bool(labels.str.fullmatch(r"-?\d+").all())


def _says(field: str, meaning: str) -> bool:
    return not _words()[meaning].isdisjoint(re.findall(r"[^\W\d]+", words(field)))


@cache
def _words() -> dict[str, frozenset[str]]:
    lists = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {meaning: frozenset(found) for meaning, found in lists.items()}
