"""The model's numerics, against finite differences and equilibria worked out by hand."""

import numpy as np
import pytest
from scipy import optimize, sparse

from accounts.problems import InputError, NoSolutionError
from sam.model.numerics import (
    EMPTY,
    Dual,
    Equation,
    Nests,
    Priced,
    System,
    Variable,
    concatenate,
    exp,
    log,
    solve,
    stack,
    where,
)


def assert_slopes(function, at):
    """The derivatives that `function` carries are its central differences."""
    carried = function(Dual(at, sparse.eye_array(at.size, format="csr")))
    steps = 1e-6 * np.eye(at.size).reshape(-1, *at.shape)
    differences = [
        (function(Dual(at + step)).value - function(Dual(at - step)).value).ravel() / 2e-6
        for step in steps
    ]
    np.testing.assert_allclose(carried.value, function(Dual(at)).value, rtol=1e-12)
    np.testing.assert_allclose(carried.jacobian.toarray().T, differences, rtol=1e-6, atol=1e-6)


MATRIX = np.array([[1.0, 0.0], [2.0, -3.0], [0.0, 4.0]])
LIKE_NUMPY = {
    "broadcast": lambda x: x[0] * x[:, :1] - 2 / x + (1 - x[1, 2]) * MATRIX.T,
    "array first": lambda x: MATRIX.T * x + (MATRIX.T - x) / -x,
    "powers": lambda x: x ** x[0] + 2**x + x**MATRIX.T,
    "sums": lambda x: x.sum(0) * x.sum() / x.sum(-1, keepdims=True),
    "rearranged": lambda x: x.T.reshape(2, 3)[[1, 1, 0]][..., None].transpose(2, 1, 0),
    "mask": lambda x: x[MATRIX.T > 0],
    "matrices": lambda x: MATRIX @ x @ MATRIX + x[0] @ MATRIX + MATRIX[1] @ x[:, 0],
    "sparse": lambda x: sparse.csr_array(MATRIX) @ x[:, 0] + x[:, 1] @ sparse.csr_array(MATRIX.T),
}
POINT = np.array([[0.5, 1.5, 2.0], [1.2, 0.7, 3.0]])


@pytest.mark.parametrize("name", LIKE_NUMPY)
def test_duals_do_as_numpy_does_and_carry_slopes(name):
    function = LIKE_NUMPY[name]
    np.testing.assert_allclose(function(Dual(POINT)).value, function(POINT))
    assert_slopes(function, POINT)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: log(x) * exp(x), np.log(POINT) * np.exp(POINT)),
        (lambda x: where(POINT > 1, x, x[0, 0]), [[0.5, 1.5, 2], [1.2, 0.5, 3]]),
        (lambda x: stack([x[0], [7, 8, 9]], 1), [[0.5, 7], [1.5, 8], [2, 9]]),
        (lambda x: concatenate([x[:, 2:], x[:, :1]], 1), [[2, 0.5], [3, 1.2]]),
    ],
)
def test_functions_of_duals(function, expected):
    np.testing.assert_allclose(function(Dual(POINT)).value, expected)
    assert_slopes(function, POINT)


def test_numpy_cannot_strip_a_dual_of_its_slopes():
    with pytest.raises(TypeError, match="not an array"):
        np.asarray(Dual(POINT), dtype=float)


def tangled_network():
    """Shared nests, taxes on taxes, zeros, a negative cell, and roots of every kind."""
    rng = np.random.default_rng(1)
    nests = Nests(4, tax_groups=3)
    values = rng.uniform(1, 5, (5, 4)) * [[1, 1, 1, 1], [1, 0, 1, 1], [0, 1, 0, 0], *[[1] * 4] * 2]
    values[4] = 0
    goods = nests.add("goods", np.arange(4), values, [0.5, 1, 2, 4, 1])
    assert (goods[2], goods[4]) == (1, EMPTY)
    stock = nests.add("stock", [0, goods[0], goods[1]], [3, -1, 2], rate=0.1, tax_group=2)
    mix = nests.add(
        "mix",
        [*goods[:4], stock, 3],
        rng.uniform(1, 5, (3, 6)),
        [0, 1, 2.5],
        rate=rng.uniform(-0.2, 0.4, (3, 6)) * [1, 1, 1, 1, 1, 0],
        tax_group=[0, 0, 1, 1, 2, EMPTY],
    )
    top = nests.add("top", mix, [2, 3, 4], 0.7, rate=0.15, tax_group=1)
    return nests.network([top, mix[2], mix[2], 2, EMPTY])


