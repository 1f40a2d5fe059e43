"""What a reader of the household accounts must know beyond their payments."""

from accounts import esa
from accounts.problems import listing
from accounts.record import Record
from accounts.table import Table
from sam.build.owners import STEP, gives_owners
from sam.build.placing import as_shares, in_regions, published
from sam.read.inputs import Inputs
from sam.read.sectors import IN_KIND, PAID, SURPLUS
from validation.households import Memorandum


def memorandum(inputs: Inputs, residents: Table, record: Record) -> Memorandum:
    """`residents` holds each region's share of the population."""
    net = _surplus_is_net(inputs, residents)
    if net:
        text = "Households' surplus is given net of depreciation"
        record.assume(STEP, f"{text}, so their income and saving are net too.")
    in_kind = _transfers_in_kind(inputs, residents, record)
    by_region = {code: in_kind.at(region=code) for code in inputs.regions.inhabited}
    return Memorandum(net, by_region if any(by_region.values()) else {})


def _surplus_is_net(inputs: Inputs, residents: Table) -> bool:
    """Whether households get a surplus, but no source says what depreciation goes with it."""
    traits, given = inputs.traits, inputs.amounts.get("household_surplus")
    replaced = set(given.axes["factor"]) if given is not None else set()
    if gives_owners(inputs.institutions.national) or replaced.intersection(traits.fixed_capital):
        return False
    if published(inputs, SURPLUS, residents) is not None:
        factors = set(inputs.national.factors.axes["factor"]).difference(traits.labour)
        return inputs.institutions.surplus_is_net and bool(factors - replaced)
    return bool(replaced and traits.fixed_capital) and inputs.project.income.surplus_to == "firm"


def _transfers_in_kind(inputs: Inputs, residents: Table, record: Record) -> Table:
    """By region: what households get in kind, from whichever source gives it."""
    if declared := [name for name, own in inputs.project.transactions.items() if own.in_kind]:
        return _declared(inputs, declared, residents, record)
    accounts = inputs.institutions.national
    regional = published(inputs, IN_KIND, residents)
    total = accounts.of("household", esa.IN_KIND) if accounts else None
    if accounts is None or total is None:
        return residents * 0.0 if regional is None else regional
    # Without S14, households take in NPISH, and what these provide stays within the sector.
    total -= accounts.of("household", esa.IN_KIND, PAID) or 0.0
    return as_shares(regional, total, residents) * total


def _declared(inputs: Inputs, names: list[str], residents: Table, record: Record) -> Table:
    received = residents * 0.0
    marked = (mark.labels["transaction"] for mark in inputs.marks if mark.role == "transactions")
    if secret := [name for labels in marked for name in labels if name in names]:
        text = f"The household accounts leave out transfers in kind, as {listing(secret)} is marked"
        record.warn(STEP, f"{text} confidential, and only payments can be protected.")
        return received
    text = "Transfers in kind are part of their payer's consumption, so they are no payment"
    record.assume(STEP, f"{text}, and enter adjusted disposable income only: {listing(names)}.")
    amounts = in_regions(inputs.amounts["transactions"], inputs.regions, residents)
    for name in names:
        transaction = inputs.project.transactions[name]
        sign = (transaction.receiver == "household") - (transaction.payer == "household")
        received += amounts.pick(transaction=name) * float(sign)
    return received
