"""The named arrays of a result, defined once for every model format."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from accounts.catalogue import TABLES, flows
from accounts.national import ASSETS
from accounts.problems import amount, listing, refuse
from accounts.specs import ENDS
from geography.regions import ABROAD, NATIONAL
from sam.analyse.names import APART
from sam.export.job import Job
from sam.export.models.markets import FINAL_USERS
from sam.export.models.sets import Array, Set, Tables
from sam.export.models.term import SOURCES, Term
from sam.result.result import Description

MOST_CELLS = 100_000_000
"""In one array, zeros included: GEMPACK holds them all, and so does the export."""

NO_LABEL = "none"
"""What a blank label is written as."""

_SET_OF_AXIS = {
    "commodity": "COM",
    "industry": "IND",
    "factor": "FAC",
    "tax": "TAX",
    "transaction": "TRN",
    "institution": "INS",
    "type": "HTYP",
    **dict.fromkeys(("region", *ENDS), "PLC"),
}
_FLOWS = {
    "commuting": "COMM",
    "factor_supply": "FSUP",
    "transactions": "TRNS",
    "shopping": "SHOP",
    "tourism": "TOUR",
    "business_purchases": "BUSP",
    "government_purchases": "GOVP",
    "npish_purchases": "NPIP",
    "investment": "INVP",
    "margin_supply": "MSUP",
    "trade": "SALE",
    "tax_revenue": "TAXR",
}
_FINAL_DEMAND = {
    "households": "shopping",
    "tourists": "tourism",
    "government": "government_purchases",
    "npish": "npish_purchases",
}
_NOTES = (
    "TERM's arrays book final use in the market where it is bought, and inputs at the workplace.",
    "Imports enter in the region of use, and exports leave from the region that makes them.",
    "Residents' final purchases abroad are not in TERM's arrays, but in FDEM, ABRD and the flows.",
    "A flow runs from its first place to its second: goods in SALE, and money in the rest.",
    "Margins and taxes are shared out in proportion over whatever the result does not tell apart.",
    "Margins are domestic. Where a margin must be imported, its users buy it as an import.",
    "MAKE is output less STOK, and OUTP is all output. Imported inventories stay in the user Inv.",
    "You must supply: elasticities, other parameters, population, capital stocks and distances.",
    "You must supply: any split of land from capital (1LND). FACT has each factor's income.",
)
_WITHOUT = {
    "2PUR": "investment by industry (2PUR), since the project has no investment bridge",
    "TMAR": "margins (MAR, TMAR and MARS), since the national tables have none",
    "1LAB": "the pay of labour (OCC and 1LAB), since no factor is known to be labour",
}
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class NamedArrays:
    sets: tuple[Set, ...] = ()
    arrays: tuple[Array, ...] = ()
    notes: tuple[str, ...] = ()
    """What a modeller must know and must still supply, in ASCII."""

    def labels(self, others: Iterable[str]) -> list[str]:
        """Those to shorten. TERM's own come first, so that no other label takes their place."""
        reserved = [*FINAL_USERS, *SOURCES] if self.sets else []
        return [*reserved, *others, *(label for own in self.sets for label in own.labels)]


def named_arrays(job: Job) -> NamedArrays:
    """None unless they were asked for. An array over an empty set is left out."""
    if not (job.arrays and job.result):
        return NamedArrays()
    about, tables = job.result.description, Tables(job.result.tables)
    sets = _sets(tables, about)
    _check_size(job, sets)
    term = {own.name: own for own in Term(tables, sets).arrays() if own.values.size}
    arrays = [*term.values(), *(own for own in _tables(tables, sets) if own.values.any())]
    doubts = list(_doubts(term))
    for doubt in doubts:
        job.warn(doubt)
    measure = [f"{key}: {it}" for key, it in (("Unit", about.unit), ("Year", about.year)) if it]
    lacking = [f"You must supply: {text}." for name, text in _WITHOUT.items() if name not in term]
    if not term["STOK"].values.any():
        lacking.append("STOK is zero, since the result shows no inventories of domestic products.")
    final = _apart_from_final_users(sets)
    used = {own.name for array in arrays for own in array.sets} | {"FAC", "PLC"}
    return NamedArrays(
        tuple(final[name] for name in sets if name in used and len(sets[name])),
        tuple(replace(own, sets=tuple(final[s.name] for s in own.sets)) for own in arrays),
        (*measure, *_NOTES, *lacking, *doubts),
    )


