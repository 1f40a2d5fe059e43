"""Looks for another SAM that fits all that is published, but in which a secret is different.

The change from the true SAM and sources to such a rival is the proof that the secret is safe: if
every cell and figure that it moves is withheld, no reader can tell the two apart. It is found by a
linear programme,

    minimise  cost . |t| + price . |A d|   where  d = x * (L t),  d[s] = -RANGE * x[s]

with x the cells and the sources' figures, L the levers, A the sums that a reader knows and s the
secret. Signs bound t. The programme takes in a few regions at a time, so its size does not grow
with the SAM's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, csr_array, diags_array, hstack, vstack

from accounts.kinds import PURCHASES
from accounts.table import ratio
from sam.export.companions import Companion
from sam.export.disclosure.cells import grouping
from sam.export.disclosure.figures import Target, widened
from sam.export.disclosure.levers import Levers
from sam.export.disclosure.multiples import Multiples
from sam.export.disclosure.sums import FIXED, LOOSE, Sums

RANGE = 0.1
"""The share by which a confidential figure must be able to differ from its true value."""

DOWN, UP = WAYS = (-1.0, 1.0)
"""How a figure's size can differ from its true one."""

TOLERANCE = 1e-6
"""A sum has not moved if its change is below this share of its terms' changes."""

MOST_LEVERS = 100_000
"""The search takes in no more than this many. A project with more is never searched as a whole."""

_FEW_LEVERS = 20_000
"""Up to this many are tried for a rival that would be better to have, but is not needed."""

_HANDFUL = 8
"""To spare fewer of a source's other figures than this is not worth a search in more regions."""

_PER_CELL = 0.05
"""What a cell costs for being withheld at all, as a share of the secret."""

_SUNK = 0.01
"""The factor on the cost of what is withheld already."""

_OWN = 100.0
"""The factor on the cost of the secret's own cells where they do not move in step with it."""

_DUST = 1e-7
"""Gaps below this share of the secret's change are beyond the solver."""

_MOST_STEPS = 20_000
"""The solver gives up after this many: a limit of time would differ from one run to the next.

For five million cells, programmes with a solution took under 4,000. One without can crawl on for
many minutes. Giving up is safe, for a figure without a rival is never published.
"""

_COST_UNIT = 1e3
"""Centres the costs, which span eight powers of ten, on one."""

_MAGNIFIED = 1e2
"""The factor on rows and variables that puts the solver's tolerance far below `_DUST`."""


@dataclass(frozen=True)
class Rival:
    """A change to some cells and figures that keeps every published sum."""

    cells: np.ndarray
    change: np.ndarray
    reach: tuple[float, float]
    """How many times it can be made, and undone, before a cell changes its sign."""

    conceded: np.ndarray
    """The figures and totals that it moves, of sources that have marks."""

    strays: bool
    """Whether it departs from a method of the build."""

    def shifts(self, unknown: int, amount: float) -> bool:
        """Whether it can move a figure by that much."""
        times = self.change[self.cells == unknown].sum() / amount
        return bool(times) and abs(times) * self.reach[int(times < 0)] > 1 - TOLERANCE


@dataclass(frozen=True)
class _Task:
    """One confidential figure, and what is asked of its rival."""

    target: Target
    cells: np.ndarray
    """Those that add up to the figure."""

    cycle: np.ndarray
    partners: np.ndarray
    """Places that must be searched, and the others in the order in which to add them."""

    way: float
    in_full: bool = True
    """Whether the figure's whole change must pass into its cells."""

    strict: bool = True
    """Whether the build's methods must hold."""


