"""Regions' shapes, flattened and simplified for drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geography.map import RegionMap

SIZE = 20_000
"""The longer side of a map, in the whole numbers that its coordinates are."""

_MOST_POINTS = 40_000
_NAMED = 12
"""A map of so few regions names them all."""

_EQUATOR = 40_075_016.686
"""In metres. It is the width of the world in the projections that cut it at the 180th meridian."""


@dataclass(frozen=True)
class Outlines:
    """On a plane with north up."""

    polygons: dict[str, list[list[np.ndarray]]]
    """Of each region that has a shape: its parts, each as an outer ring and then its holes."""

    points: dict[str, tuple[int, int, int]]
    """A point in each region, and half the side of a square as large as the region."""

    extent: tuple[int, int]

    def for_page(self) -> dict[str, Any]:
        """What maps.js finds in `page.data.map`."""
        rings = [
            [ring for polygon in self.polygons.get(code, ()) for ring in polygon]
            for code in self.points
        ]
        corners = [np.zeros((0, 2), np.int16), *(ring for own in rings for ring in own)]
        return {
            "extent": self.extent,
            "codes": list(self.points),
            "points": list(self.points.values()),
            "rings": [list(map(len, own)) for own in rings],
            "corners": np.concatenate(corners),
        }


def outlines(chart: RegionMap) -> Outlines:
    """Without boundaries there are only points."""
    import shapely

    codes, places = list(chart.points), np.array(list(chart.points.values()), dtype=float)
    shapes = shapely.from_wkb([chart.shapes.get(code) for code in codes])
    flat = _flattening(chart.crs, places)
    places, shapes = flat(places).copy(), shapely.transform(shapes, flat)
    corners = np.concatenate([places, shapely.get_coordinates(shapes)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    scale = SIZE / ((high - low).max() or 1)

    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)
    areas, owners = shapely.area(parts) * scale**2, owners[within]
    largest = np.zeros(len(codes))
    np.maximum.at(largest, owners, areas)
    for tolerance in (4 * 2**n for n in range(8)):
        # Islets too small to see are dropped, but never a region's largest part.
        kept = (areas > 0) & (areas >= np.minimum(largest[owners], (4 * tolerance) ** 2))
        simple = shapely.simplify(parts[kept], tolerance / scale, preserve_topology=False)
        simple = np.where(shapely.is_empty(simple), shapely.envelope(parts[kept]), simple)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_POINTS:
            break

    if len(codes) <= _NAMED:
        from shapely.ops import polylabel

        # A name needs room, so it goes to the point farthest from the edge of the largest part.
        for owner, area, part in zip(owners[kept], areas[kept], simple, strict=True):
            if area == largest[owner] and part.geom_type == "Polygon" and part.is_valid:
                places[owner] = polylabel(part, part.length / 500).coords[0]

    def placed(points: np.ndarray) -> np.ndarray:
        return np.rint((points - low) * scale).astype(np.int16)

    simple, part_of = shapely.get_parts(simple, return_index=True)
    rings, polygon_of = shapely.get_rings(simple, return_index=True)
    ends = np.cumsum(shapely.get_num_coordinates(rings))
    grouped: list[list[np.ndarray]] = [[] for _ in simple]
    cut = np.split(placed(shapely.get_coordinates(rings)), ends)[:-1]
    for polygon, ring in zip(polygon_of, cut, strict=True):
        grouped[polygon].append(ring)
    polygons: dict[str, list[list[np.ndarray]]] = {}
    for owner, group in zip(owners[kept][part_of], grouped, strict=True):
        polygons.setdefault(codes[owner], []).append(group)
    points = np.column_stack([placed(places), np.rint(largest**0.5 / 2).astype(int)]).tolist()
    width, height = placed(high).tolist()
    return Outlines(polygons, dict(zip(codes, map(tuple, points), strict=True)), (width, height))


def _flattening(crs: str | None, places: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Degrees get Lambert's equal-area projection, centred on some places.

    Projected coordinates stay as they are, but for a country that the 180th meridian cuts in two.
    """
    if crs is None:
        return lambda points: points
    if (np.abs(places) > (360, 90)).any():
        first = places[0, 0]
        return lambda points: points - np.round((points[:, :1] - first) / _EQUATOR) * (_EQUATOR, 0)
    centre = _on_the_globe(places).sum(axis=0)
    centre /= np.linalg.norm(centre)
    longitude = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    directions = np.array([east, np.cross(centre, east), centre])

    def projected(points: np.ndarray) -> np.ndarray:
        turned = np.einsum("pk,dk->pd", _on_the_globe(points), directions)
        return turned[:, :2] * np.sqrt(2 / np.maximum(1 + turned[:, 2:], 1e-6))

    return projected


def _on_the_globe(degrees: np.ndarray) -> np.ndarray:
    east, north = np.radians(degrees).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
