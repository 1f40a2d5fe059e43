"""Looks for another SAM that fits all that is published, but in which a secret is different.

The change from the true SAM to such a rival is the proof that the secret is safe: if every cell
that it moves is withheld, no reader can tell the two apart. It is found by a linear programme,

    minimise  cost . |t| + price . |A d|   where  d = x * (L t),  s . d = -RANGE * (s . x)

with x the cells, L the levers, A the sums that a reader knows and s the secret. Signs bound t.
The programme takes in a few regions at a time, so its size does not grow with the SAM's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Flag

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, csr_array, diags_array, hstack, vstack

from accounts.kinds import PURCHASES
from sam.export.disclosure.multiples import Multiples
from sam.export.disclosure.sums import FIXED, Sums, grouping

RANGE = 0.1
"""The share by which a confidential figure must be able to differ from its true value."""

TOLERANCE = 1e-6
"""A sum has not moved if its change is below this share of its terms' changes."""

MOST_LEVERS = 100_000
"""The search takes in no further regions once it has this many."""

_FEW_LEVERS = 20_000
"""Up to this many are tried for a rival that would be better to have, but is not needed."""

_PER_CELL = 0.05
"""What a cell costs for being withheld at all, as a share of the secret."""

_SUNK = 0.01
"""The factor on the cost of what is withheld already."""

_OWN = 100.0
"""The factor on the cost of the secret's own cells where they do not move in step with it."""

_DUST = 1e-7
"""Gaps below this share of the secret's change are beyond the solver."""

_MOST_STEPS = 100_000
"""The solver gives up after this many: a limit of time would differ from one run to the next."""

_COST_UNIT = 1e3
"""Centres the costs, which span eight powers of ten, on one."""

_MAGNIFIED = 1e2
"""The factor on rows and variables that puts the solver's tolerance far below `_DUST`."""


class Way(Flag):
    """How a figure's size can differ from its true one."""

    DOWN = 1
    UP = 2
    BOTH = DOWN | UP


@dataclass(frozen=True)
class Rival:
    """A change to some cells that keeps every published sum."""

    cells: np.ndarray
    change: np.ndarray
    reach: float
    """How many times it can be made, in either direction, before a cell changes its sign."""

    conceded: np.ndarray
    """The sums that it moves, of sources that have marks."""

    def shifts(self, cells: np.ndarray, values: np.ndarray) -> bool:
        """Whether it can move the sum of some cells far enough, both up and down."""
        change = self.change[np.isin(self.cells, cells)].sum()
        return abs(change) > RANGE * abs(values[cells].sum()) * (1 - TOLERANCE) / self.reach


