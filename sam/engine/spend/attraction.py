"""Where each kind of modelled tourist goes.

A source without a `traveller` serves domestic and inbound tourists alike. With neither source nor
survey, a region draws by its share of the output of lodging, less a fifth of its share of
residents' spending. At least a tenth of its lodging counts. Modelled tourists buy at most about
1.25 times the lodging that a region makes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from accounts.problems import listing
from accounts.record import Record
from accounts.table import Table
from sam.engine.fitting.regionalise import split_total
from sam.engine.spend import STEP
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise
from sam.solver.allocation import allocate

_RESIDENTS_NEED = 0.2
"""The share of lodging that is taken to serve a region's own residents.
See benchmarks/accuracy/README.md."""

_LEAST_FOR_TOURISTS = 0.1
"""Of any region's lodging."""

_MOST_BOUGHT = 1.25
"""Modelled tourists buy at most this many times the lodging that a region makes."""


@dataclass(frozen=True)
class Attraction:
    homes: Table
    """Each region's share of residents' spending."""

    sources: Sequence[RegionalTotals]
    lodging: Table
    """Its output in each inhabited region. All zero if the project names none."""

    lodging_share: Mapping[str, float]
    """Of what each kind of traveller spends."""

    noise: Noise = field(default_factory=Noise)

    @property
    def usual(self) -> Table:
        """Shares for where no source says more: of lodging beyond what residents need."""
        made = self.lodging.shares("region", self.homes)
        if not self.lodging.total:
            return made
        least = made * _LEAST_FOR_TOURISTS
        return (least + (made - self.homes * _RESIDENTS_NEED - least).positive()).shares("region")

    def of(self, traveller: str, prior: Table, record: Record) -> Table:
        """Shares that meet the sources. One that names no traveller is for all who come."""
        cause = "tourism_homes" if traveller == "outbound" else "tourism_destinations"
        prior, own = self.noise.key(cause, prior, traveller), []
        for totals in self.sources:
            if "traveller" not in totals.groups:
                own += [totals] * (traveller != "outbound")
            elif traveller in totals.groups["traveller"]:
                figures = totals.figures[totals.figures["traveller"] == traveller]
                groups = {"region": totals.groups["region"]}
                own.append(
                    replace(totals, groups=groups, figures=figures.drop(columns="traveller"))
                )
        return split_total(1.0, prior, own, STEP, record).table if own else prior

    def within_lodging(self, shares: Table, spent: Mapping[str, float], record: Record) -> Table:
        """The shares, cut where tourists who have `spent` so much would run out of lodging."""
        bought = sum(self.lodging_share[traveller] * money for traveller, money in spent.items())
        if not (self.lodging.total and bought > 0):
            return shares
        made = self.lodging.values
        ceiling = _MOST_BOUGHT * made / min(bought, made.sum())
        if not (over := shares.values > ceiling).any():
            return shares
        which = listing(np.array(shares.axes["region"])[over].tolist())
        record.assume(STEP, f"Fewer tourists go to {which}, which would run out of lodging.")
        return Table(allocate(1.0, ceiling, shares.values, made), shares.axes)


def attraction(
    homes: Table,
    sources: Sequence[RegionalTotals],
    output: Table,
    baskets: Mapping[str, Table],
    lodging: Sequence[str],
    noise: Noise,
) -> Attraction:
    """`output` is by inhabited region and commodity, and the `baskets` by commodity."""
    made = output.only("commodity", lodging).by("region").positive()
    shares = {
        who: own.only("commodity", lodging).per(own.total).total for who, own in baskets.items()
    }
    return Attraction(homes, sources, made, shares, noise)
