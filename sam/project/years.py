"""One project for many years: the placeholder `{year}`, and what fills a source's gaps."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

from accounts.problems import did_you_mean, refuse
from sam.project.settings import setting
from sam.sources import SOURCES
from sam.sources.kind import Shape

YEAR = "{year}"
FILLS = ("nearest", "interpolated", "model")
_RUN = re.compile(r"\s*(\d{4})\s*(?:[-\N{EN DASH}]\s*(\d{4})\s*)?")
_BLENDED = (Shape.TOTALS, Shape.AMOUNTS, Shape.FLOW)


@dataclass(frozen=True)
class Filled:
    """A part of a source that lacks the project's year."""

    role: str
    part: int
    """Its position among the parts that are read, or -1 if it is left to the model."""

    file: str
    years: tuple[int, ...]
    """Those that stand in: none, the nearest, or the two around it."""

    def text(self, year: int) -> str:
        lacks = f"{self.file} has no {self.role.replace('_', ' ')} for {year}"
        if len(self.years) == 2:
            return f"{lacks}, so it is interpolated between {self.years[0]} and {self.years[1]}."
        return f"{lacks}, so " + (
            f"that of {self.years[0]} stands in." if self.years else "it is left to the model."
        )


def parse_years(given: object, where: str) -> list[int]:
    """From a year, text such as `2002-2010, 2015`, or a list of either."""
    remedy = 'Write them as in "2018-2020", or "2011, 2018-2020"'
    pieces = (
        [given] if isinstance(given, str | Integral) or not isinstance(given, Iterable) else given
    )
    years: set[int] = set()
    for text in (part for piece in pieces for part in str(piece).split(",")):
        if not (run := _RUN.fullmatch(text)) or (run[2] or run[1]) < run[1]:
            raise refuse(where, f'"{text.strip()}" is no year and no run of years', remedy)
        years |= set(range(int(run[1]), int(run[2] or run[1]) + 1))
    if not years:
        raise refuse(where, "it names no year", remedy)
    return sorted(years)


def in_runs(years: Iterable[int]) -> str:
    """Such as `2002-2010, 2015`."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and runs[-1][-1] == year - 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return (
        ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) or "none"
    )


def names_year(value: object) -> bool:
    return bool(filled_in(value, 0) != filled_in(value, 1))


def filled_in(value: Any, year: int) -> Any:
    if isinstance(value, Mapping):
        return {filled_in(key, year): filled_in(own, year) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [filled_in(own, year) for own in value]
    return value.replace(YEAR, str(year)) if isinstance(value, str) else value


def parts_of(document: Mapping[str, Any]) -> Iterable[tuple[str, list[Any]]]:
    sources = document.get("sources")
    for role, parts in sources.items() if isinstance(sources, Mapping) else ():
        yield role, list(parts) if isinstance(parts, list | tuple) else [parts]


def for_year(
    document: Mapping[str, Any], year: object, side: Literal[0, -1] = 0
) -> tuple[Mapping[str, Any], list[Filled]]:
    """A project's settings for one year. An interpolated source is of the year on one `side`."""
    stated = any(
        isinstance(p, Mapping) and {"years", "fill"} & p.keys()
        for _, parts in parts_of(document)
        for p in parts
    )
    if not (stated or names_year(document)):
        return (document if year is None else {**document, "year": year}), []
    if not isinstance(year, int):
        raise refuse(
            setting("year"),
            f"the project names {YEAR}, but has no year",
            "Add one, as in year = 2019",
        )
    sources: dict[str, list[Any]] = {}
    filled = []
    for role, parts in parts_of(document):
        for part in parts:
            stand_ins = _stand_ins(role, part, year) if isinstance(part, Mapping) else None
            if isinstance(part, Mapping):
                part = {key: own for key, own in part.items() if key not in ("years", "fill")}
            if stand_ins is not None:
                number = len(sources.get(role, ())) if stand_ins else -1
                file = filled_in(part.get("file", ""), stand_ins[0] if stand_ins else year)
                filled.append(Filled(role, number, file, stand_ins))
                if not stand_ins:
                    continue
                part = filled_in(part, stand_ins[side]) | {
                    "year": stand_ins[side],
                    "status": "modelled",
                }
            sources.setdefault(role, []).append(part)
    return filled_in({**document, "sources": sources, "year": year}, year), filled


def _stand_ins(role: str, part: Mapping[str, Any], year: int) -> tuple[int, ...] | None:
    """`None` if the source has the year."""
    where, fill = setting(f"sources.{role}"), part.get("fill")
    if "years" not in part:
        if fill is not None:
            raise refuse(
                where, "it has fill, but does not say its years", 'Add years = "2002-2021"'
            )
        return None
    if fill is not None and fill not in FILLS:
        remedy = did_you_mean(str(fill), FILLS, f"Use {', '.join(FILLS)}")
        raise refuse(f"{where}.fill", f'there is no "{fill}"', remedy)
    years = parse_years(part["years"], f"{where}.years")
    if len(years) > 1 and not names_year(part):
        raise refuse(
            where,
            f"it has several years, but no {YEAR}",
            "Put it in the file, sheet, column or filter",
        )
    if year in years:
        return None
    if fill is None:
        remedy = f"Build those, or add fill with one of {', '.join(FILLS)}"
        raise refuse(where, f"it has no {year}, but only {in_runs(years)}", remedy)
    kind, before, after = (
        SOURCES.get(role),
        [y for y in years if y < year],
        [y for y in years if y > year],
    )
    if kind and kind.shape is Shape.NATIONAL and part.get("match") != "shares":
        raise refuse(
            where,
            f"it has no {year}, and a national table cannot be filled",
            f"Build {in_runs(years)}",
        )
    if fill == "model":
        return ()
    if fill == "nearest" or not (before and after):
        return (min(years, key=lambda own: abs(own - year)),)
    marked = part.get("confidential") or part.get("confidential_flags")
    if marked or (kind and (kind.shape not in _BLENDED or kind.informs)):
        fault = "only regional figures and flows with no confidential marks can be interpolated"
        raise refuse(where, fault, 'Set fill = "nearest"')
    return before[-1], after[0]
