"""Where the people live who earn some pay, or who hold some jobs."""

import numpy as np
import pandas as pd

from accounts.table import ratio
from geography.regions import ABROAD
from sam.analyse.effects.spending import Spending
from validation.regional.people import COMMUTERS
from validation.subkinds import LABOUR, WORLD


def pay_at_home(spending: Spending, received: np.ndarray) -> np.ndarray:
    """By account: the part of labour's receipts that goes to its owners in the country."""
    labour = spending.has_subkind(*LABOUR)
    return np.asarray(
        labour * (~(labour | spending.has_subkind(WORLD)) @ spending.shares) * received
    )


class Homes:
    """Sends jobs home as the result's commuters travel, and otherwise along the routes of pay."""

    def __init__(self, spending: Spending) -> None:
        self._spending, self._routes = spending, pd.DataFrame()
        if spending.result and COMMUTERS in spending.result.quantities:
            table = spending.result.quantities[COMMUTERS].table.by("origin", "destination")
            persons = pd.DataFrame(table.values, *map(list, table.axes.values()))
            persons = persons[persons.sum(axis="columns") > 0]
            self._routes = persons.div(persons.sum(axis="columns"), axis="index")

    def of(self, jobs: pd.Series) -> pd.Series:
        """Jobs by home, `abroad` included, from jobs by workplace."""
        counted = jobs.reindex(self._routes.index, fill_value=0.0) @ self._routes
        return self._as_pay(jobs.mask(jobs.index.isin(self._routes.index), 0.0)).add(
            counted, fill_value=0.0
        )

    def method(self, jobs: pd.Series) -> str:
        others = jobs.index[jobs != 0].difference(self._routes.index, sort=False)
        if self._routes.empty:
            return "No source counts commuters, so jobs go home along the routes of pay."
        text = "Jobs go home by the result's routes of commuting, in all industries alike."
        if len(others):
            places = ", ".join(self._spending.names.name("region", code) for code in others[:6])
            text += f" Where none are counted, as in {places}, they follow the routes of pay."
        return text

    def _as_pay(self, jobs: pd.Series) -> pd.Series:
        """Where there is no pay at all, people live where they work."""
        spending, accounts = self._spending, self._spending.sam.accounts
        regions = np.asarray(accounts.region, dtype=object)
        labour, industry = spending.has_subkind(*LABOUR), accounts.of_kind("activity")
        pay = pd.Series(industry * (labour @ spending.sam.matrix)).groupby(regions).sum()
        jobs = jobs.reindex(pay.index, fill_value=0.0)
        per_pay = pd.Series(ratio(jobs, pay), pay.index)[regions].to_numpy()
        paying = labour & (spending.totals != 0)
        received = spending.passed_on(paying, industry * per_pay * spending.totals)
        homes = pd.Series(pay_at_home(spending, received)).groupby(regions).sum()
        homes += jobs * (pay == 0)
        homes[ABROAD] = spending.has_subkind(WORLD) @ spending.shares @ received
        return homes
