"""The revisions of two SAMs' figures: by cell, table, region and figure of the bridge."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from accounts.index import PARTS
from accounts.problems import listing
from accounts.sparse import SparseTable
from geography.regions import NATIONAL
from sam.analyse.comparison.cells import FLOOR, NOISE, Pairs, figures
from sam.analyse.comparison.footing import Scale, Territory
from sam.analyse.comparison.side import Side
from sam.analyse.disposable import with_disposable_income

NATION = "(nation)"
_PLACES = ("region", "origin", "destination")
_MOSTLY = 0.5
_SUMS = ["old", "new", "change", "percent", "moved", "cells"]


@dataclass(frozen=True, eq=False)
class Revisions:
    old: Side
    new: Side
    scale: Scale
    territory: Territory

    @cached_property
    def floor(self) -> float:
        return FLOOR * max(side.gross * factor for side, factor in self._sides)

    @property
    def typed(self) -> bool:
        return self.old.sam.accounts.typed and self.new.sam.accounts.typed

    @cached_property
    def cells(self) -> Pairs:
        tables = []
        for (side, factor), accounts in zip(self._sides, self._accounts, strict=True):
            sam, labels = side.sam, tuple(accounts["pooled"])
            codes = {"row": sam.rows, "column": sam.columns}
            status = np.broadcast_to(np.uint8(0), sam.values.shape)
            tables.append(
                SparseTable(dict.fromkeys(codes, labels), codes, sam.values * factor, status)
            )
        return Pairs.of(tables[0], tables[1], self.floor)

    def accounts(self) -> pd.DataFrame:
        """The accounts that only one side has, with their receipts."""
        parts = [
            pd.DataFrame({"status": status, "receipts": self._lone(side)})
            for status, side in (("added", 1), ("removed", 0))
        ]
        lone = pd.concat(parts).rename_axis("account")
        return lone.sort_values("receipts", key=np.abs, ascending=False, kind="stable")

    def regions(self) -> pd.DataFrame:
        """What a region's accounts receive, and the revisions of all that they pay or receive."""
        if not self.typed:
            return pd.DataFrame(columns=_SUMS).rename_axis("region")
        names, row, column = self._ends("region")
        return _ranked(self.cells.by(names, row, column), "region")

    def tables(self) -> pd.DataFrame:
        """Sums by table if both are results, else by block of kinds, else by account."""
        cells = self.cells
        if self.old.result and self.new.result:
            return _ranked(pd.concat(self._stored_tables()), "table")
        if not self.typed:
            row, column = cells.codes["row"], cells.codes["column"]
            return _ranked(cells.by(cells.axes["row"], row, column), "account")
        kinds, row, column = self._ends("kind")
        blocks = [f"{payer} to {receiver}" for receiver in kinds for payer in kinds]
        return _ranked(cells.by(blocks, row * len(kinds) + column), "block")

    def bridge(self) -> pd.DataFrame:
        """Every figure of the nation and of each region, whether revised or not."""
        bridges = []
        for side, factor in self._sides:
            if (own := side.audit.balances) is None:
                nothing = pd.MultiIndex.from_arrays([[], []], names=["region", "figure"])
                return pd.DataFrame(columns=_SUMS[:4], index=nothing, dtype=float)
            own = with_disposable_income(own, side.sam)
            regions = own.groupby(own.index.map(self.territory.region), sort=False).sum(min_count=1)
            nation = own.sum(skipna=False).to_frame(NATION).T
            bridges.append(pd.concat([nation, regions]) * factor)
        rows = list(dict.fromkeys([*bridges[1].index, *bridges[0].index]))
        if rows == [NATION, NATIONAL]:  # Without regions, the national accounts are the nation.
            rows = [NATION]
        names = bridges[1].columns
        old, new = (own.reindex(rows, columns=names, fill_value=0.0).to_numpy() for own in bridges)
        index = pd.MultiIndex.from_product([rows, names], names=["region", "figure"])
        return pd.DataFrame(figures(old.ravel(), new.ravel(), self.floor), index)

    def regional_accounts(self) -> pd.DataFrame:
        """The revised figures of people, tourism and government that both results have."""
        sides = []
        for side, factor in self._sides:
            columns = {
                name: own.table[name] * (1.0 if name in own.counts else factor)
                for own in (side.result.accounts_shown.values() if side.result else ())
                for name in own.captions
                if name not in own.ratios
            }
            # Flows across a border do not add up over regions that are compared together.
            table = pd.DataFrame(columns).drop(index=list(self.territory.pooled), errors="ignore")
            lines = table.rename_axis("region").melt(var_name="figure", ignore_index=False)
            sides.append(lines.set_index("figure", append=True)["value"].dropna().astype(float))
        old, new = sides[0].align(sides[1], join="inner")
        floor = np.where(old.index.get_level_values("figure").isin(self._counts), 0, self.floor)
        changed = np.abs(new - old) > np.maximum(floor, NOISE * np.abs(old))
        old, new = old[changed], new[changed]
        return pd.DataFrame(figures(old.to_numpy(), new.to_numpy(), 0.0), old.index)

    @property
    def _counts(self) -> list[str]:
        accounts = self.new.result.accounts_shown.values() if self.new.result else ()
        return [name for own in accounts for name in own.counts]

    def notes(self) -> Iterator[str]:
        """How the two differ in shape."""
        if self.old.sam.accounts.typed != self.new.sam.accounts.typed:
            yield "Only one SAM's accounts have kinds, so regions and blocks are not compared."
        doubts = (*self.old.audit.warnings, *self.new.audit.warnings)
        yield from dict.fromkeys(str(doubt) for doubt in doubts if doubt.code == "missing_balance")
        if not self._accounts[0]["label"].isin(self._accounts[1]["label"]).any():
            yield "The two have no account's label in common."
        elif (share := self._moved_by_lone_accounts()) > _MOSTLY:
            yield (
                f"{share:.0%} of what moved lies in accounts that only one side has. If they were "
                "renamed or merged, that is no revision: give both sides the same accounts."
            )
        if not (self.old.result and self.new.result):
            return
        old, new = self.old.result.tables, self.new.result.tables
        for name in (name for name in new if name in old):
            if lone := sorted(old[name].axes.keys() ^ new[name].axes.keys()):
                yield f"Only one has {name} by {listing(lone)}, so it is compared summed over that."

    def _lone(self, side: int) -> pd.Series:
        """The receipts of the accounts that only one side has, unless all their cells are noise."""
        (own, factor), labels = self._sides[side], self._accounts[side]["label"]
        largest = np.zeros(len(labels))
        for end in (own.sam.rows, own.sam.columns):
            np.maximum.at(largest, end, np.abs(own.sam.values) * factor)
        # Somebody wrote the empty accounts of a file. Those of a result are what cancelled.
        real = (largest > self.floor) | ((largest == 0) & (own.result is None))
        lone = real & ~labels.isin(self._accounts[1 - side]["label"]).to_numpy()
        return own.receipts[lone].groupby(labels[lone].to_numpy(), sort=False).sum() * factor

    def _moved_by_lone_accounts(self) -> float:
        """The share of all revisions that is in the cells of added and removed accounts."""
        cells, (old, new) = self.cells, (set(own["pooled"]) for own in self._accounts)
        lone = pd.Index(cells.axes["row"]).isin(old ^ new)
        theirs = lone[cells.codes["row"]] | lone[cells.codes["column"]]
        return float(cells.moved[theirs].sum() / (cells.moved.sum() or 1))

    @property
    def _sides(self) -> tuple[tuple[Side, float], ...]:
        return (self.old, self.scale.old), (self.new, self.scale.new)

    @cached_property
    def _accounts(self) -> list[pd.DataFrame]:
        """For each side, its accounts' parts and labels, and the labels after pooling regions."""
        indexes = [side.sam.accounts for side, _ in self._sides]
        # Labels that have nothing in common may yet be mapped to the same kinds and items.
        named = not self.typed or indexes[0].labels.isin(indexes[1].labels).any()
        frames = []
        for index in indexes:
            own = pd.DataFrame({p: np.asarray(getattr(index, p)) for p in PARTS}, dtype=object)
            own["label"] = own["pooled"] = (index if named else replace(index, names=None)).labels
            if (pooled := own["region"].isin(self.territory.pooled)).any():
                own["region"] = own["region"].map(self.territory.region)
                merged = own["kind"] + ":" + own["region"] + ":" + own["item"]
                own["pooled"] = own["label"].mask(pooled, merged)
            frames.append(own)
        return frames

    def _ends(self, part: str) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The kinds or regions, and which of them each cell's row and column have."""
        accounts = pd.concat(self._accounts[::-1]).drop_duplicates("pooled")  # In the axes' order.
        codes, names = pd.factorize(accounts[part])
        return list(names), codes[self.cells.codes["row"]], codes[self.cells.codes["column"]]

    def _stored_tables(self) -> Iterator[pd.DataFrame]:
        old, new = (side.result.tables if side.result else {} for side, _ in self._sides)
        for name, either in {**old, **new}.items():
            before, after = (
                self._restated(tables.get(name, SparseTable.empty(either.axes)), factor)
                for tables, factor in ((old, self.scale.old), (new, self.scale.new))
            )
            pairs = Pairs.of(before, after, self.floor)
            sums = pairs.by([name], np.zeros(len(pairs.old), dtype=int))
            yield sums.assign(largest=pairs.largest())

    def _restated(self, table: SparseTable, factor: float) -> SparseTable:
        axes = {
            dim: tuple(map(self.territory.region, labels)) if dim in _PLACES else labels
            for dim, labels in table.axes.items()
        }
        return replace(table, axes=axes, values=table.values * factor)


def _ranked(sums: pd.DataFrame, name: str) -> pd.DataFrame:
    """Those with a revised cell, the most revised first."""
    revised = sums[sums["cells"] > 0].rename_axis(name)
    return revised.sort_values("moved", ascending=False, kind="stable")
