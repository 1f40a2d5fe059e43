"""The SAM by blocks. Each opens into sums by region and item, and those into their cells."""

from functools import partial
from typing import Any

import numpy as np

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM, SplitSAM
from sam.analyse.names import words
from sam.report.page import Markup, Section, decimals_for, number, tag
from sam.report.sections.subject import NotApplicable, Part, Subject
from sam.report.sums import rows_of

TITLE = "The SAM by blocks"

MOST_CELLS = 160_000
"""How many cells the page of a file carries. Of a larger SAM, they are the largest."""

MOST_CELLS_OF_A_RESULT = 40_000
"""A result's report needs room for its regions, and `view` shows every cell."""

_MOST_PLAIN = 30
_SCALES = (1e9, 1e6, 1e3)
_SAMPLE = 7
"""Every seventh cell is enough to show which are too small to be among the largest."""


def part(subject: Subject) -> Part:
    sam, accounts = subject.sam, subject.sam.accounts
    if not subject.audit.cells:
        raise NotApplicable("Every cell is zero.")
    names, block_of = _blocks(accounts)
    parts = _parts(subject)
    sums = _sums(sam, block_of, len(names), parts)
    totals = np.zeros((len(names), len(names)))
    for (receiver, payer), (first, *_) in sums.items():
        totals[receiver, payer] = first.sum()
    rows, columns, values = _largest(sam, MOST_CELLS_OF_A_RESULT if subject.of else MOST_CELLS)
    intro = "Each figure is what the accounts of its column pay to those of its row. "
    intro += "Choose one to see it by region and item, down to its cells."
    if cut := len(values) < subject.audit.cells:
        intro += f" The sums cover all {subject.audit.cells:,} cells, but this page lists only the "
        intro += f"{len(values):,} largest."
        intro += " The command spatial-sam view shows every one." * bool(subject.of)
    data = {
        "names": names,
        "unit": subject.unit,
        "parts": [{"name": name, "labels": labels} for name, (labels, _) in parts.items()],
        "sums": {r * len(names) + p: list(map(_listed, own)) for (r, p), own in sums.items()},
        "values": values,
        "blocks": block_of[rows] * np.int16(len(names)) + block_of[columns],
        "codes": [codes[end] for end in (rows, columns) for _, codes in parts.values()],
        "cut": cut,
    }
    grid = _grid(names, totals, set(sums), subject)
    panel = tag("div", id="block", class_="panel", tabindex=-1)
    summary = "Totals by kind of account, down to single cells" if accounts.typed else ""
    return Part(Section("matrix", TITLE, intro, grid, panel, summary=summary), {"matrix": data})


_Parts = dict[str, tuple[list[str], np.ndarray]]
"""The ways to break a block down: for each, its labels and every account's position among them."""


def _parts(subject: Subject) -> _Parts:
    accounts = subject.sam.accounts
    if not accounts.typed:
        return {"account": _narrow(list(map(str, accounts.labels)), np.arange(len(accounts)))}
    regions = [*(subject.names[code] for code in accounts.region.categories), "Rest of the world"]
    region = np.where(accounts.of_kind("rest_of_world"), len(regions) - 1, accounts.region.codes)
    # One code may stand for both a product and an industry.
    items = list(accounts.item.categories)
    makes = np.array([KINDS[kind].item_axis == "industry" for kind in accounts.kind.categories])
    labels = [
        subject.naming.name(axis, item) or "(not split)"
        for axis in ("commodity", "industry")
        for item in items
    ]
    item = accounts.item.codes + len(items) * makes[accounts.kind.codes]
    return {"region": _narrow(regions, region), "item": _narrow(labels, item)}


def _narrow(labels: list[str], codes: np.ndarray) -> tuple[list[str], np.ndarray]:
    return labels, codes.astype(np.int16 if len(labels) < 2**15 else np.int32)


def _sums(
    sam: SplitSAM, block_of: np.ndarray, count: int, parts: _Parts
) -> dict[tuple[int, int], list[np.ndarray]]:
    """Of each block that has cells: its sums by each part of its receivers, then of its payers."""
    members = [np.flatnonzero(block_of == block) for block in range(count)]
    coded = [
        [(codes[own].astype(np.intp), len(labels)) for labels, codes in parts.values()]
        for own in members
    ]
    sold, bought, found = np.zeros(len(block_of)), np.zeros(len(block_of)), {}
    for sales, purchases in sam.on_trade(_totals):
        sold[sales[0]] += sales[1]
        bought[purchases[0]] += purchases[1]
    chosen = np.zeros(len(block_of))
    for receiver, own in enumerate(members):
        rows, sides = rows_of(sam.core.matrix, own), {}
        paid, pays = np.ones(len(own)) @ rows, np.zeros(len(block_of), bool)
        pays[rows.indices] = True
        for payer in np.flatnonzero(np.bincount(block_of[pays])).tolist():
            chosen[members[payer]] = 1
            sides[payer] = rows @ chosen, paid[members[payer]]
            chosen[members[payer]] = 0
        if sold[own].any():
            market = int(block_of[np.abs(bought).argmax()])
            received, spent = sides.get(market, (0, 0))
            sides[market] = received + sold[own], spent + bought[members[market]]
        for payer, amounts in sides.items():
            found[receiver, payer] = [
                np.bincount(codes, side, length)
                for block, side in zip((receiver, payer), amounts, strict=True)
                for codes, length in coded[block]
            ]
    return found


