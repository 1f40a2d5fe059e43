"""A file of national price indices by commodity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from sam.read.cells.block import Located
from sam.read.cells.repeats import check_once
from sam.read.cells.small_table import SmallTable
from sam.read.cells.words import means, mentions
from sam.read.codes.labels import mapped

FLOWS = ("output", "imports", "exports")
_LAYOUT = 'Head the columns "commodity" and "output", and add "imports" and "exports" if known'
_ENTER = "Enter its price index, on the same base as the others"
_BASES = (1.0, 100.0)
_FAR = 20.0
"""An index this many times above or below the median is taken to have another base."""


@dataclass(frozen=True, eq=False)
class Deflators:
    file: str
    indices: pd.DataFrame
    """By commodity and flow, with the base year at 1. NaN only where nothing is to be deflated."""

    notes: tuple[str, ...]


def read_deflators(small: SmallTable, needed: pd.DataFrame, base: float | None) -> Deflators:
    """`needed` says, by commodity and flow, whether there is a value to deflate."""
    if base is not None and not 0 < base < np.inf:
        raise refuse("--base", f"{base:g} is no base of an index", "Give 1 or 100")
    flows = _flows(small)
    table, problems = small.columns(["commodity", *flows.values()]), Problems()
    absent = [flow for flow in FLOWS if flow not in flows]
    needed = needed.assign(output=needed[["output", *absent]].any(axis="columns"))
    names = _commodities(table, list(flows.values()), needed, problems)
    _check_unread(small, table)

    cells = []
    for flow, heading in flows.items():
        wanted = needed[flow].reindex(names, fill_value=False).to_numpy()
        values = table.figures(heading, problems, _ENTER, percent=True, optional=~wanted)
        where = [table.where(line, heading) for line in range(len(names))]
        own = pd.DataFrame({"commodity": names, "flow": flow, "value": values, "where": where})
        cells.append(own[wanted])
    lines = pd.concat(cells)
    _report(lines[lines["value"] <= 0], "is not above zero", problems)
    problems.raise_any()

    middle = float(lines["value"].median())
    far = ~lines["value"].between(middle / _FAR, middle * _FAR)
    _report(lines[far], f"seems to have another base than {amount(middle)}", problems)
    problems.raise_any()
    given, base = base, _base(small.name, middle, base)
    if given is None and base == 1 and _look_like_rates(lines["value"]):
        small.warn(
            f"{small.name} is read as price indices, so its median of {amount(middle)} says that "
            f"prices changed by {middle - 1:+.0%}. If it has rates of change in per cent, add "
            "100 to each. If it has indices, give --base 1."
        )
    indices = lines.pivot(index="commodity", columns="flow", values="value") / base
    indices = indices.reindex(index=needed.index, columns=list(FLOWS))
    notes = [f"The indices of {small.name} are read with the base year at {base:g}."]
    if absent:
        indices = indices.assign(**dict.fromkeys(absent, indices["output"]))
        notes.append(f"It has none for {' or '.join(absent)}, which take those of output.")
    return Deflators(small.name, indices, tuple(notes))


def _flows(small: SmallTable) -> dict[str, str]:
    """The heading of each flow that has a column."""
    headings = small.headings(["commodity", "deflator", *FLOWS]) if small.grid.filled.any() else {}
    if "commodity" not in headings or small.is_bare:
        raise refuse(small.name, "it has no table of deflators", _LAYOUT)
    if "deflator" in headings:
        if "output" in headings:
            raise refuse(small.name, "output has two columns", "Keep one")
        headings["output"] = headings["deflator"]
    if "output" not in headings:
        raise refuse(small.name, "there is no column for output", _LAYOUT)
    return {flow: headings[flow] for flow in FLOWS if flow in headings}


def _commodities(
    table: Located, flows: list[str], needed: pd.DataFrame, problems: Problems
) -> pd.Series:
    """Each line's commodity as the result spells it, and a missing value for any other line."""
    written = pd.Series(table.labels("commodity"))
    names = mapped(written, dict(zip(needed.index, needed.index, strict=True)))
    figures = np.any([table.labels(flow) != "" for flow in flows], axis=0)
    for line, name in written[names.isna() & figures].items():
        if not means(name, "total"):
            hint = did_you_mean(name, needed.index, f"Its commodities are {listing(needed.index)}")
            fault = f'the result has no commodity "{name}"'
            problems.add(table.where(line, "commodity"), fault, hint)
    check_once(table, names.to_frame("commodity").dropna(), "commodity", problems)
    lacking = needed.index[needed.any(axis="columns") & ~needed.index.isin(names)]
    if len(lacking):
        fault = f"it has no deflator for {listing(lacking, len(lacking))}"
        problems.add(table.grid.name, fault, "Add a line for each")
    return names


def _check_unread(small: SmallTable, table: Located) -> None:
    """A column of figures that is not read may be a flow with a mistyped heading."""
    for column in set(table.span.tolist()).difference(table.column.values()):
        heading = table.header[column]
        if heading and not mentions(heading, "year") and small.has_figures(table.name_of(column)):
            fault = f'"{heading}" heads figures that would not be used'
            where = table.grid.where(table.header_row, column)
            raise refuse(where, fault, did_you_mean(heading, FLOWS, _LAYOUT))


def _report(lines: pd.DataFrame, fault: str, problems: Problems) -> None:
    for line in lines.itertuples():
        problems.add(
            line.where, f'the deflator of {line.flow} of "{line.commodity}" {fault}', _ENTER
        )


def _look_like_rates(values: pd.Series) -> bool:
    """Indices lie close together and near their base, and need more than one decimal."""
    apart = values.quantile(0.75) > 1.3 * values.quantile(0.25)
    coarse = np.allclose(values, values.round(1)) and values.nunique() > 2
    return bool(apart or coarse or not 2 / 3 < values.median() < 1.5)


def _base(file: str, middle: float, given: float | None) -> float:
    """The index of the base year. It is evident if the median is within a factor of two of it."""
    evident = next((base for base in _BASES if base / 2 < middle < base * 2), None)
    base = given or evident
    if base is None:
        fault = f"the indices lie around {amount(middle)}, so their base is not evident"
        raise refuse(file, fault, "Give --base 1 or --base 100. Rates of change are no indices")
    return base
