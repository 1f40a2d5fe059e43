"""The regionalisation itself: split, move local and border flows, and scale back to the totals.

Flows are held as one array by delivery, commodity, origin and column. The columns are every buyer
of `Benchmark`, side by side.

The treatment of border margins departs from the thesis's equations 3.20 and 3.21, which do not give
its printed matrix. A margin on an export that the service's region does not make is of the
destination type. NPISH count with households, all assets as investment, and visitors as exports.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from accounts.problems import NoSolutionError, Problems, amount, listing, refuse
from accounts.table import Axes, Table, mask, ratio
from geography.regions import ABROAD
from sam.estimate.maximum_entropy.data import DELIVERIES, Benchmark, Economy, Purchases
from sam.estimate.maximum_entropy.rules import Rules
from sam.project.maximum_entropy import MaximumEntropySettings
from sam.project.settings import setting
from sam.solver.constraints import Margin
from sam.solver.scaling import Scaling

MOST_CELLS = 60_000_000
"""The size of the array of flows, which grows with the squares of industries and of regions."""

_DIRECT, _DESTINATION, _SOURCE = range(3)
_WHERE = setting("maximum_entropy")


@dataclass(frozen=True)
class _Buyer:
    axes: Axes
    user: np.ndarray
    """For each of its columns, the column of the national table that it is a part of."""

    share: np.ndarray
    """And its share of that column."""

    @property
    def region(self) -> np.ndarray:
        """Each column's region, or -1 if it has none."""
        count = len(self.axes.get("region", ()))
        return np.arange(len(self.user)) % count if count else np.full(len(self.user), -1)


def regionalise(economy: Economy, settings: MaximumEntropySettings) -> Benchmark:
    """The multi-regional table that adds least information to a national one and its keys.

    1. flow[commodity, origin, buyer] is national use, times the origin's share of the commodity's
       output, times the buyer's share of its column: by output, by investment, or by pay.
    2. Each margin service is divided into direct use, destination margin and source margin, and
       exports into one column for each commodity (Robson, 2012, equations 3.7 to 3.18).
    3. A buyer with a region takes local products and local destination margins from that region
       alone (3.19), and border margins from the others alone, in proportion.
    4. RAS restores the row and column totals of step 2. Taxes and factors stay as they were split.

    Step 4 keeps each commodity's output and imports and each buyer's total, but not national cells.
    """
    commodities, users = economy.use.axes["commodity"], economy.use.axes["user"]
    regions = economy.make.axes["region"]
    rules = Rules.of(settings, commodities, users)
    rows = {"delivery": DELIVERIES, "commodity": commodities, "origin": (*regions, ABROAD)}
    output = economy.make.by("industry", "region")
    anywhere = output.by("region").shares("region")
    makers = economy.make.by("commodity", "region")
    makers = makers.shares("region", anywhere * Table.full(makers.axes, 1))
    sites = output.shares("region", anywhere * Table.full(output.axes, 1))
    factors = (economy.factors * sites).transpose("factor", "industry", "region")
    pay = factors.only("factor", economy.labour).by("region").shares("region", anywhere)
    buyers = _buyers(economy, sites, pay)
    _check_size(rows, buyers)

    national = _by_delivery(economy, makers.array("commodity", "region"), rules)
    blocks = {name: national[..., own.user] * own.share for name, own in buyers.items()}
    blocks["exports"] = _export_columns(national[..., users.index("exports")], economy, rules)
    split = np.concatenate(list(blocks.values()), axis=-1)
    region = np.concatenate([*(own.region for own in buyers.values()), [-1] * len(commodities)])
    _check_local(split, region, rules, rows)
    fitted = _scaled(_moved(split, region, rules), split, rows)

    ends = np.cumsum([block.shape[-1] for block in blocks.values()])
    parts = dict(zip(blocks, np.split(fitted, ends[:-1], axis=-1), strict=True))
    exports = _table(parts["exports"], rows | {"exported": commodities})
    value = Table(np.abs(blocks["exports"][_DIRECT].sum(axis=(0, 1))), {"exported": commodities})
    taxed = mask("exported", commodities, settings.taxed_exports or commodities)
    spread = (value * taxed).shares("exported", taxed)
    return Benchmark(
        **{
            name: Purchases(
                _table(parts[name], {**rows, **own.axes}),
                _table(economy.taxes.array("user")[own.user] * own.share, own.axes),
            )
            for name, own in buyers.items()
        },
        exports=Purchases(exports, spread * economy.taxes.at(user="exports")),
        output=output,
        factors=factors,
        production_taxes=economy.production_taxes * sites,
        requirements=rules.requirements,
    )


def _table(values: np.ndarray, axes: Axes) -> Table:
    return Table(values.reshape(tuple(map(len, axes.values()))), axes)


def _buyers(economy: Economy, sites: Table, pay: Table) -> dict[str, _Buyer]:
    users = economy.use.axes["user"]

    def final(user: str, key: Table) -> _Buyer:
        return _Buyer(key.axes, np.full(key.values.size, users.index(user)), key.values.ravel())

    industry = np.repeat([users.index(name) for name in sites.axes["industry"]], len(pay.values))
    investing = economy.investment.transpose("industry", "region")
    return {
        "production": _Buyer(sites.axes, industry, sites.values.ravel()),
        "investment": final("investment", investing.per(investing.total)),
        "households": final("households", pay),
        "government": final("government", Table(1.0, {})),
    }