class Search:
    """Finds rivals one after another, each making use of what the earlier ones withhold."""

    def __init__(
        self, multiples: Multiples, levers: Levers, sums: Sequence[Sums], secret: np.ndarray
    ) -> None:
        self.multiples, self.levers, self.cells = multiples, levers, multiples.cells
        self.values = levers.values
        self.sums = vstack([widened(own.matrix, len(self.values)) for own in sums]).tocsc()
        counts = [own.matrix.shape[0] for own in sums]
        self.price = np.repeat([own.price for own in sums], counts)
        self.modelled = np.repeat([own.modelled for own in sums], counts)
        self._numbers: dict[Companion, int] = {}
        self.companion = np.full(len(self.price), -1)
        """For each sum, the number of the figure or total that it stands for, if any."""

        self.companion[np.repeat([bool(own.companions) for own in sums], counts)] = [
            self._numbers.setdefault(name, len(self._numbers))
            for own in sums
            for name in own.companions
        ]
        self.sizes = np.abs(self.sums @ self.values) * (self.companion >= 0)
        self.withheld = multiples.of(secret)
        self.rivals: list[Rival] = []

    @property
    def conceded(self) -> list[Companion]:
        """The figures and totals without marks that some rival moves."""
        moved = {number for rival in self.rivals for number in rival.conceded.tolist()}
        return [name for name, number in self._numbers.items() if number in moved]

    def mixed_change(self) -> np.ndarray:
        """By cell, a sum of the rivals' changes in which none cancels another."""
        change, weights = np.zeros(len(self.values)), np.random.default_rng(0)
        for rival in self.rivals:
            change[rival.cells] += weights.uniform(1, 2) * rival.change
        return change[: len(self.cells)]

    def protect(self, target: Target, cells: np.ndarray) -> list[Rival]:
        """Withhold enough to hide a figure. Returns a rival for each way that it could differ."""
        found: list[Rival] = []
        for way in WAYS:
            amount = way * RANGE * self.values[target.unknown]
            earlier = (own for own in self.rivals if own.shifts(target.unknown, amount))
            rival = next((own for own in earlier if found or np.isin(cells, own.cells).all()), None)
            if rival is None:
                places = self._cycle(target), self._partners(cells, target.peers)
                if rival := self._best(_Task(target, cells, *places, way)):
                    self._adopt(rival)
            found += [rival] if rival else []
        return found

    def _adopt(self, rival: Rival) -> None:
        self.rivals.append(rival)
        self.price[np.isin(self.companion, rival.conceded)] = _SUNK
        change = np.zeros(len(self.values))
        change[rival.cells] = rival.change
        following = self.multiples.following(change[: len(self.cells)])
        self.withheld |= self.multiples.of(
            np.append(rival.cells[rival.cells < len(self.cells)], following)
        )

    def _cycle(self, target: Target) -> np.ndarray:
        """The places of the fewest secrets that hide this one in their source, if any do."""
        peers, sizes = target.peers, self.values[target.peers]
        kept = np.flatnonzero((self.companion >= 0) & (self.price > _SUNK))
        own = csr_array((peers == target.unknown)[None] * 1.0)
        matrix = vstack([csr_array(self.sums[:, peers])[kept], own], format="csr")
        room = sizes / (RANGE * self.values[target.unknown])
        wanted, fixed = np.append(np.zeros(len(kept)), 1), np.full(len(kept) + 1, FIXED)
        pulls = _cheapest(matrix, wanted, np.ones(len(peers)), fixed, -room, room)
        return self._places_of(peers[:0] if pulls is None else peers[pulls != 0])

    def _best(self, task: _Task) -> Rival | None:
        """Best is a rival that moves the figure's cells, and that the build could have made.

        Other figures of the source may hide it alone, as those of a region's other areas do.
        """
        if len(self.levers.price) <= MOST_LEVERS:
            best = self._nearest(task, MOST_LEVERS)
        else:
            most = MOST_LEVERS if task.way == DOWN else _FEW_LEVERS
            best = self._nearest(task) or self._nearest(replace(task, strict=False), most)
        if best is None or (self._cost(best) and len(task.cycle)):
            other = self._nearest(replace(task, in_full=False))
            if other and not (best and self._cost(other)):
                return other
        return best

    def _nearest(self, task: _Task, most: int = _FEW_LEVERS) -> Rival | None:
        """The rival in the fewest regions, unless a few more spare the source's other figures."""
        best = None
        for attempt, levers in enumerate(self._neighbourhoods(task)):
            if best and self._cost(best) <= (0 if len(task.cycle) else _HANDFUL):
                break
            if attempt and len(levers) > (_FEW_LEVERS if best else most):
                break
            rival = self._solve(task, levers)
            if rival and (best is None or self._cost(rival) < self._cost(best)):
                best = rival
        return best

    def _cost(self, rival: Rival) -> int:
        return int((self.price[np.isin(self.companion, rival.conceded)] > _SUNK).sum())

    def _places(self, cells: np.ndarray) -> np.ndarray:
        return np.union1d(self.cells.origin[cells], self.cells.destination[cells])

    def _places_of(self, unknowns: np.ndarray) -> np.ndarray:
        levers = unknowns + len(self.levers.price) - len(self.values)
        return np.union1d(self.levers.origin[levers], self.levers.destination[levers])

    def _partners(self, cells: np.ndarray, peers: np.ndarray) -> np.ndarray:
        """The other places: first those that a source takes together with these cells' own, then
        those with secrets, then the smallest that are large enough."""
        every, own = self.cells, self._places(cells)
        sorts = np.zeros(every.sort.max() + 1, dtype=bool)
        sorts[every.sort[cells]] = True
        like = np.flatnonzero(sorts[every.sort])
        origin, destination = every.origin[like], every.destination[like]
        if (every.routed | every.traded)[cells].any():
            linked = np.isin(origin, own) | np.isin(destination, own)
            like, origin, destination = like[linked], origin[linked], destination[linked]
        size, count = np.abs(self.values[like]), len(every.regions)
        held = np.maximum(np.bincount(origin, size, count), np.bincount(destination, size, count))
        enough = held >= np.abs(self.values[cells]).sum()
        places, groups = np.arange(count), self.levers.near
        shared = groups[groups[:, own[own > 0]].any(axis=1)]
        smallest = np.where(shared, shared.sum(axis=1, keepdims=True), count).min(
            axis=0, initial=count
        )
        order = np.lexsort(
            (
                np.where(enough, held, -held),
                ~enough,
                ~np.isin(places, self._places_of(peers)),
                np.bincount(every.home[like], self.withheld[like], count) == 0,
                smallest,
            )
        )
        return order[~np.isin(order, [0, *own])]

    def _neighbourhoods(self, task: _Task) -> Iterator[np.ndarray]:
        """Ever more places, each time with their levers and those of the markets they buy in."""
        every, levers, partners = self.cells, self.levers, task.partners
        count, own = 2, self.multiples.of(task.cells)
        buyers = set(every.accounts.kind[every.receiver[own]]).intersection(PURCHASES)
        needed = [0, *self._places(task.cells), *task.cycle]
        while True:
            places = np.isin(np.arange(len(every.regions)), needed)
            places[partners[:count]] = True
            joint = levers.joint[2 * levers.joint.sum(axis=1) <= len(places)]
            places |= joint[joint @ places].any(axis=0)
            markets = places.copy()
            buying = every.paid_by(*buyers) & places[every.origin] & (every.origin > 0)
            markets[every.destination[buying]] = True
            near = places[levers.origin] | (markets[levers.origin] & levers.of_markets)
            near |= ~levers.of_goods & (levers.destination == 0)
            chosen = np.flatnonzero(near & places[levers.destination])
            yield chosen
            if count >= len(partners):
                return
            count, buyers = 3 * count, set(PURCHASES)

    def _solve(self, task: _Task, chosen: np.ndarray) -> Rival | None:
        """Each variable is the money that a lever moves, in units of the secret's change."""
        target, sign = task.target, task.way
        members = self.levers.cells[:, chosen]
        cells, local = np.unique(members.indices, return_inverse=True)
        members = csc_array((members.data, local, members.indptr), (len(cells), len(chosen)))
        values, size = self.values[cells], self.values[target.unknown]
        gross, unit = members.T @ np.abs(values), RANGE * size
        moves = diags_array(values) @ members @ diags_array(1 / gross)
        sums = csr_array(self.sums[:, cells])
        rows = np.flatnonzero(np.diff(sums.indptr))
        aims = [(csr_array((cells == target.unknown)[None] * 1.0), sign)]
        if task.in_full:
            aims.append(
                (widened(target.group, len(self.values))[:, cells], sign * target.weight / size)
            )
        sums = vstack([sums[rows], *(aim for aim, _ in aims)], format="csr")
        wanted = np.append(np.zeros(len(rows)), [change for _, change in aims])

        # Of the source's own figures, prefer the smallest that can take the whole change alone.
        figures = self.sizes[rows] / unit
        price = np.where(self.modelled[rows] & (not task.strict), LOOSE, self.price[rows])
        price *= np.where(figures > 0, 1 + 2 / np.maximum(figures, 0.01) + np.log1p(figures) / 5, 1)
        price = np.append(price, np.full(len(aims), FIXED))
        weight = np.abs(values) * (1 + np.log1p(np.abs(values) / size)) + _PER_CELL * size
        weight *= np.where(np.isin(cells, np.flatnonzero(self.withheld)), _SUNK, 1)
        cost = np.minimum(members.T @ weight / gross, _OWN) * self.levers.price[chosen]
        own = members.T @ ~np.isin(cells, np.flatnonzero(self.multiples.of(task.cells))) == 0
        own &= (self.levers.price[chosen] == 1) & task.in_full
        cost[own] = _OWN
        room = self.levers.room[chosen] * gross / unit
        top = np.where(room > 0, np.inf, 0)

        share = ratio(target.weight, target.group @ self.cells.values).item()
        matrix, start = sums @ moves, np.where(own, sign * RANGE * share * gross / unit, 0)
        step = _cheapest(matrix, wanted - matrix @ start, cost, price, -room - start, top - start)
        if step is None:
            return None
        pulls = _net(start + step, np.abs(start) + np.abs(step))
        change = _net(moves @ pulls, abs(moves) @ np.abs(pulls))
        missed = np.abs(wanted - sums @ change) > TOLERANCE * (abs(sums) @ np.abs(change)) + _DUST
        if missed[price == FIXED].any():
            return None
        moved, rows = np.flatnonzero(members @ (pulls != 0)), rows[missed[: len(rows)]]
        made, undone = (np.min(room[p > 0] / p[p > 0], initial=np.inf) for p in (-pulls, pulls))
        conceded, strays = np.setdiff1d(self.companion[rows], [-1]), self.modelled[rows].any()
        return Rival(cells[moved], change[moved] * unit, (made, undone), conceded, bool(strays))


