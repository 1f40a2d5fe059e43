"""Drafts a project from a supply-use pair, as the audit of such a pair understands it."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from accounts.classifications import tradability
from accounts.classifications.revisions import likeliest
from accounts.national import FINAL_USERS, MARGINS
from accounts.problems import listing, refuse
from sam.draft import writing
from sam.draft.blocks import Selection, blocks
from sam.formats.document import open_document
from sam.formats.files import read_bytes
from sam.read.matrix.options import Options
from sam.read.supply_use.lines import Line
from sam.read.supply_use.reading import find_pair, sort_pair
from sam.read.supply_use.table import COLUMNS, ROWS, SortedTable
from sam.read.supply_use.vocabulary import PRIVATE
from validation.supply_use import PairKind

_LABELS = {
    "imports": "imports",
    "final_use/P3/S13": "government",
    f"{PRIVATE}/S15": "npish",
    PRIVATE: "households",
    "final_use/P5/P51": "fixed",
    "final_use/P5/P5M/P53": "valuables",
    "final_use/P5/P5M": "inventories",
    "final_use/P5": "investment",
    "final_use/P6": "exports",
    "final_use/residual": "inventories",
    "value_added/D1": "compensation",
    "value_added/D2/net/D39": "production_subsidies",
    "value_added/D2": "production_taxes",
    "value_added/B2/P51C": "fixed_capital",
    "value_added/B2": "surplus",
    "value_added/B3": "surplus",
}
"""The project's label for the lines at or below each path. The first that fits is taken."""


def files(
    name: str, paths: Sequence[Path], options: Options, warn: Callable[[str], None]
) -> dict[str, bytes]:
    """The project file, and a table of regions to fill in."""
    data = paths[0].absolute().parent.resolve()
    names = [
        Path(os.path.relpath(path.parent.resolve() / path.name, data)).as_posix() for path in paths
    ]
    documents = [open_document(read_bytes(data / file, file), file) for file in names]
    found = find_pair(documents, options)
    if not (found.supply.ordered and found.use.ordered):
        remedy = "Start from --example eurostat, which reads such files"
        raise refuse(found.supply.name, "only tables with rows and columns can be drafted", remedy)
    supply, use, _, doubts = sort_pair(found, options)
    if use.has_row(PairKind.IMPORTS):
        fault = "its imports are one row, and not part of each product's use"
        raise refuse(use.panel.name, fault, "Give the use table that includes imports")
    if not use.positions(ROWS, PairKind.VALUE_ADDED):
        raise refuse(use.panel.name, "it has no value added", "Give the whole use table")
    if found.other_years and options.sheet is None:
        others = listing(found.other_years, 30)
        doubts.append(f"This is {found.year}. Other years, to choose with --sheet: {others}.")
    for text in dict.fromkeys([*doubts, *_choices(supply), *_choices(use)]):
        warn(text)

    blanks = {
        "files": " and ".join(names),
        "name": writing.value(name),
        "year": f"year = {found.year}" if found.year else "# year = 2019",
        "data": writing.value(data.as_posix()),
        "national": _national(supply, use),
        **_methods(supply),
        "sources": "\n\n".join(_sources(supply, use)),
    }
    template = Path(__file__).with_name("project.toml").read_text("utf-8")
    return {
        "project.toml": re.sub(r"\{\{(\w+)\}\}", lambda blank: blanks[blank[1]], template).encode(),
        "regions.csv": b"region,name,latitude,longitude,population,jobs\n",
    }


def _label(line: Line) -> str | None:
    """`None` for a line that the user has to place."""
    path, part = line.meaning.path, line.meaning.part
    if path == PairKind.INDUSTRY:
        return "output"
    if part in (PairKind.PRODUCT, PairKind.INDUSTRY):
        return line.name.removeprefix(f"{part} ")
    if part in (PairKind.MARGIN, PairKind.TAX):
        name = "_".join(re.findall(r"\w+", line.name.casefold()))
        return f"{name}_column" if name in (MARGINS, *FINAL_USERS) else name
    return next((own for start, own in _LABELS.items() if f"{path}/".startswith(f"{start}/")), None)


def _select(table: SortedTable, axis: int, name: str, *parts: PairKind) -> Selection:
    return Selection(name, {n: _label(table.lines[axis][n]) for n in table.positions(axis, *parts)})


def _labels(table: SortedTable, axis: int, part: PairKind) -> list[str]:
    return list(dict.fromkeys(filter(None, _select(table, axis, "", part).labels.values())))


