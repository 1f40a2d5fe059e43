"""Symmetric input-output tables from supply and use, by the four standard models.

With the make table M (products by industries), its row sums q and its column sums x, a model
either regroups the columns of the use table into products, or its rows into industries:

    A  product technology              columns, by M⁻¹ diag(q)
    B  industry technology             columns, by diag(x)⁻¹ M'
    C  fixed industry sales structure  rows, by diag(x) M⁻¹
    D  fixed product sales structure   rows, by M' diag(q)⁻¹

United Nations (2018), Handbook on Supply and Use Tables and Input-Output Tables, chapter 12.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import block_diag, csr_array, diags_array

from accounts.confidential import NOTICE
from accounts.matrix import SAM
from accounts.problems import Problems, amount, listing, refuse
from geography.regions import NATIONAL
from sam.analyse import quantities
from sam.analyse.input_output.rates import HOW_TO_ASK, OwnRates, chosen_rates
from sam.analyse.input_output.table import IOTable
from sam.analyse.input_output.tracing import NOISE, Circuit, SupplyUse, reciprocal_sums
from sam.result.result import Result

MODELS = ("A", "B", "C", "D")
BY_PRODUCT = ("A", "B")
DISCREPANCY = "discrepancy"

MOST_SECTORS = 10_000
"""Trade links nearly every sector to every other, so a larger table takes many gigabytes."""

ONE_REGION = " (--region gives the table of one region)"

WORST_CONDITION = 1e7
"""The inverse of a make table in worse condition loses too many digits for the sums to hold."""


def io_table(
    source: SAM | Result, model: str = "D", region: str | None = None, rates: str | None = None
) -> IOTable:
    """The interregional table, or that of one region with the rest of the country as trade."""
    sam, result = (source.sam, source) if isinstance(source, Result) else (source, None)
    own, unused = chosen_rates(source, rates)
    model, circuit = checked_model(model), Circuit(sam, region, own)
    sectors, kinds = sectors_of(circuit, model)
    if len(sectors) > MOST_SECTORS:
        from sam.analyse.aggregation.advice import command_to_fit

        fault = f"{len(sectors):,} sectors are more than the {MOST_SECTORS:,} of one table"
        fault += "" if region else ONE_REGION
        remedy = command_to_fit(sam, "PATH", MOST_SECTORS, kinds)
        raise refuse("the input-output table", fault, remedy)
    table = symmetric(circuit.supply_use(), model, result, unused)
    return replace(table, notes=(NOTICE, *table.notes)) if sam.traits.confidential else table


def checked_model(model: str) -> str:
    if str(model).upper() not in MODELS:
        raise refuse("--model", f'there is no model "{model}"', f"Choose one of {listing(MODELS)}")
    return model.upper()


def sectors_of(circuit: Circuit, model: str) -> tuple[pd.MultiIndex, tuple[str, ...]]:
    """The sectors that a model's table will have, and the kinds of account that they come from."""
    if model not in BY_PRODUCT:
        return circuit.industries, ("activity",)
    kinds = (kind for kind in ("product", "market") if circuit.sam.accounts.of_kind(kind).any())
    return circuit.products, (next(kinds, "activity"),)


def symmetric(
    tables: SupplyUse, model: str, result: Result | None = None, unused: OwnRates | None = None
) -> IOTable:
    """Models A and B give a table by product, and C and D one by industry.

    The `result` gives it a unit and satellite accounts, which are regrouped as value added is.
    """
    regroup = _regrouping(tables, model)
    flows, final_use = tables.use, tables.final_use
    inputs, notes = [tables.value_added, tables.other_inputs], list(tables.notes)
    if result:
        inputs.append(quantities.by_industry(result, tables.industries))
        notes += _pooling(result.sam, unused) if unused else ()
    if model in BY_PRODUCT:
        sectors, output = tables.products, tables.make.sum(axis=1)
        flows = flows @ regroup
        inputs = [pd.DataFrame(part.to_numpy() @ regroup, part.index, sectors) for part in inputs]
    else:
        sectors, output = tables.industries, tables.make.sum(axis=0)
        flows = regroup @ flows
        final_use = pd.DataFrame(regroup @ final_use.to_numpy(), sectors, final_use.columns)
    value_added, other_inputs, *satellites = inputs
    table = IOTable(
        sectors,
        flows,
        final_use,
        value_added,
        other_inputs,
        model,
        result.description.unit if result else None,
        tables.final_inputs,
        (*notes, *_negatives(flows, sectors, output, model)),
        tables.labour,
        household_income=tables.household_income,
        satellites=satellites[0] if satellites and len(satellites[0]) else None,
        satellite_units=quantities.units_of(result) if result else {},
    )
    return _with_discrepancies(table, output)


