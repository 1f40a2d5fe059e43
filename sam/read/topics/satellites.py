"""Reads satellite accounts. Each keeps the unit that its source states."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from geography.regions import Regions
from sam.inputs.totals import RegionalTotals
from sam.project import units
from sam.project.satellites import fault_in_name
from sam.project.settings import setting
from sam.read.cells.block import spelling
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary
from sam.read.context import Context, locate
from sam.read.topics.totals import read_totals
from sam.sources.satellites import SATELLITE

_NATION = "the whole country"


def read_satellites(
    context: Context, parts: Sequence[Records], regions: Regions, items: Mapping[str, Vocabulary]
) -> list[RegionalTotals]:
    """A source without regions has one figure for all of them together."""
    _check_accounts(context, parts)
    nation = {_NATION: dict.fromkeys(regions.areas, _NATION)}
    regions, found = replace(regions, parents={**regions.parents, **nation}), []
    for records in parts:
        frame, unit = records.frame, records.source.unit
        if units.is_key(unit):
            # Reading has turned a unit such as "thousand nights" into single ones.
            frame = frame.assign(value=frame["value"] / units.multiple(unit))
            records = replace(records, factor=records.factor / units.multiple(unit))
        records = records.with_frame(frame if "region" in frame else frame.assign(region=_NATION))
        accounts = Vocabulary.of("account", records.grid.name, frame["account"].unique())
        own = {**items, "account": accounts}
        found.append(read_totals(context, SATELLITE.role, records, regions, own))
    return found


def _check_accounts(context: Context, parts: Sequence[Records]) -> None:
    problems, where = context.problems, setting(f"sources.{SATELLITE.role}")
    stated: dict[str, dict[str, None]] = {}
    spelt: dict[str, str] = {}
    for records in parts:
        source = records.source
        if not (source.unit or "").strip():
            fault = f"{source.file} has no unit"
            problems.add(where, fault, 'State it, as in unit = "tonnes"')
        for name in records.frame["account"].unique():
            if unfit := fault_in_name(name):
                cell = locate([records], "account", account=name)
                problems.add(cell, unfit, "Give it another name with rename or fixed")
            if (first := spelt.setdefault(spelling(name), name)) != name:
                fault = f'"{first}" and "{name}" differ only in their spelling'
                problems.add(where, fault, "Give an account the same name throughout")
            stated.setdefault(name, {})
            if units.measure(source.unit) != "shares":
                stated[name][source.unit or ""] = None
    for name, own in stated.items():
        if not own:
            problems.add(where, f'"{name}" has only shares', "Add a source of its amounts")
        elif len(own) > 1 and "" not in own:
            fault = f'"{name}" is given in {" and in ".join(own)}'
            problems.add(where, fault, "State one unit for all, and convert with scale")
