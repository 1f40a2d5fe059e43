"""Distances in kilometres between regions, a region's own included, and costs of travel."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6371.0088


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
    if area_km2 is not None:
        np.fill_diagonal(distances, 2 / 3 * np.sqrt(np.asarray(area_km2) / np.pi))
    elif len(distances) == 1:
        distances[:] = 0
    else:
        np.fill_diagonal(distances, np.inf)
        np.fill_diagonal(distances, distances.min(axis=1) / 2)
    return distances
