"""What the figures are counted in, and what to do about those that are not there."""

from dataclasses import dataclass, field
from math import prod
from typing import Any

from accounts.problems import amount, counted, listing, refuse
from sam.adding.candidates import NEAR, Candidate
from sam.adding.request import PLACES, Request, ask, option
from sam.adding.words import has, is_derived, lists, multiple_in, named_in, says
from sam.formats.numbers import Content
from sam.project import units
from sam.read.crosschecks.sizes import FEWEST_PERSONS
from sam.sources.kind import Quantity, Shape

_MULTIPLES = {1.0: "", 1e3: "thousand", 1e6: "million", 1e9: "billion", 1e12: "trillion"}
_THE_WHOLE = 1e-3
"""Regions that come this near to the national figure leave nothing for extra-regio."""


@dataclass
class Measure:
    settings: dict[str, Any] = field(default_factory=dict)
    found: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def measure(candidate: Candidate, request: Request) -> Measure:
    result, kind, given = Measure(), request.kind, request.given
    text, where = candidate.choice.text, candidate.choice.sheet.grid.name
    keys = [] if candidate.factor or kind.money else named_in(text, "keys")
    if "unit" in given or "scale" in given or kind.quantity in (Quantity.COST, Quantity.RATE):
        pass
    elif kind.money is False or (keys and candidate.national is None):
        _count(candidate, request, keys, result)
    else:
        _money(candidate, request, result)
    is_settled = "unit" in given or result.settings.get("unit") == "shares" or candidate.factor
    if is_derived(text) and not is_settled and kind.quantity is None:
        result.warnings.append(
            f'{where} says "{text[:120]}". Check that its figures are amounts, and not rates.'
        )
    if "missing" not in given:
        _missing(candidate, request, result)
    return result


def _count(candidate: Candidate, request: Request, keys: list[str], result: Measure) -> None:
    role, cells = request.kind.role, candidate.cells
    stated = multiple_in(candidate.choice.text)
    unit = lists()["usual"].get(role) or next(iter(keys), None)
    if role == "regional_indicator":
        unit = _of_indicator(candidate, keys, result)
        stated = None if unit == "shares" else stated
    if (cells["content"] == Content.NUMBER).any() and "%" in candidate.choice.text:
        unit = "shares" if role != "population" else unit
    if role == "population" and stated is None and candidate.is_whole:
        by_place = cells.groupby(candidate.choice.axes[0].dimension.key, observed=True)["value"]
        is_split = any(own.finer for s in candidate.sortings for own in s.kept.values())
        if by_place.sum().median() < FEWEST_PERSONS and not is_split:
            doubt = f"its figures sum to only {amount(candidate.total)}, and it names no unit"
            raise ask(
                candidate.choice.sheet.grid.name, doubt, "unit", ["thousand persons", "persons"]
            )
    if unit:
        result.settings["unit"] = f"{_MULTIPLES.get(stated or 1.0, '')} {unit}".strip()


def _of_indicator(candidate: Candidate, keys: list[str], result: Measure) -> str:
    """Any measure of size can be an indicator, but a result reports one in jobs as employment."""
    text, where = candidate.choice.text, candidate.choice.sheet.grid.name
    if has(text, lists()["sources"]["regional_indicator"]):
        return "jobs"
    is_money = named_in(text, "currencies") or says(text, "national_currency")
    if is_money or {*keys} - {"persons"}:
        result.found.append("It does not count jobs, so only its proportions are used.")
        return "shares"
    result.warnings.append(
        f"Nothing tells what {where} counts, so it is taken to be jobs. If it is not, add it "
        f"again with --replace {option('unit', 'shares')}."
    )
    return "jobs"


