"""What a report is about, and the words in which it speaks of it."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from accounts.matrix import SplitSAM
from geography.regions import ABROAD, NATIONAL
from sam.project import units
from validation.findings import Audit

if TYPE_CHECKING:
    from sam.result.draws import Draws
    from sam.result.result import Result

COUNTRY = "Whole country"
_MULTIPLES = ((1, "one"), (1e3, "thousand"), (1e6, "million"), (1e9, "billion"), (1e12, "trillion"))


class NotApplicable(Exception):
    """The subject lacks what a section needs. The argument says what, in a sentence."""


def words(name: str) -> str:
    """A name from the code, such as `npish_purchase`, as a heading."""
    text = re.sub(r"\b(npish|gdp|sam)\b", lambda word: word[0].upper(), name.replace("_", " "))
    return text[:1].upper() + text[1:]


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
        names |= {c: f"Extra-regio ({c})" for c in sam.traits.extra_regio if names.get(c) == c}
        alone = not names.keys() - {NATIONAL, ABROAD}
        names |= {NATIONAL: COUNTRY if alone else "National accounts", ABROAD: "Abroad"}
        uses = Counter(names.values())
        return {
            c: name if name and uses[name] == 1 else f"{name} ({c})" for c, name in names.items()
        }

    def choices(self, codes: "pd.Index") -> list[str]:
        """Regions in the order of their names, with the national accounts last."""
        return sorted(codes, key=lambda code: (code == NATIONAL, self.names[code].casefold()))

    def named(self, text: str) -> str:
        """A message or an account's label, followed by the names of the regions that it cites."""
        cited = dict.fromkeys(self._codes.findall(text))
        if text in cited:
            return f"{self.names[text]} ({text})"
        if " " not in text and len(cited) == 1:
            return f"{text} ({self.names[next(iter(cited))]})"
        key = "; ".join(f"{code}: {self.names[code]}" for code in cited)
        return f"{text} [{key}]" if key else text

    @cached_property
    def _codes(self) -> re.Pattern[str]:
        """Codes that could as well be a word, a number or an item count only inside a label."""
        items = set(self.audit.split.accounts.item.categories)
        codes = [c for c, name in self.names.items() if c not in (NATIONAL, ABROAD, name)]
        patterns = (
            rf"(?<![\w+]){re.escape(code)}(?![\w+])"
            if len(code) > 2 and code.isupper() and code not in items
            else rf"(?<=:){re.escape(code)}(?=:)|^{re.escape(code)}$"
            for code in sorted(codes, key=len, reverse=True)
        )
        return re.compile("|".join(patterns) or "(?!)")
