"""Supply and use at basic prices, found by following each buyer's money through a SAM.

Purchase accounts, markets, margins and products pass on what they receive in the proportions of
their own payments. The money comes to rest as a region's output, an import or a tax on products.
Each user's own rates, where they are used, are further payments that add up to zero.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, diags_array

from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from accounts.problems import Problem, Problems, amount, did_you_mean, listing, refuse
from geography.regions import ABROAD, NATIONAL
from sam.analyse.input_output.rates import OwnRates
from validation.cell_rules import uncounted
from validation.precision import mixed_steps, printed_steps, rounding_allowance
from validation.subkinds import (
    COMMODITIES,
    FACTORS,
    INDUSTRIES,
    LABOUR,
    SUBKINDS,
    WORLD,
    subkinds_of,
)

PASSING = (*COMMODITIES, *PURCHASES, "component")
CONSUMERS = ("household", "npish", "government")
IMPORTS, PRODUCT_TAXES, INTERREGIONAL_IMPORTS = "imports", "product_taxes", "imports_interregional"
EXPORTS, VISITORS, INTERREGIONAL_EXPORTS = "exports", "exports_to_visitors", "exports_interregional"

NOISE = 1e-9
"""A sum that is no more than this share of its terms is zero."""

MOST_IMBALANCE = 1e-3
"""The share of all output by which the production accounts may miss, over and above rounding."""

MOST_ROUNDS = 2_000


@dataclass(frozen=True, eq=False)
class SupplyUse:
    """Domestic supply and use at basic prices. A product is a commodity made in one region."""

    products: pd.MultiIndex
    industries: pd.MultiIndex
    make: csr_array
    use: csr_array
    """Like `make`, it has a row for each product and a column for each industry."""

    final_use: pd.DataFrame
    value_added: pd.DataFrame
    other_inputs: pd.DataFrame
    final_inputs: pd.DataFrame
    notes: tuple[str, ...]
    labour: tuple[str, ...]
    household_income: pd.Series


class Circuit:
    """The cells of a SAM, sorted by their part in the production of one region or of all."""

    def __init__(self, sam: SAM, region: str | None, rates: OwnRates | None = None) -> None:
        if not sam.accounts.typed:
            fault = "its accounts have no kinds, so its industries are not known"
            raise refuse("the SAM", fault, "Give a mapping with --mapping")
        self.sam, self.only, self.subkind = sam, region, subkinds_of(sam)
        self.region = np.asarray(sam.accounts.region, dtype=object)
        self.item = np.asarray(sam.accounts.item, dtype=object)
        self.industry, self.passing = self._of(*INDUSTRIES), self._of(*PASSING)
        self.inside = (self.region == region) | (region is None)

        # A subsidy that a producer receives is a negative tax that it pays.
        row, column, producer = sam.rows, sam.columns, self.industry | self.passing
        subsidy = self._of("subsidy")[column] & producer[row]
        subsidy |= self._of("government")[column] & self._of("activity")[row]
        self.receiver, self.payer = np.where(subsidy, column, row), np.where(subsidy, row, column)
        self.value = np.where(subsidy, -sam.values, sam.values)

        self._check_payments(producer)
        active = self.industry & (self._total(self.payer, abs(self.value)) > 0)
        self._sales = np.flatnonzero(self.industry[self.receiver])
        active[self.receiver[self._sales]] = True
        self._check_region(active)
        self._check_balance(producer)

        if rates:
            further = coo_array(rates.cells)
            self.receiver = np.append(self.receiver, further.row)
            self.payer = np.append(self.payer, further.col)
            self.value = np.append(self.value, further.data)
        self._corrects = np.arange(len(self.value)) >= len(sam.values)

        members = np.flatnonzero(active & self.inside)
        self._column = np.full(len(self.subkind), -1)
        self._column[members], self.industries = self._sectors(members, members)
        self._sales = self._sales[self.inside[self.receiver[self._sales]]]
        self._product, self.products = self._products_sold()
        self._buyer, self.final_users = self._buyers()

    def supply_use(self) -> SupplyUse:
        products, industries = len(self.products), len(self.industries)
        sellers = self._column[self.receiver[self._sales]]
        make = _matrix(self.value[self._sales], self._product, sellers, products, industries)

        end, leaks = self._ends()
        finals = self.final_users
        bought = self._follow(end, products + len(leaks), self._buyer, industries + len(finals))
        use, final = bought[:, :industries], bought[:, industries:].toarray()
        if self.only is not None:
            # What buyers elsewhere get from elsewhere is no part of this region's table.
            regions, categories = (finals.get_level_values(level) for level in (0, 1))
            final[products:, (regions != self.only) | (categories == INTERREGIONAL_EXPORTS)] = 0
        kept, value_added = final.any(axis=0), self._value_added()
        return SupplyUse(
            self.products,
            self.industries,
            make,
            use[:products],
            pd.DataFrame(final[:products, kept], self.products, finals[kept]),
            value_added,
            pd.DataFrame(use[products:].toarray(), leaks, self.industries),
            pd.DataFrame(final[products:, kept], leaks, finals[kept]),
            self._notes(),
            tuple(name for name in value_added.index if name in self.sam.traits.labour),
            self._household_income(),
        )

    def _household_income(self) -> pd.Series:
        """By region: all that households pay out or save, except to others of their region."""
        homes = self._of("household") & self.inside
        place = self.sam.accounts.region.codes
        inward = homes[self.receiver] & (place[self.receiver] == place[self.payer])
        paid = self._total(self.payer, self.value * ~inward)
        return pd.Series(paid[homes]).groupby(self.region[homes], sort=False).sum()

    def _of(self, *subkinds: str) -> np.ndarray:
        return np.isin(self.subkind, [SUBKINDS.index(subkind) for subkind in subkinds])

    def _total(self, accounts: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(accounts, values, minlength=len(self.subkind))

    def _sectors(self, places: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, pd.MultiIndex]:
        """Number the pairs of one account's region and another's item, in the SAM's order."""
        region, item = self.sam.accounts.region, self.sam.accounts.item
        width = len(item.categories)
        keys = region.codes[places].astype(np.int64) * width + item.codes[items]
        keys, numbers = np.unique(keys, return_inverse=True)
        levels = [region.categories[keys // width], item.categories[keys % width]]
        return numbers, pd.MultiIndex.from_arrays(levels, names=["region", "sector"])

    def _products_sold(self) -> tuple[np.ndarray, pd.MultiIndex]:
        """What an industry sells past the commodity accounts is a product of its own name."""
        item = self.sam.accounts.item.codes
        commodity = self.passing & np.isin(item, item[self._of("product", "market")])
        seller, payer = self.receiver[self._sales], self.payer[self._sales]
        return self._sectors(seller, np.where(commodity[payer], payer, seller))

    def _ends(self) -> tuple[np.ndarray, pd.Index]:
        """For each cell, the product or the leak in which its money comes to rest, or -1."""
        receiver, payer = self.receiver, self.payer
        taxed = self._of("government", "subsidy")[receiver] & self.passing[payer]
        buys = (self.industry | self.passing)[payer] | self._corrects
        leaks = {
            IMPORTS: self._of(WORLD)[receiver] & buys,
            PRODUCT_TAXES: self._of("product_tax")[receiver] | taxed,
        }
        if self.only is not None:
            leaks[INTERREGIONAL_IMPORTS] = (self.industry & ~self.inside)[receiver]
        end = np.full(len(payer), -1)
        end[self._sales] = self._product
        for position, cells in enumerate(leaks.values(), len(self.products)):
            end[cells] = position
        return end, pd.Index(list(leaks), name="input")

    def _buyers(self) -> tuple[np.ndarray, pd.MultiIndex]:
        """For each cell, the industry or else the final user that spends it, or -1."""
        category = np.full(len(self.subkind), "", dtype=object)
        for subkind in CONSUMERS:
            category[self._of(subkind)] = subkind
        capital = self._of("capital")
        category[capital] = [f"investment:{i}" if i else "investment" for i in self.item[capital]]

        # An export is booked where it leaves, so the account that the world pays stands for it.
        world = self._of(WORLD)
        exported = np.where(self.region == ABROAD, VISITORS, EXPORTS).astype(object)
        regions, categories = np.tile(self.region, 2), np.concatenate([category, exported])
        if self.only is not None:
            elsewhere = ~np.isin(regions, [self.only, NATIONAL, ABROAD])
            elsewhere[: len(world)] |= self.industry & ~self.inside
            regions[elsewhere], categories[elsewhere] = self.only, INTERREGIONAL_EXPORTS

        final = self._of(*CONSUMERS, "capital", WORLD) | (self.industry & ~self.inside)
        seller = self.industry | self.passing | self._of("product_tax")
        cells = final[self.payer] & (seller[self.receiver] | self._corrects)
        user = np.where(world[self.payer], self.receiver + len(world), self.payer)[cells]
        users, which = np.unique(user, return_inverse=True)
        named = pd.MultiIndex.from_arrays([regions[users], categories[users]])
        numbers, finals = named.factorize(sort=True)

        buyer = self._column[self.payer]
        buyer[cells] = len(self.industries) + numbers[which]
        return buyer, finals.set_names(["region", "category"])

    def _follow(self, end: np.ndarray, ends: int, buyer: np.ndarray, buyers: int) -> csr_array:
        """How much of each buyer's spending comes to rest in each end."""
        size, value = len(self.subkind), self.value
        stop = np.where(self.passing[self.receiver], self.receiver, size + end)
        flows = self.passing[self.receiver] | (end >= 0)
        spent, passed = flows & (buyer >= 0), flows & self.passing[self.payer]
        money = _matrix(value[spent], stop[spent], buyer[spent], size + ends, buyers)
        payments = _matrix(value[passed], stop[passed], self.payer[passed], size + ends, size)
        shares = payments @ diags_array(reciprocal_sums(payments, axis=0))

        arrived, start = money[size:], abs(money).sum(axis=0)
        for _ in range(MOST_ROUNDS):
            moving = abs(money[:size]).sum(axis=0)
            if (moving <= 1e-16 * start).all():
                return arrived
            if (moving > start / NOISE**2).any():
                break
            money = shares @ money[:size]
            arrived = arrived + money[size:]
        account = self.sam.accounts.labels[abs(money[:size]).sum(axis=1).argmax()]
        fault = "money circles through it and never reaches a producer"
        raise refuse(account, fault, "Check the payments between commodity and margin accounts")

    def _value_added(self) -> pd.DataFrame:
        """A component is a factor or a tax on production, under the name of its item."""
        name = np.full(len(self.subkind), "", dtype=object)
        name[self._of("government", "subsidy", "production_tax")] = "production_taxes"
        name[self._of("capital")] = "saving"
        name[self._of(*FACTORS)] = "factors"
        itemised = self._of(*FACTORS, "production_tax") & (self.item != "")
        name[itemised] = self.item[itemised]
        cells = (name != "")[self.receiver] & (self._column[self.payer] >= 0)
        rows, components = pd.factorize(name[self.receiver[cells]])
        shape = len(components), len(self.industries)
        paid = _matrix(self.value[cells], rows, self._column[self.payer[cells]], *shape)
        return pd.DataFrame(paid.toarray(), pd.Index(components, name="component"), self.industries)

    def _notes(self) -> tuple[str, ...]:
        hired = (self._of(*CONSUMERS) & self.inside)[self.payer] & self._of(*LABOUR)[self.receiver]
        if not hired.any():
            return ()
        pay = amount(self.value[hired].sum())
        return (f"Value added leaves out {pay} that consumers pay straight to labour.",)

    def _check_payments(self, producer: np.ndarray) -> None:
        sam, problems = self.sam, Problems()
        stray = uncounted(sam, self.subkind) & (producer[sam.rows] | producer[sam.columns])
        for cells, fault, remedy in (
            (stray, "such a payment has no place in an input-output table", "Check both kinds"),
            (~np.isfinite(sam.values), "it is not a finite number", "Give its value"),
        ):
            found = (Problem(sam.describe(cell), fault, remedy) for cell in np.flatnonzero(cells))
            problems.add_many(found, int(cells.sum()))
        problems.raise_any()

    def _check_region(self, active: np.ndarray) -> None:
        if not active.any():
            raise refuse("the SAM", "it has no industries", "Give their accounts the kind activity")
        if not (active & self.inside).any():
            known = [region for region in dict.fromkeys(self.region[active]) if region]
            otherwise = f"Choose one of {listing(known)}" if known else "Leave it out"
            remedy = did_you_mean(str(self.only), known, otherwise)
            raise refuse("--region", f'the SAM has no industries in "{self.only}"', remedy)

    def _check_balance(self, producer: np.ndarray) -> None:
        received = self._total(self.receiver, self.value)
        gap = abs(received - self._total(self.payer, self.value)) * producer
        most = MOST_IMBALANCE * abs(received[self.industry]).sum()
        if gap.sum() <= most:
            return
        steps = np.broadcast_to(printed_steps(self.sam.values), len(self.value))
        powers = (
            self._total(self.payer, power) + self._total(self.receiver, power)
            for power in (steps**2, steps**4)
        )
        excess = np.maximum(gap - rounding_allowance(*mixed_steps(*powers)), 0)
        if excess.sum() > most:
            worst = excess.argmax()
            fault = f"its receipts and payments differ by {amount(gap[worst])}"
            remedy = "Audit the SAM, and mend or balance it first"
            raise refuse(self.sam.accounts.labels[worst], fault, remedy)


def reciprocal_sums(matrix: csr_array, axis: int) -> np.ndarray:
    """One over each sum along an axis, and zero where the terms cancel."""
    total, gross = matrix.sum(axis=axis), abs(matrix).sum(axis=axis)
    return np.divide(1, total, out=np.zeros(len(total)), where=abs(total) > NOISE * gross)


def _matrix(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, *shape: int) -> csr_array:
    return csr_array((values, (rows, columns)), shape=shape)