def _pooling(sam: SAM, unused: OwnRates) -> Iterator[str]:
    industry = sam.accounts.of_kind("activity")
    moved = (sam.accounts.of_kind("rest_of_world") @ unused.cells)[industry]
    inputs = (sam.accounts.of_kind("business_purchase") @ sam.matrix)[industry].sum()
    yield (
        "Imports, margins and taxes are pooled over the buyers in each market, although the result"
        f" knows each user's own. That misplaces {amount(abs(moved).sum())} of industries' imports,"
        f" against inputs of {amount(inputs)} in all regions. {HOW_TO_ASK}."
    )


def _regrouping(tables: SupplyUse, model: str) -> csr_array:
    """The model's matrix, of industries by products."""
    make = tables.make
    if model == "D":
        return csr_array(make.T @ diags_array(reciprocal_sums(make, axis=1)))
    per_output = reciprocal_sums(make, axis=0)
    if not per_output.all():
        idle = listing(map(_name, tables.industries[per_output == 0]))
        fault = f"it needs every industry to have output, and there is none in {idle}"
        raise refuse(f"model {model}", fault, "Use model D, or merge industries with aggregate")
    mix = make @ diags_array(per_output)
    if model == "B":
        return csr_array(mix.T)
    unmix = _inverse_by_region(mix, tables, model)
    if model == "C":
        return unmix
    return diags_array(per_output) @ unmix @ diags_array(make.sum(axis=1))


def _inverse_by_region(mix: csr_array, tables: SupplyUse, model: str) -> csr_array:
    """Each region has a block of its own, without the industries and products that it lacks."""
    products, industries = (a.get_level_values(0) for a in (tables.products, tables.industries))
    other = "B" if model in BY_PRODUCT else "D"
    problems, inverses = Problems(), []
    for region in industries.unique():
        block = mix[products == region][:, industries == region].toarray()
        where = f"model {model} in {region}" if region else f"model {model}"
        if block.shape[0] != block.shape[1]:
            counts = "{:,} products and {:,} industries".format(*block.shape)
            remedy = f"Use model {other}, or make the numbers equal with aggregate"
            problems.add(where, f"it needs a square make table, and this has {counts}", remedy)
        elif np.linalg.cond(block) > WORST_CONDITION:
            fault = "the make table has no inverse: some industries make the same mix of products"
            problems.add(where, fault, f"Use model {other}, or merge them with aggregate")
        else:
            inverses.append(csr_array(np.linalg.inv(block)))
    problems.raise_any()
    return csr_array(block_diag(inverses))


def _negatives(
    flows: csr_array, sectors: pd.MultiIndex, output: np.ndarray, model: str
) -> tuple[str, ...]:
    cells = np.flatnonzero(flows.data < 0)
    cells = cells[flows.data[cells] < -NOISE * abs(output[flows.indices[cells]])]
    if not len(cells):
        return ()
    worst = cells[flows.data[cells].argmin()]
    seller, buyer = np.searchsorted(flows.indptr, worst, side="right") - 1, flows.indices[worst]
    cause = f" Model {model} can cause them; B and D cannot." if model in ("A", "C") else ""
    return (
        f"Negative intermediate flows: {len(cells):,}, worth {amount(flows.data[cells].sum())}. "
        f"The largest is {amount(flows.data[worst])}, sold by {_name(sectors[seller])} to "
        f"{_name(sectors[buyer])}. They are kept.{cause}",
    )


def _with_discrepancies(table: IOTable, output: np.ndarray) -> IOTable:
    """What keeps a row or a column from its output is shown apart, and never put in a real flow."""
    primary = table.value_added.sum().to_numpy() + table.other_inputs.sum().to_numpy()
    unbought, unsold = output - table.flows.sum(axis=0) - primary, output - table.output.to_numpy()
    noise = NOISE * (abs(output) + 1e-3 * abs(output).max())
    if (abs(unbought) > noise).any():
        row = pd.DataFrame([unbought], pd.Index([DISCREPANCY], name="input"), table.sectors)
        notes = (*table.notes, _missed("Inputs", "row", unbought, table.sectors))
        table = replace(table, other_inputs=pd.concat([table.other_inputs, row]), notes=notes)
    if (abs(unsold) > noise).any():
        label = pd.MultiIndex.from_tuples([(NATIONAL, DISCREPANCY)], names=["region", "category"])
        final_use = pd.concat([table.final_use, pd.DataFrame(unsold, table.sectors, label)], axis=1)
        assert table.final_inputs is not None
        table = replace(
            table,
            final_use=final_use,
            final_inputs=table.final_inputs.reindex(columns=final_use.columns, fill_value=0.0),
            notes=(*table.notes, _missed("Sales", "column", unsold, table.sectors)),
        )
    return table


def _missed(what: str, line: str, gaps: np.ndarray, sectors: pd.MultiIndex) -> str:
    worst = abs(gaps).argmax()
    return (
        f"{what} miss output by up to {amount(abs(gaps[worst]))}, in {_name(sectors[worst])}, "
        "because an account does not balance or its payments add up to zero. "
        f'The {line} "{DISCREPANCY}" holds the difference.'
    )


def _name(sector: tuple[str, str]) -> str:
    return ":".join(filter(None, sector))
