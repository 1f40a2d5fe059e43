"""Capital and people in the benchmark, from its accounts and a scenario's parameters."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount
from accounts.table import ratio
from sam.model.calibration.benchmark import Benchmark
from sam.model.parameters import GROSS_RETURN, LEISURE, Parameters


@dataclass(frozen=True)
class Capital:
    """By region and industry. An industry's stock is divided among regions as its rents are."""

    stock: np.ndarray
    gross_return: np.ndarray
    """In per cent a year, like depreciation."""

    depreciation: np.ndarray
    sensitivity: np.ndarray
    responsive: np.ndarray
    """Where investment follows expected returns. They need a positive net return to start from."""

    @classmethod
    def of(cls, benchmark: Benchmark, parameters: Parameters) -> Self:
        rents, stock = benchmark.capital, benchmark.capital / GROSS_RETURN
        if (given := parameters.capital_stock) is not None:
            problems = Problems()
            for industry in given.index[(given == 0) & rents.any(axis=0)]:
                fault = f"{industry} earns a surplus and has no capital"
                problems.add("parameters.capital_stock", fault, "Give it a figure above zero")
            problems.raise_any()
            stock = given.to_numpy() * ratio(rents, rents.sum(axis=0))
        gross = 100 * ratio(rents, stock)
        depreciation = parameters.depreciation_rate.to_numpy() * np.ones_like(stock)
        gross = np.where(np.isclose(gross, depreciation, 1e-12, 0), depreciation, gross)
        chosen = ~np.isin(benchmark.industries, parameters.fixed_investment_shares)
        responsive = chosen & (gross > depreciation) & (benchmark.investment.value > 0)
        sensitivity = parameters.investment_sensitivity.to_numpy()
        return cls(stock, gross, depreciation, sensitivity, responsive)


@dataclass(frozen=True)
class People:
    """By region of residence. Without demography, a person is whoever earns one unit of pay."""

    resident: np.ndarray
    """Whether the region has households that both work and spend."""

    households: np.ndarray
    population: np.ndarray
    employed: np.ndarray
    unemployed: np.ndarray
    inactive: np.ndarray
    """Of working age and outside the labour force. Their time is leisure."""

    leisure: np.ndarray
    """What that time would earn before tax."""

    full_time: np.ndarray
    """By region of work and industry: full-time equivalents."""

    @property
    def working_age(self) -> np.ndarray:
        return np.asarray(self.employed + self.unemployed + self.inactive)

    @classmethod
    def of(cls, benchmark: Benchmark, parameters: Parameters) -> Self:
        regions, pay = list(benchmark.regions), benchmark.incomes.pay[:-1]
        earned = pay.sum(axis=1)
        resident = (earned > 0) & (benchmark.households.value > 0)

        def by_region(figures: pd.Series) -> np.ndarray:
            return figures.reindex(regions, fill_value=0).to_numpy(float)

        time = parameters.time_endowment
        full_time = _jobs(benchmark, parameters.employment_fte)
        if parameters.demography is None:
            leisure = LEISURE * earned if time is None else by_region(time) - earned
            whole = earned + leisure
            people = cls(resident, whole, whole, earned, 0 * earned, leisure, leisure, full_time)
        else:
            given = {name: by_region(figures) for name, figures in parameters.demography.items()}
            jobs = _jobs(benchmark, parameters.employment_persons).sum(axis=1)
            wages = benchmark.labour.sum(axis=1)
            employed = pay @ np.append(ratio(jobs, wages), ratio(jobs.sum(), wages.sum()))
            unemployed, inactive = given["unemployed"], given["not_in_labour_force"]
            leisure = inactive * ratio(earned, employed)
            if time is not None:
                leisure = by_region(time) * ratio(inactive, employed + unemployed + inactive)
            counts = given["households"], given["population"], employed, unemployed, inactive
            people = cls(resident, *counts, leisure, full_time)

        problems = Problems()
        for at in np.flatnonzero(resident & (people.leisure < 0)):
            fault = f"{regions[at]} has less time than its pay of {amount(earned[at])}"
            problems.add("parameters.time_endowment", fault, "Give it in the SAM's unit")
        for at in np.flatnonzero(resident & (people.employed <= 0)):
            fault = f"{regions[at]} earns {amount(earned[at])}, and no one there is employed"
            problems.add("parameters.employment_persons", fault, "Give its employment")
        problems.raise_any()
        return people


def _jobs(benchmark: Benchmark, given: pd.DataFrame | None) -> np.ndarray:
    """By region and industry. A region without residents takes each industry's pay per job."""
    if given is None:
        return benchmark.labour
    jobs = given.T.reindex(list(benchmark.regions)).to_numpy(float)
    known = ~np.isnan(jobs)
    per_pay = ratio(np.nansum(jobs, axis=0), (benchmark.labour * known).sum(axis=0))
    return np.where(known, jobs, benchmark.labour * per_pay)


def check_balance(benchmark: Benchmark, sold: np.ndarray) -> None:
    """Refuse accounts that are no equilibrium. `sold` is the demand for each good."""
    goods, problems = benchmark.nests.goods, Problems()
    output = benchmark.output
    remedy = "Audit the result, and balance it or merge the industry with a larger one"

    def report(wrong: np.ndarray, fault: str, *figures: np.ndarray) -> None:
        for at in map(tuple, np.argwhere(wrong)):
            where = f"activity:{benchmark.regions[at[0]]}:{benchmark.industries[at[1]]}"
            problems.add(where, fault.format(*(amount(own[at]) for own in figures)), remedy)

    costs, sales = benchmark.production.value, sold[goods.output]
    unsound = ((costs > 0) != (output > 0)) | (output < 0)
    report(unsound, "an output of {} cannot be made at a cost of {}", output, costs)
    unsold = np.abs(sales - output) > 1e-6 * np.abs(output) + 1e-12 * output.sum()
    report(unsold, "its output is {} and its sales are {}", output, sales)
    problems.raise_any()
