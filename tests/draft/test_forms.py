"""One invented economy in the forms that offices use. Each gives its figures, or asks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from sheets import save

import sam

pytestmark = pytest.mark.slow

FINAL = ["Households", "Government", "Gross fixed capital formation", "Exports"]
EARNED = ["Compensation of employees", "Other taxes on production", "Gross operating surplus"]


@dataclass
class Economy:
    make: pd.DataFrame
    other_supply: pd.DataFrame
    inputs: pd.DataFrame
    final: pd.DataFrame
    earned: pd.DataFrame

    @classmethod
    def drawn(cls, seed, size=14):
        random = np.random.default_rng(seed)
        products, industries = (
            [f"{noun} {chr(97 + n)}" for n in range(size)] for noun in ("Good", "Firm")
        )
        make = random.integers(0, 90, (size, size)) * (random.random((size, size)) < 0.3)
        make[2], make[:, 2] = 0, 0
        make += np.diag(random.integers(4000, 9000, size))
        margins = np.append(own := random.integers(50, 200, size - 1), -own.sum())
        other = {
            "Imports": random.integers(100, 2000, size),
            "Trade margins": margins,
            "Taxes on products": random.integers(100, 600, size),
            "Subsidies on products": -random.integers(0, 60, size),
        }
        inputs = random.integers(0, 200, (size, size))
        left = make.sum(axis=1) + sum(other.values()) - inputs.sum(axis=1)
        added = make.sum(axis=0) - inputs.sum(axis=0)

        def split(totals, names, weights):
            parts = (totals[:, None] * random.dirichlet(weights, size)).astype(int)
            parts[:, 0] += totals - parts.sum(axis=1)
            return pd.DataFrame(parts, columns=names)

        return cls(
            pd.DataFrame(make, products, industries),
            pd.DataFrame(other, products),
            pd.DataFrame(inputs, products, industries),
            split(left, FINAL, [8, 3, 3, 4]).set_axis(products),
            split(added, EARNED, [20, 1, 14]).set_axis(industries).T,
        )

    @property
    def supply(self):
        return pd.concat([self.make, self.other_supply], axis=1)

    @property
    def use(self):
        return pd.concat([pd.concat([self.inputs, self.final], axis=1), self.earned])

    @property
    def gdp(self):
        return self.earned.sum().sum() + self.other_supply.iloc[:, 2:].sum().sum()


def rows(frame, *titles):
    cells = frame.astype(object).where(frame.notna(), "")
    return [*([title] for title in titles), ["", *frame], *map(list, cells.itertuples())]


def with_subtotals(frame, first):
    """Groups of four products, each with a sum that no word marks."""
    groups = [frame.iloc[start : min(start + 4, 14)] for start in range(0, 14, 4)]
    sums = [own.sum().to_frame(f"Section {'WXYZ'[n]}").T for n, own in enumerate(groups)]
    pairs = zip(sums, groups, strict=True) if first else zip(groups, sums, strict=True)
    return pd.concat([*(part for pair in pairs for part in pair), frame.iloc[14:]])


def with_group_of_one(frame):
    """The third line stands again as its own group, under a name that seems to be a total's."""
    again = frame.iloc[[2]].set_axis(["Financial intermediation"])
    return pd.concat([frame.iloc[:2], again, frame.iloc[2:]])


def numbered(frame):
    table = rows(frame)
    return [
        ["", *table[0]],
        ["", "", *range(1, frame.shape[1] + 1)],
        *([n, *row] for n, row in enumerate(table[1:], 1)),
    ]


def long(frame):
    return [
        ["product", "user", "value"],
        *([*cell, value] for cell, value in frame.stack().dropna().items()),
    ]


def abreast(e):
    left, right = rows(e.supply), rows(e.use)
    left += [[""] * len(left[0])] * (len(right) - len(left))
    return {"T": [[*one, "", *other] for one, other in zip(left, right, strict=True)]}


FORMS = {
    "subtotals after": lambda e: {
        "A": rows(with_subtotals(e.supply, False)),
        "B": rows(with_subtotals(e.use, False)),
    },
    "subtotals first": lambda e: {
        "A": rows(with_subtotals(e.supply, True)),
        "B": rows(with_subtotals(e.use, True)),
    },
    "subtotals of industries": lambda e: {
        "A": rows(with_subtotals(e.supply.T, False).T),
        "B": rows(with_subtotals(e.use.T, False).T),
    },
    "groups of one": lambda e: {
        name: rows(with_group_of_one(with_group_of_one(own).T).T)
        for name, own in (("A", e.supply), ("B", e.use))
    },
    "line numbers": lambda e: {"A": numbered(e.supply), "B": numbered(e.use)},
    "one under the other": lambda e: {"T": [*rows(e.use, "Use"), [], *rows(e.supply, "Supply")]},
    "side by side": abreast,
    "supply turned": lambda e: {"A": rows(e.supply.T), "B": rows(e.use)},
    "five sheets": lambda e: {
        "A": rows(e.final),
        "B": rows(e.earned),
        "C": rows(e.other_supply),
        "D": rows(e.inputs),
        "E": rows(e.make),
    },
    "value added turned": lambda e: {
        "A": rows(e.supply),
        "B": rows(e.use.iloc[:14]),
        "C": rows(e.earned.T),
    },
    "make turned, on its own": lambda e: {
        "A": rows(e.make.T),
        "B": rows(e.other_supply),
        "C": rows(e.use),
    },
    "no make matrix": lambda e: {
        "A": rows(e.other_supply.assign(Output=e.make.sum(axis=1))),
        "B": rows(e.use),
    },
    "subsidies as positive": lambda e: {
        "A": rows(e.supply.assign(**{"Subsidies on products": lambda own: -own.iloc[:, -1]})),
        "B": rows(e.use),
    },
    "imports among the uses": lambda e: {
        "A": rows(e.supply.drop(columns="Imports")),
        "B": rows(e.use.assign(Imports=-e.supply["Imports"])),
    },
    "products in another order": lambda e: {"A": rows(e.supply.iloc[::-1]), "B": rows(e.use)},
    "constant prices first": lambda e: {
        "A": rows(2 * e.supply, "At constant prices"),
        "B": rows(2 * e.use, "At constant prices"),
        "C": rows(e.supply, "At current prices"),
        "D": rows(e.use, "At current prices"),
    },
    "coefficients beside": lambda e: {
        "A": rows(e.use / e.use.sum()),
        "B": rows(e.supply / e.supply.sum().abs().clip(1)),
        "C": rows(e.supply),
        "D": rows(e.use),
    },
    "long": lambda e: {"A": long(e.supply), "B": long(e.use)},
}


@pytest.mark.parametrize(("seed", "form"), list(enumerate(FORMS)))
def test_a_form_is_drafted_with_its_figures(tmp_path, seed, form):
    economy, found = Economy.drawn(seed), []
    book = save(tmp_path / "tables.xlsx", FORMS[form](economy))
    sam.init(tmp_path / "mine", tables=book, progress=found.append)
    assert found[-1].count(f"{economy.gdp:,} by") == 3
    assert "Found 14 products and 14 industries" in " ".join(found)
    assert f"households {economy.final['Households'].sum():,}," in " ".join(found)
    assert sam.audit(book).passed
