"""The sectors of an input-output table and, for type II, the households of each region."""

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array, issparse

from accounts.problems import amount, did_you_mean, listing, refuse
from accounts.table import ratio
from sam.analyse import quantities
from sam.analyse.effects.choices import PAY, WHOLE, Choices, basis, matching
from sam.analyse.effects.circuit import (
    CANCELLED,
    NO_PAY,
    Circuit,
    Roles,
    names_of,
    overdrawn,
    skipped,
)
from sam.analyse.effects.jobs import NO_JOBS, jobs_per_unit
from sam.analyse.input_output.table import IOTable, by_region
from sam.analyse.leontief import Matrix
from sam.analyse.names import Names
from sam.result.quantities import JOBS

_NO_COMMUTING = (
    "The table knows no commuting, so each region's households get the pay earned in it."
)
_PAY_ONLY = (
    "The table knows no commuting and no income but pay, so each region's household spending"
    " follows the pay earned in it. That overstates type II. A SAM knows both, and"
    " --household-income gives a table its households' whole income."
)


class TableSpending:
    """A table in which each sector buys fixed shares of its output."""

    def __init__(self, table: IOTable, choices: Choices) -> None:
        if choices.kind == "sam" or (choices.named and choices.kind == "type1"):
            raise refuse(
                "--kind",
                "an input-output table has no accounts to choose from",
                'Use the SAM that it came from, or the kind "type2"',
            )
        if choices.rates:
            fault = "an input-output table has its imports, margins and taxes already"
            raise refuse("--rates", fault, "Leave it out, or give it to io_table")
        self.table, self._choices = table, choices
        self.output = _output(table)
        self.regions, self.places = pd.factorize(table.sectors.get_level_values(0))
        self._alone = choices.regions(Names(), self.places)
        self.inside = self.places.isin(self._alone or self.places)[self.regions]
        """A mask of the sectors that are not outside the one region that was asked for."""

        self.pay, self._consumption = _closure(table, choices)
        """Masks of the rows of value added that are pay, and of households' final use."""

    def circuit(self) -> Circuit:
        table, output, kind = self.table, self.output, self._choices.kind
        per_unit, produces = ratio(self.inside, output), output != 0
        names, inputs = pd.Index(names_of(table.sectors)), np.asarray(table.flows.sum(axis=0))
        shown, measures = produces & self.inside, self._measures(per_unit)
        notes = [
            *skipped(names[~produces & self.inside]),
            *overdrawn(names[shown], output[shown], inputs[shown]),
            *[NO_PAY] * ("income" not in measures),
            *[NO_JOBS] * (JOBS not in measures),
            *quantities.left_out(table.satellite_units),
        ]
        flows, labels, regions, base = table.flows, table.sectors, self.regions, None
        coefficients = csr_array(flows * per_unit) if issparse(flows) else flows * per_unit
        if kind == "type2":
            base, coefficients = self._with_households(coefficients, measures)
            homes = pd.MultiIndex.from_product([self.places, ["households"]], names=labels.names)
            labels, regions = labels.append(homes), np.append(regions, np.arange(len(homes)))
            notes.append(_PAY_ONLY if base == PAY else _NO_COMMUTING)
        others = measures.columns.difference(["output", "value_added", "income"], sort=False)
        sector = np.arange(len(labels)) < len(output)
        return Circuit(
            kind,
            labels,
            regions,
            coefficients,
            measures.reindex(range(len(labels)), fill_value=0.0),
            np.pad(shown, (0, len(labels) - len(shown))),
            Roles(sector, sector, ~sector),
            tuple(notes),
            tuple(basis(listing(self._alone), len(self.places), base)),
            {name: table.satellite_units.get(name, name) for name in others},
        )

    def _measures(self, per_unit: np.ndarray) -> pd.DataFrame:
        table, added = self.table, self.table.value_added.to_numpy()
        measures = {"output": (per_unit != 0) * 1.0, "value_added": added.sum(axis=0) * per_unit}
        if self.pay.any():
            measures["income"] = added[self.pay].sum(axis=0) * per_unit
        if table.satellites is not None:
            measures |= {
                name: own.to_numpy() * per_unit for name, own in table.satellites.iterrows()
            }
        if (jobs := self._choices.jobs) is not None:
            measures[JOBS] = (
                jobs_per_unit(jobs, pd.Series(self.output, table.sectors)) * self.inside
            )
        return pd.DataFrame(measures)

    def _with_households(self, inner: Matrix, measures: pd.DataFrame) -> tuple[str, Matrix]:
        """The base of their spending, and the coefficients with a row and column for each."""
        table, places, size = self.table, self.places, len(self.output)
        if not (self.pay.any() and self._consumption.any()):
            raise refuse(
                "--endogenous",
                "type II needs the rows that are pay and the columns that are household spending",
                f"Name the rows among {listing(map(str, table.value_added.index), 12)} and the"
                f" columns among {listing(map(str, table.final_use.columns.unique(1)), 12)}",
            )
        earned = csr_array(
            (measures["income"].to_numpy(), (self.regions, np.arange(size))), (len(places), size)
        )
        buyers = places.get_indexer(table.final_use.columns.get_level_values(0))
        whose = self._consumption[:, None] & (buyers[:, None] == np.arange(len(places)))
        bought = table.final_use.to_numpy() @ whose
        base, income = self._income(earned @ self.output, bought.sum(axis=0))
        spent = bought * ratio(places.isin(self._alone or places), income)
        if issparse(inner):
            return base, block_array([[inner, csr_array(spent)], [earned, None]], format="csr")
        return base, np.block([[inner, spent], [earned.toarray(), np.zeros((len(places),) * 2)]])

    def _income(self, pay: np.ndarray, bought: np.ndarray) -> tuple[str, np.ndarray]:
        asked, where = self._choices.household_income, "--household-income"
        asked = self.table.spending_base if asked is None else asked
        if not isinstance(asked, str):
            income = by_region(asked, self.places, where).to_numpy()
        elif asked == PAY:
            return PAY, pay
        elif self.table.household_income is None:
            raise refuse(
                where, "the table does not know households' whole income", "Give the amount"
            )
        else:
            income = self.table.household_income.reindex(self.places, fill_value=0.0).to_numpy()
        for at in np.flatnonzero((income > 0) & ((income < bought / 10) | (income > 100 * bought))):
            if bought[at] > 0:
                fault = f"an income of {amount(income[at])} does not fit households' spending"
                raise refuse(
                    where, f"{fault} of {amount(bought[at])}", "Give it in the table's unit"
                )
        return WHOLE, income


