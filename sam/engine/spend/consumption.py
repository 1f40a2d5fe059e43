"""Households' everyday demand: what their consumption leaves after trips and housing."""

from collections.abc import Sequence
from dataclasses import dataclass

from accounts.lineage import Formula, figure
from accounts.problems import Problems, amount
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table
from geography.regions import ABROAD
from sam.engine.fitting.regionalise import Split, regionalise
from sam.engine.flows import routes
from sam.engine.spend import STEP
from sam.engine.spend.bridges import Bridge, Division, everyday_by_purpose
from sam.engine.spend.tourism import EVERYDAY, Tourism
from sam.inputs.totals import RegionalTotals


@dataclass(frozen=True)
class Consumption:
    everyday: Table
    """By region and commodity."""

    shares: Table
    """Each region's share of taxed consumption."""

    targets: tuple[RegionalTotals, ...]
    divisions: dict[str, Division]


def households(
    tourism: Tourism,
    housing: Table,
    homes: Table,
    taxes: float,
    sources: Sequence[RegionalTotals],
    bridge: Bridge | None,
    record: Record,
) -> Consumption:
    """Everyday spending has one mix, unless a source gives regional consumption by purpose.

        everyday[r] = consumption[r] - trips[r] - housing[r] - taxes[r]

    Without sources, consumption follows the shares `homes`. `taxes` are those known by buyer only.
    """
    flow = tourism.surveyed + tourism.modelled
    outward = flow.select(flow.at("destination", [ABROAD]))
    trips = routes.leaving(flow).without("region", [ABROAD]) + tourism.unsplit_abroad
    abroad = routes.leaving(outward) + tourism.unsplit_abroad
    committed = trips + housing.by("region")
    mix = tourism.everyday - housing.by("commodity")

    at_home = bool(sources) and sources[0].concept == "residents_at_home"
    outside = abroad * float(at_home)
    total = committed.total + mix.total + taxes - outside.total
    purposes = _Purposes(bridge, tourism, housing, mix, at_home) if bridge else None
    by_purpose = purposes if purposes and any(map(purposes.bridge.is_split, sources)) else None
    if by_purpose:
        split = by_purpose.bridge.split(homes * by_purpose.national(total), sources, 0.0, record)
    else:
        split = regionalise(homes * total, sources, STEP, record)
    consumed = split.table.by("region")
    shares = consumed.shares("region", homes)
    left = consumed + outside - shares * taxes - committed
    short = (-left).positive()
    if not sources:
        record.assume(
            STEP,
            "No source gives regional household consumption: it follows disposable income, so "
            "regional saving is modelled.",
        )
    if short.total > 1e-9 * abs(total) and mix.total >= 0:
        _check_consumption(sources, short, committed)
        text = "Where trips and housing exceed modelled consumption, it is raised to them."
        record.adjust(STEP, text, short.total)
    weights = (left if mix.total < 0 else left.positive()).shares("region", homes)
    of_purposes, targets, formula = weights, split.targets, None
    if by_purpose:
        untaxed = split.table * (1 - taxes / total)
        of_purposes = by_purpose.shares(untaxed, weights, record)
        targets = by_purpose.targets(split, untaxed, of_purposes)
        weights, formula = by_purpose.bridge.by_commodity(of_purposes, "everyday spending", record)
    _note(housing, mix, weights, formula, bool(sources), record)
    everyday = (weights * mix).marked(Status.MODELLED) + housing
    return Consumption(
        everyday, shares, targets, purposes.divisions(of_purposes) if purposes else {}
    )


class _Purposes:
    """The parts of consumption by purpose. Trips and housing take the bridge's national shares."""

    def __init__(
        self, bridge: Bridge, tourism: Tourism, housing: Table, mix: Table, at_home: bool
    ) -> None:
        self.bridge, self._housing, self._mix = bridge, housing, mix
        flow = tourism.surveyed + tourism.modelled
        flow = flow.select(~flow.at("origin", [ABROAD]))
        trips = self._of(routes.leaving(flow, "commodity"))
        outward = routes.leaving(flow.select(flow.at("destination", [ABROAD])), "commodity")
        self._everyday = (mix * bridge.shares).by("purpose")
        usual = abs(bridge.shares * (tourism.everyday if tourism.everyday.total else 1.0))
        self._abroad = trips.by("purpose").shares("purpose", usual.by("purpose"))
        """The purposes of spending abroad that has no commodity are those of all other trips."""

        unsplit = tourism.unsplit_abroad * self._abroad
        self._committed = trips + unsplit + self._of(housing)
        self._counted = self._committed - (self._of(outward) + unsplit) * float(at_home)

    def _of(self, demand: Table) -> Table:
        return (demand * self.bridge.shares).by("region", "purpose")

    def national(self, total: float) -> Table:
        """What the sources' concept counts, with the taxes known by buyer spread in proportion."""
        untaxed = self._counted.by("purpose") + self._everyday
        return untaxed.per(untaxed.total) * total

    def shares(self, untaxed: Table, weights: Table, record: Record) -> Table:
        """Each region's share of each purpose's everyday spending."""
        left = untaxed - self._counted
        return everyday_by_purpose(left, weights, self._everyday, record).shares("region", weights)

    def targets(self, split: Split, untaxed: Table, shares: Table) -> tuple[RegionalTotals, ...]:
        """The sources as the tables count them: with spending abroad, and without those taxes."""
        asked = untaxed + self._committed - self._counted
        spent = self._committed + shares * self._everyday
        return self.bridge.departing(self.bridge.stored(split, asked), asked, spent)

    def divisions(self, shares: Table) -> dict[str, Division]:
        national = self.bridge.shares
        everyday = shares * (national * self._mix) + self._housing * national
        tables = {
            "household_demand": everyday.shares("purpose", national),
            "tourist_demand": national,
            "spending_abroad": self._abroad,
        }
        return {name: Division(self.bridge, table) for name, table in tables.items()}


def _note(
    housing: Table, mix: Table, weights: Table, formula: Formula | None, given: bool, record: Record
) -> None:
    housed = record.operand("housing in all regions", housing.by("commodity"))
    basket = record.operand("national everyday spending", mix, figure(EVERYDAY) - housed)
    share = record.operand(
        "the region's share of everyday spending",
        weights,
        formula,
        sources=["household_consumption", figure("factor_income"), figure("transactions")],
        fitted=given and formula is None,
    )
    key = "its published consumption" if given else "consumption modelled on disposable income"
    method = f"A region's share of everyday spending is what {key} leaves after trips and housing."
    record.derive(STEP, "household_demand", method, basket * share)


def _check_consumption(sources: Sequence[RegionalTotals], short: Table, committed: Table) -> None:
    problems = Problems()
    for cell in short.find(short.values > 0):
        for totals in (totals for totals in sources if cell["region"] in totals.groups["region"]):
            problems.add(
                totals.file,
                f"households in {cell['region']} spend {amount(committed.at(**cell))} on trips and "
                f"housing, which is {amount(short.at(**cell))} more than their consumption",
                "Correct their consumption or their tourism",
            )
    problems.raise_any()
