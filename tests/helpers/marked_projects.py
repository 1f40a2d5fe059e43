"""Small random projects with confidential figures, in every kind of source that takes marks.

The marked source is exact, met as shares or a key, and as fine as the project, coarser, finer or
cut across its regions. Other sources and types of institution come and go around it.
"""

from itertools import product

import numpy as np
from projects import EditableProject

FLOWS = {
    "commuting": ("home", "workplace"),
    "shopping": ("home", "market"),
    "business_purchases": ("workplace", "market"),
    "government_purchases": ("home", "market"),
    "npish_purchases": ("home", "market"),
    "tourism": ("home", "destination"),
    "trade": ("origin", "destination"),
}
AMOUNTS = ("household_surplus", "income_from_abroad", "transactions")
PRODUCTION = ("regional_indicator", "regional_value_added", "regional_gdp", "regional_output")
TOTALS = (
    *PRODUCTION,
    *("regional_compensation", "compensation_received"),
    *("household_consumption", "government_consumption", "npish_consumption", "investment"),
    *("regional_exports", "regional_imports", "regional_margins"),
)
ROLES = (*TOTALS, *AMOUNTS, *FLOWS)
CHANCES = {
    "population": 0.5,
    "commuting": 0.6,
    "household_consumption": 0.5,
    "transactions": 0.3,
    **dict.fromkeys(("government_consumption", "investment", "shopping", "tourism"), 0.2),
    **dict.fromkeys(("regional_compensation", "compensation_received", "regional_exports"), 0.15),
}
"""Of each source that has no marks."""