def _choices(table: SortedTable) -> Iterator[str]:
    """What the draft decides, or leaves to the user."""
    for n in table.positions(ROWS, PairKind.ADJUSTMENT):
        yield f'The row "{table.lines[ROWS][n].name}" belongs to no product, and is left out.'
    for line in (table.lines[COLUMNS][n] for n in table.positions(COLUMNS, PairKind.FINAL_USE)):
        if line.meaning.path == "final_use/residual":
            yield f'The column "{line.name}" is added to inventories.'
        elif _label(line) is None:
            yield f'Rename the column "{line.name}" to one of {", ".join(FINAL_USERS)}.'


def _national(supply: SortedTable, use: SortedTable) -> str:
    adjusted = {use.lines[ROWS][n].meaning.path for n in use.positions(ROWS, PairKind.ADJUSTMENT)}
    domestic = not adjusted.isdisjoint({"adjustment/abroad", "adjustment/visitors"})
    reason = f"# CHECK: the use table has {'rows that adjust' if domestic else 'no row'} for travel"
    earned = _labels(use, ROWS, PairKind.VALUE_ADDED)
    settings = {
        "household_concept": "domestic" if domestic else "national",
        "trade_includes_travel": not domestic,
        "labour": ["compensation"],
        "production_taxes": [label for label in earned if label.startswith("production_")],
        **{label: label for label in earned if label == "fixed_capital"},
        "margins": _labels(supply, COLUMNS, PairKind.MARGIN),
        "product_taxes": _labels(supply, COLUMNS, PairKind.TAX),
    }
    return writing.lines(settings).replace("\n", f"  {reason}\n", 1)


def _methods(supply: SortedTable) -> dict[str, str]:
    """The blanks that depend on what each product is. Its code of CPA tells, if it has one."""
    products = _labels(supply, ROWS, PairKind.PRODUCT)
    scheme = likeliest(products)
    known = tradability.coded(products, scheme)

    def within(*codes: str) -> str:
        found = (name for code in codes for name in tradability.within(code, known, scheme) or ())
        return writing.value(list(found))

    classes = "# Each commodity takes its class from its code.\n"
    if len(known) < len(products):
        classes = 'class = "goods"  # CHECK: docs/trade.md has the other classes\n' + _services(
            supply
        )
    revision = 'classification = "nace2.1"  # CHECK\n' if known and scheme == "nace2.1" else ""
    return {
        "local": within("41-43", "84-88"),
        "lodging": within("55") if within("55") != "[]" else within("55-56"),
        "classes": classes,
        "classification": revision,
    }


def _services(supply: SortedTable) -> str:
    """A product that bears no margin is taken for a service."""
    margins = np.nan_to_num(supply.values[:, supply.positions(COLUMNS, PairKind.MARGIN)])
    products = _select(supply, ROWS, "commodity", PairKind.PRODUCT).labels
    services = [label for n, label in products.items() if not (margins[n] > 0).any()]
    if len(services) in (0, len(products)):
        return ""
    group = {"commodities": services, "class": "services"}
    text = writing.section("trade.groups", group, repeated=True)
    return "\n" + text.replace("\n", "  # the products that bear no margin\n", 1) + "\n"


def _sources(supply: SortedTable, use: SortedTable) -> Iterator[str]:
    suppliers = (PairKind.INDUSTRY, PairKind.IMPORTS, PairKind.MARGIN, PairKind.TAX)
    users = (PairKind.INDUSTRY, PairKind.FINAL_USE)
    wanted = [
        ("supply", supply, "commodity", PairKind.PRODUCT, "supplier", suppliers),
        ("use", use, "commodity", PairKind.PRODUCT, "user", users),
        ("value_added", use, "component", PairKind.VALUE_ADDED, "industry", (PairKind.INDUSTRY,)),
    ]
    if use.has_row(PairKind.TAX):
        wanted.append(("buyer_taxes", use, "tax", PairKind.TAX, "user", users))
    for role, table, side, part, top, parts in wanted:
        rows, columns = _select(table, ROWS, side, part), _select(table, COLUMNS, top, *parts)
        for grid, block in blocks(table, rows, columns):
            file, sheet = grid.file_and_sheet
            settings = {"file": file, **({"sheet": sheet} if sheet else {}), **block}
            summed = {"sum": side} if role == "buyer_taxes" else {}
            yield writing.section(f"sources.{role}", settings | summed, repeated=True)
