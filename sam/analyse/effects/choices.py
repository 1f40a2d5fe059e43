"""What a user chooses about the rounds of spending, and the words that say what was chosen."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import translate
from typing import TypeAlias

import numpy as np
import pandas as pd

from accounts.kinds import KINDS, Account
from accounts.problems import listing, refuse
from sam.analyse.input_output.table import Income
from sam.analyse.names import Names
from sam.read.cells.small_table import SmallTable

TITLES = {"type1": "Type I", "type2": "Type II", "sam": "SAM"}
PAY, WHOLE = "pay", "whole"

Named: TypeAlias = str | Account | type[Account]
"""A kind, a label or a pattern of labels, or else an account or a type of account."""


@dataclass(frozen=True, eq=False)
class Choices:
    kind: str = "type1"
    endogenous: Named | Sequence[Named] = ()
    jobs: SmallTable | None = None
    rates: str | None = None
    household_income: str | Income | None = None
    region: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in TITLES:
            fault = f'there is no kind "{self.kind}"'
            raise refuse("--kind", fault, f"Choose from {listing(TITLES)}")
        income = self.household_income
        if income is not None and self.kind != "type2":
            raise refuse("--household-income", "it goes only with type II", "Add --kind type2")
        if isinstance(income, str) and income not in (PAY, WHOLE):
            remedy = f'Give "{PAY}", "{WHOLE}", or a plain number such as 1250.5'
            raise refuse("--household-income", f'"{income}" is no income', remedy)

    @property
    def named(self) -> dict[str, tuple[str, ...]]:
        """What each entry of `endogenous` is called, and the kinds, labels or patterns in it."""
        single = isinstance(self.endogenous, str | Account | type)
        found: dict[str, tuple[str, ...]] = {}
        for entry in [self.endogenous] if single else self.endogenous:  # type: ignore[union-attr]
            if isinstance(entry, type):
                kinds = tuple(kind for kind, own in KINDS.items() if issubclass(own, entry))
                found[getattr(entry, "kind", entry.__name__)] = kinds
            else:
                found[str(entry)] = (str(entry),)
        return found

    def regions(self, names: Names, producing: Iterable[str]) -> list[str]:
        """Those to which the effects are confined, or none."""
        if self.region is None:
            return []
        return names.find("region", str(self.region), producing, "--region")


def matching(labels: pd.Index, text: str) -> np.ndarray:
    """A label stands for itself. Any other text is a pattern with `*` and `?`."""
    if text in labels:
        return np.asarray(labels == text)
    pattern = translate(text.replace("[", "[[]"))
    return np.asarray(labels.astype(str).astype(object).str.match(pattern), dtype=bool)


def basis(alone: str, regions: int, base: str | None) -> Iterator[str]:
    """Says which of the usual variants a table shows. `base` is that of households' spending."""
    if alone:
        yield f"The effects are in {alone} alone. Money that leaves it does not come back."
    elif regions > 1:
        yield "The effects are in all regions together, and are not those of one region alone."
    if base == PAY:
        yield "Households spend in proportion to their pay, as if they had no other income."
    elif base:
        yield "Households spend in proportion to their whole income."
