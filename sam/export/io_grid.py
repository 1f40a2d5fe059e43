"""An input-output table as other programs want it: every region with every sector and category."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from accounts.problems import listing
from geography.regions import ABROAD, NATIONAL
from sam.analyse.input_output.models import ONE_REGION, checked_model, sectors_of, symmetric
from sam.analyse.input_output.rates import chosen_rates
from sam.analyse.input_output.table import IOTable
from sam.analyse.input_output.tracing import Circuit
from sam.export.job import Job
from sam.result.quantities import JOBS


@dataclass(frozen=True, eq=False)
class FullTable:
    """As `IOTable`, with zeros for what a region lacks, and with no blank label."""

    sectors: pd.MultiIndex
    flows: csr_array
    final_use: pd.DataFrame
    value_added: pd.DataFrame
    other_inputs: pd.DataFrame
    final_inputs: pd.DataFrame
    model: str
    unit: str
    satellites: pd.DataFrame
    satellite_units: list[str]


def full_table(job: Job, program: str, most_sectors: int) -> FullTable:
    if given := job.table:
        return _filled(given, list(given.sectors.unique(0)), list(given.sectors.unique(1)), [])
    own, unused = chosen_rates(job.result, job.rates)
    model, circuit = checked_model(job.model or "D"), Circuit(job.sam, job.region, own)
    sectors, kinds = sectors_of(circuit, model)
    regions, items = (list(sectors.unique(level)) for level in (0, 1))
    regions += [r for r in circuit.final_users.unique(0) if r not in (*regions, NATIONAL, ABROAD)]
    size = len(regions) * len(items)
    if size > most_sectors:
        fault = (
            f"{len(regions):,} regions by {len(items):,} sectors make {size:,} rows, "
            f"more than the {most_sectors:,} of a table for {program}"
        )
        fault += "" if job.region else ONE_REGION
        raise job.too_large(fault, most_sectors * len(sectors) // size, kinds)

    table = symmetric(circuit.supply_use(), model, job.result, unused)
    for note in table.notes:
        job.warn(note)
    accounts = [name for name in table.satellite_units if name != JOBS]
    if job.public and accounts:
        job.warn(f"A public export leaves out the satellite accounts: {listing(accounts)}.")
    return _filled(table, regions, items, [] if job.public else accounts)


def renamed(labels: Iterable[str], name_for: Callable[[str], str]) -> dict[str, str]:
    """A new name for each label. One that changes gets underscores until no other has it."""
    names = {label: name_for(label) for label in labels}
    taken = {label for label, name in names.items() if name == label}
    for label in [label for label in names if label not in taken]:
        while names[label] in taken:
            names[label] += "_"
        taken.add(names[label])
    return names


def _filled(table: IOTable, regions: list[str], items: list[str], accounts: list[str]) -> FullTable:
    places = list(renamed(regions, lambda region: region or "national").values())
    names = list(renamed(items, lambda item: item or "all").values())
    sectors = pd.MultiIndex.from_product([places, names], names=["region", "sector"])
    row = pd.MultiIndex.from_product([regions, items]).get_indexer(table.sectors)
    cells = coo_array(table.flows)
    flows = csr_array((cells.data, (row[cells.row], row[cells.col])), shape=(len(sectors),) * 2)

    def widened(inputs: pd.DataFrame) -> pd.DataFrame:
        values = np.zeros((len(inputs), len(sectors)))
        values[:, row] = inputs
        return pd.DataFrame(values, inputs.index, sectors)

    final_use, final_inputs, categories = _final_users(table, regions, row, len(items))
    users = pd.MultiIndex.from_product([places, categories], names=["region", "category"])
    satellites = table.value_added[:0] if table.satellites is None else table.satellites
    return FullTable(
        sectors,
        flows,
        pd.DataFrame(final_use.reshape(len(final_use), -1), sectors, users),
        widened(table.value_added),
        widened(table.other_inputs),
        pd.DataFrame(final_inputs.reshape(len(final_inputs), -1), table.other_inputs.index, users),
        table.model,
        table.unit or "undefined",
        widened(satellites.loc[accounts]),
        [table.satellite_units[name] for name in accounts],
    )


def _final_users(
    table: IOTable, regions: list[str], row: np.ndarray, items: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Final use and its imports and taxes, each by row, buyer's region and category.

    A buyer that lives in no region is booked where it buys, and its imports and taxes follow.
    """
    assert table.final_inputs is not None
    leaks = table.final_inputs.reindex(table.other_inputs.index, fill_value=0.0)
    named = [
        f"national_{category}" if region == NATIONAL and region not in regions else category
        for region, category in table.final_use.columns
    ]
    categories, seller = sorted(set(named)), row // items
    use = np.zeros((len(regions) * items, len(regions), len(categories)))
    inputs = np.zeros((len(leaks), len(regions), len(categories)))
    for (user, bought), name in zip(table.final_use.items(), named, strict=True):
        home = np.full(len(row), regions.index(user[0])) if user[0] in regions else seller
        use[row, home, categories.index(name)] += bought
        weight = np.bincount(home, abs(bought) if bought.any() else None, len(regions))
        inputs[:, :, categories.index(name)] += np.outer(leaks[user], weight / weight.sum())
    return use, inputs, categories
