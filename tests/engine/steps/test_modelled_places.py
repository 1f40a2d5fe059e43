"""Where commuters, tourists, demand and saving go, if no source says."""

import numpy as np
import pandas as pd
import pytest
from projects import lines, small_project, total

import sam
from geography.distances import by_size, plane_distances

pytestmark = pytest.mark.slow

HELD = {"deterrence": "power", "decay": 7, "reach": 55, "home_bias": 3.5, "hold": 0.97}


def on_a_line(folder, **places):
    """Each region has its kilometre, residents and jobs."""
    project = small_project(folder)
    project.write("regions.csv", "region,x,y", *(f"{r},{x},0" for r, (x, *_) in places.items()))
    project.settings["regions"] |= {"x": "x", "y": "y"}
    for role, unit, column in (("population", "persons", 1), ("regional_indicator", "jobs", 2)):
        project.source(
            role, "region,value", *(f"{r},{own[column]}" for r, own in places.items()), unit=unit
        )
    return project


def pay_received(result):
    return result.flow("commuting", factor="pay").sum()


def test_where_jobs_exceed_residents_people_come_in(tmp_path):
    project = on_a_line(tmp_path, TOWN=(0, 100, 150), EDGE=(20, 100, 50), FAR=(400, 200, 200))
    project.settings["commuting"] = HELD
    pay = pay_received(project.build())
    assert 0.9 * 50 < pay["EDGE"] < 50
    assert pay["FAR"] == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("rule", ["nearest", "size"])
@pytest.mark.parametrize("method", ["gravity", "scaled_gravity"])
def test_an_empty_neighbour_changes_no_other_region(tmp_path, rule, method):
    def flows(**more):
        project = on_a_line(tmp_path, A=(0, 10, 15), B=(20, 10, 5), C=(70, 5, 5), **more)
        project.settings["regions"]["own_distance"] = rule
        project.settings |= {"trade": {"method": method, "class": "goods"}, "commuting": HELD}
        result = project.build()
        return [result.flow(f).loc["A":"C", "A":"C"] for f in ("commuting", "shopping", "trade")]

    assert np.array(flows(VOID=(1, 0, 0))) == pytest.approx(np.array(flows()), rel=1e-6)


def test_a_small_neighbour_counts_by_its_size():
    between = plane_distances([0, 1, 100], [0, 0, 0])
    assert by_size(between, np.array([10, 1, 50]))[0] == pytest.approx(0.4 * 100**0.9)


def test_an_area_gives_a_regions_own_distance(tmp_path):
    project = on_a_line(tmp_path, A=(0, 1, 1), B=(30, 1, 1))
    project.write("regions.csv", "region,x,y,km2", f"A,0,0,{np.pi * 15**2}", "B,30,0,1")
    project.settings["regions"]["area"] = "km2"
    pay = project.build().flow("commuting", factor="pay")
    assert pay.loc["A", "B"] / pay.loc["A", "A"] == pytest.approx(np.exp(-0.1 * (30 - 10)))
    project.edit("regions.csv", "B,30,0,1", "B,30,0,")
    assert "cell D3" in project.problems()[0]


@pytest.mark.parametrize("has_map", [True, False])
def test_where_nobody_lives_households_have_nothing(project, has_map):
    project.drop("commuting", "shopping", "tourism", "costs", "household_consumption")
    project.drop("government_consumption", "income_from_abroad", "transactions")
    del project.settings["transactions"]
    if not has_map:
        del project.settings["regions"]["x"], project.settings["regions"]["y"]
    project.source("population", "region,value", "CITY,0", "SUBURB,5", "COAST,3")
    result = project.build()
    assert total(result, "factor_income", region="CITY") == 0
    housing = 250 * 70 / 200
    assert result.balances.loc["CITY", "household_consumption_residence"] == pytest.approx(housing)
    assert "no_residents" in {finding.code for finding in result.review.findings}


def two_products(folder, user, *jobs):
    """X is made by all. Y, for one user, is made where `jobs` says."""
    project = on_a_line(folder, A=(0, 50, 1), B=(100, 30, 1), C=(900, 20, 1))
    project.source("supply", "commodity,supplier,value", "X,X,1000", "Y,Y,100")
    project.source(
        "use", "commodity,user,value", "X,households,900", "X,exports,100", f"Y,{user},100"
    )
    project.source("value_added", "component,industry,value", "pay,X,1000", "surplus,Y,100")
    project.source("regional_indicator", "region,industry,value", "A,X,5", "B,X,3", "C,X,2", *jobs)
    project.settings["commuting"] = {"share": 0}
    return project


