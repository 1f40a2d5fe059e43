"""Lines between places on a map, which take the short way round the globe."""

import numpy as np
import shapely
from pyproj import Transformer

from geography.map import DEGREES


def lines_between(ends: np.ndarray, crs: str | None) -> np.ndarray:
    """A line for each pair of points in `ends`, whose shape is (lines, 2, 2).

    A line that leaves one edge of the map and enters at the other is cut in two there.
    """
    lines = shapely.linestrings(ends)
    if crs is None:
        return lines
    degrees = Transformer.from_crs(crs, DEGREES, always_xy=True)
    east, north = degrees.transform(ends[..., 0], ends[..., 1])
    across = np.flatnonzero(np.abs(east[:, 1] - east[:, 0]) > 180)
    east, north = east[across], north[across]

    edge = 180 * np.sign(east[:, 0] - east[:, 1])
    before, after = np.abs(edge - east[:, 0]), np.abs(edge + east[:, 1])
    at = north[:, 0] + (north[:, 1] - north[:, 0]) * before / np.maximum(before + after, 1e-12)
    leaves, enters = (
        np.column_stack(degrees.transform(side, at, direction="INVERSE")) for side in (edge, -edge)
    )
    halves = np.stack([ends[across, 0], leaves, enters, ends[across, 1]], axis=1)
    cut = shapely.multilinestrings(shapely.linestrings(halves.reshape(-1, 2, 2, 2)))
    # A projection that is centred on the Pacific has no edge there, and its line is short already.
    shorter = shapely.length(cut) < 0.99 * shapely.length(lines[across])
    lines[across[shorter]] = cut[shorter]
    return lines
