"""What a reader of the household accounts must know beyond their payments.

Households' surplus is net if the household accounts have B.2n+B.3n and no sector accounts give the
gross total, or if `household_surplus` leaves depreciation to the national firm. Their part of each
region's income and saving in the balances is then net too. Transfers in kind are left out if one of
their figures is confidential.
"""

from collections.abc import Mapping, Sequence

from accounts import esa
from accounts.confidential import Secret
from accounts.matrix import Traits
from accounts.problems import listing
from accounts.record import Record
from accounts.table import Table
from geography.regions import Regions
from sam.engine.earn import STEP
from sam.engine.earn.owners import gives_owners
from sam.engine.earn.placing import as_shares, published
from sam.inputs.sectors import IN_KIND, PAID, SURPLUS, Institutions
from sam.project.methods import Transaction
from validation.households import Memorandum


def memorandum(is_net: bool, in_kind: Table, regions: Regions, record: Record) -> Memorandum:
    if is_net:
        text = "Households' surplus is given net of depreciation"
        record.assume(STEP, f"{text}, so their income and saving are net too.")
    by_region = {code: in_kind.at(region=code) for code in regions.inhabited}
    return Memorandum(is_net, by_region if any(by_region.values()) else {})


def surplus_is_net(
    given: Table | None,
    institutions: Institutions,
    factors: Sequence[str],
    traits: Traits,
    surplus_to: str,
) -> bool:
    """Whether households get a surplus, but no source says what depreciation goes with it."""
    replaced = set(given.axes["factor"]) if given is not None else set()
    if gives_owners(institutions.national) or replaced.intersection(traits.fixed_capital):
        return False
    if institutions.households is not None and SURPLUS in institutions.households.axes["flow"]:
        return institutions.surplus_is_net and bool(
            set(factors).difference(traits.labour, replaced)
        )
    return bool(replaced and traits.fixed_capital) and surplus_to == "firm"


def published_in_kind(institutions: Institutions, regions: Regions, residents: Table) -> Table:
    """By region: what households get in kind, by the sector and household accounts."""
    accounts = institutions.national
    regional = published(IN_KIND, institutions, regions, residents)
    total = accounts.of("household", esa.IN_KIND) if accounts else None
    if accounts is None or total is None:
        return residents * 0.0 if regional is None else regional
    # Without S14, households take in NPISH, and what these provide stays within the sector.
    total -= accounts.of("household", esa.IN_KIND, PAID) or 0.0
    return as_shares(regional, total, residents) * total


def declared_in_kind(
    declared: Mapping[str, Transaction], amounts: Table, marks: Sequence[Secret], record: Record
) -> Table:
    """The same by the transactions that a project declares. `amounts` are by region."""
    received = amounts.by("region") * 0.0
    marked = (mark.labels["transaction"] for mark in marks if mark.role == "transactions")
    if secret := [name for labels in marked for name in labels if name in declared]:
        text = f"The household accounts leave out transfers in kind, as {listing(secret)} is marked"
        record.warn(STEP, f"{text} confidential, and only payments can be protected.")
        return received
    text = "Transfers in kind are part of their payer's consumption, so they are no payment"
    record.assume(STEP, f"{text}, and enter adjusted disposable income only: {listing(declared)}.")
    for name, transaction in declared.items():
        sign = (transaction.receiver == "household") - (transaction.payer == "household")
        received += amounts.pick(transaction=name) * float(sign)
    return received
