"""The SAM by blocks. Each opens into sums by region and item, and those into their cells."""

import numpy as np

from accounts.index import AccountIndex
from sam.report.page import Section, decimals_for, fragment, number
from sam.report.sections.breakdown import Axis, Blocks, depth_for
from sam.report.sections.choice import ScriptedSection
from sam.report.sections.subject import NotApplicable, Subject, words

TITLE = "The SAM by blocks"

MOST_CELLS = 160_000
"""How many cells a page carries. A larger SAM gives the largest cells of each sum."""

_MOST_PLAIN = 30
_SCALES = (1e9, 1e6, 1e3)


def part(subject: Subject) -> ScriptedSection:
    sam, accounts = subject.sam, subject.sam.accounts
    if not subject.audit.cells:
        raise NotApplicable("Every cell is zero.")
    names, block_of = _blocks(accounts)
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
        Axis(f"{side} {part}", kind, codes, side == "receiving")
        for side in ("receiving", "paying")
        for part, kind, codes in parts
    ]
    blocks = Blocks(block_of, len(names), axes)
    sums = blocks.sums(sam)
    depth = depth_for(sums, MOST_CELLS)
    details = blocks.details(sam, sums, depth)

    totals = np.zeros(len(names) ** 2)
    totals[list(sums)] = [own.total for own in sums.values()]
    grid = _grid(names, totals.reshape(len(names), -1), list(sums), subject)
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
    return ScriptedSection(Section("matrix", TITLE, intro, grid), {"matrix": data})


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


def _blocks(accounts: AccountIndex) -> tuple[list[str], np.ndarray]:
    """The names of the blocks, and each account's. Without kinds, few accounts stand alone."""
    if accounts.typed:
        kinds = accounts.kind.remove_unused_categories()
        return list(map(words, kinds.categories)), kinds.codes.astype(np.int16)
    if len(accounts) <= _MOST_PLAIN:
        return list(map(str, accounts.labels)), np.arange(len(accounts))
    return ["All accounts"], np.zeros(len(accounts), dtype=int)
