"""Shares operating surplus among its owners, by the sector or household accounts."""

from collections.abc import Mapping

import numpy as np

from accounts import esa
from accounts.matrix import Traits
from accounts.problems import listing, refuse
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table
from geography.regions import Regions
from sam.engine.earn import STEP
from sam.engine.earn.placing import as_shares, by_size, published
from sam.inputs.sectors import RECEIVED, SURPLUS, Institutions, SectorAccounts

RESIDENT_OWNERS = ("household", "npish", "government")
_MIXED_INCOME = ("B3", "B3G", "B3N", "MIXEDINCOME")


def gives_owners(accounts: SectorAccounts | None) -> bool:
    return accounts is not None and bool(accounts.total("B2A3G", RECEIVED))


def surplus_by_owner(
    paid: Table,
    sources: Institutions,
    traits: Traits,
    regions: Regions,
    residents: Table,
    record: Record,
) -> dict[str, Table]:
    """By region and factor. What they leave of what is `paid` nationally goes to the firm."""
    factors, worn = [f for f in paid.axes["factor"] if f not in traits.labour], traits.fixed_capital
    surplus = paid.take("factor", factors).by("factor")
    net = surplus.without("factor", worn)
    mixed = net.only(
        "factor", [factor for factor in factors if esa.compact(factor) in _MIXED_INCOME]
    )
    regional = published(SURPLUS, sources, regions, residents)

    def shared(totals: Mapping[str, float]) -> dict[str, Table]:
        """Each owner's net surplus by factor. Households take theirs from mixed income first."""
        first = mixed * float(np.clip(totals["household"] / (mixed.total or np.inf), 0, 1))
        rest = by_size(net - first if abs(net - first).total else net)
        own = {party: first * float(party == "household") for party in totals}
        return {party: own[party] + rest * (totals[party] - own[party].total) for party in totals}

    accounts = sources.national
    if accounts is None or not gives_owners(accounts):
        if regional is None:
            return {}
        total = regional.total or abs(regional).total
        wear = (surplus - net).per(surplus.total) * (0.0 if sources.surplus_is_net else total)
        if wear.total:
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
        homes = as_shares(regional, own.total, residents) if party == "household" else residents
        owned[party] = (homes * own).marked(Status.MODELLED)
    return owned


def _by_party(accounts: SectorAccounts, code: str) -> dict[str, float]:
    return {party: accounts.of(party, code) or 0.0 for party in (*RESIDENT_OWNERS, "firm")}
