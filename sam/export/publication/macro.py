"""The macro SAM of the country, and that of each area with the rest of the country beside it."""

from collections.abc import Iterator

import numpy as np

from accounts.kinds import PURCHASES
from sam.export.publication import lines
from sam.export.publication.areas import COUNTRY, Area
from sam.export.publication.figures import NIL, Figures, Payments
from sam.export.publication.table import Line, Measure, Table, grand_total, with_totals
from validation.subkinds import CAPITAL_FACTORS, COMMODITIES, LABOUR

_ACCOUNTS = {
    "products": ("Goods and services", (*COMMODITIES, *PURCHASES, "component")),
    "industries": ("Industries", ("activity",)),
    "D.1": ("Compensation of employees", LABOUR),
    "B.2g+B.3g": ("Operating surplus and mixed income", CAPITAL_FACTORS),
    "D.21-D.31": ("Taxes less subsidies on products", ("product_tax",)),
    "D.29-D.39": ("Other taxes less subsidies on production", ("production_tax",)),
    "D.4": ("Property income", ("property_income",)),
    "D.5-D.8": ("Taxes on income and current transfers", ("transfer",)),
    "S.14": ("Households", ("household",)),
    "S.15": ("NPISH", ("npish",)),
    "S.11+S.12": ("Corporations", ("firm",)),
    "S.13": ("Government", ("government",)),
    "capital": ("Capital account", ("capital",)),
    "rest_of_country": ("Rest of the country", ()),
    "S.2": ("Rest of the world", ()),
}
"""By its code: each one's name, and the kinds of account that it takes in."""

_COUNTRY, _WORLD = len(_ACCOUNTS) - 2, len(_ACCOUNTS) - 1
_SPENT = ("products", "D.21-D.31")
_TIES = {
    "P.1": (["industries"], "products"),
    "P.2": (_SPENT, "industries"),
    **{line.code: ([line.code], "industries") for line in lines.INCOMES},
    **{line.code: (_SPENT, line.code.removeprefix("P.3 ")) for line in lines.CONSUMERS},
    "P.5": (_SPENT, "capital"),
    "households' D.1": (["S.14"], "D.1"),
    "households' B.8g": (["capital"], "S.14"),
}
"""The figures that other tables have too, each with its receivers and its payer."""

_NOTES = ("Each column pays the rows. Payments within one account are left out.",)
_REGIONAL = (
    "The rest of the country takes in the accounts that lie in no region, such as central "
    "government and the pool that lends to the regions.",
    "The payment from the rest of the country to the rest of the world is the region's surplus "
    "with abroad, which is settled through that pool. It is negative for a deficit.",
)


def tables(payments: Payments, money: Measure) -> Iterator[Table]:
    """That of the whole country, and then those of the chosen areas."""
    areas, foreign = payments.areas, payments.area == payments.abroad
    account = np.full(len(payments.accounts), _WORLD)
    for number, (_, kinds) in enumerate(_ACCOUNTS.values()):
        account[payments.are(*kinds) & ~foreign] = number
    payer, receiver = account[payments.payer], account[payments.receiver]
    cells, size = np.flatnonzero(payer != receiver), len(_ACCOUNTS)
    national = payments.sums(cells, (receiver[cells], payer[cells]), (size, size))
    yield _table(national, COUNTRY, money)
    if areas.others:
        regional = _by_area(payments, payer, receiver)
        yield from (_table(regional[n], area, money) for n, area in enumerate(areas.chosen))


def _by_area(payments: Payments, payer: np.ndarray, receiver: np.ndarray) -> Figures:
    """A payment that crosses a border counts on both sides of it."""
    origin, destination = payments.area[payments.payer], payments.area[payments.receiver]
    shape = (payments.abroad + 1, len(_ACCOUNTS), len(_ACCOUNTS))
    cells = np.flatnonzero((origin == destination) & (payer != receiver))
    figures = payments.sums(cells, (origin[cells], receiver[cells], payer[cells]), shape)
    cells = np.flatnonzero(origin != destination)
    outside = [np.where(own[cells] == _WORLD, _WORLD, _COUNTRY) for own in (receiver, payer)]
    figures += payments.sums(cells, (origin[cells], outside[0], payer[cells]), shape)
    figures += payments.sums(cells, (destination[cells], receiver[cells], outside[1]), shape)
    figures[:, _WORLD, _COUNTRY] = figures[:, :, _WORLD].sum(1) + figures[:, _WORLD].sum(1) * -1
    return figures


def _table(figures: Figures, area: Area, money: Measure) -> Table:
    used = (figures.status != NIL).any(axis=0) | (figures.status != NIL).any(axis=1)
    codes, sides = [code for code, own in zip(_ACCOUNTS, used, strict=True) if own], []
    for axis, name in enumerate(("Total payments", "Total receipts")):
        every = {
            code: Line(code, own, is_coded="." in code) for code, (own, _) in _ACCOUNTS.items()
        }
        shown = [every[code] for code in codes]
        shown.append(grand_total(name, shown))
        figures = with_totals(figures, list(every.values()), shown, axis)
        sides.append((every, shown))
    (row, rows), (column, columns) = sides
    whole = area == COUNTRY
    title = f"Macro SAM: {area.name if whole else area.title}"
    notes = _NOTES if whole else (*_NOTES, *_REGIONAL)
    table = Table("macro_sam", "Macro matrix", title, money, rows, columns, figures, notes, area)
    for code in codes:
        table.tie((row[code], area), [row[code]], columns[-1:], side="receipts")
        table.tie((row[code], area), rows[-1:], [column[code]], side="payments")
    for figure, (receivers, paying) in _TIES.items():
        table.tie((figure, area), map(row.__getitem__, receivers), [column[paying]], if_equal=True)
    return table
