"""JSON-stat: datasets and collections of version 2.0, and the bundles of version 1."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from accounts.problems import InputError, listing, refuse
from sam.formats.grid import tidy
from sam.formats.json_text import parse_json
from sam.formats.statistics.observations import (
    TIME,
    Datasets,
    Dimension,
    Observations,
    strings,
    unit_of,
)
from sam.formats.workbook import as_text

DEFERRED, TOO_BIG = "ASYNCHRONOUS_RESPONSE", "EXTRACTION_TOO_BIG"
"""Eurostat may give both the status 413, so only these labels tell them apart."""

_AGAIN = "Fetch the file again"
_REMEDIES = {
    DEFERRED: "The data were still being prepared. Repeat the request later",
    TOO_BIG: "Ask for fewer countries or years at a time",
}

Json = dict[str, Any]


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{\s*("[^"\n]*"\s*:|\{|\}\s*$)|\[\s*[\[{])', text) is not None


def read(text: str, name: str) -> Datasets:
    try:
        reply = parse_json(text, name)
    except InputError:
        raise
    except ValueError as error:
        raise refuse(name, f"it is not complete JSON ({error})", _AGAIN) from error
    try:
        members = {
            key: _observations(dataset, f'{name}, dataset "{key}"' if key else name)
            for key, dataset in _datasets(reply, name).items()
        }
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise refuse(name, f"it is not valid JSON-stat ({detail})", _AGAIN) from error
    return Datasets(name, members)


def _datasets(reply: Any, name: str) -> dict[str, Json]:
    reply = reply if isinstance(reply, dict) else {}
    if "dimension" in reply:
        return {"": reply}
    if said := complaint(reply):
        remedies = (remedy for label, remedy in _REMEDIES.items() if label in said)
        fault = f'it is an error reply and holds no data: "{said[:300]}"'
        raise refuse(name, fault, next(remedies, "Correct the request and fetch the file again"))
    if reply.get("class") == "collection":
        items = enumerate(reply.get("link", {}).get("item", []), start=1)
        reply = {str(number): item for number, item in items}
    found = {key: m for key, m in reply.items() if isinstance(m, dict) and "dimension" in m}
    if not found:
        raise refuse(name, "it is JSON, but holds no JSON-stat dataset", "Ask for JSON-stat or CSV")
    return found


def complaint(reply: Mapping[str, Any]) -> str:
    """A service's own words. Eurostat puts them in an object or a list, under either key."""
    found = reply.get("error") or reply.get("warning") or []
    notices = found if isinstance(found, list) else [found]
    labels = (each.get("label", each) if isinstance(each, dict) else each for each in notices)
    return "; ".join(str(label).rstrip(".") for label in labels)


def _observations(dataset: Json, name: str) -> Observations:
    described = dataset["dimension"]
    layout = dataset if "id" in dataset and "size" in dataset else described
    ids, roles = layout["id"], layout.get("role") or {}
    sizes = list(map(int, layout["size"]))  # Some offices write them as strings.
    if unmatched := [id for id, size in zip(ids, sizes, strict=True) if not size]:
        fault = f"it is an empty reply: nothing matched the request for {listing(unmatched)}"
        raise refuse(name, fault, "Correct that code or period, and fetch the file again")
    dimensions = [
        _dimension(TIME if roles.get("time") == [id] else id, described[id]["category"], size)
        for id, size in zip(ids, sizes, strict=True)
    ]
    cells = math.prod(sizes)
    values = _by_position(dataset["value"], cells, "values")
    status = dataset.get("status") or {}
    if (
        isinstance(status, dict) and "category" in status
    ):  # Eurostat's older replies put the flags beside their legend.
        status = status.get("value") or {}
    if isinstance(status, str) or (isinstance(status, list) and len(status) == 1):
        status = dict.fromkeys(values, status if isinstance(status, str) else status[0])
    flags = {at: str(flag) for at, flag in _by_position(status, cells, "flags").items() if flag}
    if not flags and all(value is None for value in values.values()):
        remedy = "Check that the table covers these codes and periods, and fetch the file again"
        asked = [f"{each.id} {each.codes[0]}" for each in dimensions if len(each.codes) == 1]
        fault = f"it is an empty reply, with no values for {listing(asked) or 'any code'}"
        raise refuse(name, fault, remedy)

    held = sorted(values.keys() | flags.keys())
    about = {
        "title": dataset.get("label") or dataset.get("title"),
        "unit": unit_of(dimensions) or _metric_units(described, roles),
        "source": dataset.get("source"),
    }
    return Observations(
        name,
        dimensions,
        np.unravel_index(np.array(held, dtype=np.int64), sizes),
        strings(["" if value is None else as_text(value) for value in map(values.get, held)]),
        strings([flags.get(at, "") for at in held]),
        {key: str(text) for key, text in about.items() if text},
    )


def _dimension(id: str, category: Json, size: int) -> Dimension:
    labels = category.get("label") or {}
    index = category.get("index", list(labels))
    if isinstance(index, dict):
        index = {code: int(position) for code, position in index.items()}
        if sorted(index.values()) != list(range(len(index))):
            raise ValueError(f'the positions of "{id}" do not count up from 0')
        index = sorted(index, key=index.__getitem__)
    if not size == len(index) == len(set(index)):
        raise ValueError(f'"{id}" has the size {size} and {len(set(index))} distinct codes')
    texts = [tidy(str(labels.get(code, code))) for code in index]
    return Dimension(id, list(map(str, index)), {"": texts} if labels else {})


def _by_position(entries: list[Any] | dict[Any, Any], cells: int, what: str) -> dict[int, Any]:
    """A dense list or a sparse object, by position in the cube."""
    if isinstance(entries, list):
        if len(entries) not in (0, cells):
            raise ValueError(f"it has {len(entries):,} {what} for {cells:,} cells")
        return dict(enumerate(entries))
    found = {int(position): entry for position, entry in entries.items()}
    if found and not 0 <= min(found) <= max(found) < cells:
        raise ValueError(f"some of its {what} lie outside its {cells:,} cells")
    return found


def _metric_units(described: Json, roles: Json) -> str:
    units = (
        unit.get("label") or unit.get("base") or unit.get("symbol")
        for id in roles.get("metric") or ()
        for unit in (described[id]["category"].get("unit") or {}).values()
    )
    return "; ".join(dict.fromkeys(filter(None, units)))
