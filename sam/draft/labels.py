"""The project's label for each line of the tables, and the names that go with the codes."""

import csv
import io
import re
from collections import Counter, defaultdict

import numpy as np

from accounts.national import FINAL_USERS, MARGINS
from sam.formats.grid import FORMULA
from sam.read.codes.activities import same_activity
from sam.read.supply_use.inference.matching import codes_and_names
from sam.read.supply_use.inference.nesting import nested
from sam.read.supply_use.layout import ADJUSTMENTS, GOODS, Layout, Line, Role
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Heading
from validation.supply_use import finest_step

IMPORTED = "imported_products"
"""The one commodity that stands for imports which the tables give by buyer and not by product."""

_RESERVED = (*FINAL_USERS, MARGINS, "output", "imports")
_Members = dict[str, tuple[str, str]]
"""The code and the name of each product or industry, by its label in the layout."""


class Labels:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.products = _members(layout, Role.PRODUCT)
        self.industries = _members(layout, Role.INDUSTRY, Role.PRODUCER)
        if layout.is_symmetric:
            self.industries = {
                label: self.products[label] for label in self.industries if label in self.products
            }
        elif not layout.has(COLUMNS, Role.PRODUCER):
            self._name_after_products()
        self._finest = max(finest_step(table.figures) for table in layout.tables) / 10
        self._sizes: dict[tuple[int, str], float] = defaultdict(float)
        for table, axis, number, line in layout.each():
            self._sizes[axis, line.label] += np.abs(table.figures.take(number, axis)).sum()
        self._is_bought = {
            role: layout.has_figures([role], [Role.INDUSTRY, Role.PRODUCER]) for role in ADJUSTMENTS
        }
        margins = [
            t.figures[np.ix_(t.at(ROWS, *GOODS), t.at(COLUMNS, Role.MARGIN))] for t in layout.tables
        ]
        self._margins_net_jointly = any(
            (abs(own.sum(axis=0)) > 0.01 * abs(own).sum(axis=0)).any() for own in margins
        )

    def of(self, line: Line, axis: int) -> str | None:
        """`None` for a line that a build does not read."""
        role = line.role
        if role in (Role.PRODUCT, Role.INDUSTRY, Role.PRODUCER) and self._is_dust(line, axis):
            return None
        if role is Role.PRODUCT:
            return self.products[line.label][0]
        if role in (Role.INDUSTRY, Role.PRODUCER):
            return self.industries.get(line.label, (line.label,))[0]
        if role in ADJUSTMENTS:
            return IMPORTED if self._is_bought[role] else None
        if role is Role.IMPORTS and axis == ROWS and not line.by_product:
            return IMPORTED
        if role is Role.MARGIN and self._margins_net_jointly:
            return f"{MARGINS}_column"
        if role in (Role.MARGIN, Role.TAX):
            name = "_".join(re.findall(r"\w+", line.label.casefold())) or role
            return f"{name}_column" if name in _RESERVED else name
        return str(Role.INVENTORIES if role is Role.RESIDUAL else role)

    def _is_dust(self, line: Line, axis: int) -> bool:
        """Some offices fill an empty line with millionths, which no build can balance."""
        return 0 < self._sizes[axis, line.label] < self._finest

    def of_role(self, *roles: Role, in_supply: bool = False) -> list[str]:
        found = (
            self.of(line, axis)
            for _, axis, _, line in self._layout.each()
            if line.role in roles and (not in_supply or axis == COLUMNS or line.by_product)
        )
        return list(dict.fromkeys(filter(None, found)))

    def names_file(self) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["axis", "code", "name"])
        for axis, members in (("commodity", self.products), ("industry", self.industries)):
            read = set(self.of_role(Role.PRODUCT if axis == "commodity" else Role.INDUSTRY))
            for code, name in (own for own in members.values() if own[0] in read):
                cells = (code, name or code)
                writer.writerow([axis, *("'" * bool(FORMULA.match(own)) + own for own in cells)])
        # The mark lets a spreadsheet open names in any script.
        return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")

    def _name_after_products(self) -> None:
        """Without a make matrix, a build must know each industry's own product."""
        codes = [[code for code, _ in own.values()] for own in (self.products, self.industries)]
        if len(codes[0]) == len(codes[1]) and same_activity(*codes).sum() < len(codes[0]) / 2:
            pairs = zip(self.industries.items(), codes[0], strict=True)
            self.industries = {label: (code, name) for (label, (_, name)), code in pairs}


def _members(layout: Layout, *roles: Role) -> _Members:
    """Each table may print codes, names or both. The first to give either for a line is taken."""
    lists: dict[tuple[object, Role], dict[str, Heading]] = {}
    for table, axis, number, line in layout.each():
        if line.role in roles:
            lists.setdefault((table, line.role), {})[line.label] = table.panel.headings[axis][
                number
            ]
    codes: dict[str, str] = {}
    names: dict[str, str] = {}
    for headings in sorted(lists.values(), key=len, reverse=True):
        own_codes, own_names = codes_and_names(list(headings.values()))
        codes = dict(zip(headings, own_codes or (), strict=False)) | codes
        names = {
            label: name for label, name in zip(headings, own_names, strict=True) if name
        } | names
    labels = list(dict.fromkeys(label for headings in lists.values() for label in headings))
    uses = Counter(code.casefold() for code in codes.values())
    chosen = [codes[x] if x in codes and uses[codes[x].casefold()] == 1 else x for x in labels]
    chosen = [f"{code} (activity)" if code in _RESERVED else code for code in chosen]
    # A build reads a standard code as taking in the narrower ones, so its label says otherwise.
    holders, are_standard = nested(*chosen)
    for holder, held in holders.items() if are_standard else ():
        chosen[holder] += f" without {' and '.join(chosen[n] for n in held)}"
    return {label: (code, names.get(label, "")) for label, code in zip(labels, chosen, strict=True)}
