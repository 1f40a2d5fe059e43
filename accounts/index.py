"""The accounts of a SAM, in order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from accounts import display
from accounts.kinds import KINDS, Account, Place
from accounts.problems import chosen, did_you_mean, refuse

PARTS = ("kind", "region", "item")

Criterion = type[Account] | Account | Place | str
Selection = Criterion | Iterable[Criterion] | None


@dataclass(frozen=True, eq=False)
class AccountIndex:
    """The accounts of a SAM in order, held as three columns and not as an object each."""

    kind: pd.Categorical
    region: pd.Categorical
    item: pd.Categorical
    names: pd.Index | None = None
    """The accounts' own labels, in a SAM from elsewhere."""

    @classmethod
    def of(cls, kind: Sequence[str], region: Sequence[str], item: Sequence[str]) -> Self:
        return cls(
            pd.Categorical(kind, categories=list(KINDS)),
            pd.Categorical(region, categories=list(dict.fromkeys(region))),
            pd.Categorical(item, categories=list(dict.fromkeys(item))),
        )

    @classmethod
    def plain(cls, names: Sequence[str]) -> Self:
        """Accounts that have labels only, and no kind."""
        kind = pd.Categorical.from_codes(np.full(len(names), -1), list(KINDS))
        blank = pd.Categorical.from_codes(np.zeros(len(names), dtype=int), [""])
        return cls(kind, blank, blank, pd.Index(names, dtype=object))

    @property
    def typed(self) -> bool:
        """Whether every account has a kind."""
        return bool((self.kind.codes >= 0).all())

    def __len__(self) -> int:
        return len(self.kind)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without `labels`, which would be most of what is sent to another process."""
        return type(self), (self.kind, self.region, self.item, self.names)

    def __getitem__(self, position: int) -> Account:
        return KINDS[self.kind[position]](region=self.region[position], item=self.item[position])

    def _repr_html_(self) -> str:
        title = f"{len(self):,} accounts"
        if not self.typed:
            labels = pd.DataFrame({"account": self.labels})
            return display.card(title, display.frame("Labels", labels, index=False))
        parts = pd.DataFrame({part: getattr(self, part) for part in PARTS})
        kinds = parts.groupby("kind", observed=True).agg(
            accounts=("item", "size"), regions=("region", "nunique"), items=("item", "nunique")
        )
        return display.card(title, display.frame("By kind", kinds, most=len(kinds)))

    @cached_property
    def labels(self) -> pd.Index:
        if self.names is not None:
            return self.names
        kinds, regions, items = (getattr(self, part).categories.to_numpy(object) for part in PARTS)
        starts = np.add.outer(kinds + ":", regions + ":")[self.kind.codes, self.region.codes]
        return pd.Index(starts + items[self.item.codes], dtype=object)

    @cached_property
    def positions(self) -> np.ndarray:
        """By the codes of kind, region and item: the account's position, or -1 if there is none."""
        parts = [getattr(self, part) for part in PARTS]
        positions = np.full([len(part.categories) for part in parts], -1, dtype=np.int32)
        positions[tuple(part.codes for part in parts)] = np.arange(len(self))
        return positions

    def label(self, position: int) -> str:
        """One of `labels`, without making them all."""
        if self.names is not None:
            return self.names[position]
        return ":".join(getattr(self, part)[position] for part in PARTS)

    def position(self, account: Account | str) -> int:
        label = str(account)
        if label not in self.labels:
            raise KeyError(f"There is no account {label}. {did_you_mean(label, self.labels, '')}")
        return self.labels.get_loc(label)

    def of_kind(self, *kinds: str) -> np.ndarray:
        """A mask of the accounts that have one of these kinds."""
        wanted = [kind in kinds for kind in self.kind.categories]
        return np.array([*wanted, False]).take(self.kind.codes)

    def matching(self, selection: Selection) -> np.ndarray:
        """A mask of the accounts that `SAM.select` takes."""
        if selection is None:
            return np.ones(len(self), dtype=bool)
        if not self.typed:
            raise refuse("select", "the accounts have no kinds", "Read the SAM with a mapping")
        single = isinstance(selection, str | type | Account) or not isinstance(selection, Iterable)
        masks: dict[str, np.ndarray] = {}
        for criterion in [selection] if single else selection:  # type: ignore[union-attr]
            sort, mask = self._meeting(criterion)
            masks[sort] = masks.get(sort, False) | mask
        return np.all(list(masks.values()), axis=0) if masks else np.zeros(len(self), dtype=bool)

    def _meeting(self, criterion: object) -> tuple[str, np.ndarray]:
        match criterion:
            case Place():
                kinds = (kind for kind, type_ in KINDS.items() if type_.place is criterion)
                return "place", self.of_kind(*kinds)
            case type() if issubclass(criterion, Account):
                kinds = (kind for kind, type_ in KINDS.items() if issubclass(type_, criterion))
                return "account", self.of_kind(*kinds)
            case Account():
                return "account", self.labels.isin(chosen(str(criterion), self.labels, "account"))
            case str():
                return "region", self.region.isin(
                    chosen(criterion, self.region.categories, "region")
                )
        remedy = "Give an account, a type of account, a place or a region's code"
        raise refuse("select", f"{criterion!r} selects no accounts", remedy)
