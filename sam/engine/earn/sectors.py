"""Puts the sector accounts into regions: who owns surplus, and who pays what to whom.

The supply-use tables are the benchmark, so the sector accounts give only shares of surplus. What
those tables do not hold, such as property income and transfers, is taken at its published level.

Mixed income (B.3) goes to households first, up to their share of surplus. Unless firms, government
and households all have P.51c, depreciation follows gross surplus. Without S14, households take in
NPISH's income. Pay from abroad follows population, and pay to abroad is the same share of pay
everywhere, unless commuting has homes abroad.

Households' D.4, D.5, D.61, D.8, D.9 and NP follow their factor income, and all else follows
population. Government receives households' taxes and contributions, and pays benefits, in the
households' region. B.1g is only compared with the national tables.

With sector accounts, the regional household accounts are shares. Without them they are levels. The
region's government is then the other party to D.5, D.61 and D.62, and the national firm to the
rest. D.63 is used only if every region has it.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from accounts import esa
from accounts.lineage import cells
from accounts.matrix import Traits
from accounts.national import National
from accounts.problems import amount
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL, Regions
from sam.engine.earn import STEP
from sam.engine.earn.owners import surplus_by_owner
from sam.engine.earn.placing import as_shares, by_size, published
from sam.engine.flows.routes import arriving, leaving
from sam.inputs.routes import Routes
from sam.inputs.sectors import DIRECTIONS, PAID, POOLED, RECEIVED, Institutions, SectorAccounts
from sam.noise import Noise
from sam.project.methods import NationalSettings

_BY_INCOME = ("D.4", "D.5", "D.61", "D.8", "D.9")
"""What follows households' income where no source gives it by region. The rest follows people."""

_WITH_GOVERNMENT = ("D.5", "D.61", "D.62")
_ON_CAPITAL_ACCOUNT = ("D.9", esa.NON_PRODUCED_ASSETS)
_NOISE = 1e-13
"""The share of some figures within which their sum is exact."""

Leg = tuple[str, str, str, Table]
"""A pooled transaction, a direction, a party, and its amounts by region."""


def leg_name(code: str, direction: str, party: str) -> str:
    return f"{code} {direction} by {party}"


def kinds_of(code: str, party: str) -> tuple[str, str]:
    """The kind of account on which a party books a pooled transaction, and the kind of the pool."""
    own = "capital" if code in _ON_CAPITAL_ACCOUNT and party != "rest_of_world" else party
    return own, "capital" if code == esa.NON_PRODUCED_ASSETS else "distribution"


def pension_adjustment(transactions: SparseTable) -> Table:
    """By region: the D.8 that households receive, less any that they pay."""

    def of_households(end: str, pool: str) -> SparseTable:
        items = transactions.axes[pool]
        codes = [item for item in items if esa.is_under(item, esa.PENSION_ADJUSTMENT)]
        return transactions.select(
            transactions.at(end, ["household"]) & transactions.at(pool, codes)
        )

    received = arriving(of_households("receiver", "payer_item"))
    return received - leaving(of_households("payer", "receiver_item"))


def report_gap(
    accounts: SectorAccounts, national: National, rows: NationalSettings, record: Record
) -> None:
    for tax, subsidy, levied in (
        ("D.21", "D.31", rows.product_taxes or abs(national.buyer_taxes).total),
        ("D.29", "D.39", rows.production_taxes),
    ):
        if not levied and (sent := _net_tax_abroad(accounts, tax, subsidy)):
            text = f"{accounts.file} sends {amount(sent)} of {tax} less {subsidy} abroad"
            record.warn(STEP, f"{text}. It is left out, as the national tables have no such tax.")
    parts = [accounts.of(party, "B1G") for party in accounts.sectors if party != "rest_of_world"]
    theirs, ours = sum(filter(None, parts)), national.value_added.total
    if theirs and abs(theirs - ours) > 1e-6 * abs(ours):
        text = (
            f"A difference between sources: value added is {amount(theirs)} in {accounts.file} and "
            f"{amount(ours)} in the national tables, which are the benchmark."
        )
        record.adjust(STEP, text, abs(theirs - ours))
        if abs(theirs - ours) > 0.1 * abs(ours):
            record.warn(STEP, f"{text} Check its unit and its year.")


