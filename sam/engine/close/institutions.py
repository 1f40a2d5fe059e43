"""Divides institutions into types, such as households by income or government by level.

Each payment is divided by a key, and each type's saving is what its own account leaves.

Where keys overlap, a region takes that of the narrowest code around it. Firms are national, so
their types take no region. A key by transaction names a pooled one as `D.5 paid` or `D.62
received`. Types are divided last, so overrides, reliabilities and standard errors are those of the
undivided accounts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.catalogue import TABLES
from accounts.kinds import INSTITUTIONS
from accounts.lineage import cells as quoted
from accounts.problems import listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import ratio
from geography.regions import ABROAD, Regions
from sam.engine.close.saving import left_over
from sam.inputs.sectors import SPLIT_BY
from sam.solver.constraints import AxisTotals
from sam.solver.scaling import fit

STEP = "institutions"
Tables = dict[str, SparseTable]

_EVERYWHERE = "*"
_SEED = 1e-9
"""The share that a type starts from where it has no size, in case a key can be met no other way."""


def divide(
    tables: Tables, parts: Sequence[pd.DataFrame], regions: Regions, record: Record
) -> Tables:
    """`parts` are the lines of each part of the source of types."""
    for kind in INSTITUTIONS:
        own = [lines[lines["institution"] == kind] for lines in parts]
        if own := [lines for lines in own if len(lines)]:
            keys = _Keys(regions, own, tables, kind, record)
            if not keys.paid(tables)[keys.general.any(axis=1)].any():
                text = f"{own[0]['file'].iloc[0]} divides nothing: no {kind} account lies where"
                record.warn(STEP, f"{text} it gives types.")
                continue
            tables = {
                name: _divided(name, table, kind, keys, record) for name, table in tables.items()
            }
            tables["saving"] = _saving(tables, kind, keys.types)
            _warn_of_pooling(tables, kind, keys, record)
            text = f"The {kind} accounts are divided into {listing(keys.types)} by their keys"
            record.assume(STEP, f"{text}, so the saving of each is modelled.")
    return tables


def _warn_of_pooling(tables: Tables, kind: str, keys: "_Keys", record: Record) -> None:
    demand = tables.get(f"{kind}_demand")
    if demand and "purpose" in demand.axes and any(axis == "commodity" for axis, _ in keys.special):
        text = (
            f"The {kind} types share their region's component accounts, so in multipliers and "
            "folds they differ by purpose only. The tables keep each type's own commodities."
        )
        record.warn(STEP, text)


def _ends(name: str, table: SparseTable, kind: str) -> list[tuple[np.ndarray, str, str]]:
    """Where a table's cells touch this kind: a mask of them, and the axes of region and type."""
    found = []
    for stop in TABLES[name].stops():
        if kind in (table.axes[stop.kind] if stop.kind else stop.kinds):
            cells = table.at(stop.kind, [kind]) if stop.kind else np.ones(len(table), dtype=bool)
            found.append((cells & ~table.at(stop.region, [ABROAD]), stop.region, stop.item))
    return found


