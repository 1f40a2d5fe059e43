"""An outsider who tries to work out withheld figures by linear programming.

The outsider has a public export, the project file, the national tables and the sources less what
the office was told to withhold, and has read the manual. No code of the product is used, and no
value that is not published.

A linear form is an array of coefficients, one for each unknown, and then a constant. Many facts
say that a ratio is the same in several places, without saying what it is. Each becomes linear as
soon as enough of its terms are known, so the outsider goes through them until nothing is learnt.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
from publications import TOTAL, lines, payments, publish, statements
from scipy.optimize import linprog

ABROAD, WORLD = "abroad", ("rest_of_world",)
PURCHASES = {
    "shopping": "household_purchase",
    "business_purchases": "business_purchase",
    "government_purchases": "government_purchase",
    "npish_purchases": "npish_purchase",
}
AMOUNTS = ("household_surplus", "income_from_abroad", "transactions")
NO_PAYMENTS = ("supply", "use", "value_added", "population", "costs", "tourism_basket")
CONSUMED = frozenset({"household_purchase", "tourist_purchase"})
NOISE = 1e-7


class Algebra:
    """All solutions of the facts so far: `point + free @ anything`."""

    def __init__(self, count):
        self.one = np.eye(1, count + 1, count)[0]
        self.point, self.free = self.one, np.eye(count + 1, count)
        self.equations, self.ratios, self.products = [], [], []

    def unknown(self, number):
        return np.eye(1, len(self.one), number)[0]

    def equal(self, form, other):
        self.equations.append(form - (other * self.one if np.isscalar(other) else other))

    def same_ratio(self, pairs):
        """Of a top to a bottom, in each pair. The sums of both have that ratio too."""
        if len(pairs := list(pairs)) > 1:
            pairs.append(tuple(np.sum(pairs, axis=0)))
            self.ratios.append([([top], [bottom]) for top, bottom in pairs])

    def value(self, form):
        moves = np.abs(form @ self.free).max(initial=0)
        return form @ self.point if moves <= NOISE * np.abs(form[:-1]).max() else None

    def deduce(self):
        while self._solve():
            self.ratios = [ratios for ratios in self.ratios if not self._use(ratios)]
            for whole, terms in self.products:
                tops = [self._folded(top) for top, _ in terms]
                bottoms = [self.value(bottom) for _, bottom in terms]
                if not any(own is None for own in (*tops, *bottoms)):
                    self.equal(whole, sum(map(np.divide, tops, bottoms)))

    def _solve(self):
        """Narrow the solutions by the new equations. Returns whether they did."""
        rows = np.array([row for row in self.equations if row[:-1].any()]).reshape(
            -1, len(self.one)
        )
        rows, self.equations = rows / np.abs(rows[:, :-1]).max(axis=1, keepdims=True), []
        left, sizes, right = np.linalg.svd(rows @ self.free)
        rank = int((sizes > NOISE).sum())
        step = right[:rank].T @ (left[:, :rank].T @ -(rows @ self.point) / sizes[:rank])
        self.point, self.free = self.point + self.free @ step, self.free @ right[rank:].T
        assert np.abs(rows @ self.point).max(initial=0) < 1e-3, "the outsider believes a falsehood"
        return rank > 0

    def _folded(self, factors):
        """A product as a linear form, if at most one of its factors is unknown."""
        values = list(map(self.value, factors))
        unknown = [form for form, value in zip(factors, values, strict=True) if value is None]
        known = np.prod([value for value in values if value is not None])
        return None if len(unknown) > 1 else known * (unknown or [self.one])[0]

    def _use(self, ratios):
        """Add the equations that are linear by now. Returns whether that was all of them."""
        folded = [tuple(map(self._folded, ratio)) for ratio in ratios]
        linear = [pair for pair in folded if pair[0] is not None and pair[1] is not None]
        for side in (1, 0):
            known = [p for p in linear if not p[side][:-1].any() and abs(p[side][-1]) > 1e-6]
            shares = [pair[1 - side] / pair[side][-1] for pair in known]
            for share in (share for share in shares if not share[:-1].any()):
                self.equations += [pair[1 - side] - share[-1] * pair[side] for pair in linear]
                return len(linear) == len(ratios)
            self.equations += [share - shares[0] for share in shares[1:]]
        return False

    def bounds(self, form, positive):
        """The least and the most that a form can be, while some unknowns are not negative."""
        if (value := self.value(form)) is not None:
            return value, value
        free = np.where(np.abs(self.free) > 1e-11, self.free, 0)
        ends = []
        for sign in (1, -1):
            # The simplex method gives up on a few of these programmes.
            for method, presolve in (("highs", False), ("highs-ipm", False), ("highs", True)):
                found = linprog(
                    sign * form @ free,
                    A_ub=-free[positive],
                    b_ub=self.point[positive] + 1e-6,
                    bounds=(None, None),
                    method=method,
                    options={"presolve": presolve},
                )
                if found.status in (0, 3):
                    break
            assert found.status in (0, 3), found.message
            ends.append(form @ self.point + sign * (found.fun if found.success else -np.inf))
        return tuple(ends)


class Outsider(Algebra):
    def __init__(self, folder, export, format_, withheld):
        self.project, self.tables = publish(folder, withheld)
        shown = payments(export, format_)
        figures = {
            (role, labels): value
            for role, table in self.tables.items()
            for labels, value in table.figures.items()
        }
        hidden = [key for key, value in (shown | figures).items() if value is None]
        super().__init__(len(hidden))
        number = {key: n for n, key in enumerate(hidden)}
        self.forms = {
            key: self.unknown(number[key]) if value is None else value * self.one
            for key, value in (shown | figures).items()
        }
        self.cells = np.array([self.forms[ends] for ends in shown])
        self.labels = np.array([(*payer, *receiver) for payer, receiver in shown]).T
        self._at = cache(lambda part, own: np.isin(self.labels[part], list(own)))
        self.labour = frozenset(np.atleast_1d(self.project["national"]["labour"]).tolist())
        self.positive = [
            n for key, n in number.items() if key in figures or self._is_positive(*key)
        ]

        self.regions, self.industries = (self._having("activity", part) for part in (1, 2))
        self.commodities = self._having("market", 2)
        self.housing = self.project.get("commodities", {}).get("immobile_in_shopping", [])
        self.mobile = frozenset(self.commodities).difference(self.housing)
        self.know_the_accounts()
        self.know_the_national_tables()
        self.know_production()
        self.know_demand()
        self.know_the_routes()
        for table in (own for role, own in self.tables.items() if role not in NO_PAYMENTS):
            self.know_the_source(table)
        self.know_the_fits()
        if format_ == "xlsx":
            self.know_the_statements(statements(export, self.regions))
        self.deduce()

    def range(self, role, labels):
        return self.bounds(self.forms[role, labels], self.positive)

    def _is_positive(self, payer, receiver):
        surplus = (k.startswith("factor") and i not in self.labour for k, _, i in (payer, receiver))
        return receiver[0] != "capital" and not any(surplus)

    def _having(self, kind, part):
        return list(dict.fromkeys(self.labels[part][self.labels[0] == kind].tolist()))

    # ---- Sums of cells

    def paid(self, payer=(), receiver=()):
        """An account is its kind, region and item, each a label, a set of them or `None`."""
        chosen = np.ones(len(self.cells), dtype=bool)
        for part, own in (*enumerate(payer), *enumerate(receiver, 3)):
            if own is not None:
                chosen &= self._at(part, frozenset([own] if isinstance(own, str) else own))
        return self.cells[chosen].sum(axis=0)

    def value_added(self, region=None, industry=None):
        return self.paid(("activity", region, industry), ({"factor_demand", "tax"},))

    def pay(self, region=None, industry=None):
        return self.paid(("activity", region, industry), ("factor_demand", None, self.labour))

    def output(self, region=None, industry=None):
        return self.paid((), ("activity", region, industry))

    def consumption(self, region):
        spent = self.paid(("household", region), (CONSUMED,))
        source = self.tables.get("household_consumption")
        if source and source.settings["concept"] == "residents_at_home":
            return spent - self.paid(("tourist_purchase", region), WORLD)
        return spent

    def disposable(self, region):
        return self.paid(("household", region), ({*CONSUMED, "capital"},))

    def route(self, kind, origin, destination, item=None):
        to = "factor_market" if kind == "factor_demand" else "market"
        abroad = destination in (ABROAD, {ABROAD})
        return self.paid((kind, origin, item), WORLD if abroad else (to, destination))

    def meant(self, role, region=None, industry=None, commodity=None, factor=None, **at):
        """The sum of cells that a figure of a source is about."""
        if role in PURCHASES:
            buyer = at.get("home") or at["workplace"]
            return self.route(PURCHASES[role], buyer, at["market"], commodity or self.mobile)
        if role == "transactions":
            ((name,), declared) = at["transaction"], self.project["transactions"]
            payer, receiver, code = map(declared[name].get, ("payer", "receiver", "code"))
            return self.paid((payer, region), ("distribution" if code else receiver,))
        income = ("factor_supply", region, factor or self.labour), ("household",)
        return {
            "regional_output": lambda: self.output(region, industry),
            "regional_compensation": lambda: self.pay(region, industry),
            "compensation_received": lambda: self.paid(*income),
            "household_surplus": lambda: self.paid(*income),
            "household_consumption": lambda: self.consumption(region),
            "government_consumption": lambda: self.paid((), ("government_purchase", region)),
            "npish_consumption": lambda: self.paid((), ("npish_purchase", region)),
            "investment": lambda: self.paid(("capital", region), ("market",)),
            "regional_exports": lambda: self.paid(WORLD, ("export", region, commodity)),
            "regional_imports": lambda: self.paid(("market", region, commodity), WORLD),
            "regional_margins": lambda: self.paid(("market", region, commodity), ("margin",)),
            "income_from_abroad": lambda: self.paid(WORLD, ("factor_supply", region, factor)),
            "commuting": lambda: self.route(
                "factor_demand", at["workplace"], at["home"], self.labour
            ),
            "tourism": lambda: self.route("tourist_purchase", at["home"], at["destination"]),
            "trade": lambda: self.paid(
                ("market", at["destination"], commodity), ("product", at["origin"])
            ),
        }.get(role, lambda: self.value_added(region, industry))()

    def groups(self, role):
        """A source's figures in the project's labels: those by axis, and the sum of the figures."""
        table, found = self.tables[role], {}
        for labels, pieces in table.pieces.items():
            for at, share in pieces:
                key = tuple(at.items())
                found[key] = found.get(key, 0) + share * self.forms[role, labels]
        return [(dict(key), form) for key, form in found.items()]

    def given(self, role, **labels):
        """The sum of a source's figures at some labels, or `None` if it is coarser than they."""
        found = [
            (all(len(at[axis]) == 1 for axis in labels), form)
            for at, form in self.groups(role)
            if all(label in at.get(axis, ()) for axis, label in labels.items())
        ]
        return sum(form for _, form in found) if found and all(f for f, _ in found) else None

    # ---- What the outsider knows

    def know_the_accounts(self):
        for account in {tuple(own) for half in np.split(self.labels, 2) for own in half.T.tolist()}:
            self.equal(self.paid(account), self.paid((), account))

    def know_the_national_tables(self):
        national = self.project["national"]
        for role in ("supply", "use", "value_added"):
            for at, figure in self.groups(role):
                (item,), (other,) = at.values()
                market = ({"market", "export"}, None, item)
                if role == "value_added":
                    cells = self.paid(("activity", None, other), (None, None, item))
                elif other in self.industries:
                    activity = ("activity", None, other)
                    bought = self.paid(activity, ("business_purchase", None, item))
                    cells = (
                        bought if role == "use" else self.paid(("product", None, item), activity)
                    )
                elif other in national["margins"]:
                    cells = self.paid(market, ("margin",)) - self.paid(("margin",), market)
                elif role == "supply":
                    cells = self.paid(market, WORLD if other == "imports" else ("tax",))
                else:
                    buyers = {"households": CONSUMED, "investment": "capital", "exports": WORLD}
                    cells = self.paid((buyers.get(other, f"{other}_purchase"),), market)
                self.equal(cells, figure)

    def in_all_regions(self, part, whole):
        self.same_ratio((part(region), whole(region)) for region in self.regions)

    def same_mix(self, payer, receiver, items, owner=None):
        """All regions spread a sum over some items in the same way."""
        for item in items:
            self.same_ratio(
                (
                    self.paid((payer, region, owner), (receiver, None, item)),
                    self.paid((payer, region, owner), (receiver, None, items)),
                )
                for region in self.regions
            )

    def know_production(self):
        has, regions = self.tables.keys(), self.regions
        for industry in self.industries:
            self.same_mix("activity", "business_purchase", self.commodities, industry)
            added = [self.value_added(region, industry) for region in regions]
            output = [self.output(region, industry) for region in regions]
            for item in self.commodities:
                made = (self.paid(("product", r, item), ("activity", r, industry)) for r in regions)
                self.same_ratio(zip(made, output, strict=True))
            levies = (self.paid(("activity", region, industry), ("tax",)) for region in regions)
            self.same_ratio(zip(levies, added, strict=True))
            if not ("regional_output" in has and has & {"regional_value_added", "regional_gdp"}):
                self.same_ratio(zip(output, added, strict=True))
            if "regional_compensation" not in has:
                self.same_ratio(zip((self.pay(r, industry) for r in regions), added, strict=True))

    def share_of_receipts(self, kind, item, payer, receiver):
        """A payment, to or from an account, that is the same share of its receipts everywhere."""
        accounts = [(kind, region, item) for region in self.regions]
        self.same_ratio((self.paid(payer or a, receiver or a), self.paid((), a)) for a in accounts)

    def know_demand(self):
        has = self.tables.keys()
        for item in self.commodities:
            for levy in (("tax",), ("margin",), WORLD):
                self.share_of_receipts("export", item, None, levy)
                if levy == ("tax",) or not has & {"regional_margins", "regional_imports"}:
                    self.share_of_receipts("market", item, None, levy)
            if "regional_exports" not in has:
                self.share_of_receipts("product", item, ("export",), None)
        self.same_mix("household", "household_purchase", self.mobile)
        self.same_mix("government", "government_purchase", self.commodities)
        self.same_mix("npish", "npish_purchase", self.commodities)
        self.same_mix("capital", "market", self.commodities)

    def know_the_routes(self):
        for (role, kind), origin in product(PURCHASES.items(), self.regions):
            if role in self.tables and "commodity" in self.tables[role].axes:
                continue
            for item in self.mobile:
                self.same_ratio(
                    (self.route(kind, origin, to, item), self.route(kind, origin, to, self.mobile))
                    for to in self.regions
                )
        for item in self.commodities:
            trips = (("tourist_purchase", *ends) for ends in product(self.regions, repeat=2))
            self.same_ratio((self.route(*trip, item), self.route(*trip)) for trip in trips)

    def know_the_source(self, table):
        role, pools = table.role, {}
        for total, value in table.totals.items():
            if value is not None and any(own is None for own in table.figures.values()):
                inside = (
                    self.forms[role, labels]
                    for labels in table.figures
                    if all(own in (TOTAL, label) for own, label in zip(total, labels, strict=True))
                )
                self.equal(sum(inside), value)
        if role == "institution_types":
            return self.know_the_types(table)
        if role == "commuting":
            return self.know_the_commuters(table)
        if role == "regional_indicator" and self._fitted_production():
            return None
        for at, figure in self.groups(role):
            buyer = at.get("home") or at.get("workplace")
            if role in PURCHASES and (buyer & at["market"] if table.in_money else len(buyer) > 1):
                continue
            partial = table.settings.get("missing") == "model"
            if table.in_money and ("region" not in at or role in AMOUNTS or partial):
                self.equal(self.meant(role, **at), figure)
            else:
                pool = tuple(own for axis, own in at.items() if axis not in ("region", "market"))
                pools.setdefault(pool, []).append((self.meant(role, **at), figure))
        for pairs in pools.values():
            self.same_ratio(pairs)
        return None

    def know_the_types(self, table):
        """Each type has its share of every payment of its institution, but for saving."""
        kind = table.settings["fixed"]["institution"]
        types = {labels[table.axes.index("type")] for labels in table.figures}
        for region, type_ in product(self.regions, types):
            sizes = (self.given(table.role, region=region, **own) for own in ({"type": type_}, {}))
            share, own, whole = (
                next(sizes)[-1] / next(sizes)[-1],
                (kind, region, type_),
                (kind, region),
            )
            for ends in (ends for ends in self.forms if own in ends):
                if ends[0] == own and ends[1][0] != "capital":
                    self.equal(self.forms[ends], share * self.paid(whole, ends[1]))
                elif ends[1] == own:
                    self.equal(self.forms[ends], share * self.paid(ends[0], whole))

    def know_the_commuters(self, table):
        """Pay goes home in proportion to commuters, and may then be fitted to the homes."""
        groups = [own for own in self.groups("commuting") if own[0]["workplace"] != {ABROAD}]
        persons, terms = {}, {}
        for at, figure in groups:
            pool = at["workplace"], at.get("industry")
            persons[pool] = persons.get(pool, 0) + figure
        for at, figure in groups:
            pool = at["workplace"], at.get("industry")
            term = [self.pay(*pool), figure], persons[pool]
            terms.setdefault((at["workplace"], at["home"]), []).append(term)
        sent = {ends: self.route("factor_demand", *ends, self.labour) for ends in terms}
        fitted = "compensation_received" in self.tables
        self.products += [(sent[e], terms[e]) for e in terms if not fitted or e[1] == {ABROAD}]
        if "industry" in table.axes:
            return
        key = {ends: own[0][0][1] for ends, own in terms.items()}
        if fitted:
            workplaces, homes = ({ends[n] for ends in key} - {frozenset([ABROAD])} for n in (0, 1))
            self.fitted(sent, key, [workplaces], homes)
            return
        for workplace, _ in persons:
            self.same_ratio((sent[ends], key[ends]) for ends in key if ends[0] == workplace)

    def fitted(self, cells, key, row_groups, columns):
        """Each cell is its key times a factor for its column, and one for its row."""
        for rows in row_groups:
            for a, b in combinations(rows, 2):
                self.ratios.append(
                    [([cells[a, c], key[b, c]], [cells[b, c], key[a, c]]) for c in columns]
                )

    def _fitted_production(self):
        return self.tables.keys() & {"regional_value_added", "regional_gdp", "regional_output"}

    def know_the_fits(self):
        """Where a source is coarse or absent, a first estimate says how its totals are divided."""

        def people(region):
            if "population" in self.tables:
                return self.given("population", region=region)
            return self.consumption(region)

        def jobs(region, industry):
            return self.given("regional_indicator", region=region, industry=industry)

        def made(region, commodity):
            return self.paid((), ("product", region, commodity))

        if len(fitted := self._fitted_production()) == 1 and "regional_indicator" in self.tables:
            self.follows(*fitted, jobs, "industry", self.industries)
        if "regional_compensation" in self.tables:
            self.follows("regional_compensation", self.value_added, "industry", self.industries)
        if "regional_exports" in self.tables:
            self.follows("regional_exports", made, "commodity", self._having("export", 2))
        for role, estimate in (
            ("household_consumption", self.disposable),
            ("government_consumption", people),
            ("npish_consumption", people),
            ("investment", self.value_added),
        ):
            groups = self.groups(role) if role in self.tables else [({"region": self.regions}, 0)]
            for at, _ in groups:
                self.same_ratio((self.meant(role, r), estimate(r)) for r in at["region"])
        for role in self.tables.keys() & set(AMOUNTS) if "population" in self.tables else ():
            for at, _ in self.groups(role):
                self.same_ratio(
                    (self.meant(role, **at | {"region": r}), people(r)) for r in at["region"]
                )

    def follows(self, role, estimate, axis, items):
        """A table by region and item is its estimate, scaled to a source and to the nation."""
        key = {(item, r): estimate(r, item) for item in items for r in self.regions}
        if any(own is None for own in key.values()):
            return
        cells = {(item, r): self.meant(role, r, **{axis: item}) for item, r in key}
        groups = [at for at, _ in self.groups(role)]
        self.fitted(cells, key, {frozenset(at.get(axis, items)) for at in groups}, self.regions)
        for at in groups:
            for item in set(items).intersection(at.get(axis, items)):
                self.same_ratio((cells[item, r], key[item, r]) for r in at["region"])

    def know_the_statements(self, shown):
        paid, labour = self.paid, self.labour
        for (caption, r), value in shown.items():
            others = {*self.regions, "", ABROAD} - {r}
            traded = {"market", "export", *WORLD}, {"product", "export", *WORLD}
            forms = {
                "Value added": lambda r=r: self.value_added(r),
                "GDP, with taxes where products are sold": lambda r=r: (
                    self.value_added(r) + paid(({"market", "export"}, r), ("tax",))
                ),
                "Households": lambda r=r: paid(("household", r), (CONSUMED,)),
                "Government": lambda r=r: self.meant("government_consumption", r),
                "NPISH": lambda r=r: self.meant("npish_consumption", r),
                "of which households": lambda r=r: paid(("household", r), ("capital",)),
                "Government saving": lambda r=r: paid(("government", r), ("capital",)),
                "Investment": lambda r=r: self.meant("investment", r),
                "Current account": lambda r=r: -paid(("capital", ""), ("capital", r)),
                "Net commuting": lambda r=r: paid((), ("factor_supply", r, labour)) - self.pay(r),
                "Net shopping": lambda r=r: (
                    paid(("household_purchase",), ("market", r)) - paid(("household_purchase", r))
                ),
                "Net trade": lambda r=r, others=others, traded=traded: (
                    paid((traded[0], others), (traded[1], r))
                    - paid((traded[0], r), (traded[1], others))
                ),
                "Compensation of employees (D.1)": lambda r=r: self.meant(
                    "compensation_received", r
                ),
                "Consumption (P.3)": lambda r=r: paid(("household", r), (CONSUMED,)),
                "Disposable income (B.6g)": lambda r=r: self.disposable(r),
                "Saving (B.8g)": lambda r=r: paid(("household", r), ("capital",)),
            }
            if caption in forms:
                self.equal(forms[caption](), value)

    def know_the_release(self, folder, parents):
        """Every figure that the tables of a release print. Returns how many those are."""
        tables = {file.stem: lines(file) for file in folder.glob("*.csv")}
        del tables["contents"], tables["notes"]
        codes = {line["region"] for line in tables["supply"]}
        release, count = Release(self, codes, parents), 0
        for name, table in tables.items():
            for line in (own for own in table if own["value"] and "per head" not in own["row"]):
                form = release.meant(name, line["region"], line["row"], line["column"])
                self.equal(form, float(line["value"]))
                count += 1
        self.deduce()
        return count


