"""What was found in national tables, and what a reader should doubt, in sentences."""

from collections.abc import Iterator

import numpy as np

from accounts.matrix import SAM
from accounts.problems import amount, listing
from sam.read.supply_use.accounts import Accounts
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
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
from sam.read.supply_use.panels import AXES, COLUMNS, ROWS
from sam.read.supply_use.sums import Amounts
from sam.read.supply_use.vocabulary import Axis, meaning_of
from sam.read.words import is_total
from validation.supply_use import PairKind

_TITLES = {
    "Adjustments": ADJUSTMENTS,
    "Imports": (Role.IMPORTS,),
    "Margins": (Role.MARGIN,),
    "Taxes on products": (Role.TAX,),
    "Final uses": FINAL_USES,
    "Value added": COMPONENTS,
    "Totals, not counted": (Role.TOTAL,),
    "Left out, as parts of other lines or as memoranda": (Role.IGNORED,),
}
_NEAR = 1e-3
_LEAST_TAXES, _MOST_TAXES = -0.1, 0.3


def contents(accounts: Accounts) -> Iterator[str]:
    layout, pair = accounts.layout, accounts.pair
    for table in layout.tables:
        yield f"Read {_holds(table, layout)} from {table.panel.name}, {_extent(table)}."
    keys = {key.heading: key.label for table in layout.tables for key in table.panel.keys}
    yield from (f'Read the rows with "{label}" in "{name}".' for name, label in keys.items())
    yield _size(accounts)
    yield from _valuation(layout)
    for title, roles in _TITLES.items():
        lines = (line for *_, line in layout.each() if line.role in roles)
        if names := dict.fromkeys(f'"{accounts.name(line)}"' for line in lines):
            yield f"{title}: {listing(names, 12)}."
    for roles in (FINAL_USES, COMPONENTS):
        if sums := _by_role(layout, roles):
            yield f"These are taken for {sums}."
    if turned := [line.label for *_, line in layout.each() if line.sign < 0]:
        yield f"Counted with the other sign: {listing(dict.fromkeys(turned))}."
    approaches = pair.gdp(accounts.sam).items()
    gdp = ", ".join(
        f"{amount(cells @ accounts.sam.values)} by {name}" for name, cells in approaches
    )
    printed = printed_gdp(layout)
    yield f"GDP is {gdp}." + (f" {printed[0]} prints {amount(printed[1])}." if printed else "")


def _holds(table: Table, layout: Layout) -> str:
    has_goods, has_industries = table.at(ROWS, *GOODS), table.at(COLUMNS, Role.INDUSTRY)
    if not has_goods:
        return "value added"
    if has_industries:
        return "an input-output table" if layout.is_symmetric else "use"
    return "final uses" if table.at(COLUMNS, *FINAL_USES) else "supply"


def _extent(table: Table) -> str:
    panel = table.panel
    if panel.is_long:
        return "with a line for each figure"
    blocks = (
        ("products", ROWS, table.at(ROWS, Role.PRODUCT)),
        ("industries", COLUMNS, table.at(COLUMNS, Role.INDUSTRY, Role.PRODUCER)),
    )
    return "with " + " and ".join(
        f"{noun} in {('rows', 'columns')[axis ^ panel.is_turned]} "
        f"{panel.place(axis, lines[0])} to {panel.place(axis, lines[-1])}"
        for noun, axis, lines in blocks
        if lines
    )


def _size(accounts: Accounts) -> str:
    pair = accounts.pair
    if pair.is_symmetric:
        sectors = pair.of(PairKind.SECTOR).sum()
        return f"This is an input-output table of {sectors:,} sectors, and not a SAM."
    products, industries = (pair.of(part).sum() for part in (PairKind.PRODUCT, PairKind.INDUSTRY))
    pooled = ", but not which industry makes which product" * bool(pair.of(PairKind.OUTPUT).any())
    return f"Found {products:,} products and {industries:,} industries{pooled}."


def _valuation(layout: Layout) -> Iterator[str]:
    if layout.has(ROWS, Role.TAX):
        yield "Use has a row of taxes on products, so its products are at basic prices."
    if includes_imports(layout) and layout.is_symmetric:
        yield "Its flows include imports."
    elif layout.has(ROWS, Role.IMPORTS):
        yield "Use has a row of imports, so its products are domestic output."
    if not any(line.role is Role.TAX for *_, line in layout.each()):
        yield "The tables show no taxes on products, so GDP is their value added."


def includes_imports(layout: Layout) -> bool:
    """Whether each product's use is of imports and domestic output together."""
    return any(
        line.role is Role.IMPORTS and (axis == COLUMNS or line.by_product)
        for _, axis, _, line in layout.each()
    )


def _by_role(layout: Layout, roles: tuple[Role, ...]) -> str:
    def total(role: Role) -> float:
        if role in FINAL_USES:
            return layout.total((*GOODS, *OTHER_SUPPLY), [role])
        return layout.total([role], [Role.INDUSTRY])

    present = [role for role in roles if layout.has(ROWS, role) or layout.has(COLUMNS, role)]
    return ", ".join(f"{role} {amount(total(role))}" for role in present)


def printed_gdp(layout: Layout) -> tuple[str, float] | None:
    """The cell and the figure: the largest of the first line that is headed as GDP."""
    for table, axis, number, line in layout.each():
        if line.role in (Role.IGNORED, Role.TOTAL):
            along = Axis.USE_ROWS if axis == ROWS else Axis.USE_COLUMNS
            meaning = meaning_of(table.panel.headings[axis][number], along)
            figures = table.panel.figures.take(number, axis)
            if meaning and meaning.path == "memo/gdp" and (figures > 0).any():
                other = int(figures.argmax())
                cell = (number, other) if axis == ROWS else (other, number)
                return table.panel.address(*cell), float(figures[other])
    return None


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
    if not any(line.role is Role.TAX for *_, line in layout.each()):
        for table, axis, number, line in layout.each():
            along = Axis.USE_ROWS if axis == ROWS else Axis.SUPPLY_COLUMNS
            is_tax = role_of(meaning_of(table.panel.headings[axis][number], along)) is Role.TAX
            if line.role is Role.IGNORED and is_tax and table.figures.take(number, axis).any():
                yield f'The tables balance without "{line.label}", so GDP lacks taxes on products.'
                return


def _against_printed_gdp(layout: Layout, gdp: float) -> Iterator[str]:
    """Some offices head value added as GDP, and a line of it may show no total."""
    if not (printed := printed_gdp(layout)):
        return
    known = np.array([gdp, layout.total(COMPONENTS, [Role.INDUSTRY])])
    if gdp / 2 < printed[1] < 2 * gdp and (np.abs(known / printed[1] - 1) > _NEAR).all():
        yield f"{printed[0]} prints GDP as {amount(printed[1])}, but the cells give {amount(gdp)}."


def gaps_in_words(sam: SAM, tested: np.ndarray, gaps: Amounts) -> str:
    failing = np.count_nonzero(~gaps.is_zero)
    worst = int(np.argmax(np.abs(gaps.value)))
    return (
        f"{failing or 'Some'} of the {len(gaps.value):,} balances fail. The largest gap is "
        f"{amount(gaps.value[worst])}, in {sam.accounts.labels[tested][worst]}."
    )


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
