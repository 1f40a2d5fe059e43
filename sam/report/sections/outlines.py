"""Regions' shapes, flattened and simplified for drawing."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from shapely.geometry import mapping
from shapely.geometry.polygon import orient
from shapely.ops import polylabel

from geography.boundaries import flattened
from geography.map import RegionMap

SIZE = 20_000
"""The longer side of a map, in the whole numbers that its coordinates are."""

_MOST_POINTS = 40_000


@dataclass(frozen=True)
class Outlines:
    shapes: dict[str, dict[str, Any]]
    """GeoJSON geometries, on a plane with north up."""

    points: dict[str, tuple[int, int, int]]
    """Each region's middle, and the distance from there to its edge."""

    extent: tuple[int, int]


def outlines(chart: RegionMap) -> Outlines:
    codes = list(chart.shapes)
    x, y = np.array([chart.points[code] for code in codes]).T
    shapes = gpd.GeoSeries.from_wkb(list(chart.shapes.values()), crs=chart.crs)
    shapes = flattened(shapes, gpd.GeoSeries.from_xy(x, y, crs=chart.crs))
    low, high = np.split(shapes.total_bounds, 2)
    scale = SIZE / ((high - low).max() or 1)
    flat = shapely.transform(shapes.to_numpy(), lambda xy: (xy - low) * scale)
    for tolerance in (4 * 2**n for n in range(8)):
        flat = np.array([_simplified(shape, tolerance) for shape in flat], dtype=object)
        if shapely.get_num_coordinates(flat).sum() <= _MOST_POINTS:
            break
    width, height = ((high - low) * scale).round().astype(int).tolist()
    drawn = {code: shape for code, shape in zip(codes, flat, strict=True) if not shape.is_empty}
    return Outlines(
        {code: _geometry(shape) for code, shape in drawn.items()},
        {code: _middle(shape) for code, shape in drawn.items()},
        (width, height),
    )


def _middle(shape: Any) -> tuple[int, int, int]:
    """The point farthest from the edge of a region's largest part."""
    largest = max(shape.geoms, key=lambda part: part.area)
    point = polylabel(largest, largest.length / 500) if largest.is_valid else largest.centroid
    return round(point.x), round(point.y), round(largest.boundary.distance(point))


def _simplified(shape: Any, tolerance: float) -> Any:
    """Islets too small to see are dropped, but never a region's largest part."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    areas = shapely.area(parts)
    kept = parts[areas >= min(areas.max(initial=0), (4 * tolerance) ** 2)]
    return shapely.MultiPolygon([orient(part) for part in shapely.simplify(kept, tolerance)])


def _geometry(shape: Any) -> dict[str, Any]:
    polygons = [
        [np.rint(ring).astype(int).tolist() for ring in polygon]
        for polygon in mapping(shape)["coordinates"]
    ]
    return {"type": "MultiPolygon", "coordinates": polygons}