class Search:
    """Finds rivals one after another, each making use of what the earlier ones withhold."""

    def __init__(self, multiples: Multiples, sums: Sequence[Sums], secret: np.ndarray) -> None:
        self.multiples, self.levers, self.cells = multiples, multiples.levers, multiples.cells
        self.values = self.cells.sam.values
        self.sums = vstack([own.matrix for own in sums], format="csr").tocsc()
        self.price = np.concatenate([np.full(own.matrix.shape[0], own.price) for own in sums])
        self.names = np.concatenate(
            [np.array(own.names or [""] * own.matrix.shape[0], dtype=object) for own in sums]
        )
        self.sizes = np.abs(self.sums @ self.values) * (self.names != "")
        self.withheld = multiples.of(secret)
        self.rivals: list[Rival] = []

    def protect(self, cells: np.ndarray, peers: Sequence[np.ndarray]) -> Way:
        """Withhold enough to hide the sum of `cells`, and say which ways it could then differ.

        `peers` are the cells of each secret of its source.
        """
        for rival in self.rivals:
            if rival.shifts(cells, self.values) and np.isin(cells, rival.cells).all():
                return Way.BOTH
        cycle = self._cycle(cells, peers)
        partners = self._partners(cells, np.concatenate(peers))
        shown = Way(0)
        for way in (Way.BOTH, Way.DOWN, Way.UP):
            if shown != Way.BOTH and (found := self._nearest(cells, cycle, partners, way)):
                self._adopt(found)
                shown |= way
        return shown

    def _adopt(self, rival: Rival) -> None:
        self.rivals.append(rival)
        self.price[rival.conceded] = _SUNK
        change = np.zeros(len(self.values))
        change[rival.cells] = rival.change
        self.withheld |= self.multiples.following(change)

    def _cycle(self, cells: np.ndarray, peers: Sequence[np.ndarray]) -> np.ndarray:
        """The places of the fewest secrets that hide this one in their source, if any do."""
        kept = np.flatnonzero((self.names != "") & (self.price > _SUNK))
        sums = [(self.sums[:, own] @ self.values[own])[kept] for own in peers]
        shared = [self.values[np.intersect1d(own, cells)].sum() for own in peers]
        gross = np.array([np.abs(self.values[own]).sum() or 1.0 for own in peers])
        matrix = csr_array(np.vstack([np.column_stack(sums), shared]) / gross)
        room = gross / (RANGE * np.abs(self.values[cells]).sum())
        wanted, fixed = np.append(np.zeros(len(kept)), 1), np.full(len(kept) + 1, FIXED)
        pulls = _cheapest(matrix, wanted, np.ones(len(peers)), fixed, -room, room)
        used = () if pulls is None else np.flatnonzero(pulls).tolist()
        return self._places(np.concatenate([cells[:0], *(peers[number] for number in used)]))

    def _nearest(
        self, cells: np.ndarray, cycle: np.ndarray, partners: np.ndarray, way: Way
    ) -> Rival | None:
        """The rival in the fewest regions, unless a few more spare the source's other figures."""
        best = None
        for attempt, levers in enumerate(self._neighbourhoods(cells, cycle, partners)):
            if best and not (self._cost(best) and len(cycle)):
                break
            if attempt and len(levers) > _FEW_LEVERS and (best or way != Way.DOWN):
                break
            rival = self._solve(cells, levers, way)
            if rival and (best is None or self._cost(rival) < self._cost(best)):
                best = rival
        return best

    def _cost(self, rival: Rival) -> int:
        return int((self.price[rival.conceded] > _SUNK).sum())

    def _places(self, cells: np.ndarray) -> np.ndarray:
        return np.union1d(self.cells.origin[cells], self.cells.destination[cells])

    def _partners(self, cells: np.ndarray, peers: np.ndarray) -> np.ndarray:
        """The other places: first those with secrets, then the smallest that are large enough."""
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
        places = np.arange(count)
        order = np.lexsort(
            (
                np.where(enough, held, -held),
                ~enough,
                ~np.isin(places, self._places(peers)),
                ~np.isin(places, self._places(peers[sorts[every.sort[peers]]])),
            )
        )
        return order[~np.isin(order, [0, *own])]

    def _neighbourhoods(
        self, cells: np.ndarray, cycle: np.ndarray, partners: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Ever more places, each time with their levers and those of the markets they buy in."""
        every, levers, sam = self.cells, self.levers, self.cells.sam
        count, own = 2, self.multiples.of(cells)
        buyers = set(sam.accounts.kind[sam.rows[own]]).intersection(PURCHASES)
        while True:
            places = np.isin(np.arange(len(every.regions)), [0, *self._places(cells), *cycle])
            places[partners[:count]] = True
            markets = places.copy()
            buying = every.paid_by(*buyers) & places[every.origin] & (every.origin > 0)
            markets[every.destination[buying]] = True
            near = places[levers.origin] | (markets[levers.origin] & levers.of_markets)
            near |= ~levers.of_goods & (levers.destination == 0)
            chosen = np.flatnonzero(near & places[levers.destination])
            yield chosen
            if count >= len(partners) or len(chosen) > MOST_LEVERS:
                return
            count, buyers = 3 * count, set(PURCHASES)

    def _solve(self, secret: np.ndarray, chosen: np.ndarray, way: Way) -> Rival | None:
        """Each variable is the money that a lever moves, in units of the secret's change."""
        members = self.levers.cells[:, chosen]
        cells, local = np.unique(members.indices, return_inverse=True)
        members = csc_array((members.data, local, members.indptr), (len(cells), len(chosen)))
        values, size = self.values[cells], np.abs(self.values[secret]).sum()
        gross = members.T @ np.abs(values)
        moves = diags_array(values) @ members @ diags_array(1 / gross)
        sums = csr_array(self.sums[:, cells])
        rows = np.flatnonzero(np.diff(sums.indptr))
        sums = vstack([sums[rows], csr_array(np.isin(cells, secret)[None] * 1.0)], format="csr")
        price = np.append(self.price[rows], FIXED)
        unit = RANGE * (abs(self.values[secret].sum()) or size)
        sign = 1.0 if way == Way.UP else -1.0
        wanted = np.append(np.zeros(len(rows)), sign * (np.sign(self.values[secret].sum()) or 1))

        # Of the source's own figures, prefer the smallest that can take the whole change alone.
        figures = np.append(self.sizes[rows], 0) / unit
        price = price * np.where(
            figures > 0, 1 + 2 / np.maximum(figures, 0.01) + np.log1p(figures) / 5, 1
        )
        weight = np.abs(values) * (1 + np.log1p(np.abs(values) / size)) + _PER_CELL * size
        weight *= np.where(self.withheld[cells], _SUNK, 1)
        cost = np.minimum(members.T @ weight / gross, _OWN) * self.levers.price[chosen]
        own = members.T @ ~self.multiples.of(secret)[cells] == 0
        own &= self.levers.price[chosen] == 1
        cost[own] = _OWN
        room = self.levers.room[chosen] * gross / unit
        bounds = -room, room if way == Way.BOTH else np.full(len(room), np.inf)

        matrix, start = sums @ moves, np.where(own, sign * RANGE * gross / unit, 0)
        step = _cheapest(matrix, wanted - matrix @ start, cost, price, *(b - start for b in bounds))
        if step is None:
            return None
        pulls = _net(start + step, np.abs(start) + np.abs(step))
        change = _net(moves @ pulls, abs(moves) @ np.abs(pulls))
        missed = np.abs(wanted - sums @ change) > TOLERANCE * (abs(sums) @ np.abs(change)) + _DUST
        if missed[price == FIXED].any():
            return None
        moved, conceded = np.flatnonzero(change), rows[missed[:-1]]
        reach = (room[pulls != 0] / np.abs(pulls[pulls != 0])).min()
        conceded = conceded[self.names[conceded] != ""]
        return Rival(cells[moved], change[moved] * unit, float(reach), conceded)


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
        method="highs-ds",
        options={"maxiter": _MOST_STEPS},
    )
    if not solution.success:
        return None
    up, down = np.split(np.where(solution.x > _DUST * _MAGNIFIED / 1e3, solution.x, 0), 2)
    return (up - down)[: len(cost)] / _MAGNIFIED
