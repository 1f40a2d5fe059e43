"""Boundary shapes in any projection. Nothing imports geopandas unless shapes are used."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from geography.distances import (
    great_circle_distances,
    mean_position,
    plane_distances,
    with_own_distances,
)
from geography.map import DEGREES, RegionMap

_MEND = "Mend it in a GIS program, or fetch the file again"


class BoundaryError(ValueError):
    """Shapes that cannot be placed on the globe. The arguments are the fault and its remedy."""


def read_shapes(
    source: Path | gpd.GeoDataFrame, layer: str | None = None, crs: str | None = None
) -> gpd.GeoDataFrame:
    """From a frame, or any format that GDAL knows. `crs` overrides the stated projection.

    Shapes on a plane that is tied to no place on the globe, such as a GeoPackage's system -1, are
    returned without a projection.
    """
    try:
        if isinstance(source, Path):
            shapes = gpd.read_file(source, layer=layer)
        else:
            shapes = source.reset_index(drop=True)
        if crs:
            shapes = shapes.set_crs(crs, allow_override=True)
    except (DataSourceError, DataLayerError, CRSError) as error:
        raise BoundaryError(
            f"the shapes cannot be read ({error})", "Check the file, its layer and its crs"
        ) from error
    except shapely.errors.GEOSException as error:
        raise BoundaryError(f"a shape is broken ({error})", _MEND) from error
    if not isinstance(shapes, gpd.GeoDataFrame) or shapes.empty:
        raise BoundaryError("the file holds no shapes", "Give a file of polygons")
    points, shape = shapely.get_coordinates(shapes.geometry.to_numpy(), return_index=True)
    if len(broken := shape[~np.isfinite(points).all(axis=1)]):
        raise BoundaryError(f"shape {broken[0] + 1} has a coordinate that is no number", _MEND)
    remedy = 'State the projection, as in crs = "EPSG:3035"'
    if shapes.crs is None:
        raise BoundaryError("the file does not say which projection it uses", remedy)
    if shapes.crs.is_engineering:
        shapes = shapes.set_crs(None, allow_override=True)
    elif shapes.crs.is_geographic and abs(shapes.total_bounds[1::2]).max() > 90:
        raise BoundaryError("the coordinates are said to be degrees, but are too large", remedy)
    return shapes[~(shapes.geometry.isna() | shapes.geometry.is_empty)]


def flattened(shapes: gpd.GeoSeries, points: gpd.GeoSeries) -> gpd.GeoSeries:
    """In an equal-area projection centred on some points, so that no meridian cuts through them."""
    if shapes.crs is None:
        return shapes
    degrees = points.to_crs(DEGREES)
    latitude, longitude = mean_position(degrees.y, degrees.x)
    return shapes.to_crs(f"+proj=laea +lat_0={latitude} +lon_0={longitude} +datum=WGS84")


def shape_distances(
    shapes: gpd.GeoSeries, regions: pd.Series, plane_unit_km: float = 1.0
) -> pd.DataFrame:
    """Kilometres between the centroids of regions, each made of the shapes that bear its code.

    The answer does not depend on the projection that the shapes came in. `plane_unit_km` is the
    length of a unit of their coordinates, if they have none.
    """
    flat = flattened(shapes, shapes.representative_point())
    merged = gpd.GeoDataFrame({"region": regions}, geometry=flat.make_valid()).dissolve("region")
    if shapes.crs is None:
        centres, area = merged.centroid, merged.area.to_numpy() * plane_unit_km**2
        between = plane_distances(centres.x.to_numpy(), centres.y.to_numpy()) * plane_unit_km
    else:
        centres, area = merged.centroid.to_crs(DEGREES), merged.area.to_numpy() / 1e6
        between = great_circle_distances(centres.y.to_numpy(), centres.x.to_numpy())
    distances = with_own_distances(between, area if area.all() else None)
    return pd.DataFrame(distances, index=merged.index, columns=merged.index)


def overlapping(shapes: gpd.GeoSeries) -> tuple[int, int] | None:
    """The positions of a shape and of another that holds most of it, if there are such."""
    valid = shapes.make_valid().reset_index(drop=True)
    inner, outer = valid.sindex.query(valid.representative_point(), predicate="within")
    for one, other in zip(inner.tolist(), outer.tolist(), strict=True):
        if one != other and valid[one].intersection(valid[other]).area > valid[one].area / 2:
            return one, other
    return None


def map_of(shapes: gpd.GeoSeries, regions: pd.Series) -> RegionMap:
    """Each region's shapes as one, with a point that lies inside it."""
    merged = gpd.GeoDataFrame({"region": regions}, geometry=shapes.make_valid()).dissolve("region")
    inside = merged.representative_point()
    points = {code: (point.x, point.y) for code, point in inside.items()}
    crs = None if shapes.crs is None else shapes.crs.to_string()
    return RegionMap(crs, points, merged.geometry.to_wkb().to_dict())


def map_of_groups(chart: RegionMap, group_of: Mapping[str, str]) -> RegionMap:
    shapes = gpd.GeoSeries.from_wkb(list(chart.shapes.values()), crs=chart.crs)
    return map_of(shapes, pd.Series([group_of[code] for code in chart.shapes], dtype=object))