def with_sector_income(
    given: Mapping[str, Table],
    paid: Table,
    institutions: Institutions,
    traits: Traits,
    regions: Regions,
    residents: Table,
    record: Record,
) -> tuple[dict[str, Table], dict[str, Table]]:
    """The amounts with surplus and pay from abroad added, and who else in a region gets surplus.

    `household_surplus` then holds all that a region's residents get, its government included.
    `paid` are the national factor payments.
    """
    amounts, accounts = dict(given), institutions.national
    earned = accounts.of("rest_of_world", "D1", PAID) if accounts else None
    if earned and "income_from_abroad" not in amounts:
        pay = paid.take("factor", traits.labour).by("factor")
        amounts["income_from_abroad"] = (residents * pay.per(pay.total) * earned).marked(
            Status.MODELLED
        )

    owned = surplus_by_owner(paid, institutions, traits, regions, residents, record)
    if owned:
        if (surplus := amounts.get("household_surplus")) is not None:
            text = (
                "What household_surplus gives replaces the sector and household accounts' figure."
            )
            record.assume(STEP, text)
            factors = owned["household"].axes["factor"]
            rest = owned["household"].without("factor", surplus.axes["factor"])
            owned["household"] = rest + surplus.regroup("factor", factors)
        first, *others = owned.values()
        amounts["household_surplus"] = sum(others, first)
    return amounts, {k: v for k, v in owned.items() if k != "household"}


def share_paid_abroad(
    pay: float, accounts: SectorAccounts | None, source: Routes | None, record: Record
) -> float:
    """The share of pay that goes to non-residents, unless the commuting source tells."""
    paid = accounts.of("rest_of_world", "D1", RECEIVED) if accounts else None
    homes = source.lines[source.lines["value"] > 0].get("home", ()) if source else ()
    if not paid or ABROAD in set(homes):
        return 0.0
    record.assume(
        STEP, f"Non-residents' pay of {amount(paid)} is the same share of pay everywhere."
    )
    return paid / pay


def taxes_sent_abroad(
    levied: Table, accounts: SectorAccounts | None, on_production: Sequence[str]
) -> Table:
    """By region and tax: what goes to the rest of the world, less the subsidies from there."""
    sent = levied * 0.0
    for tax, subsidy, own in (
        ("D21", "D31", levied.without("tax", on_production)),
        ("D29", "D39", levied.only("tax", on_production)),
    ):
        if accounts is not None:
            sent += by_size(own) * _net_tax_abroad(accounts, tax, subsidy)
    return sent


def _net_tax_abroad(accounts: SectorAccounts, tax: str, subsidy: str) -> float:
    taken = accounts.of("rest_of_world", tax, RECEIVED) or 0.0
    return taken - (accounts.of("rest_of_world", subsidy, PAID) or 0.0)


def legs(
    institutions: Institutions,
    regions: Regions,
    income: Table,
    residents: Table,
    noise: Noise,
    record: Record,
) -> Iterator[Leg]:
    """What each party pays into the pools and gets out of them. `income` is households'."""
    accounts = institutions.national
    by_income = income.positive().shares("region", residents).marked(Status.MODELLED)
    for code in POOLED:
        key = by_income if code in _BY_INCOME else residents.marked(Status.MODELLED)
        key = noise.key("transfers", key, code)
        households = {d: published(f"{code} {d}", institutions, regions, key) for d in DIRECTIONS}
        if accounts is not None:
            yield from _national_legs(
                code,
                accounts,
                households,
                institutions.households_file,
                regions,
                key,
                residents,
                record,
            )
            continue
        for direction, other in (DIRECTIONS, DIRECTIONS[::-1]):
            if (amounts := households[direction]) is not None:
                yield code, direction, "household", amounts
                if code in _WITH_GOVERNMENT:
                    yield code, other, "government", amounts.marked(Status.MODELLED)
                else:
                    yield code, other, "firm", _at(regions, NATIONAL) * amounts.by()
    if accounts is not None:
        yield from _non_produced_assets(accounts, regions, by_income, residents, record)
    if accounts is not None and len(regions.inhabited) > 1:
        text = "What the sector accounts give only for the nation follows income or population."
        record.assume(STEP, text)
    elif accounts is None and institutions.households is not None:
        text = "Households' taxes, contributions and benefits are with their region's government"
        record.assume(STEP, f"{text}, and their other income and transfers with a national firm.")


