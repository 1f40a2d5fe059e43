"""SDMX-CSV 2.0: an observation for each payment, with its structure and its map of labels."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from accounts.confidential import NOTICE
from accounts.kinds import KINDS
from geography.regions import ABROAD
from sam import limits
from sam.export.job import Job
from sam.export.labels import shorten, write_map
from sam.export.sdmx import structure
from sam.export.sdmx.structure import Codelist, Component
from sam.project import units

_ID = f"{structure.AGENCY}:{structure.STRUCTURE}({structure.VERSION})"
_ENVELOPE = {"STRUCTURE": "datastructure", "STRUCTURE_ID": _ID, "ACTION": "I"}
_ENDS = {"ROW": "Receiver", "COLUMN": "Payer"}
_STANDARD = {
    "FREQ": ("Frequency", {"A": "Annual"}),
    "OBS_STATUS": ("Observation status", {"Q": "Missing value; suppressed"}),
    "CONF_STATUS": ("Confidentiality status", {"F": "Free", "C": "Confidential"}),
}
"""The codes that are used of the standard's own lists."""

_NOT_APPLICABLE = "_Z"
_CODE = "[A-Za-z0-9_]|(?<=[A-Za-z0-9])-"
"""SDMX allows `@`, `$` and any hyphen too, but a spreadsheet would run or convert such codes."""

_LONGEST_CODE, _LONGEST_NUMBER, _BATCH = 64, 25, 100_000


def write(job: Job, path: Path) -> None:
    sam, accounts = job.sam, job.sam.accounts
    labels = {} if accounts.names is None else {"": list(accounts.names)}
    if accounts.typed:
        labels |= {"_REGION": list(accounts.region), "_ITEM": list(accounts.item)}
    year, currency, power = _measure(job)
    codes = _codes([*(x for own in labels.values() for x in own), *filter(None, [currency])])
    parts = {part: [codes[label] for label in own] for part, own in labels.items()}
    if accounts.typed:
        parts["_KIND"] = list(accounts.kind)
    order = [part for part in ("", "_KIND", "_REGION", "_ITEM") if part in parts]
    keys = [",".join(key) for key in zip(*(parts[part] for part in order), strict=True)]

    before = _ENVELOPE | ({"FREQ": "A"} if year else {})
    period = {"TIME_PERIOD": str(year)} if year else {}
    unit = {"UNIT_MEASURE": codes[currency]} if currency else {}
    unit |= {} if power is None else {"UNIT_MULT": str(power)}
    unit |= {"CONF_STATUS": "C", "COMMENT": "CONFIDENTIAL"} if sam.traits.confidential else {}
    status = ("OBS_STATUS", "CONF_STATUS") if job.disclosure else ()
    ends = [end + part for end in _ENDS for part in order]
    header = [*before, *ends, *period, "OBS_VALUE", *unit, *status]
    _check_size(job, header, keys, len(",".join((before | period | unit).values())))

    write_map(job, codes)
    _describe(job, header[len(_ENVELOPE) :], codes)
    key = pa.array(keys)
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(header) + "\r\n")
        for start in range(0, len(sam.values), _BATCH):
            batch = slice(start, start + _BATCH)
            values, flags = pa.array(sam.values[batch]).cast(pa.string()), []
            if job.disclosure:
                withheld = job.disclosure.withheld[batch]
                values, flags = (
                    pc.if_else(withheld, "", values),
                    [pc.if_else(withheld, "Q,C", ",F")],
                )
            fields = [*before.values(), key.take(sam.rows[batch]), key.take(sam.columns[batch])]
            fields += [*period.values(), values, *unit.values(), *flags]
            file.write("\r\n".join(pc.binary_join_element_wise(*fields, ",").to_pylist()) + "\r\n")