def _sets(tables: Tables, about: Description) -> dict[str, Set]:
    """Each comes after any that it lies within."""

    def listed(name: str, title: str, axis: str) -> Set:
        having = [table for table in tables.having(axis) if TABLES[table].path]
        used = set(tables.used(axis, *having))
        order = dict.fromkeys(x for table in having for x in tables.by_name[table].axes[axis])
        labels = [label for label in order if label in used]
        if axis == "industry":  # Stocks have no investing industry.
            labels = list(filter(None, labels))
        return Set(name, title, labels, about.names.get(axis, {}))

    names = APART | about.regions
    plc = Set("PLC", "Places", [*about.regions, NATIONAL, ABROAD], names)
    national = NATIONAL in tables.used("region", "make") + tables.used("destination", "trade")
    dst = Set("DST", "Regions of use", plc.labels[: -1 if national else -2], names, plc)
    com, ind = listed("COM", "Commodities", "commodity"), listed("IND", "Industries", "industry")
    usr = Set("USR", "Users", [*ind.labels, *FINAL_USERS], {**ind.names, **FINAL_USERS})
    fac = listed("FAC", "Factors", "factor")
    services = tables.used("commodity", "margin_supply")
    assets = tables.used("asset", "investment")
    buyers = [*_FINAL_DEMAND, *(user for user, asset in ASSETS.items() if asset in assets)]
    types = tables.used("type", "household_demand")
    sets = (
        com,
        Set("MAR", "Margin commodities", [c for c in com.labels if c in services], com.names, com),
        usr,
        replace(ind, within=usr),
        Set("SRC", "Sources", list(SOURCES), SOURCES),
        fac,
        Set("OCC", "Kinds of labour", [f for f in fac.labels if f in about.traits.labour], {}, fac),
        plc,
        replace(dst, header="REGD"),
        Set("ORG", "Regions of origin", dst.labels, same_as=dst, header="REGS"),
        Set("PRD", "Regions of margin supply", dst.labels, same_as=dst, header="REGP"),
        Set("FIN", "Kinds of final demand", [*buyers, "exports"]),
        Set("HTYP", "Types of household", types if any(types) else []),
        listed("INS", "Institutions", "institution"),
        listed("TAX", "Taxes", "tax"),
        listed("TRN", "Transactions", "transaction"),
    )
    return {own.name: own for own in sets}


def _apart_from_final_users(sets: Mapping[str, Set]) -> dict[str, Set]:
    """An industry with the label of a final user, such as Gov, becomes `industry Gov`."""
    ind, labels = sets["IND"], list(sets["IND"].labels)
    for at, label in enumerate(ind.labels):
        while label in FINAL_USERS or label in labels[:at] + labels[at + 1 :]:
            label = f"industry {label}"
        labels[at] = label
    names = {new: ind.names.get(old, "") for new, old in zip(labels, ind.labels, strict=True)}
    usr = replace(sets["USR"], labels=[*labels, *FINAL_USERS], names=names | FINAL_USERS)
    return {**sets, "USR": usr, "IND": replace(ind, labels=labels, names=names, within=usr)}


def _check_size(job: Job, sets: Mapping[str, Set]) -> None:
    com, mar, usr, dst = (len(sets[name]) for name in ("COM", "MAR", "USR", "DST"))
    largest = max(2 * com * max(mar, 1) * dst**2, mar * dst**3, 2 * com * usr * dst)
    if largest > MOST_CELLS:
        fault = f"an array would have {largest:,} cells, and the limit is {MOST_CELLS:,}"
        remedy = "Merge regions or commodities with `spatial-sam aggregate`, or leave out --arrays"
        raise refuse(str(job.target), fault, remedy)


