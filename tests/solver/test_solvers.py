"""The methods of balancing, on arrays: known answers, an independent solver, and failures."""

import json

import clarabel
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import sam
from sam import Totals, partitions
from sam.solver import normal
from sam.solver.constraints import Balances, Margin
from sam.solver.methods import solve
from sam.solver.problem import Problem
from sam.solver.scaling import Scaling

METHODS = ["stone_byron", "cross_entropy", "ras", "kras"]


def margins(rows, columns, **options):
    return [Totals(rows, by=0, **options), Totals(columns, by=1, **options)]


def incidence(shape):
    rows, columns = shape
    return np.vstack([np.kron(np.eye(rows), np.ones(columns)), np.tile(np.eye(columns), rows)])


def random_case(seed):
    """A truth, and a prior with its signs that is far enough from it to run into bounds."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, 9, 2))
    truth = rng.lognormal(0, 1.5, shape) * rng.choice([1, 0, -1], shape, p=[0.75, 0.15, 0.1])
    reliability = rng.uniform(0.02, 1, shape) * (rng.random(shape) > 0.15)
    prior = truth * np.exp(rng.normal(0, 1, shape) * (reliability > 0))
    return rng, truth, prior, reliability


def quadratic_programme(prior, deviation, totals, spread, lower, upper):
    """Clarabel's answer, in standard deviations. Each uncertain total has a slack of its own."""
    matrix = incidence(prior.shape)
    prior, deviation, lower, upper = (own.ravel() for own in (prior, deviation, lower, upper))
    equal = np.hstack([matrix * deviation, np.diag(spread)])
    moves = np.hstack([np.diag(deviation), np.zeros((len(prior), len(spread)))])
    room = np.concatenate([upper - prior, prior - lower])
    bounded = np.isfinite(room) & np.tile(deviation > 0, 2)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-13
    found = clarabel.DefaultSolver(
        sparse.identity(equal.shape[1], format="csc"),
        np.zeros(equal.shape[1]),
        sparse.csc_matrix(np.vstack([equal, np.vstack([moves, -moves])[bounded]])),
        np.concatenate([totals - matrix @ prior, room[bounded]]),
        [clarabel.ZeroConeT(len(totals)), clarabel.NonnegativeConeT(int(bounded.sum()))],
        settings,
    ).solve()
    return prior + moves @ found.x


def compare_with_clarabel(seed):
    """Returns how many cells end at a bound."""
    rng, truth, prior, reliability = random_case(seed)
    capped = (rng.random(truth.shape) < 0.2) & (truth > 0)
    upper = np.where(capped, 1.2 * truth, np.where(prior < 0, 0, np.inf))
    lower = np.where(prior < 0, -np.inf, 0)
    uncertain = rng.uniform(0.01, 0.2, len(truth)) * (rng.random(len(truth)) < 0.3)
    rows, columns = truth.sum(axis=1) * (1 + uncertain), truth.sum(axis=0)
    ours = sam.balance_array(
        prior,
        [Totals(rows, by=0, reliability=uncertain), Totals(columns, by=1)],
        reliability=reliability,
        upper=np.where(capped, upper, np.nan),
    ).values
    spread = np.append(uncertain * np.abs(rows), np.zeros(len(columns)))
    totals = np.append(rows, columns)
    theirs = quadratic_programme(prior, reliability * np.abs(prior), totals, spread, lower, upper)
    np.testing.assert_allclose(ours.ravel(), theirs, rtol=1e-6, atol=1e-6)
    return int((((ours == lower) | (ours == upper)) & (prior != 0)).sum())


def test_stone_byron_agrees_with_a_quadratic_programming_solver():
    assert sum(compare_with_clarabel(seed) > 0 for seed in range(60)) > 30


def test_so_does_the_way_that_large_systems_are_solved(monkeypatch):
    monkeypatch.setattr(partitions, "CELLS_IN_A_PART", 20)
    monkeypatch.setattr(normal, "SMALL", 0)
    assert sum(compare_with_clarabel(seed) > 0 for seed in range(10)) > 3


@pytest.fixture(scope="module")
def textbook(shared):
    return json.loads((shared / "textbook_cases.json").read_text("utf-8"))


