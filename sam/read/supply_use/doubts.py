"""What a reader of national tables should doubt, in sentences."""

from collections.abc import Iterator

import numpy as np

from accounts.problems import amount, listing
from sam.read.cells.words import is_total
from sam.read.supply_use.accounts import Accounts
from sam.read.supply_use.description import printed_gdp
from sam.read.supply_use.inference.nesting import nested
from sam.read.supply_use.layout import (
    COMPONENTS,
    FINAL_USES,
    GOODS,
    OTHER_SUPPLY,
    USERS,
    Layout,
    Role,
    Table,
    role_of,
)
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Axis, meaning_of

_NEAR = 1e-3
_LEAST_TAXES, _MOST_TAXES = -0.1, 0.3


def gdp_doubts(accounts: Accounts) -> Iterator[str]:
    """What the balances cannot show, for they hold either way."""
    layout = accounts.layout
    gdp = float(accounts.pair.gdp(accounts.sam)["expenditure"] @ accounts.sam.values)
    yield from _against_printed_gdp(layout, gdp)
    if (earned := layout.total(COMPONENTS, [Role.INDUSTRY])) > 0:
        taxes = float(accounts.pair.gdp(accounts.sam)["income"] @ accounts.sam.values) - earned
        if not _LEAST_TAXES < taxes / earned < _MOST_TAXES:
            yield (
                f"Taxes less subsidies on products come to {taxes / earned:.0%} of value added, "
                "which is unusual. Imports may have been taken for a tax."
            )
    for table in layout.tables:
        yield from _beside_the_whole(table, Role.IMPORTS, Axis.SUPPLY_COLUMNS)
        yield from _stray_products(table)
    if not any(line.role is Role.TAX for *_, line in layout.each()):
        for table, axis, number, line in layout.each():
            along = Axis.USE_ROWS if axis == ROWS else Axis.SUPPLY_COLUMNS
            is_tax = role_of(meaning_of(table.panel.headings[axis][number], along)) is Role.TAX
            if line.role is Role.IGNORED and is_tax and table.figures.take(number, axis).any():
                yield f'The tables balance without "{line.label}", so GDP lacks taxes on products.'
                return


def _stray_products(table: Table) -> Iterator[str]:
    """A row next to the products that no industry makes or buys is missed by no balance."""
    products, traded = table.at(ROWS, Role.PRODUCT), table.at(COLUMNS, *FINAL_USES, *OTHER_SUPPLY)
    for row in (products[0] - 1, products[-1] + 1) if products and not table.panel.is_long else ():
        if row in table.at(ROWS, Role.IGNORED) and table.figures[row, traded].any():
            heading, name = table.panel.headings[ROWS][row], table.lines[ROWS][row].label
            codes = [table.lines[ROWS][n].label for n in products]
            is_part = len(codes) in {
                n for held in nested(*codes, heading[0])[0].values() for n in held
            }
            if not (is_part or meaning_of(heading, Axis.USE_ROWS)):
                yield f'"{name}" in {table.panel.name} is left out, but it may be a product.'


def _against_printed_gdp(layout: Layout, gdp: float) -> Iterator[str]:
    """Some offices head value added as GDP, and a line of it may show no total."""
    if not (printed := printed_gdp(layout)):
        return
    known = np.array([gdp, layout.total(COMPONENTS, [Role.INDUSTRY])])
    if gdp / 2 < printed[1] < 2 * gdp and (np.abs(known / printed[1] - 1) > _NEAR).all():
        yield f"{printed[0]} prints GDP as {amount(printed[1])}, but the cells give {amount(gdp)}."


def guesses(layout: Layout) -> Iterator[str]:
    """One sentence for each kind of doubt."""
    found: dict[str, dict[str, None]] = {}
    for table, axis, number, line in layout.each():
        if line.doubt:
            name = table.panel.place(axis, number) if table.panel.is_long else line.label
            found.setdefault(line.doubt, {})[f'"{name}" for {line.role}'] = None
    for doubt, names in found.items():
        yield f"{doubt}. As a guess, the reading takes {listing(names, 12)}."


def remarks(accounts: Accounts) -> Iterator[str]:
    """What does not change the reading, but may show a fault in the tables."""
    layout = accounts.layout
    for table, totals in zip(layout.tables, accounts.totals, strict=True):
        yield from filter(None, [table.panel.grid.warning])
        yield from table.panel.warnings
        yield from _beside_the_whole(table, Role.HOUSEHOLDS, Axis.USE_COLUMNS)
        if table.cells(COMPONENTS, FINAL_USES).any():
            yield f"{table.panel.name} has value added under final uses, which is not read."
        # Below output, a total is that of jobs or of something else that is not read.
        end = min(table.at(ROWS, Role.OUTPUT), default=np.inf), np.inf
        for axis in AXES:
            for line in (table.lines[axis][n] for n in totals.unexplained(axis) if n < end[axis]):
                if is_total(line.label) and table.at(ROWS, *GOODS):
                    yield (
                        f'"{line.label}" in {table.panel.name} was not checked: no lines add up '
                        "to it in even half of its cells."
                    )
    yield from layout.notes
    if lacking := lacks_for_final_uses(layout):
        yield f"{lacking[0].upper()}{lacking[1:]}, so the GDP that they give is too low."


def lacks_for_final_uses(layout: Layout) -> str:
    """A table may show the taxes and imports of industries, and not those of final uses."""
    short = [
        noun
        for role, noun in ((Role.TAX, "taxes on products"), (Role.IMPORTS, "imports"))
        if layout.has_figures([role], USERS) and not layout.has_figures([role], FINAL_USES)
    ]
    if "taxes on products" not in short:
        return ""
    return f"the tables give {' and '.join(short)} for industries only, and none for final uses"


def _beside_the_whole(table: Table, role: Role, axis: Axis) -> Iterator[str]:
    """A column headed only "Imports" seems to hold them all, so another may be a tax on them."""
    names = [
        table.lines[COLUMNS][n].label
        for n in table.at(COLUMNS, role)
        if (own := meaning_of(table.panel.headings[COLUMNS][n], axis)) and not own.coded
        if role_of(own) is role and not own.under("imports/cif", "imports/abroad")
    ]
    whole = next((name for name in names if name.isascii() and name.isalpha()), None)
    for name in (name for name in names if whole and name != whole):
        added = f'"{name}" in {table.panel.name} is added to "{whole}" as {role}'
        yield f"{added}, but it may be something else."