class _Keys:
    """Each type's share of a payment, by region and, where a key says so, by item."""

    def __init__(
        self, regions: Regions, parts: list[pd.DataFrame], tables: Tables, kind: str, record: Record
    ) -> None:
        self._regions, self._kind, self._record = regions, kind, record
        self._positions = {place: n for n, place in enumerate(regions.places)}
        parts = [lines.assign(region=lines.get("region", _EVERYWHERE)) for lines in parts]
        sizes = [lines for lines in parts if not set(SPLIT_BY) & set(lines)]
        self.types = tuple(dict.fromkeys(label for lines in sizes for label in lines["type"]))
        self.general = self._shares(self._by_region(self._given_once(sizes)))
        """By place and type. A place without a key, such as the national one, stays undivided."""

        lacking = [r for r in self._regions.inhabited if not self.general[self._place(r)].any()]
        if lacking and kind != "firm":
            fault = f"it gives no types of {kind} for {listing(lacking)}"
            raise refuse(sizes[0]["file"].iloc[0], fault, "Add them")
        self.special: dict[tuple[str, str], np.ndarray] = {}
        for axis in SPLIT_BY:
            keyed = [lines for lines in parts if axis in lines]
            if not keyed:
                continue
            idle, by_label = [], dict(iter(self._given_once(keyed, axis).groupby(axis)))
            sizes_paid = self._paid_for(tables, axis, tuple(by_label))
            for (label, own), paid in zip(by_label.items(), sizes_paid, strict=True):
                self.special[axis, label] = self._fitted(own, paid, label)
                if not paid[self._by_region(own).any(axis=1)].any():
                    idle.append(label)
            if idle:
                text = f"The key of {kind} types for {listing(idle)} divides no payment."
                record.warn(STEP, text)

    def _place(self, region: str) -> int:
        return self._positions[region]

    def _reach(self, code: str) -> list[int]:
        regions = self._regions
        places = regions.places if code == _EVERYWHERE else regions.homes_in(code) or [code]
        return list(map(self._place, places))

    def _by_region(self, lines: pd.DataFrame) -> np.ndarray:
        """By place and type. Each place takes the figures of the narrowest code that has some."""
        which, codes = pd.factorize(lines["region"], sort=True)
        by_code = np.zeros((len(codes), len(self.types)))
        np.add.at(by_code, (which, codes_of(lines["type"], self.types)), lines["value"].to_numpy())
        sizes = np.zeros((len(self._regions.places), len(self.types)))
        reached = zip(map(self._reach, codes), by_code, strict=True)
        for places, by_type in sorted(reached, key=lambda group: -len(group[0])):
            if by_type.any():
                sizes[places] = by_type
        return sizes

    def _given_once(self, parts: list[pd.DataFrame], *axes: str) -> pd.DataFrame:
        """The lines of some parts, if no two of them give the same key."""
        lines, key = pd.concat(parts), [*axes, "region", "type"]
        once = lines.drop_duplicates([*key, "file"])
        if len(twice := once[once.duplicated(key)]):
            line = twice.iloc[0]
            fault = f'another part gives the same key for the {self._kind} type "{line["type"]}"'
            raise refuse(line["file"], fault, "Leave one out")
        return lines

    @staticmethod
    def _shares(sizes: np.ndarray) -> np.ndarray:
        return ratio(sizes, np.sum(sizes, axis=1, keepdims=True))

    def paid(self, tables: Tables) -> np.ndarray:
        """The size, by place, of this kind's payments and receipts."""
        paid = np.zeros(len(self._regions.places))
        for name, table in tables.items():
            for own, region, _ in _ends(name, table, self._kind):
                paid += np.bincount(table.codes[region][own], np.abs(table.values[own]), len(paid))
        return paid

    def _paid_for(self, tables: Tables, axis: str, labels: tuple[str, ...]) -> np.ndarray:
        """The same by some labels of an axis, and by place."""
        paid = np.zeros((len(labels), len(self._regions.places)))
        for name, table in tables.items():
            for cells, region, _ in _ends(name, table, self._kind) if axis in table.axes else ():
                item = pd.Index(labels).get_indexer(table.axes[axis])[table.codes[axis]]
                own = cells & (item >= 0)
                np.add.at(paid, (item[own], table.codes[region][own]), np.abs(table.values[own]))
        return paid

    def _fitted(self, lines: pd.DataFrame, paid: np.ndarray, label: str) -> np.ndarray:
        """A national key is met together with each region's total, starting from the sizes.

        It covers the regions that have no key of their own.
        """
        national = lines["region"] == _EVERYWHERE
        shares = self._shares(self._by_region(lines[~national]))
        key = self._shares(self._by_region(lines[national]))[0]
        paid = paid * (self.general.any(axis=1) & ~shares.any(axis=1))
        if key.any() and paid.any():
            totals = (((1,), key * paid.sum()), ((0,), paid))
            margins = [AxisTotals(shares.shape, kept, target, str) for kept, target in totals]
            prior = (self.general + _SEED) * paid[:, None]
            fitted = self._shares(fit(prior.ravel(), margins).reshape(shares.shape))
            absent = self.general == 0
            fitted[absent & (fitted < np.sqrt(_SEED))] = 0
            if (forced := (absent & (fitted > 0)).any(axis=0) & ~absent.all(axis=0)).any():
                which = listing(self.types[n] for n in np.flatnonzero(forced))
                text = f"The key for {label} is met only by giving some to the {self._kind} type"
                self._record.warn(STEP, f"{text} {which} in regions where its size is zero.")
            shares += self._shares(fitted)
        return np.where(shares.any(axis=1, keepdims=True), shares, self.general)

    def of(self, table: SparseTable, region: str) -> np.ndarray:
        """By cell and type."""
        place = table.codes[region]
        shares = self.general[place]
        for (axis, label), special in self.special.items():
            if axis in table.axes:
                own = np.flatnonzero(table.at(axis, [label]))
                shares[own] = special[place[own]]
        return shares


def _divided(name: str, table: SparseTable, kind: str, keys: _Keys, record: Record) -> SparseTable:
    for end in range(len(_ends(name, table, kind)) if name != "saving" else 0):
        cells, region, axis = _ends(name, table, kind)[end]
        table = _with_labels(table, axis, keys.types)
        shares = keys.of(table, region) * cells[:, None]
        cell, type_ = np.nonzero(shares)
        pieces, share = table.select(cell), shares[cell, type_]
        codes = {**pieces.codes, axis: codes_of(keys.types, table.axes[axis])[type_]}
        if len(share):
            text = f"the {kind} type's share of {name}, by {region}"
            key = (
                quoted("institution_types").rename(region=region, type=axis).pick(institution=kind)
            )
            record.operand(text, SparseTable.of(table.axes, codes, share), sources=[key])
            record.divide(name, axis, text)
        status = np.maximum(pieces.status, (share < 1) * np.uint8(Status.MODELLED))
        before = None if pieces.before is None else pieces.before * share
        pieces = SparseTable(table.axes, codes, pieces.values * share, status, before)
        table = SparseTable.join(table.select(~shares.any(axis=1)), pieces)
    return table


def _with_labels(table: SparseTable, axis: str, labels: tuple[str, ...]) -> SparseTable:
    if axis not in table.axes:
        table = table.labelled(axis, "", ("",))
    return replace(
        table, axes={**table.axes, axis: tuple(dict.fromkeys(table.axes[axis] + labels))}
    )


def _saving(tables: Mapping[str, SparseTable], kind: str, types: tuple[str, ...]) -> SparseTable:
    saving = _with_labels(tables["saving"], "type", types)
    others = {name: table for name, table in tables.items() if name != "saving"}
    left = left_over(others, saving.axes["region"], [kind])
    labels = left.to_frame()
    codes = {axis: codes_of(labels[axis], saving.axes[axis]) for axis in saving.axes}
    fresh = replace(left, axes=saving.axes, codes=codes)
    fresh = fresh.select((fresh.values != 0) | (fresh.before is not None and fresh.before != 0))
    return SparseTable.join(saving.select(~saving.at("institution", [kind])), fresh)