BOUGHT = frozenset({*PURCHASES.values(), "tourist_purchase"})
SOLD = frozenset({"market", "export", "product"})
SUMS = {
    "P.7": ("P.7 RC", "P.7 RCP", "P.7 RW", "P.7 RWP"),
    "TSBP": ("P.1", "P.7"),
    "TSPP": ("TSBP", "OTTM", "D.21-D.31"),
    "P.3": ("P.3 S.13", "P.3 S.14", "P.3 S.15"),
    "P.6": ("P.6 RC", "P.6 RCP", "P.6 RW", "P.6 RWP"),
    "TFU": ("P.3", "P.5", "P.6"),
    "TU": ("P.2", "TFU"),
}


class Release:
    """The sum of cells that each figure of a release stands for, as the manual describes it."""

    def __init__(self, outsider, codes, parents):
        self.paid, self.industries = outsider.paid, outsider.industries
        self.cell = cache(self.cell)
        self.areas = {
            code: frozenset(r for r in parents if code in (r, parents[r])) for code in codes
        }
        rest = frozenset(parents).difference(*self.areas.values())
        self.areas |= {"rest_of_country": rest, "no_region": frozenset([""])}
        self.country = frozenset([*parents, ""])
        self.factors = frozenset({"factor_demand", "factor_market", "factor_supply"})
        self.domestic = frozenset(outsider.labels[[0, 3]].ravel().tolist()) - set(WORLD)
        self.national = cache(lambda row: outsider.value(self.gdp(self.country, row)))

    def meant(self, table, region, row, column):
        if table.startswith("flow_"):
            return self.flow(table.removeprefix("flow_"), row, column)
        if table == "macro_sam":
            return self.macro(self.areas.get(region, self.country), row, column)
        if region == "total":
            return sum(self.meant(table, area, row, column) for area in self.areas)
        here = self.areas[region]
        if table in ("supply", "use"):
            return self.cell(here, None if row == "TOTAL" else row, column, table)
        if table == "value_added":
            return self.cell(here, "B.1g", "P.2" if row == "B.1g" else row, "use")
        return self.households(here, row) if table == "households" else self.gdp(here, row)

    def cell(self, here, item, column, table="use"):
        if column in SUMS:
            return sum(self.cell(here, item, part, table) for part in SUMS[column])
        paid, rest = self.paid, self.country - here
        if column in ("P.1", "P.2", *self.industries):
            activity = "activity", here, column if column in self.industries else None
            if table == "supply" or column == "P.1":
                return paid(("product", here, item), activity)
            costs = {
                "D.1": ("factor_demand", None, "pay"),
                "B.2g+B.3g": ("factor_demand", None, "surplus"),
                "D.29-D.39": ("tax",),
                "B.1g": ({"factor_demand", "tax"},),
                "P.1": (),
            }
            return paid(activity, costs.get(item, ("business_purchase", None, item)))
        sold, bought = (SOLD, here, item), (BOUGHT, here, item)
        if column == "OTTM":
            return paid(sold, ("margin",)) - paid(("margin",), sold)
        return paid(
            *{
                "P.7 RC": (sold, ("product", rest)),
                "P.7 RCP": (bought, ("market", rest)),
                "P.7 RW": (sold, WORLD),
                "P.7 RWP": (bought, WORLD),
                "D.21-D.31": (sold, ("tax",)),
                "P.3 S.13": (("government",), bought),
                "P.3 S.14": (("household",), bought),
                "P.3 S.15": (("npish",), bought),
                "P.5": (("capital",), sold),
                "P.6 RC": (("market", rest), sold),
                "P.6 RCP": ((BOUGHT, rest), sold),
                "P.6 RW": (WORLD, sold),
                "P.6 RWP": ((BOUGHT, ABROAD), sold),
            }[column.replace("P.51g", "P.5")]
        )

    def gdp(self, here, row):
        if row in ("D.1", "D.29-D.39", "B.2g+B.3g", "B.1g"):
            return self.cell(here, row, "P.2")
        if row == "B.1*g":
            return self.gdp(here, "B.1g") + self.gdp(here, "D.21-D.31")
        if row == "B.1*g V":
            # The ratio is of national figures, which the sources give.
            gdp, added = (self.national(own) for own in ("B.1*g", "B.1g"))
            return self.gdp(here, "B.1g") * gdp / added
        if row.startswith("B.11"):
            codes = row[-2:], f"{row[-2:]}P"
            return sum(self.gdp(here, f"P.6 {c}") - self.gdp(here, f"P.7 {c}") for c in codes)
        return self.cell(here, None, row)

    def households(self, here, row):
        paid, home = self.paid, ("household", here)
        items = {
            "D.1": paid(("factor_supply", None, "pay"), home),
            "B.2g+B.3g": paid(("factor_supply", None, "surplus"), home),
            "B.5g": paid(("factor_supply",), home),
            "D.5": paid(home, ("distribution",)),
            "D.7 received": paid(("government",), home),
            "B.6g": paid(home, ({*CONSUMED, "capital"},)),
            "P.3": paid(home, (CONSUMED,)),
            "B.8g": paid(home, ("capital",)),
        }
        return items.get(row, 0 * items["D.1"])

    def flow(self, name, origin, destination):
        if "total" in (origin, destination):
            origins, destinations = (
                [*self.areas, ABROAD] if own == "total" else [own] for own in (origin, destination)
            )
            return sum(self.flow(name, *ends) for ends in product(origins, destinations))
        start, end = (self.areas.get(own, ABROAD) for own in (origin, destination))
        if name == "trade":
            return self.paid(("market", end), ("product", start))
        if name != "commuting":
            kind = PURCHASES.get(name, "tourist_purchase")
            return self.paid((kind, start), WORLD if end == ABROAD else ("market", end))
        if start == ABROAD:
            return self.paid(WORLD, ("factor_supply", end, "pay"))
        home = WORLD if end == ABROAD else ("factor_market", end)
        return self.paid(("factor_demand", start, "pay"), home)

    def macro(self, here, receiver, payer):
        accounts = {
            "products": [({*SOLD, *BOUGHT, "margin"}, here)],
            "industries": [("activity", here)],
            "D.1": [(self.factors, here, "pay")],
            "B.2g+B.3g": [(self.factors, here, "surplus")],
            "D.21-D.31": [("tax", here, "vat")],
            "D.29-D.39": [("tax", here, "levy")],
            "D.5-D.8": [("distribution", here)],
            "S.11+S.12": [("firm", here)],
            "S.13": [("government", here)],
            "S.14": [("household", here)],
            "S.15": [("npish", here)],
            "capital": [("capital", here)],
            "rest_of_country": [(self.domestic, self.country - here)],
            "S.2": [WORLD, (BOUGHT, ABROAD)],
        }
        outside = {"rest_of_country", "S.2"}

        def between(payer, receiver):
            if (payer, receiver) == ("rest_of_country", "S.2") and here != self.country:
                own = accounts.keys() - outside
                return sum(between("S.2", n) - between(n, "S.2") for n in own)
            counts = payer != receiver and {payer, receiver} != outside
            return counts * sum(self.paid(*e) for e in product(accounts[payer], accounts[receiver]))

        ends = (accounts if own == "total" else [own] for own in (payer, receiver))
        return sum(between(*own) for own in product(*ends))
