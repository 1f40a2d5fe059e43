"""Gravity that knows kilometres, so that a small region trades more than a large one.

    flow[i, j] = A[i] B[j] (reach + km[i, j]) ** -distance_exponent * (bias[i] if i = j, else 1)
    bias[i]    = (2 + regions) ** (home_bias * overlap ** specialisation) / sqrt(size[i] * regions)

`regions` and `overlap` are as in `gravity`. Distance deters little within the `reach`. A service
has a steep decay beyond it: it crosses a small country freely, but not a wide one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from accounts.table import ratio
from sam.estimate.trade.gravity import Gravity, effective_regions, log_bias
from sam.estimate.trade.market import Kind, Market

NAMES = ("distance_exponent", "reach", "home_bias", "specialisation")
BY_CLASS: Mapping[Kind, tuple[float, ...]] = {
    "goods": (1.4, 250.0, 0.72, 3.5),
    "distribution": (3.0, 800.0, 0.25, 5.0),
    "services": (2.8, 180.0, 1.0, 5.0),
    "local": (8.0, 900.0, 1.25, 5.0),
    "immobile": (2.0, 10.0, 0.0, 0.0),
}
"""benchmarks/accuracy/README.md says what they were fitted on."""

_SHORTEST_KM = 0.5
_SMALLEST = 1e-6
_ROUNDS, _MET, _MOST_SHIFT = 40, 1e-4, 15.0


@dataclass(frozen=True, kw_only=True)
class ScaledGravity(Gravity):
    reach: float | None = None
    shift: np.ndarray | float = field(default=0.0, compare=False)
    """What local knowledge adds to the logarithm of each region's bias."""

    def parameters(self, kind: Kind) -> dict[str, float]:
        given = {name: value for name in NAMES if (value := getattr(self, name)) is not None}
        return dict(zip(NAMES, BY_CLASS[kind], strict=True)) | given

    def log_weight(self, market: Market) -> np.ndarray:
        exponent, reach, *bias = self.parameters(market.kind).values()
        size, km = ratio(market.size, market.size.sum()), reach + market.costs
        weight = np.full(km.shape, -np.inf)
        np.multiply(-exponent, np.log(np.maximum(km, _SHORTEST_KM)), weight, where=np.isfinite(km))
        smallness = -np.log(np.maximum(size, _SMALLEST) * effective_regions(size)) / 2
        weight[np.diag_indices_from(weight)] += (
            log_bias(market, size, *bias) + smallness + self.shift
        )
        return weight


@dataclass(frozen=True)
class OwnShare:
    """Of some regions' demand for some commodities, the share that each buys from itself."""

    commodities: Sequence[str]
    regions: np.ndarray
    """A mask."""

    share: float
    name: str


def calibrated(
    methods: Mapping[str, ScaledGravity], markets: Mapping[str, Market], known: Sequence[OwnShare]
) -> tuple[dict[str, ScaledGravity], list[str]]:
    """The methods with one shift of the bias for each known share, and a doubt for each not met.

    So commodities and regions keep their differences within what a share takes in.
    """
    methods, shifts, found = dict(methods), np.zeros(len(known)), np.zeros(len(known))
    within: dict[str, np.ndarray] = {}

    def share(own: OwnShare) -> float:
        for name in set(own.commodities) - within.keys():
            within[name] = np.diag(methods[name](markets[name]).flows)
        sums = [(within[n] @ own.regions, markets[n].demand @ own.regions) for n in own.commodities]
        return float(ratio(*np.sum([(0, 0), *sums], axis=0)))

    for _ in range(_ROUNDS):
        before = shifts.copy()
        for number, own in enumerate(known):
            found[number] = share(own)
            if abs(found[number] - own.share) <= _MET:
                continue
            wanted, got = scipy.special.logit(np.clip([own.share, found[number]], 1e-6, 1 - 1e-6))
            step = (
                np.clip(shifts[number] + wanted - got, -_MOST_SHIFT, _MOST_SHIFT) - shifts[number]
            )
            shifts[number] += step
            for name in own.commodities:
                methods[name] = replace(
                    methods[name], shift=methods[name].shift + step * own.regions
                )
                within.pop(name, None)
        if (shifts == before).all():
            break
    return methods, [
        f"The share of {own.name} that is bought locally comes to {got:.1%}, not {own.share:.1%}: "
        "supply, demand and the other shares allow no nearer one."
        for own, got in zip(known, found, strict=True)
        if abs(got - own.share) > 50 * _MET
    ]