def _net(sums: np.ndarray, gross: np.ndarray) -> np.ndarray:
    """Zero where terms cancel but for noise."""
    return np.where(np.abs(sums) > 1e-11 * gross, sums, 0)


def _cheapest(
    matrix: csr_array,
    wanted: np.ndarray,
    cost: np.ndarray,
    price: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray | None:
    """The t within bounds that minimises `cost . |t| + price . |matrix t - wanted|`, if any."""
    soft = np.flatnonzero(price != FIXED)
    matrix.data[np.abs(matrix.data) < 1e-14] = 0
    columns = hstack([matrix, grouping(soft, len(price))], format="csc")
    free = np.full(len(soft), np.inf)
    most = np.maximum(np.concatenate([upper, free, -lower, free]), 0) * _MAGNIFIED
    solution = linprog(
        np.tile(np.append(cost, price[soft]), 2) / _COST_UNIT,
        A_eq=hstack([columns, -columns]) * _MAGNIFIED,
        b_eq=wanted * _MAGNIFIED**2,
        bounds=np.column_stack([np.zeros(len(most)), most]),
        method="highs-ipm",
        options={"maxiter": _MOST_STEPS},
    )
    if not solution.success:
        return None
    up, down = np.split(np.where(solution.x > _DUST * _MAGNIFIED / 1e3, solution.x, 0), 2)
    return (up - down)[: len(cost)] / _MAGNIFIED