@pytest.mark.parametrize("user", ["government", "npish", "investment"])
def test_demand_that_follows_output_needs_no_trade(tmp_path, user):
    project = two_products(tmp_path, user, "A,Y,2", "B,Y,2", "C,Y,6")
    project.settings["trade"] = {"method": "no_cross_hauling"}
    assert project.build().flow("trade", commodity="Y").loc["C"].drop("C").sum() > 30
    project.settings["demand"] = {"follow_output": "Y"}
    sales = project.build().flow("trade", commodity="Y")
    assert sales.to_numpy() == pytest.approx(np.diag([20, 20, 60]))


def test_a_published_total_holds_when_its_mix_follows_output(tmp_path):
    project = two_products(tmp_path, "government", "A,Y,2", "B,Y,2", "C,Y,6")
    project.edit("use.csv", "X,exports", "X,government")
    project.source("government_consumption", "region,value", "A,80", "B,60", "C,60")
    project.settings["demand"] = {"follow_output": "Y"}
    result = project.build()
    assert result.balancing is None
    assert list(result.balances["government_consumption_residence"]) == pytest.approx([80, 60, 60])
    assert total(result, "government_demand", region="C", commodity="Y") > 40


def test_richer_regions_save_more(tmp_path):
    project = on_a_line(tmp_path, RICH=(0, 1, 4), POOR=(900, 1, 1))
    project.settings["demand"] = {"income_elasticity": 0.5}
    consumed = project.build().balances["household_consumption_residence"]
    assert list(consumed) == pytest.approx([200, 100])


def tourists(folder):
    project = two_products(folder, "households", "A,Y,1", "B,Y,1", "C,Y,8")
    project.settings["tourism"] = {"share": 0.05, "hold": 0.98, "partners": 1, "decay": 0.005}
    project.source("tourism_basket", "commodity,value", "X,1", "Y,1")
    return project


def arrivals(project, origins=("A", "B", "C")):
    found = project.build().flow("tourism").loc[list(origins), "A":"C"].sum()
    return found / found.sum()


def test_without_a_source_tourists_go_where_lodging_is_beyond_residents_needs(tmp_path):
    project = tourists(tmp_path)
    assert arrivals(project)["C"] < 0.3
    project.settings["tourism"]["lodging"] = "Y"
    assert arrivals(project)["C"] > 0.8


def test_tourists_cannot_buy_far_more_lodging_than_a_region_makes(tmp_path):
    project = tourists(tmp_path)
    project.settings["tourism"]["lodging"] = "Y"
    project.source("tourism_destinations", "region,value", "A,98", "B,1", "C,1", unit="nights")
    bought = project.build().flow("tourism", commodity="Y")["A"].sum()
    assert bought == pytest.approx(1.25 * 10, rel=0.1)


def test_each_kind_of_traveller_takes_its_own_destinations(tmp_path):
    project = tourists(tmp_path)
    project.source("travel", "commodity,traveller,value", "X,inbound,20", "X,outbound,10")
    keys = {"domestic": (1, 1, 2), "inbound": (8, 1, 1), "outbound": (0, 1, 0)}
    rows = (f"{r},{who},{n}" for who, own in keys.items() for r, n in zip("ABC", own, strict=True))
    project.source("tourism_destinations", "region,traveller,value", *rows, unit="nights")
    assert list(arrivals(project, ["abroad"])) == pytest.approx([0.8, 0.1, 0.1])
    assert list(arrivals(project)) == pytest.approx([0.25, 0.25, 0.5], abs=0.03)
    assert project.build().flow("tourism").loc["B", "abroad"] == pytest.approx(10)


def test_what_firms_retain_stays_where_it_was_earned(tmp_path):
    project = on_a_line(tmp_path, N=(0, 1, 3), S=(900, 1, 1))
    project.settings["income"] = {"surplus_to": "firm", "national_saving": "placed"}
    result = project.build(out=tmp_path / "result")
    saved = lines(result, "saving", institution="firm")
    assert dict(zip(saved["region"], saved["value"], strict=True)) == pytest.approx(
        {"N": 75, "S": 25}
    )
    assert list(result.balances.loc[["N", "S"], "net_capital_income"]) == pytest.approx([0, 0])
    step = sam.explain(result, "firm:N:", "distribution::D.43").steps[0]
    assert step.value == pytest.approx(75)


def net_imports(result):
    figures = result.balances
    spent = figures.filter(like="consumption_market").sum(axis="columns") + figures["investment"]
    return spent - figures["gdp_market_place"]


def test_balancing_meets_published_net_imports(project, three_regions, tmp_path):
    wanted = net_imports(three_regions) + pd.Series({"CITY": 12, "SUBURB": -7, "COAST": -5})
    project.drop("household_consumption", "investment")
    project.source("regional_net_imports", "region,value", *(f"{r},{v}" for r, v in wanted.items()))
    project.build(out=tmp_path / "result")
    stored = sam.load(tmp_path / "result")
    assert stored.audit.passed
    assert net_imports(stored).to_dict() == pytest.approx(wanted.to_dict())
    assert sam.aggregate(stored, regions={"CITY": "M", "SUBURB": "M", "COAST": "C"}).audit.passed
