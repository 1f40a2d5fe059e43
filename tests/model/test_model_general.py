"""The model on any result, and an equilibrium as a SAM. `simulate` audits each one exactly."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomli_w
from economies import Economy
from projects import CASES, EditableProject, cells, small_project

import sam
from accounts.matrix import SAM
from accounts.payments import broken_rules
from sam.model.calibration import general
from sam.model.parameters import read_parameters
from sam.model.scenario import Scenario
from sam.model.system.solving import solve_scenario
from validation.audit import Auditor

pytestmark = pytest.mark.slow

BORDERS = CASES / "borders"
TAXES = (
    {"variable": "import_duty_rate", "change": 3},
    {"variable": "product_tax_power", "user": "households", "percent": 2},
    {"variable": "production_tax_rate", "change": 1},
    {"variable": "labour_income_tax_shift", "change": 2},
    {"variable": "lump_sum_transfer", "change": 1},
)


@pytest.fixture
def solve(tmp_path):
    def run(result, *shocks, **settings):
        scenario = {"format_version": 1, "shocks": list(shocks), **settings}
        (tmp_path / "scenario.toml").write_text(tomli_w.dumps(scenario), "utf-8")
        simulation = sam.simulate(result, tmp_path / "scenario.toml")
        assert simulation.audit.passed
        assert not broken_rules(
            simulation.sam.accounts, simulation.sam.rows, simulation.sam.columns
        ).any()
        return simulation

    return run


def detailed(folder):
    """The borders case, with components, and with two types of household."""
    project = EditableProject(shutil.copytree(BORDERS, folder))
    bridge = "GOODS,01,300", "GOODS,02,80", "OIL,02,40", "SERVICES,02,260", "HOTELS,03,130"
    project.source("household_bridge", "commodity,purpose,value", *bridge)
    bridge = "GOODS,01,50", "SERVICES,01,80", "SERVICES,02,120", "HOTELS,02,10"
    project.source("government_bridge", "commodity,purpose,value", *bridge)
    types = "household,rich,1", "household,poor,3"
    project.source("institution_types", "institution,type,persons", *types)
    return project.build()


def one_region(folder):
    project = small_project(folder, ["N"])
    project.source("supply", "commodity,supplier,value", "X,X,400", "X,imports,50")
    uses = "X,X,100", "X,households,250", "X,fixed,40", "X,exports,60"
    project.source("use", "commodity,user,value", *uses)
    return project.build()


def random(seed):
    return lambda folder: Economy(folder, seed).project.build()


BUILDS = {
    "three regions": lambda folder: sam.build(sam.init(folder)),
    "borders": lambda _: sam.build(BORDERS),
    "components and types": detailed,
    "one region": one_region,
    "demo": lambda folder: sam.build(sam.init(folder, example="nz-2006")),
    **{f"seed {seed}": random(seed) for seed in (1, 2, 3, 9, 15, 21)},
}
OFFICIAL = ("uk-2019", "sweden-2018", "netherlands-2019")


@pytest.fixture(scope="module", params=[*BUILDS, *OFFICIAL])
def result(request, tmp_path_factory):
    name, folder = request.param, tmp_path_factory.mktemp("result") / "project"
    if name in BUILDS:
        return BUILDS[name](folder)
    built = request.getfixturevalue("example")(name)
    if name == "netherlands-2019":
        return built
    regions = "itl1" if name == "uk-2019" else None
    return sam.aggregate(built, regions=regions, industries="sections", commodities="sections")


def assert_same_cells(found, wanted, times=1):
    both = pd.concat([cells(found.to_frame()), cells(wanted.to_frame()) * times], axis="columns")
    both = both.fillna(0).to_numpy()
    np.testing.assert_allclose(*both.T, rtol=1e-8, atol=1e-11 * np.abs(both).max())


def paid(matrix, payer, receiver, by):
    frame = matrix.to_frame()
    frame = frame[
        frame["column_kind"].str.fullmatch(payer) & frame["row_kind"].str.fullmatch(receiver)
    ]
    return frame.groupby(by, observed=True)["value"].sum()


def assert_accounts_are_the_models(simulation, before):
    """Saving closes every institution, so it would hide any income that the SAM misplaced."""

    def saving_rates(matrix):
        spent = paid(matrix, "household", ".*_purchase|component|tax", "column_region")
        saved = paid(matrix, "household", "capital", "column_region")
        pensions = matrix.to_frame().query("column_item == 'D.8' and row_kind == 'household'")
        pensions = pensions.groupby("row_region", observed=True)["value"].sum()
        return saved.sub(pensions, fill_value=0).div(spent, fill_value=0)

    rates = saving_rates(before).replace([np.inf, -np.inf], np.nan).dropna()
    rates = rates[rates > -1].to_dict()
    found = saving_rates(simulation.sam)
    assert {r: found.get(r, 0) for r in rates} == pytest.approx(rates, abs=1e-8)


def test_with_no_shock_every_cell_returns(result, solve):
    found = solve(result).sam
    assert list(found.accounts.labels) == list(result.sam.accounts.labels)
    assert_same_cells(found, result.sam)


def test_doubling_the_numeraire_doubles_every_cell_and_no_volume(result, solve):
    simulation = solve(result, {"variable": "exchange_rate", "percent": 100})
    assert_same_cells(simulation.sam, result.sam, times=2)
    assert simulation.results.query("measure == 'output'")["value"].abs().max() < 1e-6


@pytest.mark.parametrize("closure", ["short_run", "long_run"])
def test_a_shocked_equilibrium_has_the_incomes_of_the_model(result, solve, closure):
    region = next(iter(result.description.regions))
    shock = {"variable": "productivity", "region": region, "percent": 2}
    simulation = solve(result, shock, {"variable": "import_price", "percent": 3}, closure=closure)
    assert_accounts_are_the_models(simulation, result.sam)
    assert (simulation.audit.balances["gdp"] != result.balances["gdp"]).any()


def test_new_taxes_and_transfers_reach_the_accounts(result, solve):
    assert_accounts_are_the_models(solve(result, *TAXES), result.sam)


def test_a_budget_that_the_model_holds_fixed_is_fixed_in_the_accounts(result, solve):
    swap = {"fix": "government_balance", "free": "labour_income_tax_shift"}
    shocks = {"variable": "productivity", "percent": 1}, *TAXES[:3], TAXES[4]
    after, before = (
        paid(matrix, "government", "capital", "row_kind").sum()
        for matrix in (solve(result, *shocks, swaps=[swap]).sam, result.sam)
    )
    assert after == pytest.approx(before, abs=1e-10 * result.sam.values.sum())


def test_a_products_tax_falls_on_the_user_and_commodity_that_it_names(solve, tmp_path):
    result = BUILDS["demo"](tmp_path / "demo")
    shock = {"variable": "product_tax_power", "user": "households", "commodity": "FDBT"}
    after = solve(result, shock | {"percent": 10}).sam
    taxed = paid(after, "market", "tax", "column_item")
    bought = paid(after, "household_purchase|tourist_purchase", "market", "row_item")
    assert list(taxed.index) == ["FDBT"]
    assert taxed["FDBT"] == pytest.approx(bought["FDBT"] / 11)


def commuters(folder, header, *lines):
    project = small_project(folder, ["P", "Q", "R"])
    project.source("supply", "commodity,supplier,value", "X,X,400", "X,imports,50")
    project.source("use", "commodity,user,value", "X,X,100", "X,households,290", "X,exports,60")
    project.source("commuting", header, *lines)
    return project


def test_a_shock_at_work_reaches_homes_in_benchmark_shares(solve, tmp_path):
    routes = "P,P,5", "Q,P,3", "R,P,2", "Q,Q,1", "R,R,1"
    result = commuters(tmp_path / "project", "home,workplace,persons", *routes).build()
    shock = {"variable": "productivity", "region": "P", "percent": 10}
    still = {"variable": "participation_rate", "percent": 0}
    swap = {"fix": "participation_rate", "free": "leisure_preference"}
    after = solve(result, shock, still, swaps=[swap]).sam
    gains = [
        after[cell] - result.sam[cell]
        for cell in ((f"factor_market:{home}:pay", "factor_demand:P:pay") for home in "PQR")
    ]
    assert abs(sum(gains)) > 1
    assert np.divide(gains, sum(gains)) == pytest.approx([0.5, 0.3, 0.2])


def test_pay_passes_through_a_factor_market_apart_from_work_and_home(solve, tmp_path):
    routes = "R,Q,P,1", "P,P,P,1", "Q,Q,Q,1", "R,R,R,1"
    result = commuters(tmp_path / "project", "home,market,workplace,persons", *routes).build()
    simulation = solve(result, {"variable": "productivity", "region": "P", "percent": 10})
    assert_accounts_are_the_models(simulation, result.sam)


def test_spending_in_other_regions_keeps_its_volume_shares(three_regions, solve):
    after = solve(three_regions, {"variable": "lump_sum_transfer", "change": 20}).sam

    def growth(home, market):
        cell = f"market:{market}:GOODS", f"household_purchase:{home}:GOODS"
        return after[cell] / three_regions.sam[cell]

    # Both homes face the same prices in a market, so the ratio of their growth is one of volumes.
    in_city, in_suburb = (growth("CITY", at) / growth("SUBURB", at) for at in ("CITY", "SUBURB"))
    assert in_city == pytest.approx(in_suburb)
    assert in_city != pytest.approx(1, abs=1e-4)


def test_a_loss_keeps_its_share_of_output(solve, tmp_path):
    project = commuters(tmp_path / "project", "home,workplace,persons", "P,P,1", "Q,Q,1", "R,R,1")
    project.source("value_added", "component,industry,value", "pay,X,340", "surplus,X,-40")
    simulation = solve(project.build(), {"variable": "productivity", "percent": 10})
    after = simulation.sam
    loss = after["factor_demand:P:surplus", "activity:P:X"]
    assert loss / after["activity:P:X", "product:P:X"] == pytest.approx(-0.1)
    assert any("A loss" in note and "activity:P:X" in note for note in simulation.notes)


def test_a_market_that_only_stocks_supply_imports_what_more_is_wanted(solve, tmp_path):
    project = commuters(tmp_path / "project", "home,workplace,persons", "P,P,1", "Q,Q,1", "R,R,1")
    uses = "X,X,100", "X,households,290", "X,exports,60", "Y,households,9", "Y,inventories,-9"
    project.source("use", "commodity,user,value", *uses)
    project.source("supply", "commodity,supplier,value", "X,X,400", "X,imports,50", "Y,imports,0")
    simulation = solve(project.build(), {"variable": "lump_sum_transfer", "change": 10})
    assert simulation.sam["rest_of_world::", "market:P:Y"] > 0
    assert any("only stocks" in note for note in simulation.notes)


def test_compare_reads_the_new_equilibrium_beside_the_result(three_regions, solve):
    after = solve(three_regions, {"variable": "exchange_rate", "percent": 100}).sam
    found = sam.compare(three_regions, after)
    assert found.new.total == pytest.approx(2 * found.old.total)


def test_the_rest_of_the_world_shows_what_is_no_equilibrium(three_regions):
    own = general.calibrate(three_regions)
    about, scenario = own.benchmark, Scenario(format_version=1)
    labels = {axis: getattr(about, axis) for axis in ("regions", "industries", "commodities")}
    solved = solve_scenario(about, read_parameters(scenario, **labels), scenario).equilibrium
    wrong = own.sam(replace(solved, capital=solved.capital * 1.01))
    assert not Auditor(wrong, 0.0).run().passed
    gaps = wrong.matrix.sum(axis=1) - wrong.matrix.sum(axis=0)
    gap = gaps[wrong.accounts.position("rest_of_world::")]
    assert gap == pytest.approx(0.01 * solved.capital.sum())


@pytest.fixture(scope="module")
def robson(tmp_path_factory):
    return sam.build(sam.init(tmp_path_factory.mktemp("robson"), example="robson-2006"))


@pytest.mark.parametrize("margins", ["none", "destination_only", "destination_and_source"])
def test_a_maximum_entropy_benchmark_is_the_sam_built_with_its_margins(
    robson, solve, tmp_path, margins
):
    project = EditableProject(sam.init(tmp_path / "project", example="robson-2006"))
    project.settings["maximum_entropy"]["margins"] = margins
    assert_same_cells(solve(robson, margins=margins).sam, sam.build(project.save()).sam)


def test_a_maximum_entropy_equilibrium_has_the_incomes_of_the_model(robson, solve):
    shock = {"variable": "productivity", "region": "AKL", "percent": 2}
    assert_accounts_are_the_models(solve(robson, shock, *TAXES), robson.sam)


def with_cells(result, *changes):
    """The result with these amounts added to its SAM, each as (payer, receiver, amount)."""
    payers, receivers, amounts = zip(*changes, strict=True)
    own = result.sam
    columns, rows = ([own.accounts.position(a) for a in end] for end in (payers, receivers))
    extended = np.r_[own.rows, rows], np.r_[own.columns, columns], np.r_[own.values, amounts]
    result.sam = SAM.from_cells(own.accounts, *extended, own.traits)
    return result


def refusal(result):
    with pytest.raises(sam.InputError) as caught:
        general.calibrate(result)
    return str(caught.value)


def test_an_account_that_does_not_balance_is_named(tmp_path):
    said = refusal(with_cells(one_region(tmp_path), ("market:N:X", "product:N:X", 7)))
    assert "product:N:X to activity:N:X: 400 is paid, but an account" in said
    assert "spatial-sam audit" in said


def test_supplies_that_cancel_are_named(tmp_path):
    changes = (
        ("market:N:X", "rest_of_world::", -390),
        ("capital:N:fixed", "market:N:X", -390),
        ("capital:N:", "capital:N:fixed", -390),
        ("capital::", "capital:N:", -390),
        ("rest_of_world::", "capital::", -390),
    )
    said = refusal(with_cells(one_region(tmp_path), *changes))
    assert "market:N:X to " in said
    assert "supplies cancel" in said
    assert "spatial-sam aggregate" in said


def test_an_industry_with_costs_and_no_output_is_named(tmp_path):
    home, away = 400 * 390 / 450, 400 * 60 / 450
    changes = (
        *(("product:N:X", "activity:N:X", -400), ("activity:N:X", "factor_demand:N:surplus", -400)),
        *(("market:N:X", "product:N:X", -home), ("market:N:X", "rest_of_world::", home)),
        *(("export:N:X", "product:N:X", -away), ("export:N:X", "rest_of_world::", away)),
        ("factor_demand:N:surplus", "rest_of_world::", -400),
    )
    said = refusal(with_cells(one_region(tmp_path), *changes))
    assert "activity:N:X to factor_demand:N:surplus: -300 is paid, but the industry has no" in said


def test_a_result_that_is_too_large_points_to_aggregate(three_regions, monkeypatch):
    monkeypatch.setattr(general, "MOST_PRODUCERS", 5)
    said = refusal(three_regions)
    assert "the model takes 5" in said
    assert "spatial-sam aggregate" in said
