"""A result's tables. A build keeps trade in partitions, and joins them only for whoever asks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Self, TypeVar

import numpy as np

from accounts.catalogue import TABLES
from accounts.index import AccountIndex
from accounts.matrix import SAM, SplitSAM, Traits
from accounts.projection import accounts_of, project
from accounts.sparse import SparseTable
from geography.regions import ABROAD
from sam.partitions import CELLS_IN_A_PART, Partitions

TRADE = "trade"
_Found = TypeVar("_Found")


class Trade:
    """The trade table, in partitions."""

    def __init__(self, parts: Partitions[SparseTable]) -> None:
        self._parts: Partitions[SparseTable] | Callable[[], Trade] = parts
        self._counts, outlines = zip(*parts.collect(_outline), strict=True)
        self._whole: SparseTable | None = None
        self.outline = SparseTable.join(*outlines)
        """A few of the cells, but enough to name every account that any of them names."""

        self.separable = _are_separable(outlines)
        """Whether each partition has its cells of the SAM to itself, as in any built result."""

    @classmethod
    def of(cls, table: SparseTable) -> Self:
        """Cut between commodities, if the table is in their order."""
        commodity, starts = table.codes["commodity"], []
        if (commodity[1:] >= commodity[:-1]).all():
            starts = np.searchsorted(commodity, commodity[::CELLS_IN_A_PART]).tolist()
        trade = cls(_cut(table, [*sorted({0, *starts}), len(table)]))
        trade._whole = table
        return trade

    def revalued(self, parts: Partitions[SparseTable]) -> "Trade":
        """The same cells with other values."""
        trade = copy(self)
        trade._parts, trade._whole = parts, None
        return trade

    def __len__(self) -> int:
        return sum(self._counts)

    @property
    def parts(self) -> Partitions[SparseTable]:
        if callable(self._parts):
            self._parts = self._parts().parts
        return self._parts

    def whole(self) -> SparseTable:
        """In one piece. The partitions become views of it, so that it is held only once."""
        if self._whole is None:
            self._whole = SparseTable.join(*self.parts)
            self._parts = _cut(self._whole, accumulate(self._counts, initial=0))
        return self._whole

    def release(self, again: Callable[[], "Trade"]) -> None:
        """Let go of the partitions. If they are wanted later, `again` has to give them."""
        self._parts = again


class Tables(Mapping[str, SparseTable]):
    """Asking for trade by its name joins its partitions. Nothing else here does."""

    def __init__(self, others: Mapping[str, SparseTable], trade: Trade | None = None) -> None:
        self.others, self.trade = others, trade or None
        self._projected: tuple[Partitions[SparseTable], Partitions[SAM]] | None = None

    @classmethod
    def of(cls, tables: Mapping[str, SparseTable]) -> "Tables":
        if isinstance(tables, Tables):
            return tables
        others = {name: table for name, table in tables.items() if name != TRADE}
        return cls(others, Trade.of(tables[TRADE]) if TRADE in tables else None)

    def __getitem__(self, name: str) -> SparseTable:
        return self.trade.whole() if name == TRADE and self.trade else self.others[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self)}>"

    @property
    def outlined(self) -> dict[str, SparseTable]:
        """Tables with the same accounts as these, in the same order."""
        trade = {TRADE: self.trade.outline} if self.trade else {}
        return {name: trade[name] if name in trade else self.others[name] for name in self}

    def cells(self, name: str) -> int:
        return len(self.trade if name == TRADE and self.trade else self.others[name])

    def pieces(self) -> Partitions[Mapping[str, SparseTable]]:
        """All the other tables together, then each partition of trade."""
        parts = self.trade.parts.map(_named) if self.trade else Partitions()
        return parts.after([self.others])

    def split_sam(self, traits: Traits, whole: Callable[[], SAM]) -> SplitSAM:
        if not (self.trade and self.trade.separable):
            return SplitSAM.of(whole())
        core = project(self.others, traits, accounts_of(self.outlined))
        on_trade = partial(self._on_trade, self.trade, core.accounts, traits)
        return SplitSAM(core, on_trade, whole, scattered=bool(self.trade.parts.away))

    def _on_trade(
        self,
        trade: Trade,
        accounts: AccountIndex,
        traits: Traits,
        function: Callable[[SAM], _Found],
    ) -> Partitions[_Found]:
        """The partitions are projected once, and anew if they have been joined or read back."""
        parts = trade.parts
        if not self._projected or self._projected[0] is not parts:
            self._projected = parts, parts.map(partial(_projected, accounts, traits))
        return self._projected[1].map(function)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        if not self.trade:
            return tuple(self.others)
        return tuple(name for name in TABLES if name in self.others or name == TRADE)


def _cut(table: SparseTable, bounds: Iterable[int]) -> Partitions[SparseTable]:
    return Partitions([table.select(slice(*run)) for run in pairwise(bounds)])


def _are_separable(outlines: Sequence[SparseTable]) -> bool:
    """No two share a commodity, and none names `abroad`, whose cells imports and exports have."""
    commodities = np.concatenate([np.unique(own.codes["commodity"]) for own in outlines])
    foreign = (own.at(end, [ABROAD]).any() for own in outlines for end in ("origin", "destination"))
    return len(np.unique(commodities)) == len(commodities) and not any(foreign)


def _named(part: SparseTable) -> Mapping[str, SparseTable]:
    return {TRADE: part}


def _projected(accounts: AccountIndex, traits: Traits, part: SparseTable) -> SAM:
    return project({TRADE: part}, traits, accounts)


def _outline(part: SparseTable) -> tuple[int, SparseTable]:
    return len(part), part.covering(("origin", "commodity"), ("destination", "commodity"))
