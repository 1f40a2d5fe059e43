"""Random economies, written as ordinary projects. Each has a random choice of awkward features."""

import shutil

import numpy as np
from projects import CASES, EditableProject


class Economy:
    """`scale` multiplies all money, and `order` seeds a shuffle of every file's lines."""

    def __init__(self, folder, seed, scale=1.0, order=None):
        self.rng = np.random.default_rng(seed)
        self.scale, self.order = scale, None if order is None else np.random.default_rng(order)
        self.regions = [f"R{i}" for i in range(self.rng.integers(1, 7))]
        self.offshore = ["XR"] * self.maybe(0.4)
        self.industries = [f"I{i}" for i in range(self.rng.integers(2, 5))]
        self.commodities = [f"C{i}" for i in range(self.rng.integers(3, 6))]
        self.labour = ["L1", "L2"][: self.rng.integers(1, 3)]
        self.concept = self.rng.choice(["domestic", "national", "residents_at_home"]).item()
        self.project = EditableProject(folder, self.settings())
        self.geography()
        self.national_tables()
        self.regional_figures()
        self.flows()

    def maybe(self, chance=0.5):
        return bool(self.rng.random() < chance)

    def draw(self, *shape, zeros=0.0):
        return self.rng.uniform(0.2, 1, shape) * (self.rng.random(shape) >= zeros)

    def source(self, role, values, money=True, settings=(), **axes):
        factor = self.scale if money else 1
        lines = [
            ",".join([*(a[i] for a, i in zip(axes.values(), at, strict=True)), repr(factor * v)])
            for at, v in zip(np.ndindex(values.shape), values.ravel().tolist(), strict=True)
        ]
        self.project.source(
            role, ",".join([*axes, "value"]), *self.shuffled(lines), **dict(settings)
        )

    def shuffled(self, lines):
        return lines if self.order is None else self.order.permutation(lines).tolist()

    def settings(self):
        immobile = self.commodities[1:][: self.rng.integers(0, 3)] + ["C0"] * self.maybe(0.2)
        return {
            "format_version": 1,
            "regions": {"file": "regions.csv", "code": "region", "extra_regio": self.offshore},
            "national": {
                "household_concept": self.concept,
                "trade_includes_travel": self.concept != "domestic",
                "labour": self.labour,
                "production_taxes": ["levy"],
                "margins": ["margin"],
                "product_taxes": ["vat"],
                "re_exports": self.rng.choice(["import_share", "minimum"]).item(),
            },
            "commodities": {
                "immobile_in_trade": immobile,
                "immobile_in_shopping": ["C1"] * self.maybe(),
            },
            "income": {
                "surplus_to": self.rng.choice(["households", "firm"]).item(),
                "central_taxes": {"vat": self.rng.choice([0, 0.4, 1]).item()},
            },
            "trade": {
                "method": "cross_hauling",
                "cross_hauling": self.rng.choice([0, 0.2, 0.6, 1]).item(),
                "size_effect": self.rng.choice([0, 1.0]).item(),
                "decay": [0, 0.02, 0.5, "least_cost"][self.rng.integers(4)],
            },
            "sources": {},
        }

    def geography(self):
        points = self.rng.uniform(0, 200, (len(self.regions), 2))
        lines = [f"{r},{x},{y}" for r, (x, y) in zip(self.regions, points, strict=True)]
        self.project.write("regions.csv", "region,x,y", *self.shuffled(lines))
        if self.maybe(0.8) or self.project.settings["trade"]["decay"] == "least_cost":
            costs = self.rng.uniform(5, 200, (len(self.regions),) * 2)
            self.source("costs", costs, False, origin=self.regions, destination=self.regions)
        elif self.maybe():
            self.project.settings["regions"] |= {"x": "x", "y": "y"}

    def national_tables(self):
        c, j = len(self.commodities), len(self.industries)
        make = 100 * self.draw(c, j, zeros=0.4)
        make[np.arange(max(c, j)) % c, np.arange(max(c, j)) % j] += 300
        imports = make.sum(axis=1) * self.draw(c) * self.rng.choice([0.3, 4], c, p=[0.8, 0.2])
        margins = 0.1 * make.sum(axis=1) * self.draw(c, zeros=0.3)
        margins[0] = -margins[1:].sum()
        taxes = make.sum(axis=1) * self.rng.uniform(-0.05, 0.15, c)
        supply = np.column_stack([make, imports, margins, taxes])

        assets = ["fixed", "inventories"] if self.maybe() else ["investment", "valuables"]
        finals = ["households", "government", "central_government", "npish", *assets, "exports"]
        final = self.draw(c, len(finals), zeros=0.2) * [0, 1, 0.5, 0.2, 1, 0, 2]
        final[:, 0] = 2 + self.draw(c)
        final[:, -1] += 0.5
        final[:, -2] = self.rng.uniform(-0.4, 0.2, c)
        inputs = 0.3 * np.outer(make.sum(axis=1), make.sum(axis=0)) / make.sum()
        inputs *= self.draw(c, j, zeros=0.2)
        left = supply.sum(axis=1) - inputs.sum(axis=1)
        use = np.column_stack([inputs, final * (left / final.sum(axis=1))[:, None]])

        self.value_added = make.sum(axis=0) - inputs.sum(axis=0)
        pay = self.draw(len(self.labour), j) * self.value_added * 1.2 / len(self.labour)
        levy = self.rng.uniform(-0.05, 0.05, j) * self.value_added
        components = np.vstack([pay, levy, self.value_added - pay.sum(axis=0) - levy])
        self.households = use[:, j].sum()
        suppliers = [*self.industries, "imports", "margin", "vat"]
        self.source("supply", supply, commodity=self.commodities, supplier=suppliers)
        self.source("use", use, commodity=self.commodities, user=[*self.industries, *finals])
        rows = [*self.labour, "levy", "surplus"]
        self.source("value_added", components, component=rows, industry=self.industries)

    def regional_figures(self):
        producers, n = [*self.regions, *self.offshore], len(self.regions)
        key = self.draw(len(producers), len(self.industries), zeros=0.25)
        key[0] += 0.2
        shares = key / key.sum(axis=0)
        role = "regional_value_added" if self.maybe(0.7) else "regional_indicator"
        self.source(role, shares * self.value_added, region=producers, industry=self.industries)
        if self.maybe():
            self.source("population", self.draw(n), False, region=self.regions)
        if self.maybe():
            self.source(
                "investment", self.draw(len(producers)), False, {"unit": "shares"}, region=producers
            )
        if self.maybe():
            self.source(
                "household_surplus", 50 * self.draw(n, 1), region=self.regions, factor=["surplus"]
            )
        if self.maybe():
            self.source(
                "income_from_abroad", 5 * self.draw(n, 1), region=self.regions, factor=["L1"]
            )
        if self.maybe():
            self.project.settings["transactions"] = declared = {
                "tax": {"payer": "household", "receiver": "central_government", "code": "D.5"},
                "dividends": {"payer": "firm", "receiver": "household", "code": "D.4"},
                "aid": {"payer": "government", "receiver": "rest_of_world"},
            }
            self.source(
                "transactions", 9 * self.draw(n, 3), region=self.regions, transaction=list(declared)
            )

    def flows(self):
        regions, n = self.regions, len(self.regions)
        everywhere = [*regions, "abroad"]

        def pattern(diagonal):
            flows = self.draw(n + 1, n + 1, zeros=0.3) + diagonal * np.eye(n + 1)
            flows[n, n] = 0
            return flows

        if self.maybe(0.7):
            self.source("commuting", pattern(5), False, home=everywhere, workplace=everywhere)
        if self.maybe():
            trips = pattern(0) * 0.01 * self.households / n**2
            self.source("tourism", trips, home=everywhere, destination=everywhere)
        for role, buyer in (
            ("shopping", "home"),
            ("business_purchases", "workplace"),
            ("government_purchases", "home"),
            ("npish_purchases", "home"),
        ):
            if self.maybe(0.4):
                axes = {buyer: regions, "market": regions}
                self.source(role, pattern(3)[:n, :n], False, {"unit": "trips"}, **axes)


def borders(folder):
    return EditableProject(shutil.copytree(CASES / "borders", folder))
