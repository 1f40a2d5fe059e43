"""States how the result's tables must add up to the sources, for the audit to test."""

from collections.abc import Iterator, Sequence

import pandas as pd

from accounts.national import ASSETS, BUYER_TAX, TAX_PAYERS, National
from accounts.status import Status
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL
from sam.build import technology
from sam.build.tourism import visitors_column
from sam.read.inputs import Inputs
from sam.read.totals import Totals
from validation.controls import Control, ControlRule, Part
from validation.precision import rounding_allowance

_TOURISM = ("tourism", "tourism_modelled")
_OTHER_BUYERS = ("business_purchases", "government_purchases", "npish_purchases")
_FROM_ABROAD: dict[str, tuple[str, ...]] = {"origin": (ABROAD,)}
_TO_ABROAD: dict[str, tuple[str, ...]] = {"destination": (ABROAD,)}


def national_controls(inputs: Inputs, published: National) -> Iterator[Control]:
    """One control for each national table, as it was before any rounding gap was closed."""
    n, use = published, published.use
    concept = inputs.project.national.household_concept
    allowance = float(rounding_allowance(n.precision, len(n.users) + len(n.commodities)))

    def control(name: str, table: Table, *parts: Part) -> Control:
        rule = ControlRule(identity="national_tables", name=name, parts=parts, allowance=allowance)
        labels = pd.MultiIndex.from_product(list(table.axes.values()), names=table.dims)
        return Control(rule, labels.to_frame(index=False).assign(value=table.values.ravel()))

    def whole(*tables: str) -> list[Part]:
        return [Part(table=table) for table in tables]

    estimated = (n.make.status == Status.MODELLED).any()
    yield control("output", n.make.by("commodity") if estimated else n.make, *whole("make"))
    yield control("intermediate use", n.of_industries(use), *whole("intermediate_use"))
    yield control("factor payments", n.factors, *whole("factor_payments"))
    yield control("taxes on production", n.production_taxes, *whole("production_taxes"))
    yield control("margins", n.margins.positive(), *whole("margins", "export_margins"))
    yield control("margins supplied", (-n.margins).positive(), *whole("margin_supply"))
    yield control("taxes on products", n.product_taxes, *whole("product_taxes", "export_taxes"))

    visitors = {visitors_column(inputs): [Part(table=t, only=_FROM_ABROAD) for t in _TOURISM]}
    outbound = [Part(table=table, only=_TO_ABROAD) for table in _TOURISM] * (concept == "national")
    within = [Part(table=table, without=_FROM_ABROAD | _TO_ABROAD) for table in _TOURISM]
    parts = {
        "households": [*whole("shopping"), *within, *outbound],
        "visitors": [],
        "npish": [Part(table="npish_purchases", without=_FROM_ABROAD)],
        "government": [Part(table="government_purchases", without={"origin": (ABROAD, NATIONAL)})],
        "central_government": [Part(table="government_purchases", only={"origin": (NATIONAL,)})],
        **{
            user: [Part(table="investment", only={"asset": (item,)})]
            for user, item in ASSETS.items()
        },
        "exports": [
            *whole("exported_output", "re_exports", "export_margins"),
            Part(table="export_taxes", without={"tax": (BUYER_TAX,)}),
            *(Part(table=table, only=_FROM_ABROAD) for table in _OTHER_BUYERS),
        ],
    }
    for user, own in parts.items():
        if use.pick(user=user).values.any():
            yield control(f"use by {user}", use.pick(user=user), *own, *visitors.get(user, ()))
    bought_abroad = (Part(table=table, only=_TO_ABROAD) for table in _OTHER_BUYERS)
    yield control("imports", n.imports, *whole("imports", "re_exports"), *outbound, *bought_abroad)

    if n.buyer_taxes.values.any():
        payers = tuple(dict.fromkeys(TAX_PAYERS.values()))
        final = n.buyer_taxes.take("user", list(TAX_PAYERS)).regroup("user", payers, TAX_PAYERS)
        on_exports = Table([n.buyer_taxes.at(user="exports")], {"tax": (BUYER_TAX,)})
        yield control("taxes on inputs", n.of_industries(n.buyer_taxes), *whole("input_taxes"))
        yield control("taxes on final uses", final.rename(user="buyer"), *whole("final_taxes"))
        yield control("taxes on exports", on_exports, *whole("export_taxes"))


def _regional_parts(totals: Totals, labour: tuple[str, ...]) -> list[Part]:
    def taxes(buyer: str) -> Part:
        return Part(table="final_taxes", only={"buyer": (buyer,)})

    by_origin = {"region": "origin"}
    by_home = [Part(table="tourist_demand"), Part(table="spending_abroad")]
    trips = [Part(table=table, axes=by_origin, without=_TO_ABROAD) for table in _TOURISM]
    if totals.concept == "national":
        trips = by_home
    value_added = [Part(table="factor_payments"), Part(table="production_taxes")]
    parts = {
        "regional_value_added": value_added,
        "regional_gdp": value_added,
        "regional_output": [Part(table="make")],
        **{role: [Part(table=name)] for name, own in technology.ROLES.items() for role in own},
        "regional_compensation": [Part(table="factor_payments", only={"factor": labour})],
        "compensation_received": [Part(table="factor_income", only={"factor": labour})],
        "household_consumption": [Part(table="household_demand"), *trips, taxes("household")],
        "government_consumption": [Part(table="government_demand"), taxes("government")],
        "npish_consumption": [Part(table="npish_demand"), taxes("npish")],
        "investment": [Part(table="investment", axes=by_origin), taxes("capital")],
        "regional_exports": [
            *(Part(table=table) for table in ("exported_output", "re_exports", "export_margins")),
            Part(table="export_taxes", without={"tax": (BUYER_TAX,)}),
        ],
        "regional_imports": [Part(table="imports")],
        "regional_margins": [Part(table="margins")],
    }[totals.role]
    if totals.groups.keys() & {"purpose", "industry"}:
        # Neither taxes that are known by buyer only nor the routes of trips have a purpose.
        parts = [part for part in parts if part.table not in ("final_taxes", *_TOURISM)]
        parts += by_home * (totals.concept == "residents_at_home")
    return parts


def regional_controls(inputs: Inputs, targets: Sequence[Totals]) -> Iterator[Control]:
    """One control for each source of regional totals in money."""
    for totals in targets:
        rule = ControlRule(
            identity="regional_accounts",
            name=f"{totals.role.replace('_', ' ')} in {totals.file}",
            parts=tuple(_regional_parts(totals, inputs.traits.labour)),
            groups={axis: dict(groups) for axis, groups in totals.groups.items()},
            allowance=float(rounding_allowance(totals.step, 1)),
            reliability=totals.reliability,
            excuse=totals.excuse,
        )
        yield Control(rule, totals.figures.drop(columns="share").reset_index(drop=True))
