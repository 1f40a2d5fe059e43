"""Seeded regional statistics for a nation: a map, regional accounts and flows between places."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geography.regions import ABROAD
from sam.examples.synthetic.nation import LABOUR_TYPES, Nation, codes

PARTNERS = 20
PERSONS = 21_000
"""In a region, on average."""

HOUSEHOLD_TYPES = ["single", "single_parent", "couple", "family"]
_SURVEYED = 6
"""One of the goods in this many has a freight survey."""

_KM_APART = 12.5
_KM_WITHIN = 2.0
_PAY_PER_WORKER = 0.045


class Regions:
    """The true figures, from which each source is drawn with errors of its own."""

    def __init__(self, rng: np.random.Generator, count: int, nation: Nation) -> None:
        self.rng, self.nation = rng, nation
        self.codes = pd.Index(codes("R", count), name="region")
        self.side = int(np.ceil(np.sqrt(count)))
        self.plots = np.column_stack(divmod(np.arange(count), self.side))
        self.points = _KM_APART * (self.plots + rng.uniform(0.15, 0.85, (count, 2)))
        sizes = rng.lognormal(0, 0.8, count)
        self.share = sizes / sizes.sum()
        self.start, self.end, self.km = self._neighbours()
        self.activity = self._activity()
        self.pay = self.activity @ nation.pay.to_numpy().T
        self.commuters = self._commuters()

    def sources(self) -> dict[str, pd.DataFrame]:
        """The tables by file name."""
        added = self.activity * self.nation.value_added.sum().to_numpy()
        surveyed = added * self._error(0.04, *added.shape)
        surveyed *= added.sum(axis=0) / surveyed.sum(axis=0)
        tourism = self._tourism()
        return {
            "regions.csv": self._accounts(added.sum(axis=1), tourism),
            "regional_value_added.csv": pd.DataFrame(surveyed, self.codes, self.nation.pay.columns),
            **self._household_types(),
            "commuting.csv": self._commuting(),
            "shopping.csv": self._trips("home", reach=9),
            "business_purchases.csv": self._trips("workplace", reach=7),
            "freight_survey.csv": self._freight(),
            "tourism.csv": tourism,
            "tourism_basket.csv": self._basket(),
        }

    def _error(self, most: float, *shape: int) -> np.ndarray:
        """Factors around one. Being bounded, they stay within the reliabilities for any seed."""
        return self.rng.uniform(1 - most, 1 + most, shape or len(self.codes))

    def _neighbours(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each region with itself, and pairs that are among each other's nearest."""
        count = len(self.codes)
        ranks = range(1, min(count, PARTNERS + 1) + 1)
        km, nearest = KDTree(self.points).query(self.points, ranks)
        start, end = np.repeat(np.arange(count), len(ranks)), np.ravel(nearest)
        mutual = np.isin(start * count + end, end * count + start)
        return start[mutual], end[mutual], np.ravel(km)[mutual]

    def _drawn(self, reach: np.ndarray) -> np.ndarray:
        """By pair of neighbours and by `reach` in km: the share of the first's flow."""
        size = np.sqrt(self.share[self.end] / self.share[self.start])
        pull = size[:, None] * np.exp(-self.km[:, None] / reach)
        pull[self.start == self.end] *= 3
        firsts = np.flatnonzero(np.diff(self.start, prepend=-1))
        return np.asarray(pull / np.add.reduceat(pull, firsts)[self.start])

    def _activity(self) -> np.ndarray:
        """Each region's share of each industry. Small regions lack many of them."""
        count, industries = len(self.codes), self.nation.pay.columns
        output = self.nation.supply[industries]
        everywhere = self.nation.commodities("local", "trade", "housing")
        follows_people = (output.loc[everywhere].sum() > 0.3 * output.sum()).to_numpy()
        follows_people = follows_people | (len(industries) < 4)
        shape = count, len(industries)
        lacking = 0.3 * np.exp(-self.share * count / 2)[:, None]
        present = self.rng.random(shape) >= lacking
        present[self.share.argmax()] = True
        clustered = present * self.rng.lognormal(0, 0.6, shape)
        key = np.where(follows_people, self._error(0.15, *shape), clustered)
        key *= (self.share / (key @ output.sum().to_numpy()) * self._error(0.15))[:, None]
        return np.asarray(key / key.sum(axis=0))

    def _commuters(self) -> np.ndarray:
        """By workplace and home, and type of labour. Some types travel further than others."""
        shares = self._drawn(np.linspace(8, 25, LABOUR_TYPES))
        persons = self.rng.poisson(self.pay[self.start] / _PAY_PER_WORKER * shares)
        return np.asarray(np.maximum(persons, (self.start == self.end)[:, None]))

    def _commuting(self) -> pd.DataFrame:
        pair, kind = np.nonzero(self.commuters)
        labels = {
            "home": self.codes[self.end[pair]],
            "workplace": self.codes[self.start[pair]],
            "labour_type": self.nation.pay.index[kind],
        }
        return pd.DataFrame({**labels, "persons": self.commuters[pair, kind]}).set_index([*labels])

    def _trips(self, buyer: str, reach: float) -> pd.DataFrame:
        trips = 100 * self._population()[self.start] * self._drawn(np.array([reach]))[:, 0]
        ends = {buyer: self.codes[self.start], "market": self.codes[self.end]}
        return pd.DataFrame({**ends, "trips": np.ceil(trips).astype(int)}).set_index([*ends])

    def _freight(self) -> pd.DataFrame:
        """Deliveries of a few goods to neighbours. They fit neither supply nor demand."""
        nation, goods = self.nation, self.nation.commodities("goods")[::_SURVEYED]
        supply = nation.supply.loc[goods]
        make = supply[nation.pay.columns]
        basic = (make.sum(axis=1) + supply["imports"]) / supply.sum(axis=1)
        at_home = 1 - nation.use.loc[goods, "exports"] * basic / make.sum(axis=1)
        sold = self.activity @ make.mul(at_home, axis=0).to_numpy().T
        pulls = (
            self.share / np.maximum(np.hypot(*(self.points - point).T), _KM_WITHIN)
            for point in self.points
        )
        in_all = np.array([pull.sum() for pull in pulls])
        shares = self.share[self.end] / np.maximum(self.km, _KM_WITHIN) / in_all[self.start]
        flows = sold[self.start] * shares[:, None]
        ends = pd.MultiIndex.from_arrays(
            [self.codes[self.start], self.codes[self.end]], names=["origin", "destination"]
        )
        return pd.DataFrame(flows * self._error(0.2, *flows.shape), ends, goods)

    def _population(self) -> np.ndarray:
        return np.asarray(np.ceil(self.share * PERSONS * len(self.codes)).astype(int))

    def _basket(self) -> pd.DataFrame:
        """Tourists buy a third of the commodities, and no housing."""
        bought = self.nation.use["households"] * (self.nation.kinds != "housing")
        return bought.iloc[::3].to_frame("spending")

    def _tourism(self) -> pd.DataFrame:
        """Trips go anywhere in the country, and to and from abroad."""
        count = len(self.codes)
        order = self.rng.permutation(count)
        steps = np.arange(1, min(count, PARTNERS))
        home = np.repeat(order, len(steps))
        destination = order[(np.arange(count)[:, None] + steps).ravel() % count]
        appeal = np.sqrt(self.share) * self.rng.lognormal(0, 0.5, count)
        shares = appeal[destination] / np.bincount(home, appeal[destination], count)[home]
        budget = min(
            0.03 * self.nation.use["households"].sum(), 0.2 * self._basket()["spending"].sum()
        )
        routes = [
            (self.codes[home], self.codes[destination], self.share[home] * shares),
            (self.codes, ABROAD, self.share * self._error(0.3)),
            (ABROAD, self.codes, appeal / appeal.sum()),
        ]
        parts = [
            pd.DataFrame({"home": start, "destination": end, "spending": budget * share})
            for start, end, share in routes
        ]
        return pd.concat(parts).set_index(["home", "destination"]).sort_index()

    def _accounts(self, value_added: np.ndarray, tourism: pd.DataFrame) -> pd.DataFrame:
        nation, count = self.nation, len(self.codes)
        use = nation.use.sum()

        def split(total: float, key: np.ndarray, error: float) -> np.ndarray:
            key = key * self._error(error)
            return np.asarray(total * key / key.sum())

        workers = np.zeros_like(self.pay)
        np.add.at(workers, self.start, self.commuters)
        sent = (self.commuters * (self.pay / workers)[self.start]).sum(axis=1)
        pay = np.bincount(self.end, sent, count)
        spending = tourism["spending"]
        consumed = use["households"] + spending[:, ABROAD].sum() - spending[ABROAD].sum()
        surplus = split(0.35 * nation.value_added.loc["surplus"].sum(), self.share, 0.2)
        earned = pay + surplus
        shortfall = consumed / 0.92 - earned.sum()
        tax = split(max(0.3 * earned.sum(), 0.2 * earned.sum() - shortfall), earned, 0.03)
        benefits = split(tax.sum() + shortfall, self.share, 0.1)
        gdp = value_added.sum() + nation.supply[["vat", "duties"]].to_numpy().sum()
        block = self.plots // 4
        _, province = np.unique(block[:, 0] * self.side + block[:, 1], return_inverse=True)
        columns = {
            "province": np.array(codes("P", province.max() + 1))[province],
            "x_km": self.points[:, 0],
            "y_km": self.points[:, 1],
            "population": self._population(),
            "gdp": split(gdp, value_added, 0.015),
            "pay_of_residents": split(pay.sum(), pay, 0.02),
            "household_consumption": split(consumed, earned - tax + benefits, 0.04),
            "government_consumption": split(use["government"], self.share, 0.1),
            "investment": split(use["fixed"] + use["inventories"], value_added, 0.3),
            "household_surplus": surplus,
            "income_tax": tax,
            "benefits": benefits,
        }
        return pd.DataFrame(columns, self.codes)

    def _household_types(self) -> dict[str, pd.DataFrame]:
        def by_type(rows: pd.Index, sizes: np.ndarray) -> pd.DataFrame:
            shares = self._error(0.3, len(rows), 4) * [0.2, 0.08, 0.32, 0.4]
            return pd.DataFrame(sizes[:, None] * shares, rows, HOUSEHOLD_TYPES)

        pay, bought = self.nation.pay.sum(axis=1), self.nation.use["households"]
        return {
            "households.csv": np.ceil(by_type(self.codes, self._population())).astype(int),
            "household_incomes.csv": by_type(pay.index.rename("factor"), pay.to_numpy()),
            "household_budgets.csv": by_type(bought.index, bought.to_numpy()),
        }
