"""Each region's figures by product and by industry, with their statuses and sources."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sam.report.regions.citations import MAKER, PRODUCT, REGION, USER, Citations
from sam.report.regions.markets import Market, Side
from sam.report.regions.routes import Routes
from sam.report.sections.subject import Subject
from sam.report.sums import Sums, on_axes, sums_by

MOST_PAIRS = 20_000
"""A page holds so many pairs of a region and a product. Beyond that, each region's largest."""

_MOST_INDUSTRIES = 50_000
_WITHOUT_TAXES = "Without the taxes on products that are known only by buyer"
_BY_INDUSTRY = {"make": MAKER, "intermediate_use": USER}


class _Line(NamedTuple):
    id: str
    label: str
    tables: tuple[str, ...]
    axis: str = "region"
    side: str = ""
    """For a part of a flow between places, the side of its `Market`."""


_LINES = (
    _Line("households", "Households' everyday spending", ("household_demand",)),
    _Line("shopped_here", "Of which in the region", ("shopping",), "origin", "within"),
    _Line("shopped_away", "Of which elsewhere", ("shopping",), "origin", "sent"),
    _Line("trips", "Residents' spending on trips", ("tourist_demand",)),
    _Line("visitors", "Tourists' spending here", ("tourism", "tourism_modelled"), "destination"),
    _Line("government", "Government consumption", ("government_demand",)),
    _Line("npish", "Consumption of NPISH", ("npish_demand",)),
    _Line("investment", "Investment", ("investment",), "destination"),
    _Line("inputs", "Industries' inputs", ("intermediate_use",)),
    _Line("output", "Output", ("make",)),
    _Line("sold_here", "Sold in the region", ("trade",), "origin", "within"),
    _Line("sold_away", "Sold to other regions", ("trade",), "origin", "sent"),
    _Line("exports", "Exported", ("exported_output",)),
    _Line("bought_away", "Bought from other regions", ("trade",), "destination", "received"),
    _Line("imports", "Imported", ("imports",)),
)


def products(subject: Subject, routes: Routes) -> dict[str, Any]:
    """Arrays are by place and then by the `held` products of that place."""
    result, places = subject.result, routes.places
    codes = result.tables["make"].axes["commodity"]
    sides = dict(_sides(subject, routes, codes))
    sizes = sum(np.abs(side.values[..., 0]) for side in sides.values())
    held = _held(np.asarray(sizes), MOST_PAIRS)
    meanings: dict[str, Sequence[str]] = {REGION: places, PRODUCT: codes}
    meanings |= {own: _main_industries(subject, name, codes) for name, own in _BY_INDUSTRY.items()}
    citations, lines = Citations(result, meanings), []
    each_place = np.arange(len(places))[:, np.newaxis]
    for line, side in sides.items():
        values, status, partners = (own[each_place, held] for own in side)
        labels = {line.axis: REGION, "commodity": PRODUCT}
        labels |= {"destination": REGION} if line.side == "within" else {}
        labels |= (
            {"industry": _BY_INDUSTRY[line.tables[0]]} if line.tables[0] in _BY_INDUSTRY else {}
        )
        sources = [citations.of(table, labels) for table in line.tables if table in result.tables]
        for source in sources:
            source["follows"] = [table.replace("_", " ") for table in source["follows"]]
        arrays = {"values": values.astype(np.float32), "status": status}
        arrays |= {"partners": partners} if values.shape[2] > 1 else {}
        about = {"id": line.id, "label": line.label, "depth": values.shape[2], "sources": sources}
        lines.append(about | arrays)
    return {
        **_named(subject, "commodity", codes, held),
        "prices": _WITHOUT_TAXES if subject.has_taxes_by_buyer else "At purchasers' prices",
        "lines": lines,
        "cited": citations.for_page(),
    }


def industries(subject: Subject, places: Sequence[str]) -> dict[str, Any]:
    codes = subject.result.tables["make"].axes["industry"]
    tables = ("factor_payments", "production_taxes")
    added = _added(subject, tables, ("region", places), ("industry", codes))
    held = _held(np.abs(added.values), _MOST_INDUSTRIES)
    values, status = (np.take_along_axis(own, held, 1) for own in added)
    return {
        **_named(subject, "industry", codes, held),
        "values": values,
        "status": status,
        "byPlace": added.values.sum(axis=1),
        "byIndustry": added.values.sum(axis=0),
    }


def _named(subject: Subject, axis: str, codes: Sequence[str], held: np.ndarray) -> dict[str, Any]:
    names = [subject.naming.name(axis, code) for code in codes]
    return {"codes": codes, "names": names, "held": held.astype(np.int16), "each": held.shape[1]}


def _held(sizes: np.ndarray, room: int) -> np.ndarray:
    """For each place, its largest items."""
    return np.argsort(-sizes, axis=1, kind="stable")[:, : max(10, room // len(sizes))]


def _sides(subject: Subject, routes: Routes, codes: Sequence[str]) -> Iterator[tuple[_Line, Side]]:
    for line in _LINES:
        if line.side and (market := routes.markets[line.tables[0]]):
            yield line, _placed(market, getattr(market, line.side), routes.places, codes)
        elif not line.side and any(table in subject.result.tables for table in line.tables):
            sums = _added(subject, line.tables, (line.axis, routes.places), ("commodity", codes))
            values, status = (own[..., None] for own in sums)
            yield line, Side(values, status, status)


def _placed(market: Market, side: Side, places: Sequence[str], codes: Sequence[str]) -> Side:
    position = {place: at for at, place in enumerate(places)}
    partners = np.array([position.get(place, 0) for place in market.places], np.int16)[
        side.partners
    ]
    axes = (market.places, places), (market.products, codes)
    return Side(*(on_axes(own, *axes) for own in (side.values, side.status, partners)))


def _added(subject: Subject, names: Sequence[str], *axes: tuple[str, Sequence[str]]) -> Sums:
    """The sum of some tables, on two axes with their labels."""
    shape = [len(labels) for _, labels in axes]
    values, status = np.zeros(shape), np.zeros(shape, np.uint8)
    for table in filter(None, map(subject.result.tables.others.get, names)):
        moves = [(table.axes[axis], labels) for axis, labels in axes]
        own = [on_axes(array, *moves) for array in sums_by(table, *(axis for axis, _ in axes))]
        values, status = values + own[0], np.maximum(status, own[1])
    return Sums(values, status)


def _main_industries(subject: Subject, name: str, codes: Sequence[str]) -> list[str]:
    industries = subject.result.tables["make"].axes["industry"]
    sums = _added(subject, [name], ("commodity", codes), ("industry", industries))
    return [industries[at] for at in sums.values.argmax(axis=1)]