def _output(table: IOTable) -> np.ndarray:
    output = table.output.to_numpy()
    if (broken := ~np.isfinite(output + table.value_added.to_numpy().sum(axis=0))).any():
        fault = f"a figure is missing or infinite for {listing(names_of(table.sectors[broken]))}"
        raise refuse("the input-output table", fault, "Enter it, or 0")
    final = np.abs(table.final_use.to_numpy()).sum(axis=1)
    return np.where(np.abs(output) <= CANCELLED * final, 0.0, output)


def _closure(table: IOTable, choices: Choices) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = table.value_added.index, table.final_use.columns.get_level_values(-1)
    pay, spending = np.zeros(len(rows), dtype=bool), np.zeros(len(columns), dtype=bool)
    for text in choices.named:
        in_rows, in_columns = matching(rows, text), matching(columns, text)
        if not (in_rows.any() or in_columns.any()):
            remedy = did_you_mean(text, map(str, [*rows, *columns]), "Correct it")
            raise refuse("--endogenous", f'no value added or final use is called "{text}"', remedy)
        pay, spending = pay | in_rows, spending | in_columns
    households = matching(columns, "household*") | matching(columns, "tourist*")
    return (
        pay if pay.any() else rows.isin(table.labour),
        spending if spending.any() else households,
    )
