"""Reads a project for one of its years, and finds the years that its files lack."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from accounts.problems import InputError, Problems, listing, refuse
from accounts.record import Note
from accounts.table import Table
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.project import years as yearly
from sam.project.base import flattened
from sam.project.loading import Settings
from sam.project.settings import setting
from sam.project.sources import Source
from sam.read.cells.block import Located
from sam.read.context import STEP
from sam.read.inputs import read
from sam.read.store import Store
from sam.read.store import open_settings as open_settings

_AROUND = 40
"""How many years before and after a lacking one are looked for, to say which a source has."""


def read_year(settings: Settings, store: Store, year: int | None = None) -> Inputs:
    """By default, the project's own year. A store can serve many."""
    project, filled = settings.of_year(year)
    inputs = read(project, store)
    if between := [own for own in filled if len(own.years) == 2]:
        inputs = _interpolated(inputs, read(settings.of_year(year, -1)[0], store), between)
    notes = (Note("assumption", STEP, own.text(project.year or 0)) for own in filled)
    inputs = replace(inputs, notes=(*inputs.notes, *notes), filled=tuple(filled))
    # The store remembers the files of other years too.
    if others := settings.yearly_files(store.hashes):
        sides = (settings.of_year(year, side)[0].model_dump(mode="json") for side in (0, -1))
        others -= {value for own in sides for _, value in flattened(own) if isinstance(value, str)}
    return replace(
        inputs, files={name: own for name, own in inputs.files.items() if name not in others}
    )


def _interpolated(first: Inputs, last: Inputs, filled: Sequence[yearly.Filled]) -> Inputs:
    """figure = first + (last - first) * (year - first year) / (last year - first year)"""
    totals, amounts, flows = (
        {r: list(own) for r, own in first.totals.items()},
        dict(first.amounts),
        dict(first.flows),
    )
    notes: list[Note] = []
    year, sources = first.project.year or 0, dict(first.project.sources)
    for own in filled:
        role, weight = own.role, (year - own.years[0]) / (own.years[1] - own.years[0])
        where = setting(f"sources.{role}")
        if role in totals:
            before, after = (side.totals[role][own.part] for side in (first, last))
            if before.groups != after.groups or _differ(before, after):
                fault = f"its labels differ between {own.years[0]} and {own.years[1]}"
                raise refuse(where, fault, 'Set fill = "nearest"')
            figures = _blended(before.figures, after.figures, list(before.groups), weight)
            totals[role][own.part] = replace(before, figures=figures, estimated=None)
        elif len({other.years for other in filled if other.role == role}) > 1:
            raise refuse(
                where,
                "its parts would be interpolated between different years",
                'Set fill = "nearest"',
            )
        elif role in amounts:
            ends: list[Table] = [side.amounts[role] for side in (first, last)]
            if ends[0].axes != ends[1].axes:
                raise refuse(where, "its labels differ between its years", 'Set fill = "nearest"')
            amounts[role] = ends[0] * (1 - weight) + ends[1] * weight
        else:
            lines = [side.flows[role].lines for side in (first, last)]
            axes = [name for name in lines[0] if name not in ("value", "status", "reliability")]
            flows[role] = replace(
                first.flows[role], lines=_blended(lines[0], lines[1], axes, weight)
            )
            if first.flows[role].missing != "zero":
                notes += _lines_taken_for_zero(own, lines, axes)
        parts = list(sources[role])
        parts[own.part] = parts[own.part].model_copy(update={"year": None})
        sources[role] = tuple(parts)
    roles = last.sources["source"].isin([own.role for own in filled])
    return replace(
        first,
        project=first.project.model_copy(update={"sources": sources}),
        totals=totals,
        amounts=amounts,
        flows=flows,
        notes=(*first.notes, *dict.fromkeys(notes)),
        files={**first.files, **last.files},
        sources=pd.concat([first.sources, last.sources[roles]], ignore_index=True).drop_duplicates(
            ignore_index=True
        ),
    )


