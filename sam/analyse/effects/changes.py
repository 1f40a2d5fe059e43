"""A shock as its user states it: amounts for some accounts, or a file of changes by names."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from accounts.problems import Problems, listing, refuse
from sam.read.cells.small_table import SmallTable

TARGETS = ("account", "region", "industry", "commodity", "buyer")
_AMOUNTS = ("change", "amount", "value", "jobs")
_LAYOUT = 'Head them "region", then "industry", "commodity" or "buyer", and "change"'
_WITH_UNIT = re.compile(r"\s*([+-]?\d+(?:\.\d+)?)\s+([^\W\d_].*?)\s*")


@dataclass(frozen=True)
class Change:
    target: Mapping[str, str]
    """An account, or else a region with an industry, a commodity or a buyer."""

    amount: float
    unit: str
    """Blank for the table's own money."""

    cells: Mapping[str, str] | None = None
    """Where each part stands, if it is from a file."""

    def where(self, part: str) -> str:
        return self.cells.get(part, self.cells["change"]) if self.cells else "--shock"


def changes_of(shock: Mapping[Any, Any]) -> list[Change]:
    """A key is an account, or a pair of region and industry. Text such as "-50 jobs" has a unit."""
    problems, found = Problems(), []
    if not len(shock):
        problems.add("--shock", "it names no account", "Give one, as ACCOUNT=AMOUNT")
    for key, value in shock.items():
        label = ":".join(map(str, key)) if isinstance(key, tuple) else str(key)
        if isinstance(value, str) and (stated := with_unit(value)):
            found.append(Change({"account": label}, *stated))
        elif isinstance(value, Real) and math.isfinite(value):
            found.append(Change({"account": label}, float(value), ""))
        else:
            problems.add("--shock", f'"{value}" is no amount for {label}', "Give a finite number")
    problems.raise_any()
    return found


def with_unit(text: str) -> tuple[float, str] | None:
    match = _WITH_UNIT.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    return (float(match[1]), match[2]) if match else None


def read_changes(table: SmallTable) -> list[Change]:
    """A line for each change. Lines with the same target add up."""
    if table.is_bare or not table.grid.filled.any():
        raise refuse(table.name, "it has no changes", f"Give columns, and lines below. {_LAYOUT}")
    headings = table.headings([*TARGETS, "sector", "product", *_AMOUNTS, "unit"])
    shown, others = listing(headings.values()), {"industry": "sector", "commodity": "product"}
    columns = {
        part: headings.pop(name)
        for part in (*TARGETS, "unit")
        if (name := part if part in headings else others.get(part, "")) in headings
    }
    amounts = [name for name in _AMOUNTS if name in headings]
    if len(amounts) != 1 or columns.keys() <= {"region", "unit"}:
        raise refuse(table.name, f"its columns are {shown}", _LAYOUT)
    columns["change"] = headings.pop(amounts[0])
    if headings:
        table.warn(f"In {table.name}, these columns are not read: {listing(headings.values())}.")

    lines, problems = table.columns(columns.values()), Problems()
    figures = lines.figures(columns["change"], problems, "Enter the change, or remove the line")
    problems.raise_any()
    labels = {part: lines.labels(name) for part, name in columns.items()}
    usual = "jobs" if amounts == ["jobs"] else ""
    return [
        Change(
            {part: labels[part][at] for part in TARGETS if part in labels and labels[part][at]},
            float(figure),
            (labels["unit"][at] if "unit" in labels else "") or usual,
            {part: lines.where(at, name) for part, name in columns.items()},
        )
        for at, figure in enumerate(figures)
    ]
