"""Sharing out a total under ceilings."""

import numpy as np

TOLERANCE = 1e-12


def allocate(total: float, ceiling: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """Share out a total in proportion to the first key, with no entry above its ceiling.

    What a ceiling turns away goes to the other entries. When all that a key reaches are full, the
    next key takes over. The result falls short of the total only if every key is exhausted.
    """
    placed = np.zeros(len(ceiling))
    for key in keys:
        while (left := total - placed.sum()) > TOLERANCE * total:
            weights = np.where(placed < ceiling, key, 0.0)
            if not weights.any():
                break
            placed = np.minimum(placed + left * weights / weights.sum(), ceiling)
    return placed