def _totals(piece: SAM) -> list[list[np.ndarray]]:
    """What each product of a piece of trade sells, and what each market buys."""
    starts = piece.matrix.indptr
    sellers = np.flatnonzero(starts[1:] != starts[:-1])
    sales = np.add.reduceat(piece.values, starts[sellers])
    return [[sellers, sales], _listed(np.ones(len(piece.accounts)) @ piece.matrix)]


def _listed(sums: np.ndarray) -> list[np.ndarray]:
    used = np.flatnonzero(sums != 0)
    return [used.astype(np.int32), sums[used]]


def _largest(sam: SplitSAM, most: int) -> tuple[np.ndarray, ...]:
    """The rows, columns and values of so many cells, the largest first."""
    core = _leading(most, 0.0, sam.core)
    floor = np.abs(core[2]).min() if len(core[2]) >= most else 0.0
    pieces = [core, *sam.on_trade(partial(_leading, most, floor))]
    rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
    kept = np.flatnonzero(np.abs(values) >= _floor(values, most))
    kept = kept[np.argsort(-np.abs(values[kept]), kind="stable")[:most]]
    return rows[kept], columns[kept], values[kept]


def _leading(most: int, floor: float, piece: SAM) -> tuple[np.ndarray, ...]:
    values = piece.values
    floor = floor or _floor(values[::_SAMPLE], most)
    cells = np.flatnonzero((values >= floor) | (values <= -floor))
    cells = cells[np.abs(values[cells]) >= _floor(values[cells], most)]
    rows = (
        np.searchsorted(piece.matrix.indptr, cells.astype(piece.matrix.indptr.dtype), "right") - 1
    )
    return rows, piece.columns[cells], values[cells]


def _floor(values: np.ndarray, most: int) -> float:
    """The size that so many of the values reach."""
    return float(np.partition(np.abs(values), -most)[-most]) if len(values) > most else 0.0


def _grid(
    names: list[str], totals: np.ndarray, used: set[tuple[int, int]], subject: Subject
) -> Markup:
    """The blocks' totals. Long figures are scaled down, so that the whole fits on a sheet."""
    largest = np.abs(totals).max() or 1
    factor = next((own for own in _SCALES if largest >= 200 * own), 1)
    scaled = totals / factor
    decimals = decimals_for(scaled.ravel(), 4)

    def cell(receiver: int, payer: int) -> Markup:
        if (receiver, payer) not in used:
            return Markup("<td></td>")
        text = number(scaled[receiver, payer], decimals)
        about: dict[str, Any] = {
            "data-block": receiver * len(names) + payer,
            "aria-controls": "block",
            "aria-expanded": "false",
            "aria-label": f"{names[payer]} to {names[receiver]}: {text}",
            "title": f"{names[payer]} → {names[receiver]}",
        }
        weight = f"--weight: {abs(totals[receiver, payer] / largest) ** 0.5:.2f}"
        return tag("td", tag("button", text, **about), class_="number", style=weight)

    def total(amounts: np.ndarray) -> Markup:
        return tag("td", tag("strong", number(amounts.sum(), decimals)), class_="number")

    headings = (tag("th", tag("span", name), scope="col") for name in (*names, "Total"))
    head = tag("tr", tag("th", "Receives ↓ Pays →", scope="col"), *headings)
    body = [
        tag(
            "tr", tag("th", name, scope="row"), *(cell(r, p) for p in range(len(names))), total(own)
        )
        for r, (name, own) in enumerate(zip(names, scaled, strict=True))
    ]
    last = tag("th", "Total", scope="row"), *map(total, scaled.T), tag("td")
    table = tag("table", tag("thead", head), tag("tbody", *body, tag("tr", *last, class_="total")))
    caption = f"Payments from column to row, {subject.unit_times(factor)}"
    parts = tag("p", caption, class_="caption"), tag("div", table, class_="scroll")
    return tag("div", *parts, class_="table matrix", style=f"--columns: {len(names)}")


def _blocks(accounts: AccountIndex) -> tuple[list[str], np.ndarray]:
    """The names of the blocks, and each account's. Without kinds, few accounts stand alone."""
    if accounts.typed:
        kinds = accounts.kind.remove_unused_categories()
        return list(map(words, kinds.categories)), kinds.codes.astype(np.int16)
    if len(accounts) <= _MOST_PLAIN:
        return list(map(str, accounts.labels)), np.arange(len(accounts), dtype=np.int16)
    return ["All accounts"], np.zeros(len(accounts), dtype=np.int16)
