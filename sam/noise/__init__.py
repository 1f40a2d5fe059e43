"""The random errors of one draw. A plain build has a `Noise` without a seed, which moves nothing.

Each error has its own stream of numbers, named by its cause and its part. So a draw does not
depend on the order of the steps, and a source that is added leaves the other errors as they were.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from accounts.table import Table, ratio
from sam.noise.causes import Cause

_MOST_SWEEPS, _MET = 500, 1e-11
_THIN, _THINNEST = 0.08, 2.0
"""A flow's own error grows by this power of its smallness, up to this many times."""

Signals = dict[tuple[str, str], pd.Series | float]
"""By cause and channel: what the error did to each region, or one figure for all of them."""


@dataclass(frozen=True)
class Estimated:
    """A model whose parameters `names` are fitted."""

    model: Any
    names: Sequence[str]
    covariance: np.ndarray

    @classmethod
    def of(cls, model: Any, errors: Mapping[str, float]) -> "Estimated":
        """A parameter that no spare figure tests is taken to be known to half its size."""
        sizes = [e if e >= 0 else getattr(model, name) / 2 for name, e in errors.items()]
        return cls(model, list(errors), np.diag(np.square(sizes)))


@dataclass(frozen=True)
class Noise:
    seed: tuple[int, int] | None = None
    """The user's, and the number of the draw."""

    causes: Mapping[str, Cause] = field(default_factory=dict)
    fitted: dict[str, Estimated] = field(default_factory=dict)
    """What the plain build fitted, by name. It fills this in, and the draws read it."""

    _signals: dict[tuple[str, str, str], pd.Series | float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.seed is not None

    def stream(self, *names: str) -> np.random.Generator:
        assert self.seed is not None
        return np.random.default_rng([*self.seed, zlib.crc32("\n".join(names).encode())])

    def factors(self, spread: Any, shape: Any, *names: str) -> np.ndarray:
        """Lognormal, with a mean of one."""
        normal = self.stream(*names).standard_normal(shape)
        return np.asarray(np.exp(spread * normal - np.square(spread) / 2))

    def signal(
        self, cause: str, change: pd.Series | float, channel: str = "", part: str = ""
    ) -> None:
        """Keep what an error did, for splitting the variance. A channel's parts are added up."""
        self._signals[cause, channel, part] = change

    def signals(self) -> Signals:
        sums: Signals = {}
        for key in sorted(self._signals):
            earlier, change = sums.get(key[:2]), self._signals[key]
            if isinstance(earlier, pd.Series):
                change = earlier.add(change, fill_value=0.0)
            sums[key[:2]] = change
        return sums

    def of_source(self, role: str, part: int = 0) -> dict[str, Cause]:
        """A source's own errors."""
        return {n: own for n, own in self.causes.items() if n.startswith(f"{role}/{part}/")}

    def amount(self, cause: str, value: float) -> float:
        if not self:
            return value
        factor = float(self.factors(self.causes[cause].common, (), cause))
        self.signal(cause, factor - 1)
        return value * factor

    def parameters(self, cause: str) -> dict[str, float]:
        """The fitted parameters, drawn together on the scale of their logarithms."""
        fit = self.fitted[cause]
        if not fit.names:
            return {}
        values = np.array([getattr(fit.model, name) for name in fit.names])
        relative = ratio(fit.covariance, np.outer(values, values))
        # A standard error above the estimate would give absurd values at one end of the range.
        cut = np.sqrt(np.maximum(np.diag(relative), 1))
        logs = self.stream(cause).multivariate_normal(
            0 * values, relative / np.outer(cut, cut), method="eigh", check_valid="ignore"
        )
        for name, change in zip(fit.names, logs.tolist(), strict=True):
            self.signal(cause, change, name)
        return dict(zip(fit.names, (values * np.exp(logs)).tolist(), strict=True))

    def portion(self, cause: str) -> float:
        """A share that the plain build takes to be zero, and that can only be larger."""
        if not self:
            return 0.0
        drawn = min(abs(self.stream(cause, "portion").normal(0, self.causes[cause].common)), 1.0)
        self.signal(cause, drawn, "portion")
        return drawn

    def key(self, cause: str, table: Table, part: str = "") -> Table:
        """Figures by region and items, moved among the regions. Each item keeps its sum."""
        if not self:
            return table
        moved = table.positive() * self._by_region(cause, table, part)
        moved = moved.per(moved.sum("region")) * table.positive().sum("region")
        return self._changed(cause, table, moved - table.positive(), part)

    def mix(self, cause: str, table: Table, dim: str) -> Table:
        """The same, where each region also keeps its sum over `dim`."""
        if not self:
            return table
        start, axes = table.positive().values, [table.dims.index(d) for d in ("region", dim)]
        sums = [start.sum(axis, keepdims=True) for axis in axes]
        moved = start * self._by_region(cause, table, "").values
        for _ in range(_MOST_SWEEPS):
            for axis, wanted in zip(axes, sums, strict=True):
                gaps = ratio(wanted, moved.sum(axis, keepdims=True))
                moved *= gaps
            if np.abs(gaps - 1)[wanted > 0].max(initial=0) < _MET:
                break
        return Table(table.values - start + moved, table.axes, table.status)

    def share(self, cause: str, part: Table, whole: Table) -> Table:
        """A part of some figures, moved among the regions. It stays between zero and the whole.

        The part's first axis is the region.
        """
        if not self:
            return part
        top = (whole * Table.full(part.axes, 1)).array(*part.dims)
        room = part.map(
            lambda own: np.where((own > 0) & (own < top), own * (1 - ratio(own, top)), 0)
        )
        # The users of a commodity, or the types of labour in an industry, share one error.
        like = Table.full({dim: part.axes[dim] for dim in part.dims[:2]})
        push = self._by_region(cause, like, "").map(np.log).map(np.tanh) * Table.full(part.axes, 1)
        push -= (push * room).sum("region").per(room.sum("region")) * Table.full(part.axes, 1)
        return self._changed(cause, part, room * push.map(_within_one), "")

    def routes(
        self,
        cause: str,
        flows: np.ndarray,
        costs: np.ndarray | None = None,
        item: str = "",
        wider: float = 1.0,
    ) -> np.ndarray:
        """A factor for each of some flows, by origin and destination.

        All that is not drawn for the `item` is the same for every item of the flow. The error of
        the home bias is so many times `wider`.
        """
        sizes, count = self.causes[cause], len(flows)
        away = np.maximum(flows, 0) * (1 - np.eye(count))
        usual = ratio((away**2).sum(), away.sum())
        thin = np.clip(ratio(usual, np.maximum(flows, 0)) ** _THIN, 1, _THINNEST)
        factors = self.factors(sizes.cell * thin, flows.shape, cause, "cell", item)
        factors *= self.factors(sizes.pair, flows.shape, cause, "pair")
        np.fill_diagonal(factors, self.factors(sizes.own, count, cause, "own", item))
        factors *= self.factors(sizes.region, count, cause, "region")
        bias, tilt = self.stream(cause).standard_normal(2) * (sizes.common, sizes.distance)
        bias += self.stream(cause, "item", item).standard_normal() * sizes.item
        factors[np.diag_indices(count)] *= np.exp(bias * wider)
        if costs is not None and (used := (away > 0) & (costs > 0) & np.isfinite(costs)).any():
            lengths = np.log(costs[used])
            factors[used] *= np.exp(-tilt * (lengths - np.average(lengths, weights=away[used])))
        return factors

    def destinations(
        self, cause: str, shares: Table, sizes: Table, costs: np.ndarray | None
    ) -> Table:
        """Shares by origin and destination, which still sum to what they did for each origin."""
        if not self:
            return shares
        start, sent = shares.array("origin", "destination"), sizes.positive().array("region")
        moved = start * self.routes(cause, start * sent[:, None], costs)
        moved *= ratio(start.sum(axis=1), moved.sum(axis=1))[:, None]
        self.signal(cause, pd.Series(sent @ (moved - start), shares.axes["destination"]))
        return Table(moved, shares.axes, shares.status)

    def _by_region(self, cause: str, like: Table, part: str) -> Table:
        sizes, regions = self.causes[cause], like.axes["region"]
        cells = Table(self.factors(sizes.cell, like.values.shape, cause, "cell", part), like.axes)
        return cells * Table(self.factors(sizes.region, len(regions), cause), {"region": regions})

    def _changed(self, cause: str, table: Table, change: Table, part: str) -> Table:
        self.signal(cause, pd.Series(change.by("region").values, table.axes["region"]), part)
        return Table(table.values + change.array(*table.dims), table.axes, table.status)


def _within_one(values: np.ndarray) -> np.ndarray:
    return np.asarray(values / np.abs(values).max(axis=0, initial=1))