class MarkedProject:
    def __init__(self, folder, seed):
        self.rng, self.role = np.random.default_rng(seed), ROLES[seed % len(ROLES)]
        self.regions = ["R1", "R2", "R3", "R4"][: 3 + self.maybe(0.6)]
        self.industries = ["IND", "SRV", "DWL"][: 2 + self.maybe(0.3)]
        self.project = EditableProject(folder, self.settings())
        homes = zip(self.regions, ("NORTH", "NORTH", "SOUTH", "SOUTH"), strict=False)
        self.parent = dict(homes)
        self.project.write("regions.csv", "region,half", *map(",".join, self.parent.items()))
        self.national_tables()
        size = self.rng.uniform(1, 2.5, (len(self.regions), 1))
        shares = size * self.rng.uniform(0.7, 1.3, (len(self.regions), len(self.industries)))
        self.shares, self.size = shares / shares.sum(axis=0), (size / size.sum()).ravel()
        for role in self.unmarked():
            self.source(role, marked=False)
        self.source(self.role, marked=True)
        if self.maybe(0.4):
            sizes = self.figures({"region": self.regions, "type": ["A", "B"]}, 100, 0.6)
            kind = self.choice("household", "household", "government")
            self.write("institution_types", ["region", "type"], sizes, fixed={"institution": kind})
        self.project.save()

    def maybe(self, chance=0.5):
        return bool(self.rng.random() < chance)

    def choice(self, *options):
        return options[self.rng.integers(len(options))]

    def settings(self):
        housing = ["HOUSING"] * ("DWL" in self.industries)
        return {
            "format_version": 1,
            "regions": {"file": "regions.csv", "code": "region", "parents": {"half": "half"}},
            "national": {
                "household_concept": "domestic",
                "trade_includes_travel": False,
                "labour": ["pay"],
                "production_taxes": ["levy"],
                "margins": ["margin"],
                "product_taxes": ["vat"],
                "re_exports": "minimum",
            },
            "commodities": {"immobile_in_trade": housing, "immobile_in_shopping": housing},
            "income": {"surplus_to": self.choice("households", "households", "firm")},
            "trade": {"method": "cross_hauling", "cross_hauling": 0.4, "decay": 0},
            "sources": {},
        }

    def national_tables(self):
        def near(*values):
            return np.array(values) * self.rng.uniform(0.85, 1.15, np.shape(values))

        count = len(self.industries)
        goods = ["GOODS", "SERVICES", "TRADE", "HOUSING"][: count + 1]
        make = near([900, 0, 0], [60, 800, 0], [0, 150, 0], [0, 0, 200])[: count + 1, :count]
        levies = near([300, 0, 90], [60, 0, 40], [0, 0, 0], [0, 0, 0])[: count + 1]
        levies[[0, 2], 1] = make[2].sum(), -make[2].sum()
        inputs = near([330, 150, 20], [130, 170, 30], [0, 0, 0], [0, 0, 0])[: count + 1, :count]
        final = near([45, 4, 2, 22, 27], [45, 33, 6, 5, 11], [1] * 5, [1, 0, 0, 0, 0])[: count + 1]
        left = make.sum(axis=1) + levies.sum(axis=1) - inputs.sum(axis=1)
        final *= (left / final.sum(axis=1))[:, None]
        self.output, self.added = make.sum(axis=0), make.sum(axis=0) - inputs.sum(axis=0)
        self.pay, levy = (
            self.added * near(0.55, 0.6, 0.2)[:count],
            self.added * near(*[0.03] * count),
        )
        users = ["households", "government", "npish", "investment", "exports"]
        self.final, self.levies = dict(zip(users, final.T, strict=True)), levies.T
        components = np.array([self.pay, levy, self.added - self.pay - levy])
        for role, axes, rows, columns, values in (
            ("supply", "commodity,supplier", goods, ["imports", "margin", "vat"], (make, levies)),
            ("use", "commodity,user", goods, users, (inputs, final)),
            ("value_added", "component,industry", ["pay", "levy", "surplus"], [], (components,)),
        ):
            labels = product(rows, [*self.industries, *columns])
            cells = zip(labels, np.hstack(values).ravel().tolist(), strict=True)
            self.write(role, axes.split(","), dict(cells))

    def unmarked(self):
        roles = [role for role, chance in CHANCES.items() if self.maybe(chance)]
        if self.role == "regional_indicator":
            roles += ["regional_gdp"] * self.maybe(0.4)
        elif self.role in PRODUCTION:
            roles += ["regional_indicator"] * self.maybe(0.6)
        else:
            roles.append(self.choice("regional_indicator", "regional_value_added"))
        if "compensation_received" in (*roles, self.role):
            roles.append("commuting")
        return [role for role in dict.fromkeys(roles) if role != self.role]

    def figures(self, axes, values, noise):
        labels = list(product(*axes.values()))
        values = np.broadcast_to(values, tuple(map(len, axes.values()))).ravel()
        noisy = values * self.rng.uniform(1 - noise, 1 + noise, len(labels))
        return dict(zip(labels, noisy.tolist(), strict=True))

    def source(self, role, marked):
        shape = self.flow if role in FLOWS else self.amounts if role in AMOUNTS else self.totals
        axes, figures, settings = shape(role, marked)
        forms = ["plain"] * 2
        if marked:
            forms += ["finer", "summed", "crossing"] + ["coarser"] * 2 * self.may_be_coarse(role)
        elif role in ("regional_compensation", "government_consumption", "investment"):
            forms.append("coarser")
        axis = "market" if "unit" in settings and "market" in axes else axes[0]
        form = self.form = self.choice(*forms)
        if form == "coarser":
            axis = "industry" if "industry" in axes and role in TOTALS and self.maybe() else axis
            figures = self.coarser(axes.index(axis), axis, figures, settings)
        elif form == "summed":
            parts = {key: self.rng.dirichlet([9, 9]) * value for key, value in figures.items()}
            figures = {(*k, h): v[n].item() for k, v in parts.items() for n, h in enumerate("HK")}
            axes, settings["sum"] = [*axes, "term"], "term"
        elif form != "plain":
            figures = self.by_areas(axes.index(axis), axis, figures, settings, form == "crossing")
        self.write(role, axes, figures, **settings)
        if marked:
            self.mark(role, figures)

    def mark(self, role, figures):
        """One or two figures, by a column of flags."""
        candidates = np.flatnonzero(list(figures.values()))
        chosen = self.rng.choice(candidates, 1 + self.maybe(0.3), replace=False)
        header, *lines = (self.project.folder / f"{role}.csv").read_text("utf-8").splitlines()
        flagged = (f"{line},{'c' * (number in chosen)}" for number, line in enumerate(lines))
        self.project.write(f"{role}.csv", f"{header},flag", *flagged)
        self.project.sources[role]["confidential_flags"] = {"flag": "c"}

    def may_be_coarse(self, role):
        has_key = "regional_indicator" in self.project.sources
        return has_key if role in PRODUCTION else role != "trade"

    def totals(self, role, marked):
        axes, settings = {"region": self.regions}, {}
        by_industry = {"regional_output": self.output, "regional_compensation": self.pay}
        by_commodity = {
            "regional_exports": self.final["exports"][:2],
            "regional_imports": self.levies[0][:2],
        }
        if role in (*PRODUCTION, "regional_compensation"):
            values = self.shares * by_industry.get(role, self.added)
            axes["industry"] = self.industries
            if role == "regional_gdp":
                values *= 1 + self.levies[2].sum() / self.added.sum()
        elif role in by_commodity:
            values, axes["commodity"] = (
                np.outer(self.size, by_commodity[role]),
                ["GOODS", "SERVICES"],
            )
            settings["missing"] = "zero"
        else:
            national = {
                "population": 5000,
                "compensation_received": self.pay,
                "household_consumption": self.final["households"],
                "regional_margins": self.levies[1][0],
            }.get(role, self.final.get(role.removesuffix("_consumption")))
            values = self.size * np.sum(national)
        keeps_items = role == "regional_indicator" or (role != "regional_gdp" and self.maybe(0.6))
        if len(axes) > 1 and not keeps_items:
            values, axes = values.sum(axis=1), {"region": self.regions}
        noisy = values * self.rng.uniform(0.9, 1.1, values.shape)
        scale = self.rng.uniform(0.97, 1.03, values.shape[1:])
        kind = self.choice("exact", "shares", "key")
        if role in ("regional_indicator", "population") or kind == "key":
            settings["unit"] = "persons"
            scale = self.rng.uniform(3, 12, values.shape[1:])
        elif kind == "exact":
            scale = values.sum(axis=0) / noisy.sum(axis=0)
        if role == "household_consumption":
            settings["concept"] = self.choice("national", "residents_at_home")
        if role == "regional_gdp" and not marked:
            settings.pop("unit", None)
            scale = 1
        return list(axes), self.figures(axes, noisy * scale, 0), settings

    def amounts(self, role, _):
        if role == "transactions":
            self.project.settings["transactions"] = declared = {
                "tax": {"payer": "household", "receiver": "government", "code": "D.5"},
                "benefits": {"payer": "government", "receiver": "household"},
            }
            items, national = {"transaction": list(declared)}, 90
        elif role == "household_surplus":
            items, national = {"factor": ["surplus"]}, self.choice(150, 380)
        else:
            items, national = {"factor": ["pay"]}, 20
        axes = {"region": self.regions, **items}
        return list(axes), self.figures(axes, self.size[:, None] * national, 0.3), {}

    def flow(self, role, marked):
        first, second = FLOWS[role]
        axes, settings = {first: self.regions, second: self.regions}, {}
        stays = np.eye(len(self.regions))
        routes = np.outer(self.size, self.size) * (1 - stays)
        if role == "trade":
            axes = {first: self.regions[:2], second: self.regions[2:], "commodity": ["GOODS"]}
            return list(axes), self.figures(axes, 9, 0.5), {"missing": "model"}
        if role in ("commuting", "tourism") and self.maybe():
            foreign = first if role == "commuting" else second
            axes[foreign] = [*self.regions, "abroad"]
            routes = np.concatenate([routes, [self.size / 9]])
            stays = np.concatenate([stays, [0 * self.size]])
            routes, stays = (routes, stays) if foreign == first else (routes.T, stays.T)
        if role == "commuting" or (role != "tourism" and self.maybe()):
            settings["unit"] = "persons"
            values = 2000 * (0.6 * routes + 0.7 * stays * self.size)
        else:
            user = {"government_purchases": "government", "npish_purchases": "npish"}.get(role)
            values = routes * 0.15 * self.final[user or "households"].sum()
        if marked and role != "tourism" and self.maybe(0.3):
            by_industry = role == "commuting"
            items = self.industries if by_industry else ["GOODS", "SERVICES"]
            axes["industry" if by_industry else "commodity"], values = items, values[..., None] / 4
        return list(axes), self.figures(axes, values, 0.4), settings

    def coarser(self, position, axis, figures, settings):
        wider = self.parent
        if axis == "industry":
            wider = {"IND": "MAKING", "SRV": "OTHER" if "DWL" in self.industries else "MAKING"}
            wider["DWL"] = "OTHER"
            self.project.concordance(
                "groups", "from,to", *(f"{wider[i]},{i}" for i in self.industries)
            )
            settings["map"] = {axis: {"covers": "groups"}}
        return relabelled(figures, position, {old: {new: 1} for old, new in wider.items()})

    def by_areas(self, position, axis, figures, settings, crossing):
        """Two areas in each region. If they are `crossing`, one lies in two regions."""
        parts = {r: self.rng.uniform(0.3, 0.7) for r in self.regions}
        areas = {r: {f"{r}a": part, f"{r}b": 1 - part} for r, part in parts.items()}
        links = [f"{area},{region},1" for region in areas for area in areas[region]]
        if crossing:
            links[1:2] = "R1b,R1,0.8", "R1b,R2,0.2"
        self.project.concordance("areas", "from,to,share", *links, weight="share")
        others = {labels[position] for labels in figures} - areas.keys()
        settings["map"] = {axis: {"concordance": "areas", "rename": {own: own for own in others}}}
        return relabelled(figures, position, areas)

    def write(self, role, axes, figures, **settings):
        lines = (",".join([*labels, repr(value)]) for labels, value in figures.items())
        self.project.source(role, ",".join([*axes, "value"]), *lines, **settings)


def relabelled(figures, position, shares):
    found = {}
    for labels, value in figures.items():
        for label, share in shares.get(labels[position], {labels[position]: 1}).items():
            key = (*labels[:position], label, *labels[position + 1 :])
            found[key] = found.get(key, 0) + share * value
    return found
