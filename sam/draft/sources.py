"""The `[sources]` of a draft: which lines of which table give each national source."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from sam.draft import writing
from sam.draft.blocks import Selection, block
from sam.draft.labels import IMPORTED, Labels
from sam.formats.numbers import Content
from sam.read.matrix.options import Options
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
    COMPONENTS,
    GOODS,
    OTHER_SUPPLY,
    SUPPLIERS,
    USERS,
    Layout,
    Role,
    Table,
)
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS

_ORDER = ("supply", "use", "value_added", "buyer_taxes")
_Wanted = tuple[str, Selection, Selection, dict[str, Any]]


def sources(layout: Layout, labels: Labels, options: Options) -> Iterator[str]:
    wanted = [(table, own) for table in layout.tables for own in _wanted(table, labels)]
    for table, (role, rows, columns, extra) in sorted(
        wanted, key=lambda own: _ORDER.index(own[1][0])
    ):
        panel = table.panel
        file, sheet = panel.grid.file_and_sheet
        stated = {"sheet": sheet} | options.model_dump(include={"encoding", "separator", "decimal"})
        # Subsidies that are printed as positive are a block of their own.
        for down, across in product((1, -1), repeat=2):
            side, top = _signed(table, ROWS, rows, down), _signed(table, COLUMNS, columns, across)
            if not (side.labels and top.labels):
                continue
            settings = {"file": file} | {name: own for name, own in stated.items() if own}
            settings |= block(panel, side, top) | extra
            settings |= {"scale": -1} if down != across else {}
            if (panel.content[list(side.labels)][:, list(top.labels)] > Content.BLANK).any():
                settings["missing"] = "zero"
            yield writing.section(f"sources.{role}", settings, repeated=True)


def _wanted(table: Table, labels: Labels) -> Iterator[_Wanted]:
    def lines(axis: int, name: str, roles: Sequence[Role], by_product: bool = False) -> Selection:
        chosen = table.at(axis, *roles, by_product=by_product)
        found = {n: labels.of(table.lines[axis][n], axis) for n in chosen}
        return Selection(name, {n: label for n, label in found.items() if label})

    users, industries = lines(COLUMNS, "user", USERS), lines(COLUMNS, "industry", [Role.INDUSTRY])
    yield (
        "supply",
        lines(ROWS, "commodity", [Role.PRODUCT]),
        lines(COLUMNS, "supplier", SUPPLIERS),
        {},
    )
    below = lines(ROWS, "supplier", OTHER_SUPPLY, by_product=True)
    yield "supply", below, replace(industries, axis="commodity"), {}
    # Whatever is bought of the commodity that stands for imports is imported.
    imported = {"fixed.commodity": IMPORTED, "fixed.supplier": "imports", "sum": ["line", "user"]}
    yield "supply", lines(ROWS, "line", [Role.IMPORTS, *ADJUSTMENTS]), users, imported
    yield "use", lines(ROWS, "commodity", [*GOODS, Role.IMPORTS]), users, {}
    yield "value_added", lines(ROWS, "component", COMPONENTS), industries, {}
    yield "buyer_taxes", lines(ROWS, "tax", [Role.TAX]), users, {"sum": "tax"}


def _signed(table: Table, axis: int, chosen: Selection, sign: int) -> Selection:
    lines = table.lines[axis]
    return replace(
        chosen, labels={n: own for n, own in chosen.labels.items() if lines[n].sign == sign}
    )
