"""Puts the sector accounts into regions: who owns surplus, and who pays what to whom.

The supply-use tables are the benchmark, so the sector accounts give only shares of surplus. What
those tables do not hold, such as property income and transfers, is taken at its published level.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from accounts.lineage import cells
from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL, Regions
from sam.read.amounts import homes_in
from sam.read.inputs import Inputs
from sam.read.sectors import DIRECTIONS, PAID, POOLED, RECEIVED, SURPLUS, SectorAccounts, esa

STEP = "earn"
RESIDENT_OWNERS = ("household", "npish", "government")

_BY_INCOME = ("D.4", "D.5", "D.61", "D.8", "D.9")
"""What follows households' income where no source gives it by region. The rest follows people."""

_WITH_GOVERNMENT = ("D.5", "D.61", "D.62")
_MIXED_INCOME = ("B3", "B3G", "B3N", "MIXEDINCOME")

Leg = tuple[str, str, str, Table]
"""A pooled transaction, a direction, a party, and its amounts by region."""


def leg_name(code: str, direction: str, party: str) -> str:
    return f"{code} {direction} by {party}"


def in_regions(table: Table, regions: Regions, key: Table) -> Table:
    """Amounts for regions alone. Those of a wider code are split among its regions by a key."""
    found = table.take("region", regions.places)
    for code in table.axes["region"][len(regions.places) :]:
        inside = mask("region", regions.places, homes_in(regions, code))
        shares = (key.positive() * inside).shares("region", inside).marked(Status.MODELLED)
        found += shares * table.pick(region=code)
    return found


def report_gap(inputs: Inputs, record: Record) -> None:
    accounts = inputs.institutions.national
    if accounts is None:
        return
    rows = inputs.project.national
    for tax, subsidy, levied in (
        ("D.21", "D.31", rows.product_taxes or abs(inputs.national.buyer_taxes).total),
        ("D.29", "D.39", rows.production_taxes),
    ):
        if not levied and (sent := _net_tax_abroad(accounts, tax, subsidy)):
            text = f"{accounts.file} sends {amount(sent)} of {tax} less {subsidy} abroad"
            record.warn(STEP, f"{text}. It is left out, as the national tables have no such tax.")
    parts = [accounts.of(party, "B1G") for party in accounts.sectors if party != "rest_of_world"]
    theirs, ours = sum(filter(None, parts)), inputs.national.value_added.total
    if theirs and abs(theirs - ours) > 1e-6 * abs(ours):
        text = (
            f"A difference between sources: value added is {amount(theirs)} in {accounts.file} and "
            f"{amount(ours)} in the national tables, which are the benchmark."
        )
        record.adjust(STEP, text, abs(theirs - ours))
        if abs(theirs - ours) > 0.1 * abs(ours):
            record.warn(STEP, f"{text} Check its unit and its year.")


def with_sector_income(
    inputs: Inputs, residents: Table, record: Record
) -> tuple[Inputs, dict[str, Table]]:
    """The inputs with surplus and pay from abroad by region, and who else in a region gets surplus.

    `household_surplus` then holds all that a region's residents get, its government included.
    """
    regions, accounts = inputs.regions, inputs.institutions.national
    amounts = {
        role: in_regions(table, regions, residents) for role, table in inputs.amounts.items()
    }
    labour = inputs.traits.labour
    earned = accounts.of("rest_of_world", "D1", PAID) if accounts else None
    if earned and "income_from_abroad" not in amounts:
        pay = inputs.national.factors.take("factor", labour).by("factor")
        amounts["income_from_abroad"] = (residents * pay.per(pay.total) * earned).marked(
            Status.MODELLED
        )

    owned = _surplus_by_owner(inputs, residents, record)
    if owned:
        if (given := amounts.get("household_surplus")) is not None:
            text = (
                "What household_surplus gives replaces the sector and household accounts' figure."
            )
            record.assume(STEP, text)
            factors = owned["household"].axes["factor"]
            rest = owned["household"].without("factor", given.axes["factor"])
            owned["household"] = rest + given.regroup("factor", factors)
        first, *others = owned.values()
        amounts["household_surplus"] = sum(others, first)
    return replace(inputs, amounts=amounts), {k: v for k, v in owned.items() if k != "household"}