def _by_delivery(economy: Economy, makers: np.ndarray, rules: Rules) -> np.ndarray:
    """National use by delivery, commodity, origin and user."""
    domestic, imported = economy.use.array("source", "commodity", "user")
    margin, to_destination = rules.margin_share, rules.destination_share[:, None]
    parts = np.stack([1 - margin, margin * to_destination, margin * (1 - to_destination)])
    made = (parts * domestic)[:, :, None] * makers[:, :, None]
    abroad = np.zeros((len(DELIVERIES), *imported.shape))
    abroad[_DIRECT] = imported
    return np.concatenate([made, abroad[:, :, None]], axis=2)


def _export_columns(exports: np.ndarray, economy: Economy, rules: Rules) -> np.ndarray:
    """A column for each commodity, with margins spread over those that they deliver, by value."""
    commodities = economy.use.axes["commodity"]
    needed = rules.requirements.pick(user="exports").regroup("margin", commodities)
    carried = needed.array("margin", "commodity") * np.abs(
        economy.use.pick(source="domestic", user="exports").values
    )
    own = np.eye(len(commodities))
    shares = ratio(carried, carried.sum(axis=1, keepdims=True))
    columns = exports[..., None] * np.stack([own, shares, shares])[:, :, None]
    # A service with no export to deliver is itself the export.
    idle = ~carried.any(axis=1)
    columns[_DIRECT] += exports[_DESTINATION:].sum(axis=0)[..., None] * (own * idle)[:, None]
    # No source margin can go with a commodity that its region does not make.
    lacking = np.vstack([economy.make.by("region", "commodity").values == 0, ~own.any(axis=0)])
    columns[_DESTINATION] += columns[_SOURCE] * lacking
    columns[_SOURCE] *= ~lacking
    return columns


def _moved(split: np.ndarray, region: np.ndarray, rules: Rules) -> np.ndarray:
    moved = split.copy()
    made = moved[:, :, :-1]
    home = np.arange(made.shape[2])[:, None] == region
    local = made[rules.local]
    made[rules.local] = np.where(region >= 0, home * local.sum(axis=1, keepdims=True), local)
    border = made[_SOURCE, rules.border]
    away = border * ~home
    whole, elsewhere = (own.sum(axis=1, keepdims=True) for own in (border, away))
    # Where no other region provides the service, it stays where it is.
    made[_SOURCE, rules.border] = np.where(elsewhere != 0, away * ratio(whole, elsewhere), border)
    return moved


def _scaled(moved: np.ndarray, split: np.ndarray, rows: Axes) -> np.ndarray:
    cells = np.flatnonzero(moved)
    row, column = np.divmod(cells, moved.shape[-1])
    sales = Margin(row, split.sum(axis=-1).ravel())
    costs = Margin(column, split.sum(axis=(0, 1, 2)))
    scaling = Scaling(moved.ravel()[cells], [sales, costs])
    if not scaling.run():
        sums = sales.sums(scaling.values)
        gaps = ratio(np.abs(sums - sales.target), np.abs(sums) + np.abs(sales.target))
        worst = int(gaps.argmax())
        at = _table(sums, rows).find((np.arange(len(sums)) == worst).reshape(moved.shape[:-1]))[0]
        raise NoSolutionError(
            f"The local and border rules cannot be met. {at['commodity']} from {at['origin']} "
            f"({at['delivery']}) finds buyers for {amount(sums[worst])} against a supply of "
            f"{amount(sales.target[worst])}. Declare fewer products or margins local or border."
        )
    fitted = np.zeros(moved.size)
    fitted[cells] = scaling.values
    return fitted.reshape(moved.shape)


def _check_size(rows: Axes, buyers: dict[str, _Buyer]) -> None:
    size = prod(map(len, rows.values())) * sum(len(own.user) for own in buyers.values())
    if size > MOST_CELLS:
        fault = (
            f"the multi-regional table would have {size:,} cells, and the limit is {MOST_CELLS:,}"
        )
        raise refuse(_WHERE, fault, "Merge regions or industries")


def _check_local(split: np.ndarray, region: np.ndarray, rules: Rules, rows: Axes) -> None:
    """RAS would take a local product away, unseen, from a region that makes none of it."""
    made = (split[:, :, :-1] != 0) & rules.local[:, :, None, None]
    home = np.arange(made.shape[2])[:, None] == region
    wanted = (made.any(axis=2) @ home.T) & ~made.any(axis=-1)
    problems = Problems()
    for commodity, lacking in zip(rows["commodity"], wanted.any(axis=0), strict=True):
        if lacking.any():
            where = listing(np.array(rows["origin"][:-1])[lacking].tolist())
            fault = f'"{commodity}" is local, but is used and not made in {where}'
            problems.add(_WHERE, fault, "Do not declare it local, or give the region some output")
    problems.raise_any()