@pytest.mark.parametrize("moving", ["prices", "roots", "power", "prices roots power"])
def test_the_networks_slopes_are_its_differences(moving):
    network = tangled_network()
    at = np.random.default_rng(2).uniform(0.7, 1.4, 12)
    runs = {"prices": (0, 4), "roots": (4, 9), "power": (9, 12)}

    def everything(x):
        v = {name: (x if name in moving else at)[slice(*run)] for name, run in runs.items()}
        priced = Priced(network, v["prices"], tax_power=v["power"])
        flows = priced.demand(v["roots"])
        return concatenate([priced.prices, flows.leaves, flows.taxes, flows.real_taxes])

    assert_slopes(everything, at)


def test_what_each_root_costs_is_what_its_leaves_and_taxes_receive():
    prices, quantities = np.array([0.5, 2, 1.3, 0.9]), np.array([3.0, 1, 2, 5, 0])
    priced = Priced(tangled_network(), prices, tax_power=[1.1, 1, 0.9])
    flows = priced.demand(quantities)
    leaves, taxes = flows.by_root()
    np.testing.assert_allclose(leaves @ prices + taxes.sum(1), priced.prices.value * quantities)
    np.testing.assert_allclose(leaves.sum(0), flows.leaves.value)
    np.testing.assert_allclose(taxes.sum(0), flows.taxes.value)


@pytest.mark.parametrize(
    ("sigma", "cost"),
    [
        (0, 0.25 * 4 + 0.75),
        (0.5, (0.25 * 2 + 0.75) ** 2),
        (1, 4**0.25),
        (1 + 1e-13, 4**0.25),
        (2, 1 / (0.25 / 4 + 0.75)),
        (50, 0.75 ** (-1 / 49)),
    ],
)
@pytest.mark.parametrize("level", [1, 1e9])
def test_a_nest_has_the_textbook_cost_and_demands(sigma, cost, level):
    nests = Nests(2, tax_groups=1)
    root = nests.add("n", [0, 1], [20, 75], sigma, rate=[0.25, 0], tax_group=0)
    priced = Priced(nests.network(root), level * np.array([4.0, 1.0]))
    demands = np.array([20 * (cost / 4) ** sigma, 75 * cost**sigma])
    assert priced.prices.value == pytest.approx(level * cost, rel=1e-12)
    assert priced.demand(100).leaves.value == pytest.approx(demands)
    assert priced.demand(100).taxes.value == pytest.approx([level * demands[0]])
    assert priced.demand(100).real_taxes.value == pytest.approx([demands[0] / 4])
    assert priced.recipe("n").quantity == pytest.approx(demands / 100)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [[5, -1]]}, r"use\[North, fuel\]: the value is -1, and inputs that substitute"),
        ({"values": [[5, np.nan]]}, r"use\[North, fuel\]: the value is nan"),
        ({"values": [[5, -5]], "elasticity": 0}, r"use\[North\]: purchases of 5 cancel"),
        ({"rate": [-1, 0]}, r"use\[North, food\]: a tax rate of -1"),
        ({"elasticity": -2}, r"use\[North\]: the elasticity of substitution is -2"),
        ({"sellers": [0, EMPTY]}, r"use\[North, fuel\]: 1 is bought of something that has no"),
    ],
)
def test_a_cell_that_cannot_be_calibrated_is_named(change, message):
    given = {"sellers": [0, 1], "values": [[5, 1]], "elasticity": 2, "tax_group": 0} | change
    with pytest.raises(InputError, match=message):
        Nests(2, 1).add("use", axes={"region": ["North"], "product": ["food", "fuel"]}, **given)


