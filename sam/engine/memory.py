"""The memory that a build will need, told from its sources before any table is made.

benchmarks/speed/README.md gives the method, and sets the estimate beside the peak.
"""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

from accounts.catalogue import TABLES, flows
from accounts.problems import refuse
from sam import machine
from sam.inputs import Inputs
from sam.project.trade import TradeSettings

_AT_REST = 0.35e9
_ERROR = 1.25
"""A build is refused only if it would not fit even with an estimate so many times too high."""


class Counts(NamedTuple):
    figures: float
    """In the sources."""

    by_industry: float
    flows: float
    trade: float


_BYTES = Counts(figures=720, by_industry=32, flows=135, trade=25)
_BYTES_BALANCED = Counts(figures=720, by_industry=115, flows=160, trade=62)
"""At the peak, for each of the things counted. They are fitted to measured builds."""


def check(inputs: Inputs, on_workers: bool, progress: Callable[[str], None]) -> None:
    """Say what the build needs, warn if less is free, and refuse it if it cannot fit."""
    if inputs.project.maximum_entropy:
        return
    # Whether balancing will run is known only when the tables are made. These foretell it.
    settings, sources = inputs.project.balancing, inputs.project.sources.values()
    uncertain = any(source.reliability is not None for parts in sources for source in parts)
    asked = inputs.overrides or inputs.reliabilities or settings.standard_errors
    balanced = settings.method != "none" and bool(uncertain or asked)
    counts, room = count(inputs), machine.memory()
    without_trade = needed(counts._replace(trade=0), balanced)
    need = without_trade if on_workers else needed(counts, balanced)
    remedy = "Merge regions, industries or commodities into fewer"
    if not on_workers and without_trade < room.most:
        remedy += (
            ", or build with --scheduler ADDRESS: workers then hold the trade table, and this "
            f"process needs about {_size(without_trade)}"
        )
    if need > _ERROR * room.most:
        national = inputs.national
        raise refuse(
            f"{len(inputs.regions.codes):,} regions by {len(national.industries):,} industries by "
            f"{len(national.commodities):,} commodities",
            f"the build needs about {_size(need)} of memory, but {room.limit} {_size(room.most)}",
            f"{remedy}. To try all the same, set {machine.VARIABLE} to enough gigabytes",
        )
    progress(f"Sizing: the build needs about {_size(need)} of memory")
    if need > room.free:
        progress(
            f"Warning: only {_size(room.free)} of memory is free, so the build may be slow or be "
            f"stopped. {remedy}. Closing other programs may be enough."
        )


def processes(inputs: Inputs | None, builds: int) -> int:
    """How many builds of such inputs can run side by side."""
    import joblib

    room = machine.memory().free // needed(count(inputs), balanced=True) - 1 if inputs else builds
    return int(max(min(joblib.cpu_count(), room, builds), 1))


def needed(counts: Counts, balanced: bool) -> float:
    """The peak, in bytes."""
    sizes = _BYTES_BALANCED if balanced else _BYTES
    return _AT_REST + sum(cells * size for cells, size in zip(counts, sizes, strict=True))


def count(inputs: Inputs) -> Counts:
    """The cells of the largest tables, if every region makes and buys everything."""
    national, project = inputs.national, inputs.project
    regions, commodities = len(inputs.regions.codes), len(national.commodities)
    by_user = (national.import_use, national.margin_use, national.tax_use)
    items = len(national.factors.axes["factor"]) + commodities
    items += commodities * sum(table is not None for table in by_user)

    def cells(flow: str, table: str) -> int:
        sizes = {"factor": len(inputs.traits.labour), "commodity": commodities}
        items = {axis: size for axis, size in sizes.items() if axis in TABLES[table].axes}
        source, model = inputs.flows.get(flow), getattr(project, flow, None)
        if source is None or source.spans:
            partners = model.partners if model else 0
            return regions * min(regions, partners + 1) * prod(items.values())
        return len(source.lines) * prod(n for axis, n in items.items() if axis not in source.lines)

    between = sum(cells(flow, tables[0]) for flow, tables in flows().items() if flow != "trade")
    trade = sum(
        _routes(project.trade.within(project.trade.group_of(name)), regions)
        for name in set(national.commodities).difference(inputs.traits.immobile_in_trade)
    )
    by_industry = len(inputs.regions.areas) * len(national.industries) * items
    return Counts(len(inputs.sources), by_industry, between, trade)


def _routes(settings: TradeSettings, regions: int) -> int:
    """Least cost uses a tree of routes. Without cross-hauling, a region only sells or only buys."""
    if settings.method in ("least_cost", "construction") or settings.decay == "least_cost":
        return 3 * regions
    one_way = ("no_cross_hauling", "collective_services", "supply_demand_pool", "second_homes")
    return regions + regions**2 // 4 if settings.method in one_way else regions**2


def _size(size: float) -> str:
    return f"{size / 1e9:,.{1 if size < 1e10 else 0}f} GB"
