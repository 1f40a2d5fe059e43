"""Distances in kilometres between regions, a region's own included, and costs of travel."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6371.0088

_WITHIN = 0.4
"""About what the rule for areas gives, as a share of the way to the neighbours."""


def plane_distances(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """Straight lines between points on a plane, in the unit of the coordinates."""
    return np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))


def great_circle_distances(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Kilometres between points given in degrees, by the haversine formula."""
    north, east = np.radians(latitude), np.radians(longitude)
    haversine = (
        np.sin(np.subtract.outer(north, north) / 2) ** 2
        + np.outer(np.cos(north), np.cos(north)) * np.sin(np.subtract.outer(east, east) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def mean_position(latitude: ArrayLike, longitude: ArrayLike) -> tuple[float, float]:
    """The middle of some points in degrees. It is right across the 180th meridian too."""
    east = np.angle(np.exp(1j * np.radians(longitude)).mean(), deg=True)
    return float(np.mean(np.asarray(latitude))), float(east)


def with_own_distances(between: np.ndarray, area_km2: ArrayLike | None = None) -> np.ndarray:
    """Fill the diagonal with the length of a trip that stays within each region.

    With areas, that is the mean distance from the centre of a disc of the same size: two thirds
    of its radius. Without them it is half the way to the nearest neighbour.
    """
    distances = np.array(between, dtype=float)
    if area_km2 is None:
        np.fill_diagonal(distances, half_way(distances, np.ones(len(distances))))
    else:
        np.fill_diagonal(distances, 2 / 3 * np.sqrt(np.asarray(area_km2) / np.pi))
    return distances


def half_way(between: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Half the way from each region to the nearest that is not empty. Zero if it reaches none."""
    nearest = np.where(_neighbours(between, sizes), between, np.inf).min(axis=1)
    return np.where(np.isfinite(nearest), nearest / 2, 0)


def by_size(between: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A trip within each region, from how far off the nearest regions of as much size again lie.

    Those regions' distances are averaged geometrically, each with the size that it adds. So a
    neighbour counts by what is in it, and an empty one not at all.
    """
    reached = _neighbours(between, sizes) & (between > 0)
    order = np.argsort(np.where(reached, between, np.inf), axis=1)
    logs = np.take_along_axis(np.log(np.where(reached, between, 1)), order, axis=1)
    held = np.take_along_axis(sizes * reached, order, axis=1)
    weights = np.clip(sizes[:, None] - (held.cumsum(axis=1) - held), 0, held)
    known = weights.any(axis=1)
    mean = (weights * logs).sum(axis=1) / np.where(known, weights.sum(axis=1), 1)
    return np.where(known, _WITHIN * np.exp(mean), half_way(between, sizes))


def _neighbours(between: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.asarray(~np.eye(len(sizes), dtype=bool) & (sizes > 0) & np.isfinite(between))
