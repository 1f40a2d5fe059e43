"""The SAM by blocks. Each opens into sums by region and item, and those into their cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from accounts.matrix import SAM
from sam.report.page import Section, decimals_for, fragment, number
from sam.report.sections.choice import Part
from sam.report.sections.subject import NotApplicable, Subject, words

TITLE = "The SAM by blocks"

MOST_CELLS = 160_000
"""How many cells a page carries. A larger SAM gives the largest cells of each sum."""

_MOST_SUMS = 1_000
_MOST_PLAIN = 30
_SCALES = (1e9, 1e6, 1e3)
_DEPTHS = (500, 200, 100, 50, 30, 20, 15, 10, 7, 5, 3, 2, 1)


@dataclass(frozen=True)
class _Axis:
    """A way to break a block down: by the region or the item, of its rows or its columns."""

    name: str
    labels: str
    codes: np.ndarray
    """For each account."""

    ends: np.ndarray
    """Each cell's account."""


def part(subject: Subject) -> Part:
    sam, accounts = subject.sam, subject.sam.accounts
    if not len(sam.values):
        raise NotApplicable("Every cell is zero.")
    names, block_of = _blocks(sam)
    typed = accounts.typed
    labels = {
        "regions": [subject.names[code] for code in accounts.region.categories],
        "items": [item or "(not split)" for item in accounts.item.categories]
        if typed
        else list(map(str, accounts.labels)),
    }
    parts = [("account", "items", np.arange(len(accounts)))]
    if typed:
        world = accounts.of_kind("rest_of_world")
        region = np.where(world, len(labels["regions"]), accounts.region.codes)
        labels["regions"].append("Rest of the world")
        parts = [("region", "regions", region), ("item", "items", accounts.item.codes)]
    axes = [
        _Axis(f"{side} {part}", kind, codes, ends)
        for side, ends in (("receiving", sam.rows), ("paying", sam.columns))
        for part, kind, codes in parts
    ]

    block = (block_of[sam.rows] * len(names) + block_of[sam.columns]).astype(np.int16)
    order = np.argsort(-np.abs(sam.values), kind="stable")
    order = order[np.argsort(block[order], kind="stable")]
    keys, starts = np.unique(block[order], return_index=True)
    cells = dict(zip(keys.tolist(), np.split(order, starts[1:]), strict=True))
    depth = _depth(list(cells.values()), axes)
    details = {key: _detail(sam, own, axes, depth) for key, own in cells.items()}

    totals = np.bincount(block, sam.values, len(names) ** 2)
    grid = _grid(names, totals.reshape(len(names), -1), list(cells), subject)
    intro = "Each figure is what the accounts of its column pay to those of its row. "
    intro += "Choose one to see it in full, by region and item, down to its cells."
    data = {
        "names": names,
        "labels": labels,
        "axes": [{"name": axis.name, "labels": axis.labels} for axis in axes],
        "depth": depth,
        "unit": subject.unit,
        "blocks": details,
    }
    return Part(Section("matrix", TITLE, intro, grid), {"matrix": data})


def _grid(names: list[str], totals: np.ndarray, used: list[int], subject: Subject) -> str:
    """The blocks' totals. Long figures are scaled down, so that the whole fits on a sheet."""
    largest = np.abs(totals).max() or 1
    factor = next((own for own in _SCALES if largest >= 200 * own), 1)
    scaled = totals / factor
    decimals = decimals_for(scaled.ravel(), 4)
    buttons = {
        key: (number(scaled.flat[key], decimals), f"{abs(totals.flat[key] / largest) ** 0.5:.2f}")
        for key in used
    }
    return fragment(
        "sections/matrix.html",
        names=names,
        buttons=buttons,
        received=[number(total, decimals) for total in scaled.sum(axis=1)],
        paid=[number(total, decimals) for total in scaled.sum(axis=0)],
        unit=subject.unit_times(factor),
    )


def _blocks(sam: SAM) -> tuple[list[str], np.ndarray]:
    """The names of the blocks, and each account's. Without kinds, few accounts stand alone."""
    accounts = sam.accounts
    if accounts.typed:
        kinds = accounts.kind.remove_unused_categories()
        return list(map(words, kinds.categories)), kinds.codes.astype(np.int16)
    if len(accounts) <= _MOST_PLAIN:
        return list(map(str, accounts.labels)), np.arange(len(accounts))
    return ["All accounts"], np.zeros(len(accounts), dtype=int)


def _depth(blocks: list[np.ndarray], axes: list[_Axis]) -> int:
    """How many cells of each sum there is room for."""
    if sum(map(len, blocks)) <= MOST_CELLS:
        return MOST_CELLS
    counts = np.concatenate(
        [
            np.sort(np.bincount(axis.codes[axis.ends[cells]]))[-_MOST_SUMS:]
            for cells in blocks
            for axis in axes
        ]
    )
    return next((n for n in _DEPTHS if np.minimum(counts, n).sum() <= MOST_CELLS), 1)


def _detail(sam: SAM, cells: np.ndarray, axes: list[_Axis], depth: int) -> dict[str, Any]:
    """One block, whose `cells` come largest first."""
    values, kept = sam.values[cells], np.arange(len(cells)) < depth
    decimals = decimals_for(values[:1], 7)
    codes, sums = [axis.codes[axis.ends[cells]] for axis in axes], []
    for own in codes:
        counts, totals = np.bincount(own), np.bincount(own, values)
        used = np.flatnonzero(counts)
        listed = used[np.argsort(-np.abs(totals[used]), kind="stable")][:_MOST_SUMS]
        grouped = np.argsort(own.astype(np.min_scalar_type(len(counts))), kind="stable")
        rank = np.arange(len(own)) - np.repeat(np.cumsum(counts) - counts, counts)
        first = grouped[rank < depth]
        kept[first[np.isin(own[first], listed)]] = True
        sums.append(
            {
                "of": len(used),
                "codes": listed.tolist(),
                "counts": counts[listed].tolist(),
                "totals": totals[listed].round(decimals).tolist(),
            }
        )
    return {
        "count": len(cells),
        "total": round(float(values.sum()), decimals),
        "decimals": decimals,
        "sums": sums,
        "codes": [own[kept].tolist() for own in codes],
        "values": values[kept].round(decimals).tolist(),
    }