def _surplus_by_owner(inputs: Inputs, residents: Table, record: Record) -> dict[str, Table]:
    """By region and factor. What these owners leave goes to the national firm."""
    national, sources, worn = inputs.national, inputs.institutions, inputs.traits.fixed_capital
    factors = [f for f in national.factors.axes["factor"] if f not in inputs.traits.labour]
    surplus = national.factors.take("factor", factors).by("factor")
    net = surplus.without("factor", worn)
    mixed = net.only("factor", [factor for factor in factors if esa(factor) in _MIXED_INCOME])
    regional = _published(inputs, SURPLUS, residents)

    def shared(totals: Mapping[str, float]) -> dict[str, Table]:
        """Each owner's net surplus by factor. Households take theirs from mixed income first."""
        first = mixed * float(np.clip(totals["household"] / (mixed.total or np.inf), 0, 1))
        rest = _by_size(net - first if abs(net - first).total else net)
        own = {party: first * float(party == "household") for party in totals}
        return {party: own[party] + rest * (totals[party] - own[party].total) for party in totals}

    accounts = sources.national
    if accounts is None or not accounts.total("B2A3G", RECEIVED):
        if regional is None:
            return {}
        total = regional.total or abs(regional).total
        wear = (surplus - net).per(surplus.total) * (0.0 if sources.surplus_is_net else total)
        if sources.surplus_is_net:
            text = f"Households' surplus in {sources.households_file} is net of depreciation"
            record.assume(STEP, f"{text}, so their income and saving are net too.")
        elif wear.total:
            record.assume(STEP, "Depreciation is the same share of every owner's gross surplus.")
        own = shared({"household": total - wear.total})["household"] + wear
        if total and not abs(own).total:
            fault = "it gives households a surplus, but the national tables have none"
            raise refuse(sources.households_file, fault, "Leave that item out")
        return {"household": regional.per(total) * own}

    gross, depreciation = (_by_party(accounts, code) for code in ("B2A3G", "P51C"))
    lacking = [p for p in ("firm", "government", "household") if accounts.of(p, "P51C") is None]
    if lacking or not sum(depreciation.values()):
        if worn and sum(depreciation.values()):
            text = f"{accounts.file} has no P.51c for {listing(lacking)}"
            record.warn(STEP, f"{text}, so all depreciation follows gross surplus.")
        depreciation = gross
    elif worn:
        gross = {party: gross[party] - depreciation[party] for party in gross}
    record.assume(STEP, f"Surplus is shared among its owners as in {accounts.file}.")
    owned = shared({p: net.total * gross[p] / (sum(gross.values()) or 1) for p in RESIDENT_OWNERS})
    for party, own in owned.items():
        own += (surplus - net) * (depreciation[party] / (sum(depreciation.values()) or 1))
        homes = _pattern(regional, own.total, residents) if party == "household" else residents
        owned[party] = (homes * own).marked(Status.MODELLED)
    return owned


def _by_size(table: Table) -> Table:
    return abs(table).per(abs(table).total)


def _pattern(regional: Table | None, total: float, default: Table) -> Table:
    """Regional figures as shares of a national total.

    Figures that mostly cancel would be blown up or turned round by scaling, so each of them takes
    a part of the gap by its size.
    """
    if regional is None or not abs(regional).total:
        return default
    if abs(regional.total) > abs(regional).total / 2:
        return regional.per(regional.total)
    if not total:
        return _by_size(regional)
    return (regional + _by_size(regional) * (total - regional.total)).per(total)


def _by_party(accounts: SectorAccounts, code: str) -> dict[str, float]:
    return {party: accounts.of(party, code) or 0.0 for party in (*RESIDENT_OWNERS, "firm")}


def _published(inputs: Inputs, flow: str, key: Table) -> Table | None:
    table = inputs.institutions.households
    if table is None or flow not in table.axes["flow"]:
        return None
    return in_regions(table.pick(flow=flow), inputs.regions, key)


def share_paid_abroad(inputs: Inputs, record: Record) -> float:
    """The share of pay that goes to non-residents, unless the commuting source tells."""
    accounts, source = inputs.institutions.national, inputs.flows.get("commuting")
    paid = accounts.of("rest_of_world", "D1", RECEIVED) if accounts else None
    homes = source.lines[source.lines["value"] > 0].get("home", ()) if source else ()
    if not paid or ABROAD in set(homes):
        return 0.0
    record.assume(
        STEP, f"Non-residents' pay of {amount(paid)} is the same share of pay everywhere."
    )
    return paid / inputs.national.factors.take("factor", inputs.traits.labour).total


