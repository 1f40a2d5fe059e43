"""What a report is about, and the words in which it speaks of it."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from accounts.matrix import SplitSAM
from geography.regions import ABROAD, NATIONAL
from sam.analyse.names import APART, Names
from sam.project import units
from sam.report.page import Markup, Section, link, tag
from validation.findings import Audit

if TYPE_CHECKING:
    from sam.result.draws import Draws
    from sam.result.result import Result

COUNTRY = "Whole country"
_MULTIPLES = ((1, "one"), (1e3, "thousand"), (1e6, "million"), (1e9, "billion"), (1e12, "trillion"))


class NotApplicable(Exception):
    """The subject lacks what a section needs. The argument says what, in a sentence."""


@dataclass(frozen=True)
class Subject:
    audit: Audit
    of: "Result | None" = None
    """The result that was audited, unless it was a file."""

    @property
    def result(self) -> "Result":
        if self.of is None:
            raise NotApplicable("Only a result records where its figures came from.")
        return self.of

    @property
    def draws(self) -> "Draws | None":
        return self.of.draws if self.of else None

    @property
    def sam(self) -> SplitSAM:
        if not math.isfinite(self.audit.total):
            raise NotApplicable("Some cells are not finite numbers.")
        return self.audit.split

    @property
    def balances(self) -> pd.DataFrame:
        if not self.sam.accounts.typed or self.audit.balances is None or self.audit.balances.empty:
            raise NotApplicable("The accounts have labels only. A mapping can give them kinds.")
        return self.audit.balances

    @property
    def unit(self) -> str:
        return (self.of and self.of.description.unit) or "money units of the source"

    @property
    def has_taxes_by_buyer(self) -> bool:
        """Whether some taxes on products are no part of the purchases of any one product."""
        return any(name in self.result.tables for name in ("input_taxes", "final_taxes"))

    def unit_times(self, factor: float) -> str:
        """The unit with another multiple: "GBP billion" for a thousand times "GBP million"."""
        if factor == 1:
            return self.unit
        stated = self.of.description.unit if self.of else None
        size = factor * units.multiple(stated)
        currency = units.currency(stated) if units.is_understood(stated) else ""
        if currency and (word := next((w for m, w in _MULTIPLES if math.isclose(m, size)), None)):
            return f"{currency} {word}".removesuffix(" one")
        if factor < 1:
            return "single units"
        return f"{dict(_MULTIPLES)[factor]}s of {self.unit}"

    @cached_property
    def names(self) -> dict[str, str]:
        """A different name for every region."""
        sam = self.audit.split.core
        names = {code: code for code in sam.accounts.region.categories}
        names |= self.of.description.regions if self.of else {}
        names |= {c: "Extra-regio" for c in sam.traits.extra_regio if names.get(c) == c}
        alone = not names.keys() - {NATIONAL, ABROAD}
        names |= APART | ({NATIONAL: COUNTRY} if alone else {})
        uses = Counter(names.values())
        return {
            c: name if name and uses[name] == 1 else f"{name} ({c})" for c, name in names.items()
        }

    @cached_property
    def levels(self) -> list[dict[str, str]]:
        """Each region's parent at each level above it, the finest level first."""
        levels = self.result.description.parents.values()
        return sorted(levels, key=lambda level: -len(set(level.values())))

    def choices(self, codes: "pd.Index") -> list[str]:
        """Regions in the order of their names, with the national accounts last."""
        return sorted(codes, key=lambda code: (code == NATIONAL, self.names[code].casefold()))

    @cached_property
    def naming(self) -> Names:
        return Names.of(self.of)

    def named(self, text: str) -> str:
        """A message, with the names of the accounts, regions and items that it cites."""
        return self.naming.in_text(text)

    def link(self, code: str | None) -> Markup:
        """To the page of a region, or of the whole country."""
        if code is None:
            return tag("a", COUNTRY, href="#country")
        return link(self.names[code], region=code)

    @cached_property
    def pages(self) -> list[str | None]:
        """The regions that have a page. `None` is the whole country."""
        codes = self.choices(self.balances.index)
        return [None, *codes] if len(codes) > 1 else [*codes]


@dataclass(frozen=True)
class Part:
    """A section, and the data that the report's scripts need for it."""

    section: Section
    data: Mapping[str, Any] = field(default_factory=dict)