def _describe(job: Job, columns: list[str], codes: dict[str, str]) -> None:
    """Write the structure of the message. Its dimensions are the columns before the value."""
    _, currency, power = _measure(job)
    lists = _STANDARD | {
        "UNIT_MEASURE": ("Unit of measure", {codes.get(currency, ""): currency}),
        "UNIT_MULT": ("Unit multiplier", {str(power): f"Ten to the power of {power}"}),
    }
    known = [Component(structure.TIME, "Year"), Component("COMMENT", "Comment")]
    known += [Component(id, own[0], Codelist(f"CL_{id}", *own)) for id, own in lists.items()]
    for part, codelist in _account_lists(job, codes).items():
        words = part.lower().replace("_", "'s ")
        known += [Component(end + part, name + words, codelist) for end, name in _ENDS.items()]
    by_id, value = {own.id: own for own in known}, columns.index(structure.MEASURE)
    dimensions, attributes = (
        [by_id[id] for id in own] for own in (columns[:value], columns[value + 1 :])
    )
    name = "Social Accounting Matrix" + (f": {job.result.description.name}" if job.result else "")
    name += f". {NOTICE}" * job.sam.traits.confidential
    structure.write_structure(job.beside(structure.ENDING), name, dimensions, attributes)


def _account_lists(job: Job, codes: dict[str, str]) -> dict[str, Codelist]:
    """By the ending of the columns that use them. A code without a name goes by its label."""
    accounts, about = job.sam.accounts, job.result and job.result.description

    def listed(part: str, labels: Iterable[str], *names: dict[str, str]) -> Codelist:
        def name(label: str) -> str:
            """A commodity and an industry may share a code, and differ in name."""
            known = dict.fromkeys(own[label] for own in names if label in own)
            return " / ".join(known) or label or "Not applicable"

        named = {codes[label]: name(label) for label in dict.fromkeys(labels)}
        return Codelist(f"CL_{part.upper()}", f"{part}s", named)

    lists = {} if accounts.names is None else {"": listed("Account", accounts.names)}
    if accounts.typed:
        kinds = {k: (KINDS[k].__doc__ or k).partition(".")[0] for k in accounts.kind.unique()}
        regions = {ABROAD: "Abroad"} | (about.regions if about else {})
        lists["_KIND"] = Codelist("CL_KIND", "Kinds of account", kinds)
        lists["_REGION"] = listed("Region", accounts.region, regions)
        lists["_ITEM"] = listed("Item", accounts.item, *(about.names.values() if about else ()))
    return lists


def _measure(job: Job) -> tuple[int | None, str, int | None]:
    """The year, the currency and the unit's power of ten, as far as they are known."""
    if not job.result:
        return None, "", None
    year, unit = job.result.description.year, job.result.description.unit
    if not (unit and units.is_understood(unit)):
        return year, unit or "", None
    return year, units.currency(unit), round(math.log10(units.multiple(unit)))


def _codes(labels: Iterable[str]) -> dict[str, str]:
    """A blank is `_Z`, since SDMX reads an empty dimension as all its codes. No other label is."""
    asked = {label: f"{label}\0" if label == _NOT_APPLICABLE else label for label in labels}
    short = shorten([_NOT_APPLICABLE, *filter(None, asked.values())], _LONGEST_CODE, _CODE)
    return {label: short[name or _NOT_APPLICABLE] for label, name in asked.items()}


def _check_size(job: Job, header: list[str], keys: list[str], constant: int) -> None:
    """Refuse a file that `read_table` could not read back."""
    sam, lengths = job.sam, np.array([len(key) for key in keys])
    rest = constant + _LONGEST_NUMBER + len(",,,,Q,C\r\n")
    size = int(lengths[sam.rows].sum() + lengths[sam.columns].sum()) + rest * sam.matrix.nnz
    most_lines = limits.CELLS.most // len(header) - 1
    if sam.matrix.nnz > most_lines or size > limits.FILE.most:
        fitting = min(most_lines, limits.FILE.most // (rest + 2 * int(lengths.max())))
        fault = f"{sam.matrix.nnz:,} cells are too many for an SDMX-CSV file that can be read back"
        raise job.too_large(fault, math.isqrt(fitting))
