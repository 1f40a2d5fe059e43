"""Reads the national sector accounts, households' regional accounts, and types of institution."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from accounts import esa
from accounts.esa import compact
from accounts.kinds import INSTITUTIONS
from accounts.problems import amount
from accounts.status import Status
from geography.regions import NATIONAL, Regions
from sam.inputs.sectors import (
    DIRECTIONS,
    FLOWS,
    IN_KIND,
    PAID,
    POOLED,
    RECEIVED,
    SPLIT_BY,
    SURPLUS,
    SURPLUSES,
    Figure,
    Institutions,
    SectorAccounts,
)
from sam.project.settings import setting
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary
from sam.read.context import STEP, Context, combined
from sam.read.topics.amounts import by_homes, homes_vocabulary, resolved
from sam.read.topics.totals import printed_step
from validation.precision import rounding_allowance

ACCOUNTS = ("sector_accounts", "household_accounts")

LARGEST_GAP = 0.01
"""The share by which what is paid of a transaction may differ from what is received."""

_DIRECTIONS = {
    **dict.fromkeys(("paid", "uses", "use", "payable", "D"), PAID),
    **dict.fromkeys(("received", "RECV", "resources", "resource", "receivable", "C"), RECEIVED),
    **dict.fromkeys(("BAL", "balance", "B"), RECEIVED),
}
_SECTORS = {
    "firm": (("S11S12",), ("S11", "S12")),
    "government": (("S13",), ("S1311", "S1312", "S1313", "S1314")),
    "household": (("S14",), ("S14S15",), ("S1M",)),
    "npish": (("S15",),),
    "rest_of_world": (("S2",), ("S21", "S22")),
}
"""For each party, the sets of ESA sectors that can stand for it, the best first."""


def read_institutions(
    context: Context, regions: Regions | None, items: Mapping[str, Vocabulary]
) -> Institutions:
    national, regional = (_read_with_gaps(context, role) for role in ACCOUNTS)
    types = context.read("institution_types")
    directions = Vocabulary("direction", "paid, received and balance", _DIRECTIONS)
    national, regional = (
        context.resolve(p, {"direction": directions}) for p in (national, regional)
    )
    found = Institutions(_sector_accounts(context, national) if national else None)
    if regional and regions:
        found = _with_households(context, found, regional, regions)
    if national or regional:
        for name, transaction in context.project.transactions.items():
            if transaction.code and (
                national or "household" in (transaction.payer, transaction.receiver)
            ):
                fault = f"the sector or household accounts give {transaction.code} already"
                context.problems.add(setting(f"transactions.{name}"), fault, "Use one of the two")
    types = _types(context, types, regions, items) if regions else []
    return replace(found, types=[part.frame.assign(file=part.grid.name) for part in types])


def _read_with_gaps(context: Context, role: str) -> list[Records]:
    """Such files hold far more than is used, so a missing figure matters only where it is."""
    project = context.project
    sources = project.sources.get(role, ())
    lenient = tuple(s.model_copy(update={"missing": s.missing or "model"}) for s in sources)
    context.project = project.model_copy(update={"sources": project.sources | {role: lenient}})
    parts, context.project = context.read(role), project
    return parts


def _sector_accounts(context: Context, parts: Sequence[Records]) -> SectorAccounts:
    lines, file = combined(parts).dropna(subset="value"), parts[0].grid.name
    lines = lines.assign(sector=lines["sector"].map(compact), item=lines["item"].map(compact))
    figures: dict[tuple[str, str], dict[str, Figure]] = defaultdict(dict)
    for line in lines.to_dict("records"):
        figure = Figure(line["value"], Status(line["status"]))
        figures[line["sector"], line["direction"]][line["item"]] = figure
    context.check_parts_differ(parts, ["sector", "item", "direction"])
    present = set(lines.loc[lines["item"].str.startswith("D") & (lines["value"] != 0), "sector"])
    sectors = {
        party: chosen
        for party, choices in _SECTORS.items()
        if (chosen := next((codes for codes in choices if present.intersection(codes)), None))
    }
    if sectors.get("household") != ("S14",):
        sectors.pop("npish", None)
    accounts = SectorAccounts(file, figures, sectors)
    for party in (party for party in ("firm", "government", "household") if party not in sectors):
        fault = f"it has no transactions for the sector {' or '.join(_SECTORS[party][0])}"
        context.problems.add(file, fault, "Give the sectors by their ESA codes, or rename them")
        return accounts
    owners = {party: accounts.of(party, "B2A3G") for party in ("firm", "government", "household")}
    for party in (party for party in owners if owners[party] is None and any(owners.values())):
        fault = f"it has no gross surplus (B2A3G) for the sector {' or '.join(sectors[party])}"
        context.problems.add(file, fault, "Enter it")
    if not any(owners.values()):
        text = f"{file} has no gross surplus (B2A3G), so it does not say who owns surplus."
        context.record.warn(STEP, text)
    if absent := [code for code in POOLED[:-2] if not accounts.total(code, PAID)]:
        context.record.warn(STEP, f"{file} has no figures for {', '.join(absent)}.")
    rounding = float(rounding_allowance(printed_step(parts), 10))
    for code in POOLED:
        paid, received = (accounts.total(code, direction) for direction in DIRECTIONS)
        if abs(paid - received) > max(rounding, LARGEST_GAP * abs(paid)):
            fault = f"the sectors pay {amount(paid)} of {code}, but receive {amount(received)}"
            context.problems.add(file, fault, "Give every sector, the rest of the world (S2) too")
    bought = [accounts.of(party, esa.NON_PRODUCED_ASSETS, PAID) or 0.0 for party in sectors]
    if abs(sum(bought)) > max(rounding, LARGEST_GAP * sum(map(abs, bought))):
        text = f"The sectors' NP in {file} adds up to {amount(sum(bought))}, and not to zero."
        context.record.warn(STEP, f"{text} Give every sector, the rest of the world (S2) too.")
    return accounts


def _with_households(
    context: Context, found: Institutions, parts: Sequence[Records], regions: Regions
) -> Institutions:
    given = combined(parts).dropna(subset="value")
    printed = set(zip(given["item"].map(compact), given["direction"], strict=True))
    if ("D1", RECEIVED) in printed and not context.project.sources.get("compensation_received"):
        context.record.warn(
            STEP,
            f"The pay (D.1) in {parts[0].grid.name} is not used, so households' income will "
            "differ from the published one. Add the same file as compensation_received.",
        )
    surplus = _surplus_items(context, parts[0].grid.name, {item for item, _ in printed})
    names = {(item, direction): SURPLUS for item in surplus for direction in DIRECTIONS}
    signs: dict[str, int] = {}
    for flow in (*FLOWS, IN_KIND):
        code, direction = flow.split()
        terms = esa.terms(compact(code), (item for item, side in printed if side == direction))
        names |= {(item, direction): flow for item in terms}
        signs |= terms

    def flows(records: Records) -> Records:
        frame = records.frame.assign(item=records.frame["item"].map(compact))
        keys = zip(frame["item"], frame["direction"], strict=True)
        kept = frame.assign(
            flow=pd.Series([names.get(key) for key in keys], frame.index, dtype=object),
            value=frame["value"] * [signs.get(item, 1) for item in frame["item"]],
        ).dropna(subset="flow")
        kept = kept.sort_values("value", key=lambda values: values.fillna(0) == 0, kind="stable")
        kept = kept[~(kept.duplicated(["region", "item"]) & (kept["flow"] == SURPLUS))].sort_index()
        kept = kept[kept.groupby("flow")["value"].transform("count") > 0]
        in_kind = kept[kept["flow"] == IN_KIND]
        if in_kind["value"].isna().any() or set(in_kind["region"]) != set(kept["region"]):
            kept = kept[kept["flow"] != IN_KIND]  # No payment depends on it.
        records.report(
            kept[kept["value"].isna()],
            context.problems,
            lambda line: (f"{line['flow']} is missing", 'Enter it, or set missing = "zero"'),
        )
        return records.with_frame(kept.dropna(subset="value"))

    places = {"region": homes_vocabulary(context, regions)}
    parts = resolved(context, list(map(flows, parts)), regions, places)
    file = parts[0].grid.name
    if not any(len(records.frame) for records in parts):
        fault = f"it has none of the items {', '.join(POOLED)} and B.2+B.3"
        context.problems.add(file, fault, "Give the items by their ESA codes, or rename them")
        return found
    table = by_homes(context, parts, regions, "flow", (*FLOWS, SURPLUS, IN_KIND))
    net = any(item.endswith("N") for item in surplus)
    return replace(found, households=table, households_file=file, surplus_is_net=net)


def _surplus_items(context: Context, file: str, printed: set[str]) -> tuple[str, ...]:
    if whole := next((items for items in SURPLUSES if printed.issuperset(items)), None):
        return whole
    half = tuple(item for items in SURPLUSES for item in items if item in printed)[:1]
    if half:
        text = f"{file} has only {half[0]} of B.2+B.3, and it is taken for the whole."
        context.record.warn(STEP, text)
    return half


def _types(
    context: Context, parts: Sequence[Records], regions: Regions, items: Mapping[str, Vocabulary]
) -> list[Records]:
    national = context.project.national
    taxes = (*national.product_taxes, *national.production_taxes, "D.21-D.31")
    names = (*context.project.transactions, *FLOWS)
    vocabularies = {
        **items,
        "institution": Vocabulary.of("institution", ", ".join(INSTITUTIONS), INSTITUTIONS),
        "region": homes_vocabulary(context, regions, NATIONAL),
        "transaction": Vocabulary.of("transaction", setting("transactions"), names),
        "tax": Vocabulary.of("tax", setting("national"), taxes),
    }
    parts = resolved(context, parts, regions, vocabularies)
    sizes = [records.frame for records in parts if not set(SPLIT_BY) & set(records.frame)]
    known = pd.concat(sizes) if sizes else pd.DataFrame(columns=["institution", "type"])
    pairs = set(zip(known["institution"], known["type"], strict=True))
    for records in parts:
        frame = records.frame
        context.forbid_negative(records, frame, "a key")
        if len(set(SPLIT_BY) & set(frame)) > 1:
            fault = f"it has more than one of the axes {', '.join(SPLIT_BY)}"
            context.problems.add(records.grid.name, fault, "Give each in a part of its own")
        own = zip(frame["institution"], frame["type"], strict=True)
        records.report(
            frame[[pair not in pairs for pair in own]].drop_duplicates(["institution", "type"]),
            context.problems,
            lambda line: (
                f'no part gives the size of the {line["institution"]} type "{line["type"]}"',
                "Correct it, or add it to a part that has only types and regions",
            ),
            "type",
        )
    return parts
