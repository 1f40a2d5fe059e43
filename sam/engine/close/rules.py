"""What a result's tables must add up to. The audit tests each rule, and balancing keeps it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from accounts.catalogue import flows, purchases
from accounts.national import ASSETS, BUYER_TAX, TAX_PAYERS, National
from accounts.status import Status
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL
from sam.engine.national.travel import visitors_column
from sam.inputs.routes import Routes
from sam.inputs.totals import RegionalTotals
from sam.project.methods import NationalSettings
from sam.sources import SOURCES
from sam.sources.demand import EXPORTED
from sam.sources.trace import FROM_ABROAD, TO_ABROAD, Labels, Trace, whole
from validation.controls import Control, ControlRule
from validation.precision import rounding_allowance


@dataclass(frozen=True)
class Rule:
    """Sums of cells, and what they must equal. A result keeps it with its figures, as a control."""

    name: str
    cells: tuple[Trace, ...]
    equals: Callable[[National], Table | None] | str
    """A national table, if the project has it, or the role of a source of flows."""


RULES: list[Rule] = []


def declare_rules(*rules: Rule) -> None:
    RULES.extend(rules)


def declared_controls(
    national: National,
    settings: NationalSettings,
    sources: Mapping[str, Routes],
    labour: tuple[str, ...],
) -> Iterator[Control]:
    """`national` are the tables as published, before any rounding gap was closed."""
    holding = ("", f"visitors in {visitors_column(national, settings)}", settings.household_concept)
    for rule in RULES:
        if isinstance(rule.equals, str):
            if not (source := sources.get(rule.equals)):
                continue
            identity, allowance = "regional_accounts", rounding_allowance(source.step, 1)
            figures = source.as_flow().drop(columns="status").reset_index(drop=True)
        elif (table := rule.equals(national)) is not None:
            terms = len(national.users) + len(national.commodities)
            identity, allowance = "national_tables", rounding_allowance(national.precision, terms)
            labels = pd.MultiIndex.from_product(list(table.axes.values()), names=table.dims)
            figures = labels.to_frame(index=False).assign(value=table.values.ravel())
        else:
            continue
        parts = tuple(trace.stored(labour) for trace in rule.cells if trace.when in holding)
        stored = ControlRule(
            identity=identity, name=rule.name, parts=parts, allowance=float(allowance)
        )
        yield Control(stored, figures)


def regional_controls(
    targets: Sequence[RegionalTotals], labour: tuple[str, ...]
) -> Iterator[Control]:
    """Each source of regional totals in money must equal the cells that its kind declares."""
    for totals in targets:
        traces = SOURCES[totals.role].traces(totals.concept, totals.groups)
        rule = ControlRule(
            identity="regional_accounts",
            name=f"{totals.role.replace('_', ' ')} in {totals.file}",
            parts=tuple(trace.stored(labour) for trace in traces),
            groups={axis: dict(groups) for axis, groups in totals.groups.items()},
            allowance=float(rounding_allowance(totals.step, 1)),
            reliability=totals.reliability,
            excuse=totals.excuse,
        )
        yield Control(rule, totals.figures.drop(columns="share").reset_index(drop=True))


def _output(national: National) -> Table:
    """A make matrix that was estimated binds only by its commodities."""
    estimated = (national.make.status == Status.MODELLED).any()
    return national.make.by("commodity") if estimated else national.make


def _use_by(user: str, national: National) -> Table | None:
    use = national.use.pick(user=user)
    return use if use.values.any() else None


def _taxes_on(use: str, national: National) -> Table | None:
    taxes = national.buyer_taxes
    if not taxes.values.any():
        return None
    if use == "inputs":
        return national.of_industries(taxes)
    if use == "exports":
        return Table([taxes.at(user="exports")], {"tax": (BUYER_TAX,)})
    payers = tuple(dict.fromkeys(TAX_PAYERS.values()))
    return (
        taxes.take("user", list(TAX_PAYERS))
        .regroup("user", payers, TAX_PAYERS)
        .rename(user="buyer")
    )


def _trips(only: Labels, without: Labels, when: str = "") -> list[Trace]:
    return [Trace(table, only=only, without=without, when=when) for table in flows()["tourism"]]


def _use(user: str, *cells: Trace) -> Rule:
    visitors = _trips(FROM_ABROAD, {}, when=f"visitors in {user}")
    return Rule(f"use by {user}", (*cells, *visitors), partial(_use_by, user))


_FLOW_OF = {kind.removesuffix("_purchase"): flow for flow, kind in purchases().items()}
_OTHER_BUYERS = [_FLOW_OF[buyer] for buyer in ("business", "government", "npish")]
_OUTBOUND = _trips(TO_ABROAD, {}, when="national")

declare_rules(
    Rule("output", whole("make"), _output),
    Rule("intermediate use", whole("intermediate_use"), lambda n: n.of_industries(n.use)),
    Rule("factor payments", whole("factor_payments"), lambda n: n.factors),
    Rule("taxes on production", whole("production_taxes"), lambda n: n.production_taxes),
    Rule("margins", whole("margins", "export_margins"), lambda n: n.margins.positive()),
    Rule("margins supplied", whole("margin_supply"), lambda n: (-n.margins).positive()),
    Rule("taxes on products", whole("product_taxes", "export_taxes"), lambda n: n.product_taxes),
    _use("households", Trace("shopping"), *_trips({}, {**FROM_ABROAD, **TO_ABROAD}), *_OUTBOUND),
    _use("visitors"),
    _use("npish", Trace(_FLOW_OF["npish"], without=FROM_ABROAD)),
    _use("government", Trace(_FLOW_OF["government"], without={"origin": (ABROAD, NATIONAL)})),
    _use("central_government", Trace(_FLOW_OF["government"], only={"origin": (NATIONAL,)})),
    *(_use(user, Trace("investment", only={"asset": (item,)})) for user, item in ASSETS.items()),
    _use("exports", *EXPORTED, *(Trace(table, only=FROM_ABROAD) for table in _OTHER_BUYERS)),
    Rule(
        "imports",
        (
            *whole("imports", "re_exports"),
            *_OUTBOUND,
            *(Trace(table, only=TO_ABROAD) for table in _OTHER_BUYERS),
        ),
        lambda n: n.imports,
    ),
    Rule("taxes on inputs", whole("input_taxes"), partial(_taxes_on, "inputs")),
    Rule("taxes on final uses", whole("final_taxes"), partial(_taxes_on, "final uses")),
    Rule("taxes on exports", whole("export_taxes"), partial(_taxes_on, "exports")),
)