FACTORS = {"factor": ["labour", "capital"]}


def economy(sigma=1.0):
    """Two goods from two factors, and a household with Cobb-Douglas tastes that gets the tax."""
    nests = Nests(2, tax_groups=1)
    goods = nests.add("goods", [0, 1], [[30, 20], [10, 40]], sigma)
    network = nests.network(nests.add("utility", goods, [50, 50], 1, tax_group=[0, EMPTY]))

    def equations(v):
        priced = Priced(network, v["price"], tax_power=v["tax"])
        flows = priced.demand(v["income"] / priced.prices)
        yield Equation("market", flows.leaves, v["supply"], FACTORS)
        yield Equation("revenue", v["revenue"], flows.taxes.sum())

    variables = [
        Variable("price", 1, FACTORS, positive=True),
        Variable("supply", [40, 60], FACTORS, positive=True),
        Variable("income", 100, positive=True),
        Variable("tax", 1, positive=True),
        Variable("revenue", 0),
    ]
    return System(variables, equations).closure("supply", "tax").fix("price", [True, False])


def test_no_shock_returns_the_benchmark():
    found = solve(economy(0.5))
    assert found.iterations == 0
    assert found.values["income"] == pytest.approx(100, rel=1e-14)


def test_a_tax_has_the_incidence_worked_out_by_hand():
    # A tax of 100% leaves the first good's makers Y/4 and the second's Y/2. Labour gets
    # 0.6 Y/4 + 0.2 Y/2 = Y/4, which is 40, and capital 0.4 Y/4 + 0.8 Y/2 = 80 for its 60 units.
    found = solve(economy(), {"tax": 2}).values
    assert found["price"] == pytest.approx([1, 4 / 3], rel=1e-10)
    assert (found["income"], found["revenue"]) == pytest.approx((160, 40), rel=1e-10)


def test_a_swap_finds_the_tax_that_raises_a_revenue():
    found = solve(economy().fix("revenue").free("tax"), {"revenue": 40}).values
    assert found["tax"] == pytest.approx(2, rel=1e-10)


@pytest.mark.parametrize("level", [2, 1e-6, 1e6])
def test_the_numeraire_moves_prices_alone(level):
    found = solve(economy(0.5), {"price": [level, 1]}).values
    assert found["price"] == pytest.approx([level, level], rel=1e-10)
    assert found["income"] == pytest.approx(100 * level, rel=1e-10)


@pytest.mark.parametrize(("sigma", "labour"), [(0.5, 44), (0.3, 2000), (0.3, 1), (8, 40000)])
def test_large_shocks_agree_with_a_search_along_the_one_price(sigma, labour):
    def excess(log_rent):
        labour_share = np.array([0.6, 0.2])
        labour_share /= labour_share + (1 - labour_share) * np.exp(log_rent * (1 - sigma))
        return labour_share.mean() * (labour + 60 * np.exp(log_rent)) - labour

    rent = np.exp(optimize.brentq(excess, -20, 20, xtol=1e-14))
    found = solve(economy(sigma), {"supply": [labour, 60]}).values
    assert found["price"][1] == pytest.approx(rent, rel=1e-8)


def test_a_solution_can_start_from_another():
    taxed = solve(economy(), {"tax": 2}).values
    assert solve(economy(), start=taxed).iterations == 0
    assert solve(economy(), {"tax": 1}, start=taxed).values["income"] == pytest.approx(100)


def single(equation, positive=False):
    variables = [Variable("x", 1, positive=positive), Variable("a", 1)]
    return System(variables, lambda v: [Equation("rule", *equation(v["x"], v["a"]))]).closure("a")


def test_a_shock_that_overshoots_the_domain_is_taken_in_steps():
    found = solve(single(lambda x, a: (log(x) + 1, a)), {"a": -4})
    assert found.steps > 1
    assert found.values["x"] == pytest.approx(np.exp(-5), rel=1e-10)