@pytest.mark.parametrize("method", ["gras", "cross_entropy"])
def test_gras_with_a_column_that_has_no_positive_entry(textbook, method):
    case = textbook["gras_temurshoev_2013"]
    prior, rows, columns = case["input"].values()
    found = sam.balance_array(prior, margins(rows, columns), method=method)
    np.testing.assert_allclose(found.values, case["expected"], atol=case["tolerance"])


def test_gras_has_the_multipliers_of_the_un_handbook(textbook):
    case = textbook["gras_un_handbook_austria"]
    prior, rows, columns = map(np.array, case["input"].values())
    row, column = np.indices(prior.shape).reshape(2, -1)
    scaling, so_far = Scaling(prior.ravel(), [Margin(column, columns), Margin(row, rows)]), {}
    for right in case["expected"]["multipliers_iterations_1_and_2"]:
        for name, factors in zip("sr", scaling.sweep(), strict=True):
            so_far[name] = so_far.get(name, 1) * factors
            np.testing.assert_allclose(so_far[name], right[name], atol=case["tolerance"])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", ["ras", "cross_entropy"])
def test_entropy_methods_meet_the_conditions_of_an_optimum(method, seed):
    """Each free cell is its prior times, or over, a factor for its row and one for its column."""
    _, truth, prior, reliability = random_case(seed)
    totals = margins(truth.sum(axis=1), truth.sum(axis=0))
    found = sam.balance_array(
        prior, totals, method=method, reliability=0.1 * (reliability > 0)
    ).values
    matrix, free = incidence(prior.shape), (reliability * prior != 0)
    np.testing.assert_allclose(matrix @ found.ravel(), matrix @ truth.ravel(), atol=1e-7)
    assert (found[~free] == prior[~free]).all()
    logs = np.sign(prior[free]) * np.log(found[free] / prior[free])
    design = matrix.T[free.ravel()]
    np.testing.assert_allclose(design @ np.linalg.lstsq(design, logs)[0], logs, atol=1e-8)


def test_ras_in_three_dimensions_and_over_any_cells():
    rng = np.random.default_rng(0)
    prior, block = rng.lognormal(size=(3, 4, 5)), rng.random((3, 4, 5)) < 0.3
    truth = prior * rng.lognormal(size=(3, 4, 1)) * rng.lognormal(size=(3, 1, 5)) * 2.0**block
    totals = [
        Totals(truth.sum(axis=2), by=(0, 1)),
        Totals(truth.sum(axis=1).T, by=(2, 0)),
        Totals(truth[block].sum(), cells=block),
    ]
    np.testing.assert_allclose(sam.balance_array(prior, totals, method="ras").values, truth)


