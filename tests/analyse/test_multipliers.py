"""Multipliers and shocks, against dense inverses and cases worked out apart."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array, random_array

import sam
from accounts.index import AccountIndex
from accounts.matrix import SAM, Traits
from sam.analyse import leontief as solver
from sam.analyse.effects import multipliers as module
from sam.analyse.effects.choices import Choices
from sam.analyse.leontief import Solver
from sam.formats.grid import Grid
from sam.project.sources import Block
from sam.read.cells.small_table import SmallTable

PRODUCTION = ["activity", "business_purchase", "market", "margin", "product"]
FACTORS = ["factor_demand", "factor_market", "factor_supply"]
SPENDING = ["household", "household_purchase", "tourist_purchase"]
FORMS = pytest.mark.parametrize("form", [np.asarray, csr_array])


def io_table(flows, output, regions=None, pay=None, consumption=None, form=np.asarray):
    flows, output = np.array(flows, dtype=float), np.array(output, dtype=float)
    regions = regions or ["R"] * len(output)
    names = [f"0{n + 1}" for n in range(len(output))]
    sectors = pd.MultiIndex.from_arrays([regions, names], names=["region", "sector"])
    pay, consumption = (np.zeros(len(output)) if x is None else x for x in (pay, consumption))
    final = {("R", "household"): consumption, ("R", "other"): output - flows.sum(1) - consumption}
    return sam.IOTable(
        sectors,
        form(flows),
        pd.DataFrame(final, sectors),
        pd.DataFrame([pay, output - flows.sum(0) - pay], ["pay", "surplus"], sectors),
        pd.DataFrame(0.0, ["imports"], sectors),
        labour=("pay",),
    )


def plain(names, cells):
    return SAM(AccountIndex.plain(names), csr_array(np.array(cells, dtype=float)))


def grid(text):
    cells = Grid.from_rows("jobs.csv", [line.split(",") for line in text.split()], separator=",")
    return SmallTable(cells, Block(file=""), print)


def inverse(matrix, inside):
    """The dense (I - A)⁻¹ of some accounts, and all shares, by label."""
    labels, cells = matrix.accounts.labels, matrix.matrix.toarray()
    totals = cells.sum(axis=0)
    shares = pd.DataFrame(cells / np.where(totals == 0, 1, totals), labels, labels)
    block = shares.loc[inside, inside]
    return pd.DataFrame(np.linalg.inv(np.eye(len(block)) - block), *block.axes), shares


def endogenous(matrix, kind):
    accounts = matrix.accounts
    factors = accounts.of_kind(*FACTORS) & ((accounts.item == "labour") | (kind == "sam"))
    return accounts.of_kind(*PRODUCTION) | (
        (factors | accounts.of_kind(*SPENDING)) & (kind != "type1")
    )


# The solver


@FORMS
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("stages", [None, np.arange(80) % 4])
@pytest.mark.parametrize("factorised", [0, 100])
def test_the_solver_agrees_with_an_inverse(monkeypatch, form, transpose, stages, factorised):
    monkeypatch.setattr(solver, "SMALL", factorised)
    monkeypatch.setattr(solver, "MOST_FACTORISED", factorised)
    random = np.random.default_rng(1)
    matrix = random_array((80, 80), density=0.2, random_state=random).toarray()
    matrix *= random.choice([1, 1, 1, -1], matrix.shape) * 0.95 / matrix.sum(axis=0)
    b, before = random.normal(size=(80, 3)) * [1e-9, 0, 1e9], matrix.copy()
    expected = np.linalg.inv(np.eye(80) - (matrix.T if transpose else matrix)) @ b
    system = Solver(form(matrix), stages=stages)
    np.testing.assert_allclose(system.solve(b, transpose), expected, rtol=1e-8)
    np.testing.assert_allclose(system.solve(b[:, 0], transpose), expected[:, 0], rtol=1e-8)
    np.testing.assert_array_equal(matrix, before)


@pytest.mark.parametrize("radius", [1.0, 1.2])
def test_a_large_table_with_one_unproductive_circuit_is_refused(radius):
    matrix = random_array((1500, 1500), density=0.002, random_state=2).tolil() / 10
    matrix[:, [7, 9]] = 0
    matrix[7, 9] = matrix[9, 7] = radius
    with pytest.raises(sam.NoSolutionError, match=r"not productive.* (7, 9|9, 7)"):
        Solver(csr_array(matrix))


def test_negative_cells_are_judged_by_the_rounds_themselves():
    turning = np.array([[0.6, -0.6], [0.6, 0.6]])  # Its radius is 0.85, and that of |A| is 1.2.
    np.testing.assert_allclose(Solver(turning).solve([0.52, 0]), [0.4, 0.6])
    with pytest.raises(sam.NoSolutionError, match="not productive"):
        Solver(np.array([[-1.5]]))  # It has a positive inverse, which no rounds lead to.


def test_a_solution_that_misses_is_never_returned(monkeypatch):
    monkeypatch.setattr(solver, "lu_solve", lambda _, b, **__: b)
    with pytest.raises(sam.NoSolutionError, match="misses by"):
        Solver(np.array([[0.5]])).solve([1.0])


# Input-output tables


@FORMS
def test_two_sectors_worked_out_apart(form):
    # A = [[.15, .25], [.20, .05]], so L = [[.95, .25], [.20, .85]] / .7575.
    table = io_table([[150, 500], [200, 100]], [1000, 2000], pay=[300, 500], form=form)
    found = sam.multipliers(table).table
    np.testing.assert_allclose(found["output"], np.array([1.15, 1.10]) / 0.7575)
    np.testing.assert_allclose(found["income"], np.array([0.335, 0.2875]) / 0.7575)
    np.testing.assert_allclose(found["value_added"], 1)
    for text in ("region,industry,jobs R,02,40 R,01,10", "Region,02,01 R,40,10"):
        jobs = module.multipliers(table, Choices(jobs=grid(text))).table["jobs"]
        np.testing.assert_allclose(jobs, np.array([0.0135, 0.0195]) / 0.7575)


@FORMS
def test_type_two_borders_the_table_with_households(form):
    table = io_table(
        [[150, 500], [200, 100]], [1000, 2000], pay=[300, 500], consumption=[40, 320], form=form
    )
    closed = np.linalg.inv(np.eye(3) - [[0.15, 0.25, 0.05], [0.2, 0.05, 0.4], [0.3, 0.25, 0]])
    found = sam.multipliers(table, kind="type2").table
    np.testing.assert_allclose(found["output"], closed[:2, :2].sum(axis=0))
    np.testing.assert_allclose(found["income"], closed[2, :2])
    unmarked = replace(table, labour=())
    with pytest.raises(sam.InputError, match="among pay, surplus"):
        sam.multipliers(unmarked, kind="type2")
    assert sam.multipliers(unmarked, kind="type2", endogenous=["pay"]).table.equals(found)


@FORMS
def test_two_regions_decomposed_apart(form):
    # A = [[.2, .1], [.3, .4]], so L = [[.6, .1], [.3, .8]] / .45.
    table = io_table([[20, 10], [30, 40]], [100, 100], ["N", "S"], form=form)
    found = sam.multipliers(table, decompose=True).table
    np.testing.assert_allclose(found["output_within"], [1 / 0.8, 1 / 0.6])
    np.testing.assert_allclose(found["output_spillover"], [0.3 / 0.45, 0.1 / 0.45])
    np.testing.assert_allclose(found["output_feedback"], [1 / 12, 1 / 9])


def test_an_empty_sector_is_skipped_with_a_note():
    found = sam.multipliers(io_table([[50, 0], [0, 0]], [100, 0]))
    assert found.table["output"].to_dict() == {("R", "01"): pytest.approx(2)}
    assert "Skipped" in found.notes[0]
    assert "R:02" in found.notes[0]
    assert "jobs" not in found.table
    assert "no file of jobs" in found.notes[-1]


def test_tiny_output_with_large_inputs_is_named():
    found = sam.multipliers(io_table([[50, 5], [0, 0]], [100, 1e-6]))
    assert "R:02 (output 1e-06, inputs 5)" in found.notes[0]
    np.testing.assert_allclose(found.table["output"], [2, 1 + 1e7])


def test_a_table_that_is_not_productive_is_refused():
    with pytest.raises(sam.NoSolutionError, match=r"not productive.*1\.3 times.*R:01"):
        sam.multipliers(io_table([[60, 70], [70, 60]], [100, 100]))


def test_a_missing_figure_is_named():
    with pytest.raises(sam.InputError, match=r"missing or infinite for .*R:02"):
        sam.multipliers(io_table([[1, 2], [3, np.nan]], [10, 10]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("region,industry,jobs R,01,10", "no jobs for 02 in R"),
        ("region,industry,jobs R,01,10 R,2,5", 'no industry "2". Did you mean "02"'),
        ("region,industry,jobs R,01,10 R,02,c", "cell C3.*suppressed"),
        ("region,industry,jobs R,01,10 R,02,", "cell C3.*blank"),
        ("region,industry,jobs R,01,10 R,02,-4", "cell C3.*negative"),
        ("region,industry,jobs R,01,1 R,02,1 R,01,2", "cell A4: .* stands in cell A2 too"),
        ("place,what,count R,01,1", "Head the columns"),
        ("region,industry,jobs", "no figures"),
    ],
)
def test_a_bad_file_of_jobs_is_refused(text, message):
    with pytest.raises(sam.InputError, match=message):
        module.multipliers(io_table([[1, 2], [3, 4]], [10, 10]), Choices(jobs=grid(text)))


# SAMs


@pytest.mark.parametrize("kind", ["type1", "type2", "sam"])
@pytest.mark.parametrize("factorised", [0, 1000])
def test_multipliers_and_their_parts_match_inverses(three_regions, monkeypatch, kind, factorised):
    monkeypatch.setattr(solver, "SMALL", factorised)
    monkeypatch.setattr(solver, "MOST_FACTORISED", factorised)
    matrix = three_regions.sam
    whole, shares = inverse(matrix, endogenous(matrix, kind))
    industry = whole.index.str.startswith("activity:")
    paid = shares.loc[shares.index.str.startswith("factor_demand:"), whole.index] * industry
    weights = {
        "output": industry * 1.0,
        "value_added": paid.sum().to_numpy(),
        "income": paid[paid.index.str.endswith(":labour")].sum().to_numpy(),
    }
    region = np.array([label.split(":")[1] for label in whole.index])
    same = region[:, None] == region
    alone = np.linalg.inv(np.eye(len(whole)) - shares.loc[whole.index, whole.index] * same)
    parts = {
        "": whole,
        "_within": alone,
        "_spillover": whole * ~same,
        "_feedback": whole * same - alone,
    }
    found = sam.multipliers(matrix, kind=kind, decompose=True).table
    assert len(found) == (len(whole) if kind == "sam" else 9)
    for name, weight in weights.items():
        for part, effects in parts.items():
            expected = pd.Series(weight @ np.asarray(effects), whole.index)[found.index]
            np.testing.assert_allclose(found[name + part], expected, atol=1e-10)


def test_type_one_equals_model_d(three_regions):
    on_table = sam.multipliers(sam.io_table(three_regions, model="D")).table
    on_sam = sam.multipliers(three_regions).table
    labels = [f"activity:{region}:{sector}" for region, sector in on_table.index]
    assert list(on_table) == list(on_sam) == ["output", "value_added", "income", "jobs"]
    np.testing.assert_allclose(on_table, on_sam.loc[labels], rtol=1e-10)


def test_a_large_decomposition_is_refused_with_a_way_out(three_regions, monkeypatch):
    monkeypatch.setattr(module, "MOST_FACTORISED", 10)
    monkeypatch.setattr(module, "MOST_WORK", 100)
    with pytest.raises(sam.InputError, match=r"9 solutions.*aggregate.*--shock"):
        sam.multipliers(three_regions, decompose=True)


KEYNES = plain(
    ["a[1]", "=h", "rest", "NA"], [[0, 80, 20, 0], [100, 0, 0, 0], [0, 20, 0, 0], [0, 0, 0, 0]]
)


def test_a_plain_sam_has_the_multiplier_of_keynes():
    found = sam.multipliers(KEYNES, kind="sam", endogenous=["a[*", "=h", "NA"])
    np.testing.assert_allclose(found.table[["on a[*", "on =h", "total"]], [[5, 5, 10], [4, 5, 9]])
    assert found.notes[0].endswith("zero: NA.")
    shocked = sam.impact(KEYNES, {"rest": 2}, endogenous=["a[1]", "=h"])
    assert shocked.table["effect"].to_dict() == pytest.approx({"a[1]": 10, "=h": 10})
    assert shocked.leakages["in_the_end"].to_dict() == pytest.approx({"rest": 2, "NA": 0})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, sam.InputError, "have no kinds"),
        ({"endogenous": ["rst"]}, sam.InputError, 'Did you mean "rest"'),
        ({"endogenous": ["NA"]}, sam.InputError, "pays anything"),
        ({"endogenous": ["a*"], "decompose": True}, sam.InputError, "no regions"),
        ({"endogenous": ["a*"], "kind": "type2"}, sam.InputError, "its own endogenous"),
        ({"kind": "type3"}, sam.InputError, "type1, type2, sam"),
        ({"endogenous": ["*"]}, sam.NoSolutionError, "fewer accounts endogenous"),
    ],
)
def test_a_bad_choice_of_accounts_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        sam.multipliers(KEYNES, **options)


def test_negative_saving_keeps_its_sign_and_is_named():
    kinds = ["activity", "household", "capital", "rest_of_world"]
    cells = [[0, 55, 0, 45], [50, 0, 0, 0], [0, -5, 0, 5], [50, 0, 0, 0]]
    matrix = replace(plain(kinds, cells), accounts=AccountIndex.of(kinds, ["R"] * 4, [""] * 4))
    found = sam.impact(matrix, {"activity:R:": 45}, kind="sam")
    assert found.table.loc["R", "output"] == pytest.approx(100)
    assert found.leakages.loc["saving", "net"] == pytest.approx(-5)
    assert "household:R: (1.1)" in found.notes[0]


# Shocks


def test_each_way_out_of_a_town_worked_out_apart():
    payments = [
        ("product:T:G", "activity:T:I", 50),
        ("activity:T:I", "factor_demand:T:L", 100),
        ("factor_demand:T:L", "factor_market:T:L", 80),
        ("factor_demand:T:L", "factor_market:U:L", 20),
        ("factor_market:T:L", "factor_supply:T:L", 80),
        ("factor_supply:T:L", "household:T:", 80),
        ("household:T:", "household_purchase:T:G", 56),
        ("household:T:", "tourist_purchase:T:G", 7),
        ("household:T:", "tax:T:income", 12),
        ("household:T:", "capital:T:", 5),
        ("household_purchase:T:G", "market:T:G", 50),
        ("household_purchase:T:G", "market:U:G", 6),
        ("tourist_purchase:T:G", "market:U:G", 7),
        ("market:T:G", "product:T:G", 37),
        ("market:T:G", "product:U:G", 9),
        ("market:T:G", "rest_of_world::", 4),
    ]
    payers, receivers, values = zip(*payments, strict=True)
    labels = pd.Index(dict.fromkeys(payers + receivers))
    accounts = AccountIndex.of(*zip(*labels.str.split(":"), strict=True))
    at = labels.get_indexer
    town = SAM.from_cells(accounts, at(receivers), at(payers), values, Traits(labour=("L",)))
    # 37% comes back in each round, so 63 raises output by 100 and every payment by itself.
    jobs = pd.DataFrame({"region": ["T"], "industry": ["I"], "jobs": [3]})
    found = sam.impact(town, {"activity:T:I": 63}, kind="type2", jobs=jobs)
    effects = found.table.loc["T", ["output", "income", "income_at_residence", "jobs"]]
    np.testing.assert_allclose(effects, [100, 100, 80, 3])
    ways = {"trade": 9, "commuting": 20, "shopping": 6, "tourism": 7}
    ways |= {"abroad": 4, "taxes": 12, "saving": 5}
    assert found.leakages["net"][lambda net: net != 0].to_dict() == pytest.approx(ways)
    first_round = sam.impact(town, {"activity:T:I": 100}).leakages["net"]
    assert first_round[first_round != 0].to_dict() == pytest.approx(
        {"commuting": 20, "not_respent": 80}
    )


@pytest.mark.parametrize("kind", ["type1", "type2", "sam"])
@pytest.mark.parametrize(
    "shock",
    [
        {"activity:CITY:IND": 100},
        {"export:COAST:GOODS": -30},
        {"tourist_purchase:abroad:SERVICES": 5},
        {"household_purchase:SUBURB:GOODS": 7, "government_purchase:CITY:SERVICES": 2},
    ],
)
def test_a_shock_agrees_with_an_inverse_and_its_account_adds_up(three_regions, kind, shock):
    matrix = three_regions.sam
    whole, shares = inverse(matrix, endogenous(matrix, kind))
    effect = sum(
        value * (whole[label] if label in whole else whole @ shares.loc[whole.index, label])
        for label, value in shock.items()
    )
    output = effect.filter(like="activity:").groupby(lambda label: label.split(":")[1]).sum()
    found = sam.impact(matrix, shock, kind=kind)
    np.testing.assert_allclose(found.table["output"][output.index], output, atol=1e-10)
    np.testing.assert_allclose(found.leakages[["net", "in_the_end"]].sum(), sum(shock.values()))


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({}, "names no account"),
        ({"rst": 1}, 'Did you mean "rest"'),
        ({"rest": float("nan")}, "finite"),
        ({"NA": 1}, "pays nothing"),
    ],
)
def test_a_bad_shock_is_refused(shock, message):
    with pytest.raises(sam.InputError, match=message):
        sam.impact(KEYNES, shock, endogenous=["=h"])


def test_the_command_prints_multipliers_and_shocks(three_regions, command):
    status, printed, _ = command("multipliers", three_regions.path, "--kind", "sam", "--decompose")
    assert status == 0
    assert "spillover" in printed
    assert "the largest 40 of" in printed
    status, printed, _ = command("multipliers", three_regions.path, "--shock=activity:CITY:IND=50")
    assert status == 0
    assert "How the money leaves CITY" in printed
    totals = [line.split() for line in printed.splitlines() if line.startswith("  Total")]
    assert totals[1][-2:] == ["50.000", "50.000"]


def test_commuting_is_not_passed_off_as_capital_income(three_regions):
    marked, unmarked = (
        sam.impact(source, {"activity:CITY:IND": 100}).leakages["net"]
        for source in (three_regions, three_regions.sam.to_frame())
    )
    assert not {"commuting", "capital_income"} & set(unmarked.index)
    assert unmarked["factor_income"] == pytest.approx(marked[["commuting", "capital_income"]].sum())
