"""The quick ways through large tables give what the plain ways give."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from accounts.sparse import SparseTable
from accounts.table import Table
from sam.balance.moves import _largest
from sam.estimate.entropy import least_cost_flows
from sam.partitions import meanwhile
from validation.controls import Control, ControlRule, Summand, incidence

AXES = {"region": ("a", "b", "c"), "item": ("x", "y"), "user": ("u", "v", "w", "z")}


def test_a_sum_of_products_aligns_axes_by_name():
    rng = np.random.default_rng(0)
    bought, rate = rng.random((3, 2, 4)), rng.random((4, 2))
    found = Table(bought, AXES).dot(
        Table(rate, {"user": AXES["user"], "item": AXES["item"]}), "user"
    )
    assert found.array("region", "item") == pytest.approx((bought * rate.T).sum(axis=2))


@pytest.mark.parametrize("cells", [5, 400])
def test_a_control_counts_the_cells_that_a_grouping_of_their_labels_does(cells):
    rng = np.random.default_rng(cells)
    codes = {dim: rng.integers(len(axis), size=cells) for dim, axis in AXES.items()}
    table = SparseTable.of(AXES, codes, rng.normal(size=cells))
    groups = {"region": {"a": "north", "b": "north", "c": "south"}}
    parts = (
        Summand(table="t", without={"user": ("z",)}),
        Summand(table="t", only={"user": ("u",)}, sign=-1),
    )
    figures = pd.DataFrame({"region": ["south", "north"], "item": ["y", "x"], "value": 0.0})
    control = Control(ControlRule(identity="", name="", parts=parts, groups=groups), figures)
    lines = table.to_frame().query("user in ['v', 'w']")
    wanted = [
        lines.query("region == 'c' and item == 'y'")["value"].sum(),
        lines.query("region != 'c' and item == 'x'")["value"].sum(),
    ]
    assert control.sums({"t": table})[0] == pytest.approx(wanted)
    assert table.values @ incidence([control, control], "t", table) == pytest.approx(2 * wanted)


@pytest.mark.parametrize("size", [0, 7, 50_000])
def test_the_largest_moves_are_those_that_sorting_finds(size):
    sizes = np.random.default_rng(size).integers(0, 9_000, size) * (np.arange(size) % 3 > 0)
    order = sorted(np.flatnonzero(sizes), key=lambda cell: -sizes[cell])
    assert _largest(sizes.astype(float)) == order[:20]


@pytest.mark.parametrize("lengths", [3, 10**6])
def test_least_cost_chooses_among_tied_routes_as_the_plain_solver_does(lengths):
    rng, size = np.random.default_rng(1), 12
    sold, bought = (own / own.sum() for own in rng.random((2, size)))
    costs = 1.0 + rng.integers(lengths, size=(size, size))
    sums = np.vstack([np.repeat(np.eye(size), size, axis=1), np.tile(np.eye(size), size)])
    wanted = linprog(costs.ravel(), A_eq=sums, b_eq=1e6 * np.r_[sold, bought], method="highs-ds").x
    assert least_cost_flows(sold, bought, costs).ravel() == pytest.approx(wanted / 1e6, abs=1e-12)


def test_a_fault_in_work_on_another_core_is_raised():
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        pass
