"""Carries operating surplus to the households that own it, or to the national firm."""

import pandas as pd

from accounts.problems import refuse
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import NATIONAL
from sam.engine.earn import STEP
from sam.engine.earn.commuting import COLUMNS, PAYMENTS, lines_of
from sam.inputs.routes import Routes
from sam.noise import Noise


def place_surplus(
    surplus: Table,
    published: Table | None,
    surplus_to: str,
    residents: Table,
    noise: Noise,
    record: Record,
) -> pd.DataFrame:
    """Send surplus, by region and factor, to households or to the national firm.

    Households get what is published for them, out of their own region's surplus first. The rest
    passes through the national factor market. Without such figures, `income.surplus_to` decides.
    Nothing stays where nobody lives.
    """
    local = surplus * residents.map(lambda shares: shares > 0)
    owned = local * (1.0 if surplus_to == "households" else noise.portion("owners"))
    factors = surplus.axes["factor"]
    published = published or surplus.take("factor", [])
    known = mask("factor", factors, published.axes["factor"])
    published = published.regroup("factor", factors)
    if abs(surplus - surplus * known).total:
        owner = "the households where it is earned" if owned.total else "a national firm"
        record.assume(STEP, f"Surplus whose owners no source gives goes to {owner}.")
    owned = owned - owned * known
    due = noise.key("owners", owned, "surplus")
    kept = owned.minimum(due) + local.minimum(published).positive() * known
    drawn = published + due - kept
    pooled = surplus - kept
    _note_surplus(surplus, kept, pooled, drawn, record)
    lines = [
        lines_of(kept, region="workplace").assign(
            market=lambda f: f["workplace"], home=lambda f: f["workplace"]
        ),
        lines_of(pooled, region="workplace").assign(market=NATIONAL, home=NATIONAL),
        # The pool has no workplace of its own: these lines move income out of the firm's share.
        lines_of(drawn, region="home").assign(workplace=NATIONAL, market=NATIONAL),
        lines_of(-drawn.by("factor")).assign(workplace=NATIONAL, market=NATIONAL, home=NATIONAL),
    ]
    return pd.concat(lines).assign(status=Status.MODELLED)[COLUMNS]


def _note_surplus(surplus: Table, kept: Table, pooled: Table, drawn: Table, record: Record) -> None:
    given = ("household_surplus", "household_accounts")
    earned = record.operand("surplus earned in the region", surplus)
    stays = record.operand("surplus that its residents own", kept, sources=given)
    pool = record.operand("surplus that goes to the national pool", pooled, earned - stays)
    draws = record.operand("surplus that residents draw from the pool", drawn, sources=given)
    central = {"workplace": NATIONAL, "market": NATIONAL}
    record.derive(
        STEP,
        PAYMENTS,
        "Residents get the surplus that is published for them, from their own region first, or "
        "else income.surplus_to decides. The rest goes to a national firm.",
        stays.rename(region="workplace").same("workplace", "market", "home")
        + pool.rename(region="workplace").where(market=NATIONAL, home=NATIONAL)
        + draws.rename(region="home").where(**central)
        - draws.where(home=NATIONAL, **central),
    )


def check_one_owner(source: Routes | None, published: Table | None) -> None:
    if source and published and "factor" in source.lines:
        for factor in set(published.axes["factor"]).intersection(source.lines["factor"].unique()):
            fault = f"both this file and household_surplus say who gets {factor}"
            raise refuse(source.file, fault, "Leave that factor out of one of them")