def _differ(first: RegionalTotals, last: RegionalTotals) -> bool:
    """Whether one has a figure that the other leaves to the model, and which is not zero."""
    axes = list(first.groups)
    return bool(_lacking(first.figures, last.figures, axes).size) or len(first.figures) != len(
        last.figures
    )


def _lacking(lines: pd.DataFrame, others: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """The lines whose labels the others do not have."""
    ours, theirs = (pd.MultiIndex.from_frame(own[axes]) for own in (lines, others))
    return lines[~ours.isin(theirs)]


def _lines_taken_for_zero(
    filled: yearly.Filled, lines: Sequence[pd.DataFrame], axes: list[str]
) -> Iterator[Note]:
    for has, lacks in ((0, 1), (1, 0)):
        lone = _lacking(lines[has], lines[lacks], axes)
        lone = lone[lone["value"] != 0].sort_values("value", ascending=False, kind="stable")
        if len(lone):
            names = listing(map(" / ".join, lone[axes].itertuples(index=False)))
            share = lone["value"].sum() / lines[has]["value"].sum()
            text = (
                f"The {filled.role.replace('_', ' ')} of {filled.years[lacks]} lacks {names}, with "
                f"{share:.1%} of that of {filled.years[has]}. "
                'The interpolation takes what is lacking for zero. If it is, set missing = "zero". '
                'If not, add it or set fill = "nearest".'
            )
            yield Note("warning", STEP, text)


def _blended(
    first: pd.DataFrame, last: pd.DataFrame, axes: list[str], weight: float
) -> pd.DataFrame:
    """A line that one of the two years lacks is zero in it."""
    both = pd.concat(
        [own.assign(value=own["value"] * w) for own, w in ((first, 1 - weight), (last, weight))]
    )
    ways = {name: "sum" if name == "value" else "max" for name in first if name not in axes}
    return both.groupby(axes, as_index=False, sort=False).agg(ways)[list(first)]


def check_years(settings: Settings, store: Store, years: Sequence[int]) -> None:
    """Name every source that lacks one of some years, with the years that it has."""
    problems = Problems()
    for role, part in _yearly_parts(settings.document):
        stated = (
            yearly.parse_years(part["years"], setting(f"sources.{role}.years"))
            if "years" in part
            else None
        )
        wanted = [year for year in years if stated is None or year in stated]
        lacking = [year for year in wanted if not _has(part, year, store)]
        if stated is not None and "fill" not in part:
            lacking += [year for year in years if year not in stated]
        if not lacking:
            continue
        nearby = range(min(lacking) - _AROUND, max(lacking) + _AROUND)
        had = [year for year in stated or nearby if _has(part, year, store)]
        problems.add(
            setting(f"sources.{role}"),
            f"{part.get('file')} has no {yearly.in_runs(lacking)}. It has {yearly.in_runs(had)}",
            f'Build those, or state years = "{yearly.in_runs(had)}" with a fill'
            if had
            else f"Check its file, sheet, columns and filter, with a year for {yearly.YEAR}",
        )
    problems.raise_any()
    for year in years:
        settings.of_year(year)


def _yearly_parts(document: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for role, parts in yearly.parts_of(document):
        yield from ((role, part) for part in parts if yearly.names_year(part))


def _has(part: Mapping[str, Any], year: int, store: Store) -> bool:
    """Whether the year's file, sheet, rows and column are there, and that column is not blank."""
    plain = {key: own for key, own in part.items() if key not in ("years", "fill")}
    with suppress(InputError, ValidationError):
        source = Source.model_validate(yearly.filled_in(plain, year))
        if yearly.names_year(part["file"]):
            return store.has(source)
        table = Located(
            store.grid(source), source, [*source.rows.values(), *filter(None, [source.value])]
        )
        return source.value is None or bool(np.any(table.labels(source.value) != ""))
    return False