def _money(candidate: Candidate, request: Request, result: Measure) -> None:
    """The national figure tells the multiple best, and else the file's own words do."""
    project, text = candidate.setting.project, candidate.choice.text
    where, ours = candidate.choice.sheet.grid.name, units.multiple(project.unit)
    currency = units.currency(project.unit)
    stated = multiple_in(text) if project.unit else None
    factor = candidate.factor or (stated / ours if stated else 1.0)
    named = f"name it, as in {option('unit', f'{currency} thousand')}, or " if currency else ""
    otherwise = f"convert them with {option('scale', 'RATE')}"
    if request.kind.money is None:
        otherwise += f", or use only their proportions with {option('unit', 'shares')}"
    if candidate.national and candidate.setting.national and not candidate.factor:
        is_too_large = abs(candidate.total * factor) > (1 + NEAR) * abs(candidate.national)
        # The reader names a cell that is no number, which says more than a wrong sum does.
        is_readable = not candidate.cells["content"].isin((Content.TEXT, Content.BROKEN)).any()
        if is_readable and (candidate.is_whole or is_too_large):
            raise refuse(
                where,
                f"its figures sum to {amount(candidate.total)}, but the nation's "
                f"{candidate.setting.national[0]} is {amount(candidate.national)}",
                f"If they are the right figures in another unit, {named}{otherwise}",
            )
    theirs = named_in(text, "currencies")
    if (
        theirs
        and currency
        and not candidate.factor
        and not {*theirs} & {*named_in(currency, "currencies")}
    ):
        fault = f"its figures seem to be in {theirs[0]}, and the project is in {project.unit}"
        raise refuse(where, fault, f"If so, {otherwise}")
    if project.unit and factor * ours in _MULTIPLES and (currency or factor * ours > 1):
        result.settings["unit"] = f"{currency} {_MULTIPLES[factor * ours]}".strip()
    elif factor != 1:
        result.settings["scale"] = factor
    if not (candidate.factor or project.unit):
        result.warnings.append(
            f"project.toml names no unit, so {where} is taken to be in that of the national tables."
        )
    elif not (candidate.factor or stated):
        result.warnings.append(
            f"Nothing tells the unit of {where}, so it is taken to be {project.unit}."
        )
    elif stated and stated != factor * ours:
        result.warnings.append(
            f"{where} seems to count in units of {amount(stated)}, but only units of "
            f"{amount(factor * ours)} bring it near the national figure. Check both units."
        )


def _missing(candidate: Candidate, request: Request, result: Measure) -> None:
    kind, cells, regions = request.kind, candidate.cells, candidate.setting.regions
    grid = candidate.choice.sheet.grid
    gaps = cells[cells["value"].isna()]
    examples = listing((grid.address(*cell) for cell in gaps[["row", "column"]].to_numpy()[:50]), 3)
    if kind.shape is Shape.FLOW:
        if len(gaps) and (gaps["content"] == Content.BLANK).all():
            result.settings["missing"] = "zero"
            result.found.append(
                f"Its {len(gaps):,} blank cells are read as zero ({examples}, ...)."
            )
        elif len(gaps) and "suppressed" not in request.given:
            doubt = f"{len(gaps):,} figures are missing or suppressed, such as {examples}"
            also = (
                ", to count them as nothing. docs/tasks/partial-data.md says how to estimate them"
            )
            raise ask(grid.name, doubt, "missing", ["zero"], also)
        return
    if kind.shape is not Shape.TOTALS or len(kind.axes) > 1:
        return

    absent = {
        own.axis.name: sorted(
            frozenset(regions.areas if own.axis.name in PLACES and kind.at_work else ())
            .union(candidate.setting.axes[own.axis.name].needed)
            .difference(own.reached)
        )
        for own in candidate.sortings
        if own.axis.name != "traveller"
    }
    keys = [own.axis.dimension.key for own in candidate.sortings]
    lines = prod(len(own.read) for own in candidate.sortings) - len(
        cells.drop_duplicates(keys or None)
    )
    lacking = [label for labels in absent.values() for label in labels]
    for axis in candidate.choice.fixed.keys() & {"industry", "commodity", "factor"}:
        lacking += sorted(candidate.setting.axes[axis].needed - {candidate.choice.fixed[axis]})
    if not (lacking or len(gaps) or lines > 0):
        return
    is_homeless = set(lacking) <= regions.extra_regio and not len(gaps) and lines <= 0
    if is_homeless and candidate.miss <= _THE_WHOLE:
        result.settings["missing"] = "zero"
        result.found.append(f"The regions add up to the nation, so {listing(lacking)} has nothing.")
        return
    result.settings["missing"] = "model"
    if is_homeless and candidate.factor and "match" not in request.given:
        # The build takes the shares of a whole source, and the few figures of a partial one.
        result.settings["match"] = "shares"
    said = [f"figures for {listing(lacking)}"] if lacking else []
    said += [f"{len(gaps):,} figures that are blank or withheld ({examples})"] if len(gaps) else []
    said += [counted(lines, "line")] if lines > 0 else []
    text = f"{grid.name} lacks {' and '.join(said)}. The build will model them."
    (result.found if is_homeless else result.warnings).append(text)