@pytest.mark.parametrize(
    ("closure", "level", "reached"),
    [
        (single(lambda x, a: (x * x, a)), -1, "(49|50)%"),
        (single(lambda x, a: (x, a), positive=True), -1, "(49|50)%"),
        (single(lambda x, a: (x, a), positive=True), 0, "99%"),
    ],
)
def test_no_solution_names_the_equation_and_how_far_it_got(closure, level, reached):
    with pytest.raises(
        NoSolutionError, match=rf"(?s)beyond {reached}.*rule: (out by|has no value)"
    ):
        solve(closure, {"a": level})


def test_no_solution_names_what_was_running_out():
    with pytest.raises(NoSolutionError, match=r"had multiplied x by 0\.00"):
        solve(single(lambda x, a: (x, a), positive=True), {"a": -1})


@pytest.mark.parametrize(("fixed", "message"), [("xa", "freed: x; a"), ("", "determined: x; a")])
def test_a_closure_may_fix_everything_or_nothing(fixed, message):
    with pytest.raises(InputError, match=message):
        solve(single(lambda x, a: (x, a)).system.closure(*fixed))


def test_an_equation_with_no_value_is_named():
    with pytest.raises(NoSolutionError, match="no value or slope at the start: rule"):
        solve(single(lambda x, a: (log(x - 2), a)))


def test_absent_elements_stay_out_of_the_system():
    axes, present = {"region": ["A", "B", "C"]}, np.array([True, False, True])
    variables = [Variable(name, 1.0 * present, axes, True, present) for name in "xa"]
    system = System(variables, lambda v: [Equation("e", log(v["x"]), v["a"] - 1, axes, present)])
    found = solve(system.closure("a"), {"a": [2, 0, 3]})
    assert found.values["x"] == pytest.approx([np.e, 0, np.e**2])
    with pytest.raises(InputError, match=r"a\[B\]: the benchmark has no such element"):
        solve(system.closure("a"), {"a": 2})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda c: c.fix("price"),
            r"too many .* 2 free for 3 equations.*clash: market.*freed: .*price\[.*Free 1 more",
        ),
        (
            lambda c: c.free("supply", [False, True]),
            r"too few .* 4 free for 3 equations.*not determined: .*supply\[capital\].*Fix 1 more",
        ),
        (lambda c: c.fix("prices"), 'no such variable. Did you mean "price"'),
    ],
)
def test_a_bad_closure_says_what_is_wrong(change, message):
    with pytest.raises(InputError, match=message):
        solve(change(economy(0.5)))


def test_a_closure_with_no_numeraire_names_what_can_move_together():
    closure = economy(0.5)
    taxed = solve(closure, {"tax": 2}).values

    def equations(v):
        yield from closure.system.equations(v)
        yield Equation("budget", v["income"], (v["price"] * v["supply"]).sum() + v["revenue"])

    system = System(closure.system.variables.values(), equations)
    message = r"determined: price\[labour\] and 1 like it; income; revenue\..*budget"
    with pytest.raises(InputError, match=message):
        solve(system.closure("supply", "tax"), start=taxed)


def test_a_closure_of_the_right_size_in_the_wrong_place_names_both_parts():
    system = System(
        [Variable(name, 1) for name in "abcd"],
        lambda v: [Equation("first", v["a"], v["b"]), Equation("second", v["c"], v["d"])],
    )
    with pytest.raises(InputError, match=r"determined: c; d\. .*clash: first\. .*freed: a; b\."):
        solve(system.closure("a", "b"))


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"price": 2}, r"price\[capital\]: it is free in this closure"),
        ({"supply": [0, 60]}, r"supply\[labour\]: the shock takes it to 0"),
        ({"tax": np.inf}, "tax: it cannot be inf"),
        ({"taxes": 2}, 'Did you mean "tax"'),
    ],
)
def test_a_bad_shock_is_named(shock, message):
    with pytest.raises(InputError, match=message):
        solve(economy(), shock)
