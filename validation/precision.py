"""How large a gap the rounding of printed figures can explain."""

import numpy as np
from numpy.typing import ArrayLike

RELATIVE_TOLERANCE = 1e-9
"""The share of its gross flows by which any sum may miss and still count as exact."""

_FULL_PRECISION = 14
"""From this many significant digits on, a figure was not rounded for print."""

_SAMPLE = 100_000

_FEW = 100
"""Fewer figures than this may all end in zero by chance, or by choice."""


def rounding_allowance(step: ArrayLike, count: ArrayLike) -> np.ndarray:
    """The gap allowed to `count` non-zero cells, each rounded to `step`: q(1 + 1.2√k).

    A rounding error has a standard deviation of q/√12, so this is a little over four of them.
    """
    return np.multiply(step, 1 + 1.2 * np.sqrt(count))


def mixed_steps(squares: np.ndarray, fourths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One step q and count k for sums of cells with several steps, from the sums of their powers.

    The coarse steps decide: q is their weighted mean, and k their weight.
    """
    mean = np.divide(fourths, squares, out=np.zeros(squares.shape), where=fourths > 0)
    return np.sqrt(mean), np.divide(squares, mean, out=np.zeros(squares.shape), where=mean > 0)


def printed_steps(values: np.ndarray) -> float | np.ndarray:
    """The step to which figures were rounded, judged from the digits that they use.

    It is one power of ten for figures with fixed decimals, one for each figure if they have a
    fixed number of significant digits, and zero if they were not rounded. A few short figures are
    taken to be rounded to whole units, thousands or millions, and not to tens or hundreds.
    """
    steps, sizes = _by_digits(values), _sizes(values)
    if isinstance(steps, np.ndarray) or steps <= 1 or len(sizes) >= _FEW:
        return steps
    short = _significant_digits(sizes).max() <= 3
    return 1000.0 ** (round(np.log10(steps)) // 3) if short else steps


def sam_steps(values: np.ndarray) -> float | np.ndarray:
    """The same for the cells of a SAM, whose verdict must not depend on its unit.

    Among a few short figures, the largest is taken to be exact to three digits. So receipts of 1
    and payments of 3 are no rounding, and nor are 100 and 300, or 1,000 and 3,000.
    """
    steps, sizes = _by_digits(values), _sizes(values)
    if isinstance(steps, np.ndarray) or not steps or len(sizes) >= _FEW:
        return steps
    return min(steps, float(10.0 ** (_magnitude(sizes).max() - 2)))


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _by_digits(values: np.ndarray) -> float | np.ndarray:
    sizes = _sizes(values)
    if not sizes.size:
        return 0.0
    # Most large files were never rounded, and a sample shows that at once.
    if _unrounded(_significant_digits(sizes[:: 1 + sizes.size // _SAMPLE])):
        return 0.0
    digits, magnitude = _significant_digits(sizes), _magnitude(sizes)
    most = np.sort(digits)[-1 - len(digits) // 100]
    at_most = digits == most
    if most >= 3 and at_most.mean() >= 0.5 and len(np.unique(magnitude[at_most])) >= 3:
        # Where a column's width set the digits, small figures have no more decimals than others.
        with np.errstate(divide="ignore"):
            scale = np.maximum(_magnitude(np.abs(values)), magnitude[at_most].min())
        return 10.0 ** (scale - most + 1)
    # One slipped decimal point must not make a whole table seem more exact than it is.
    place = np.sort(magnitude - digits + 1)[len(digits) // 100]
    return float(10.0**place)


def _unrounded(digits: np.ndarray) -> bool:
    return bool((digits >= _FULL_PRECISION).sum() > len(digits) // 100)


def _magnitude(sizes: np.ndarray) -> np.ndarray:
    return np.floor(np.log10(sizes) + 1e-15)


def _significant_digits(sizes: np.ndarray) -> np.ndarray:
    mantissa = sizes / 10.0 ** np.maximum(_magnitude(sizes), -300)
    digits = np.full(sizes.shape, _FULL_PRECISION)
    for count in range(_FULL_PRECISION - 1, 0, -1):
        digits[np.abs(mantissa - np.round(mantissa, count - 1)) < 8e-15] = count
    return digits