def _national_legs(
    code: str,
    accounts: SectorAccounts,
    households: Mapping[str, Table | None],
    households_file: str,
    regions: Regions,
    key: Table,
    residents: Table,
    record: Record,
) -> Iterator[Leg]:
    paid, received = (accounts.total(code, direction) for direction in DIRECTIONS)
    patterns = {}
    for direction, regional in households.items():
        total = accounts.of("household", code, direction) or 0.0
        patterns[direction] = as_shares(regional, total, key)
        if regional is not None and not np.isclose(regional.total, total, rtol=1e-6):
            patterns[direction] *= Table(1, {}, Status.ADJUSTED)
            use = "is met as shares" if abs(regional).total else "is passed over"
            text = (
                f"{code} {direction} in {households_file} {use}: "
                f"it sums to {amount(regional.total)} against {amount(total)}."
            )
            record.adjust(STEP, text, abs(regional.total - total))
    if len(regions.inhabited) == 1:
        residents = residents.marked(Status.OBSERVED)
        patterns = dict.fromkeys(DIRECTIONS, residents)
    if gap := 0.0 if np.isclose(paid, received, rtol=_NOISE, atol=0) else paid - received:
        text = f"{code} received in {accounts.file} is raised or lowered to what is paid."
        record.adjust(STEP, text, abs(gap))

    sizes = sum(abs(accounts.of(party, code, RECEIVED) or 0.0) for party in accounts.sectors)
    for direction, other in (DIRECTIONS, DIRECTIONS[::-1]):
        places = _places(regions, patterns[direction], residents)
        if code in _WITH_GOVERNMENT:
            places["government"] = patterns[other]
        for party in accounts.sectors:
            total = accounts.of(party, code, direction) or 0.0
            shares = places[party] * Table(1, {}, accounts.status(party, code, direction))
            if direction == RECEIVED and gap:
                shares *= Table(1, {}, Status.ADJUSTED)
                total += gap * (abs(total) / sizes if sizes else party == "firm")
            if total and (code, direction, party) == ("D.5", RECEIVED, "government"):
                shares = _with_others_taxes(regions, accounts, shares, total, record)
            if total:
                yield _leg(code, direction, party, total, shares, record)


def _with_others_taxes(
    regions: Regions, accounts: SectorAccounts, homes: Table, revenue: float, record: Record
) -> Table:
    """Shares of the revenue of D.5: households' taxes by their `homes`, and the rest central.

    Nothing says where companies and non-residents pay theirs, unless there is only one region.
    """
    paid = accounts.of("household", "D.5", PAID) or 0.0
    regional = float(np.clip(paid / revenue, 0, 1))
    if len(regions.inhabited) == 1 or regional == 1:
        return homes
    text = f"The {amount(revenue * (1 - regional))} of taxes on income that households do not pay"
    record.assume(STEP, f"{text}, such as companies', goes to central government, in no region.")
    central = _at(regions, NATIONAL).marked(accounts.status("government", "D.5", RECEIVED))
    return homes * regional + central * (1 - regional)


def _non_produced_assets(
    accounts: SectorAccounts, regions: Regions, by_income: Table, residents: Table, record: Record
) -> Iterator[Leg]:
    """Net buyers pay into a pool, and net sellers draw from it.

    The figures must add up to zero. The rest of the world takes a gap if it has no figure, and
    otherwise the firms do.
    """
    code = esa.NON_PRODUCED_ASSETS
    if len(regions.inhabited) == 1:
        by_income = residents = residents.marked(Status.OBSERVED)
    places = _places(regions, by_income, residents)
    printed = {party: accounts.of(party, code, PAID) for party in places}
    bought = {party: value or 0.0 for party, value in printed.items()}
    if gap := sum(bought.values()):
        taker = "rest_of_world" if printed["rest_of_world"] is None else "firm"
        bought[taker] -= gap
        if abs(gap) > _NOISE * sum(map(abs, bought.values())):
            places[taker] *= Table(1, {}, Status.ADJUSTED)
            text = f"{code} in {accounts.file} is brought to a sum of zero at {taker}."
            record.adjust(STEP, text, abs(gap))
    for party, total in bought.items():
        if total:
            shares = places[party] * Table(1, {}, accounts.status(party, code, PAID))
            yield _leg(code, PAID if total > 0 else RECEIVED, party, abs(total), shares, record)


def _places(regions: Regions, homes: Table, residents: Table) -> dict[str, Table]:
    """For each party, each region's share of its figure."""
    return {
        "household": homes,
        "government": residents,
        "npish": residents,
        "firm": _at(regions, NATIONAL),
        "rest_of_world": _at(regions, ABROAD),
    }


def _leg(code: str, direction: str, party: str, total: float, shares: Table, record: Record) -> Leg:
    name, given = leg_name(code, direction, party), cells("sector_accounts")
    quoted = given.pick(item=esa.compact(code))
    whole = record.operand(f"{name} in the nation", total, sources=[quoted])
    record.derive(STEP, name, "", whole * record.operand(f"the region's share of {name}", shares))
    return code, direction, party, shares * total


def _at(regions: Regions, place: str) -> Table:
    return mask("region", regions.places, [place])