def taxes_sent_abroad(inputs: Inputs, levied: Table) -> Table:
    """By region and tax: what goes to the rest of the world, less the subsidies from there."""
    accounts, on_production = inputs.institutions.national, inputs.project.national.production_taxes
    sent = levied * 0.0
    for tax, subsidy, own in (
        ("D21", "D31", levied.without("tax", on_production)),
        ("D29", "D39", levied.only("tax", on_production)),
    ):
        if accounts is not None:
            sent += _by_size(own) * _net_tax_abroad(accounts, tax, subsidy)
    return sent


def _net_tax_abroad(accounts: SectorAccounts, tax: str, subsidy: str) -> float:
    taken = accounts.of("rest_of_world", tax, RECEIVED) or 0.0
    return taken - (accounts.of("rest_of_world", subsidy, PAID) or 0.0)


def legs(inputs: Inputs, income: Table, residents: Table, record: Record) -> Iterator[Leg]:
    """What each party pays into the pools and gets out of them. `income` is households'."""
    accounts, regions = inputs.institutions.national, inputs.regions
    by_income = income.positive().shares("region", residents).marked(Status.MODELLED)
    for code in POOLED:
        key = by_income if code in _BY_INCOME else residents.marked(Status.MODELLED)
        households = {d: _published(inputs, f"{code} {d}", key) for d in DIRECTIONS}
        if accounts is not None:
            yield from _national_legs(inputs, accounts, code, households, key, residents, record)
            continue
        for direction, other in (DIRECTIONS, DIRECTIONS[::-1]):
            if (amounts := households[direction]) is not None:
                yield code, direction, "household", amounts
                if code in _WITH_GOVERNMENT:
                    yield code, other, "government", amounts.marked(Status.MODELLED)
                else:
                    yield code, other, "firm", _at(regions, NATIONAL) * amounts.by()
    if accounts is not None and len(regions.inhabited) > 1:
        text = "What the sector accounts give only for the nation follows income or population."
        record.assume(STEP, text)
    elif accounts is None and inputs.institutions.households is not None:
        text = "Households' taxes, contributions and benefits are with their region's government"
        record.assume(STEP, f"{text}, and their other income and transfers with a national firm.")


def _national_legs(
    inputs: Inputs,
    accounts: SectorAccounts,
    code: str,
    households: Mapping[str, Table | None],
    key: Table,
    residents: Table,
    record: Record,
) -> Iterator[Leg]:
    regions = inputs.regions
    paid, received = (accounts.total(code, direction) for direction in DIRECTIONS)
    patterns = {}
    for direction, regional in households.items():
        total = accounts.of("household", code, direction) or 0.0
        patterns[direction] = _pattern(regional, total, key)
        if regional is not None and not np.isclose(regional.total, total, rtol=1e-6):
            patterns[direction] *= Table(1, {}, Status.ADJUSTED)
            use = "is met as shares" if abs(regional).total else "is passed over"
            text = (
                f"{code} {direction} in {inputs.institutions.households_file} {use}: "
                f"it sums to {amount(regional.total)} against {amount(total)}."
            )
            record.adjust(STEP, text, abs(regional.total - total))
    if len(regions.inhabited) == 1:
        residents = residents.marked(Status.OBSERVED)
        patterns = dict.fromkeys(DIRECTIONS, residents)
    if gap := 0.0 if np.isclose(paid, received, rtol=1e-13, atol=0) else paid - received:
        text = f"{code} received in {accounts.file} is raised or lowered to what is paid."
        record.adjust(STEP, text, abs(gap))

    sizes = sum(abs(accounts.of(party, code, RECEIVED) or 0.0) for party in accounts.sectors)
    for direction, other in (DIRECTIONS, DIRECTIONS[::-1]):
        places = {
            "household": patterns[direction],
            "government": patterns[other] if code in _WITH_GOVERNMENT else residents,
            "npish": residents,
            "firm": _at(regions, NATIONAL),
            "rest_of_world": _at(regions, ABROAD),
        }
        for party in accounts.sectors:
            total = accounts.of(party, code, direction) or 0.0
            if direction == RECEIVED and gap:
                places[party] *= Table(1, {}, Status.ADJUSTED)
                total += gap * (abs(total) / sizes if sizes else party == "firm")
            if total:
                name, given = leg_name(code, direction, party), cells("sector_accounts")
                whole = record.operand(
                    f"{name} in the nation", total, sources=[given.pick(item=code.replace(".", ""))]
                )
                share = record.operand(f"the region's share of {name}", places[party])
                record.derive(STEP, name, "", whole * share)
                yield code, direction, party, places[party] * total


def _at(regions: Regions, place: str) -> Table:
    return mask("region", regions.places, [place])