def test_cross_entropy_of_a_sam_is_the_least_there_is():
    prior = np.array([[0, 40, 7], [30, 0, 12], [25, 4, 0.0]])
    cells = np.nonzero(prior)

    def gaps(values):
        return (np.bincount(cells[0], values) - np.bincount(cells[1], values))[:2]

    best = optimize.minimize(
        lambda x: x @ (np.log(x / prior[cells]) - 1),
        prior[cells],
        method="SLSQP",
        constraints={"type": "eq", "fun": gaps},
        options={"ftol": 1e-14},
    )
    found = sam.balance(pd.DataFrame(prior, [*"abc"], [*"abc"]), method="cross_entropy")
    np.testing.assert_allclose(found.sam.matrix.toarray()[cells], best.x, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_problem_names_the_totals_in_conflict(method):
    prior = pd.DataFrame([[1, 0, 0], [1, 1, 0], [0, 0, 1]], [*"abc"], [*"xyz"])
    with pytest.raises(sam.NoSolutionError) as caught:
        sam.balance_array(prior, margins([5, 1, 3], [2, 4, 3]), method=method)
    named = {label for label in "abcxyz" if f"total [{label}]" in str(caught.value)}
    assert named in ({"a", "x"}, {"b", "y"})


@pytest.mark.parametrize("method", METHODS)
def test_a_total_of_fixed_or_opposite_cells_is_a_conflict(method):
    for total, reliability in ((9, 0), (-1, 0.1)):
        with pytest.raises(sam.NoSolutionError, match=r"cannot all be met.\n  - mine \[0\]"):
            totals = [Totals(total, cells=[1, 1], name="mine")]
            sam.balance_array([1, 2], totals, method=method, reliability=reliability)


def test_totals_that_disagree_are_reported_and_reconciled_on_request():
    prior, rows, columns = np.full((2, 2), 25), [50, 50], [50.5, 50.5]
    with pytest.raises(sam.NoSolutionError, match=r"row totals sum to 100 and the column .* 101"):
        sam.balance_array(prior, margins(rows, columns))
    totals = [
        Totals(rows, by=0, reliability=0.5 / 50),
        Totals(columns, by=1, reliability=1.5 / 50.5),
    ]
    # KRAS moves them as their deviations, 1:3. Least squares weighs by variance, the cells' too.
    assert sam.balance_array(prior, totals, method="kras").values.sum() == pytest.approx(
        100.25, abs=0.02
    )
    weights = np.array([1 / (2 * 0.5**2), 1 / (2 * 1.5**2), 1 / (4 * 2.5**2)])
    found = sam.balance_array(prior, totals)
    assert found.values.sum() == pytest.approx(weights @ [100, 101, 100] / weights.sum())
    assert found.record.totals[0].where.startswith("column total")
    with pytest.raises(sam.InputError, match="Use the method kras"):
        sam.balance_array(prior, totals, method="ras")


def test_no_cell_changes_sign_unless_it_may():
    options = {"totals": [Totals(10, by=())], "reliability": [1, 1 / 20]}
    found = sam.balance_array([1, 20], **options)
    assert found.values.tolist() == [0, pytest.approx(10)]
    assert [cell.where for cell in found.record.zeroed] == ["cell [0]"]
    assert sam.balance_array([1, 20], lower=-np.inf, **options).values == pytest.approx(
        [-4.5, 14.5]
    )


@pytest.mark.parametrize("method", METHODS)
def test_cells_that_must_vanish_do(method):
    found = sam.balance_array([[1, 0], [1, 1]], margins([2, 4], [2, 4]), method=method)
    np.testing.assert_allclose(found.values, [[2, 0], [0, 4]], atol=1e-8)


def test_the_variance_may_be_what_is_proportional():
    found = sam.balance_array([10, 30], [Totals(48, by=())], proportional="variance")
    assert found.values == pytest.approx([12, 36])
    assert sam.balance_array([10, 30], [Totals(50, by=())]).values == pytest.approx([11, 39])


@pytest.mark.parametrize("method", METHODS)
def test_inputs_are_not_modified_and_a_balanced_table_is_unchanged(method):
    _, truth, prior, reliability = random_case(3)
    rows, columns = truth.sum(axis=1), truth.sum(axis=0)
    for array in (truth, prior, reliability, rows, columns):
        array.flags.writeable = False
    sam.balance_array(prior, margins(rows, columns), method=method, reliability=reliability)
    assert (sam.balance_array(truth, margins(rows, columns), method=method).values == truth).all()


def test_a_missing_value_is_named_before_any_work():
    prior = pd.DataFrame([[1, np.nan], [1, 1]], [*"ab"], [*"xy"])
    with pytest.raises(sam.InputError) as caught:
        sam.balance_array(prior, margins([2, np.nan], [2, 2]), reliability=[[1, 1], [np.nan, 1]])
    assert [p.where for p in caught.value.problems] == [
        "cell [a, y]",
        "cell [b, x]",
        "row total [b]",
    ]


def test_labelled_totals_are_matched_by_label():
    prior = pd.DataFrame([[1, 1], [1, 1]], [*"ab"], [*"xy"])
    found = sam.balance_array(prior, [Totals(pd.Series({"b": 8, "a": 2}), by=0)])
    np.testing.assert_allclose(found.values, [[1, 1], [4, 4]])
    with pytest.raises(sam.InputError, match='"b" is not on both'):
        sam.balance_array(prior, [Totals(pd.Series({"c": 8, "a": 2}), by=0)])


def test_standard_errors_follow_the_formula_and_sampling_comes_near():
    _, truth, prior, reliability = random_case(5)
    rows, columns = truth.sum(axis=1), truth.sum(axis=0)
    totals = [Totals(rows, by=0, reliability=0.1), Totals(columns, by=1)]
    found = sam.balance_array(prior, totals, reliability=reliability)
    matrix, cells = incidence(prior.shape), np.diag((reliability * prior).ravel() ** 2)
    soft = np.diag(np.append(0.1 * rows, 0 * columns) ** 2)
    gain = cells @ matrix.T @ np.linalg.pinv(matrix @ cells @ matrix.T + soft)
    covariance = cells - gain @ matrix @ cells
    right = np.sqrt(np.diag(covariance).clip(0)).reshape(prior.shape)
    np.testing.assert_allclose(found.standard_errors(), right, atol=1e-6)
    np.testing.assert_allclose(found.standard_errors(samples=800), right, rtol=0.1, atol=1e-4)
    assert (found.standard_errors(samples=3, seed=1) == found.standard_errors(3, 1)).all()
    mask = (np.arange(prior.size) % 3 == 0).astype(float)
    assert found.standard_error(mask.reshape(prior.shape)) == pytest.approx(
        (mask @ covariance @ mask) ** 0.5
    )


@pytest.mark.parametrize("method", ["stone_byron", "cross_entropy"])
def test_a_wild_sam_balances_whenever_no_cell_is_fixed(method):
    """Cells span twenty powers of ten and are nowhere near balance. All zeros would do."""
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size = rng.integers(3, 30)
        cells = rng.lognormal(0, 5, (size, size)) * rng.choice(
            [1, 0, -1], (size, size), p=[0.3, 0.68, 0.02]
        )
        ends = np.nonzero(cells)
        deviations = np.abs(cells[ends]) * rng.choice([0.001, 0.1, 1], len(ends[0]))
        problem = Problem(cells[ends], deviations, [Balances(*ends, size, str)])
        values = solve(problem, method).values
        net, gross = (
            np.bincount(ends[0], v, size) + s * np.bincount(ends[1], v, size)
            for v, s in ((values, -1), (abs(values), 1))
        )
        assert (np.abs(net) <= 1e-9 * gross + 1e-15 * np.abs(cells).sum()).all()
        assert (values * cells[ends] >= 0).all()


def test_a_result_does_not_change_with_its_inputs():
    prior, total = np.array([10.0, 10.0]), np.array([30.0])
    found = sam.balance_array(prior, Totals(total, cells=[True, True]))
    prior[:], total[:] = found.values, 0
    assert found.record.moved == pytest.approx(10)
    assert found.standard_errors() == pytest.approx([0.5**0.5] * 2)


def test_weights_are_matched_by_label_and_checked():
    prior = pd.Series({"a": 10.0, "b": 10.0, "c": 70.0})
    found = sam.balance_array(prior, [Totals(30, cells=[True, True, False])])
    assert found.standard_error(pd.Series({"c": 1, "b": 0, "a": 0})) == pytest.approx(7)
    for weights, fault in (([1, 1], "its shape"), ([1, np.nan, 1], r"cell \[b\]: its weight")):
        with pytest.raises(sam.InputError, match=fault):
            found.standard_error(weights)
    with pytest.raises(sam.InputError, match="not a number of draws"):
        found.standard_errors(-1)


@pytest.mark.parametrize(
    ("totals", "fault"),
    [
        ([[1, 2], [1, 2]], "not a list of sam.Totals"),
        ([Totals([1, 2], by="index")], "no axes index"),
        ([Totals([1, 2], by=0.5)], "no axes 0.5"),
        ([Totals([1, 0], cells=np.ones((2, 2)))], "a mask has one total"),
        ([Totals([1, 2], groups=[[0, 0], [1, 1]], reliability=[1, 2, 3])], "3 reliabilities"),
        ([Totals(pd.Series([1, 2, 3], [0, 0, 1]), by=0)], '"0" stands twice'),
    ],
)
def test_bad_totals_are_named(totals, fault):
    with pytest.raises(sam.InputError, match=fault):
        sam.balance_array(pd.DataFrame(np.ones((2, 2))), totals)


@pytest.mark.parametrize("method", METHODS)
def test_totals_that_cancel_may_differ_by_noise(method):
    totals = margins([1e-17, 0], [0, 0])
    found = sam.balance_array([[0.1, -0.1], [-0.3, 0.3]], totals, method=method)
    assert found.values.sum(axis=0) == pytest.approx([0, 0], abs=1e-10)


@pytest.mark.parametrize("method", METHODS[1:])
def test_methods_that_scale_say_that_they_keep_signs(method):
    totals = [Totals(-5, by=())]
    with pytest.raises(sam.NoSolutionError, match=r"(?s)no solution.*Only the method stone_byron"):
        sam.balance_array([1, 20], totals, method=method, lower=-np.inf)
    with pytest.raises(sam.InputError, match="its bounds change its sign"):
        sam.balance_array([1, 20], totals, method=method, lower=-np.inf, upper=-1)