def _tables(tables: Tables, sets: Mapping[str, Set]) -> Iterator[Array]:
    """The result's own figures, which are added up but never shared out."""

    def array(name: str, title: str, names: Iterable[str], *axes: str) -> Array:
        over = {axis: sets[_SET_OF_AXIS[axis]] for axis in axes}
        values = tables.dense(*names, **{axis: own.labels for axis, own in over.items()})
        return Array(name, title, tuple(over.values()), values)

    yield _final_demand(tables, sets)
    for name, title, names, *axes in (
        ("OUTP", "Output at basic prices", "make", "commodity", "industry"),
        ("HOUS", "Spending by type", "household_demand tourist_demand", "commodity", "type"),
        ("ABRD", "Spending abroad that is not split by commodity", "spending_abroad"),
        ("FACT", "Pay and surplus at the workplace", "factor_payments", "industry", "factor"),
        ("FINC", "Factor income by owner", "factor_income", "factor", "institution"),
        ("TPRO", "Taxes by product", "product_taxes export_taxes", "commodity", "tax"),
        ("TIND", "Taxes by industry", "production_taxes input_taxes", "industry", "tax"),
        ("TFIN", "Taxes on final use that are known by buyer only", "final_taxes", "tax"),
    ):
        yield array(name, title, names.split(), *axes, "region")
    declared = (flow for flow in flows() if flow not in _FLOWS)
    for flow, name in (_FLOWS | {flow: f"FL{n:02}" for n, flow in enumerate(declared, 1)}).items():
        parts = flows().get(flow, (flow,))
        spec = TABLES[parts[0]]
        items = [axis for axis in spec.axes if axis in _SET_OF_AXIS and axis not in ENDS]
        title = "Tourist spending from home to market" if flow == "tourism" else spec.meaning
        yield array(name, title, parts, *items[:1], *ENDS)


def _final_demand(tables: Tables, sets: Mapping[str, Set]) -> Array:
    com, fin, plc = sets["COM"], sets["FIN"], sets["PLC"]
    axes = {"commodity": com.labels, "origin": plc.labels}
    parts = [tables.dense(*flows()[flow], **axes) for flow in _FINAL_DEMAND.values()]
    assets = [ASSETS[user] for user in fin.labels if user in ASSETS]
    parts += list(tables.dense("investment", asset=assets, **axes))
    parts.append(tables.dense("exports", commodity=com.labels, region=plc.labels))
    parts[-1][:, -1] += tables.dense("business_purchases", **axes)[:, -1]
    return Array("FDEM", "Final demand by the buyer's place", (com, fin, plc), np.stack(parts, 1))


def _doubts(term: Mapping[str, Array]) -> Iterator[str]:
    """What would stop a model: failed identities, negative flows, and taxes on nothing."""

    def total(name: str, *axes: int) -> np.ndarray | float:
        return term[name].values.sum(axis=axes) if name in term else 0.0

    make = term["MAKE"].values
    inputs = np.add(total("BSMR", 0, 1), total("UTAX", 0, 1))[: make.shape[1]]
    sold = term["TRAD"].values[:, 0].sum(axis=-1)
    if mars := term.get("MARS"):
        sold[np.isin(term["MAKE"].sets[0].labels, mars.sets[0].labels)] += total("MARS", 1, 2)
    costs = inputs + total("1LAB", 1) + total("1CAP") + total("1PTX")
    gaps = (
        costs - total("STOK") - make.sum(axis=0),
        total("BSMR", 2) - total("TRAD", 2) - total("TMAR", 2, 3),
        make.sum(axis=1) - sold,
    )
    if (gap := max(np.abs(own).max() for own in gaps)) > _TOLERANCE * np.abs(make).max():
        yield f"TERM's identities do not hold, by up to {amount(gap)}. Audit the result."
    flows_ = (own for own in term.values() if own.name not in ("UTAX", "1PTX", "STOK"))
    counts = {own.name: np.count_nonzero(own.values < 0) for own in flows_}
    if negative := [f"{count:,} in {name}" for name, count in counts.items() if count]:
        yield (
            f"TERM expects no negative flows, but there are {listing(negative, 8)}. "
            "Falling stocks of imports and losses are the usual causes."
        )
    taxed = (term["UTAX"].values != 0) & (term["BSMR"].values == 0)
    if bare := np.compress(taxed.any(axis=(1, 2, 3)), term["UTAX"].sets[0].labels).tolist():
        yield f"TERM expects a flow under each tax, but UTAX has none for some of {listing(bare)}."
