"""The settings of a draft that depend on its tables."""

from collections.abc import Iterator

from accounts.classifications import tradability
from accounts.classifications.revisions import likeliest
from accounts.problems import listing
from sam.draft import writing
from sam.draft.labels import IMPORTED, Labels
from sam.read.matrix.options import Options
from sam.read.supply_use.layout import ADJUSTMENTS, COMPONENTS, Layout, Role
from sam.read.supply_use.reading import TablesReading
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS


def national(layout: Layout, labels: Labels) -> str:
    domestic = any(
        table.figures[table.at(ROWS, Role.PURCHASES_ABROAD, Role.VISITORS)].any()
        for table in layout.tables
    )
    reason = f"# CHECK: the use table has {'rows that adjust' if domestic else 'no row'} for travel"
    earned = labels.of_role(*COMPONENTS)
    concept = writing.lines({"household_concept": "domestic" if domestic else "national"})
    settings = {
        "trade_includes_travel": not domestic,
        "labour": labels.of_role(Role.COMPENSATION),
        "production_taxes": [label for label in earned if label.startswith("production_")],
        **{label: label for label in earned if label == "fixed_capital"},
        "margins": labels.of_role(Role.MARGIN),
        "product_taxes": labels.of_role(Role.TAX, in_supply=True),
    }
    form = writing.lines({"layout": "symmetric" if layout.is_symmetric else "supply_use"})
    return f"{form}\n{concept}  {reason}\n{writing.lines(settings)}"


def methods(layout: Layout, labels: Labels) -> dict[str, str]:
    """The blanks that depend on what each product is. Its code of CPA tells, if it has one."""
    products = labels.of_role(Role.PRODUCT)
    scheme = likeliest(products)
    known = tradability.coded(products, scheme)

    def within(*codes: str) -> str:
        found = (name for code in codes for name in tradability.within(code, known, scheme) or ())
        return writing.value(list(found))

    classes = "# Each commodity takes its class from its code.\n"
    if len(known) < len(products) or IMPORTED in labels.of_role(Role.IMPORTS, *ADJUSTMENTS):
        classes = 'class = "goods"  # CHECK: docs/methods/flows.md has the other classes\n'
        classes += _services(layout, labels)
    revision = 'classification = "nace2.1"  # CHECK\n' if known and scheme == "nace2.1" else ""
    return {
        "local": within("41-43", "84-88"),
        "lodging": within("55") if within("55") != "[]" else within("55-56"),
        "classes": classes,
        "classification": revision,
    }


def _services(layout: Layout, labels: Labels) -> str:
    """A product that bears no margin is taken for a service."""
    goods = {
        labels.of(table.lines[ROWS][row], ROWS)
        for table in layout.tables
        for row in table.at(ROWS, Role.PRODUCT)
        if (table.figures[row, table.at(COLUMNS, Role.MARGIN)] > 0).any()
    }
    products = labels.of_role(Role.PRODUCT)
    services = [label for label in products if label not in goods]
    # A margin that only a few products bear, as scrap is, says nothing of the others.
    if not services or len(goods) < len(products) / 5:
        return ""
    group = {"commodities": services, "class": "services"}
    text = writing.section("trade.groups", group, repeated=True)
    return "\n" + text.replace("\n", "  # the products that bear no margin\n", 1) + "\n"


def choices(reading: TablesReading, labels: Labels, options: Options) -> Iterator[str]:
    """What the draft decides."""
    layout = reading.layout
    if layout.other_years and not (options.year or options.sheet):
        others = listing(map(str, layout.other_years), 30)
        yield f"This is {layout.year}. Other years, to choose with --year: {others}."
    if not layout.has(ROWS, Role.COMPENSATION):
        yield (
            "Value added has no row for compensation of employees, so all of it counts as surplus "
            "and nobody earns pay. Add the table that splits it."
        )
    for table, axis, number, line in layout.each():
        if not table.figures.take(number, axis).any():
            continue
        if line.role is Role.RESIDUAL:
            yield f'The column "{line.label}" is added to inventories.'
        elif line.role in ADJUSTMENTS and labels.of(line, axis) is None:
            yield f'The row "{line.label}" belongs to no product, and is left out.'
        elif line.role in (Role.PRODUCT, Role.INDUSTRY) and labels.of(line, axis) is None:
            yield f'The {line.role} "{line.label}" is too small to count, and is left out.'
        elif labels.of(line, axis) == IMPORTED:
            yield f'The row "{line.label}" has no products, so it is the commodity {IMPORTED}.'
