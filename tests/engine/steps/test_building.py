"""The steps of the build, on economies small enough to work out in the head."""

import numpy as np
import pytest
from projects import lines, notes, small_project, statuses, total

import sam


@pytest.fixture
def small(tmp_path):
    return small_project(tmp_path / "small")


def with_trade(project, imports, exports, households):
    project.source("supply", "commodity,supplier,value", "X,X,10", f"X,imports,{imports}")
    project.source(
        "use", "commodity,user,value", f"X,households,{households}", f"X,exports,{exports}"
    )
    project.source("value_added", "component,industry,value", "pay,X,6", "surplus,X,4")


def with_costs(project, *rows):
    regions = [row.partition(",")[0] for row in rows]
    project.write("costs.csv", ",".join(["from", *regions]), *rows)
    project.sources["costs"] = {
        "file": "costs.csv",
        "rows": {"origin": "from"},
        "columns": "destination",
    }


# National tables


@pytest.mark.parametrize(("rule", "re_exports"), [("minimum", 5), ("import_share", 15 * 8 / 18)])
def test_exports_above_output_are_re_exports(small, rule, re_exports):
    with_trade(small, imports=8, exports=15, households=3)
    small.settings["national"]["re_exports"] = rule
    result = small.build()
    assert total(result, "re_exports") == pytest.approx(re_exports)
    assert total(result, "imports") == pytest.approx(8 - re_exports)
    assert (result.sam.values[result.sam.accounts.of_kind("product")[result.sam.rows]] > 0).all()


def test_re_exports_come_from_the_import_use_table(small):
    with_trade(small, imports=8, exports=15, households=3)
    small.source("import_use", "commodity,user,value", "X,households,2", "X,exports,6")
    result = small.build()
    assert total(result, "re_exports") == pytest.approx(6)
    assert total(result, "imports", user="households") == pytest.approx(2)


def test_a_negative_implied_import_is_reported_by_address(small):
    with_trade(small, imports=8, exports=8, households=10)
    small.source("domestic_use", "commodity,user,value", "X,exports,-2", "X,households,12")
    assert any(
        problem.startswith("domestic_use.csv, cell C3:") and "implied import of -2" in problem
        for problem in small.problems()
    )


def test_without_a_make_matrix_the_diagonal_is_the_smaller_output(small):
    small.source("supply", "commodity,supplier,value", "X,output,60", "Y,output,40")
    small.source("use", "commodity,user,value", "X,households,60", "Y,households,40")
    small.source("value_added", "component,industry,value", "pay,X,70", "surplus,Y,30")
    make = small.build().tables["make"].by("commodity", "industry").values
    assert make.tolist() == [[60, 0], [10, 30]]


def test_a_supply_use_pair_given_as_symmetric_is_named(project):
    project.settings["national"] |= {"layout": "symmetric"}
    assert "looks like the use table of a supply-use pair" in project.problems()[0]


def test_rounding_gaps_are_closed_and_recorded_but_larger_ones_refused(project):
    project.edit("use.csv", "430", "431")
    result = project.build()
    assert result.audit["national_tables"].status == "within_rounding"
    assert result.balances["value_added"].sum() == pytest.approx(1400)
    assert any(
        "Rounding gaps" in note.text and note.size >= 1 for note in notes(result, "adjustment")
    )
    project.edit("use.csv", "431", "450")
    (problem,) = project.problems()
    assert problem.startswith('use.csv, cell A2: supply less use of "GOODS" is -20')


def test_taxes_by_user_fall_on_those_users(small):
    small.settings["national"]["product_taxes"] = "vat"
    small.source("supply", "commodity,supplier,value", "X,X,400", "X,vat,60")
    small.source("use", "commodity,user,value", "X,X,100", "X,households,360")
    small.source("tax_use", "tax,commodity,user,value", "vat,X,households,60")
    small.source("household_consumption", "region,value", "N,240", "S,120", concept="national")
    result = small.build()
    assert result.balances["product_taxes"].tolist() == pytest.approx([40, 20])
    assert set(lines(result, "product_taxes")["user"]) == {"households"}


# Production and income


def test_inputs_follow_from_output_and_value_added(small):
    small.source("regional_output", "region,value", "N,200", "S,200")
    small.source("regional_value_added", "region,value", "N,180", "S,120")
    assert lines(small.build(), "intermediate_use")["value"].tolist() == pytest.approx([20, 80])
    small.source("regional_value_added", "region,value", "N,240", "S,60")
    assert "X in N would have output of 200 and value added of 240" in small.problems()[0]


def test_a_loss_in_one_region_leaves_no_other_with_negative_inputs(small):
    """Of the output of 400, N needs 380 for its value added. The other 20 go by activity."""
    small.source("regional_value_added", "region,value", "N,380", "S,-80")
    output = lines(small.build(), "make")["value"].tolist()
    assert output == pytest.approx([380 + 20 * 380 / 460, 20 * 80 / 460])


def test_pay_meets_its_own_source_and_surplus_may_be_negative(small):
    small.source("regional_compensation", "region,value", "N,170", "S,30")
    result = small.build()
    assert total(result, "factor_payments", region="N", factor="surplus") == pytest.approx(-20)


def test_a_loss_does_not_make_output_negative(small):
    small.source("regional_value_added", "region,value", "N,-10", "S,310")
    result = small.build()
    assert result.balances["value_added"].tolist() == pytest.approx([-10, 310])
    assert (result.tables["make"].values > 0).all()


def test_commuters_each_way_are_two_flows(small):
    small.source("commuting", "home,workplace,persons", "N,N,90", "N,S,10", "S,N,10", "S,S,90")
    result = small.build()
    assert total(result, "commuting", origin="N", destination="S") == pytest.approx(10)
    assert total(result, "commuting", origin="S", destination="N") == pytest.approx(10)
    assert result.balances["net_commuting"].tolist() == pytest.approx([0, 0])


def test_a_route_on_two_lines_is_summed_with_a_note(small):
    small.source("commuting", "home,workplace,persons", "N,N,80", "S,N,5", "S,N,15", "S,S,1")
    result = small.build()
    assert total(result, "commuting", origin="N", destination="S") == pytest.approx(20)
    assert any("commuting.csv, cell C4" in note.text for note in result.notes)


def test_commuting_may_differ_by_industry(project):
    own = [f"{r},{r},{j},1" for r in ("CITY", "SUBURB", "COAST") for j in ("IND", "SRV")]
    project.source("commuting", "home,workplace,industry,persons", *own, "COAST,CITY,IND,3")
    # The city's IND pays 120, and three of its four workers live on the coast.
    assert total(project.build(), "commuting", origin="CITY", destination="COAST") == pytest.approx(
        90
    )


def test_commuting_may_differ_by_labour_type(small):
    small.settings["national"]["labour"] = ["high", "low"]
    small.source(
        "value_added", "component,industry,value", "high,X,120", "low,X,80", "surplus,X,100"
    )
    persons = ("S,N,high,1", "N,N,low,1", "S,S,high,1", "S,S,low,1")
    small.source("commuting", "home,workplace,factor,persons", *persons)
    assert small.build().balances["net_commuting"].tolist() == pytest.approx([-60, 60])


def test_a_factor_market_may_lie_apart_from_workplace_and_home(tmp_path):
    project = small_project(tmp_path, ["P", "Q", "R", "Z"])
    own = [f"{r},{r},{r},1" for r in "QRZ"]
    project.source("commuting", "home,market,workplace,persons", "R,Q,P,1", *own)
    result = project.build()
    assert result.sam["factor_market:Q:pay", "factor_demand:P:pay"] == 50
    assert result.sam["factor_supply:R:pay", "factor_market:Q:pay"] == 50
    assert result.balances["net_commuting"].tolist() == [-50, 0, 50, 0]


def test_pay_is_fitted_to_what_residents_receive(small):
    small.source("commuting", "home,workplace,persons", "N,N,1", "S,N,1", "S,S,1")
    small.source("compensation_received", "region,value", "N,70", "S,130")
    result = small.build()
    assert total(result, "commuting", origin="N", destination="S") == pytest.approx(30)
    assert statuses(result, "commuting", origin="N", factor="pay") == {"adjusted"}
    assert [note.size for note in notes(result, "adjustment", "earn")] == [pytest.approx(40)]


def test_totals_that_cannot_be_met_fail_the_audit_and_write_nothing(small, tmp_path):
    small.source("compensation_received", "region,value", "N,70", "S,130")
    small.settings["balancing"] = {"method": "none"}
    result = sam.build(small.save(), out=tmp_path / "out")
    assert [check.name for check in result.audit.failures] == ["regional_accounts"]
    assert not (tmp_path / "out").exists()


def test_subsidies_destocking_and_negative_saving_keep_their_signs(small):
    small.settings["national"] |= {"product_taxes": "subsidy", "production_taxes": "grant"}
    small.source("supply", "commodity,supplier,value", "X,X,400", "X,subsidy,-40")
    small.source("use", "commodity,user,value", "X,X,100", "X,households,290", "X,inventories,-30")
    rows = ("pay,X,340", "surplus,X,-20", "grant,X,-20")
    small.source("value_added", "component,industry,value", *rows)
    matrix = small.build().sam
    assert matrix["tax:N:subsidy", "market:N:X"] == pytest.approx(-20)
    assert matrix["tax:N:grant", "activity:N:X"] == pytest.approx(-10)
    assert matrix["household:N:", "factor_supply:N:surplus"] == pytest.approx(-10)
    assert matrix["market:N:X", "capital:N:inventories"] == pytest.approx(-15)
    assert matrix["capital:N:", "government:N:"] == pytest.approx(-30)


def test_destocking_beyond_a_regions_demand_is_no_negative_trade_between_regions(small):
    small.source("use", "commodity,user,value", "X,households,700", "X,inventories,-300")
    small.source("value_added", "component,industry,value", "pay,X,300", "surplus,X,100")
    small.source("household_consumption", "region,value", "N,600", "S,100", concept="national")
    result = small.build()
    assert total(result, "trade", destination="S") == pytest.approx(-50)
    assert total(result, "trade", origin="N", destination="S") >= 0


# Spending


def test_an_immobile_commodity_makes_the_buyer_travel(small):
    small.source("supply", "commodity,supplier,value", "X,X,20")
    small.source("use", "commodity,user,value", "X,households,20")
    small.source("value_added", "component,industry,value", "pay,X,10", "surplus,X,10")
    small.source("household_consumption", "region,value", "N,8", "S,12", concept="national")
    small.settings["commodities"] = {"immobile_in_trade": "X"}
    result = small.build()
    assert result.sam["market:N:X", "household_purchase:S:X"] == pytest.approx(2)
    assert result.balances["net_trade"].tolist() == [0, 0]
    assert statuses(result, "shopping", origin="S", destination="N") == {"modelled"}
    assert [note.size for note in notes(result, "adjustment")] == [pytest.approx(2)]


def test_missing_flows_get_stated_defaults_marked_as_modelled(small):
    with_costs(small, "N,0,10", "S,10,0")
    small.settings["tourism"] = {}
    result = small.build()
    away = np.exp(-1) / (1 + np.exp(-1))
    trips = 0.03 * 150
    assert total(result, "commuting", origin="N", destination="S") == pytest.approx(100 * away)
    assert total(result, "tourism_modelled", origin="N") == pytest.approx(trips)
    assert total(result, "shopping", origin="N", destination="S") == pytest.approx(
        0.3 * (150 - trips) * away
    )
    said = " ".join(note.text for note in notes(result, "assumption"))
    for table, name in (
        ("commuting", "Commuting"),
        ("shopping", "Shopping"),
        ("tourism_modelled", "tourism"),
    ):
        assert statuses(result, table) == {"modelled"}
        assert f"{name} is modelled" in said


def test_purchases_by_commodity_are_kept_as_observed(project):
    project.source(
        "business_purchases", "workplace,market,commodity,value", "COAST,CITY,SERVICES,7"
    )
    project.source("government_purchases", "home,market,value", "SUBURB,CITY,12")
    result = project.build()
    assert result.sam["market:CITY:SERVICES", "business_purchase:COAST:SERVICES"] == 7
    assert result.balances["net_business_purchases"].tolist() == pytest.approx([7, 0, -7])
    assert result.balances["net_government_purchases"].tolist() == pytest.approx([12, -12, 0])


def test_nobody_shops_for_more_than_they_spend(project):
    project.edit("shopping.csv", "SUBURB,70", "SUBURB,700")
    assert project.problems()[0].startswith(
        "shopping.csv, cell A3: SUBURB buys 426.25 more elsewhere"
    )


def test_travel_is_capped_at_a_commoditys_trade_and_the_total_stays(small):
    small.settings["national"] |= {"household_concept": "national", "trade_includes_travel": True}
    small.source("supply", "commodity,supplier,value", "X,X,400", "Y,X,100")
    uses = ("X,households,395", "X,exports,5", "Y,households,50", "Y,exports,50")
    small.source("use", "commodity,user,value", *uses)
    small.source("value_added", "component,industry,value", "pay,X,300", "surplus,X,200")
    small.source("travel", "commodity,traveller,value", "X,inbound,15", "Y,inbound,15")
    small.source("tourism", "home,destination,value", "abroad,N,18")
    result = small.build()
    assert lines(result, "tourism")["value"].tolist() == pytest.approx([3, 15])
    assert total(result, "tourism_modelled", origin="abroad") == pytest.approx(12)
    assert total(result, "exports") == pytest.approx(25)
    assert [note.size for note in notes(result, "adjustment", "spend")] == [pytest.approx(10)]


def test_a_modelled_mix_leaves_observed_travel_its_imports(small):
    small.settings["national"] |= {"household_concept": "national", "trade_includes_travel": True}
    small.source("supply", "commodity,supplier,value", "X,X,400", "X,imports,20", "Y,imports,30")
    uses = ("X,X,90", "Y,X,10", "X,households,330", "Y,households,30", "Y,inventories,-10")
    small.source("use", "commodity,user,value", *uses)
    small.source("travel", "commodity,traveller,value", "Y,outbound,30")
    small.source("business_purchases", "workplace,market,value", "N,abroad,4")
    result = small.build()
    assert total(result, "tourism_modelled", destination="abroad", commodity="Y") == pytest.approx(
        30
    )
    assert total(
        result, "business_purchases", destination="abroad", commodity="X"
    ) == pytest.approx(4)


def test_consumption_by_residents_at_home_leaves_out_spending_abroad(project, three_regions):
    figures = ("CITY,270", "SUBURB,415", "COAST,205")
    project.source("household_consumption", "region,value", *figures, concept="residents_at_home")
    found = project.build().balances["household_consumption_residence"]
    assert found.tolist() == pytest.approx([290, 430, 210])


def test_an_implausible_saving_rate_gets_a_warning(small):
    small.source("household_consumption", "region,value", "N,290", "S,10", concept="national")
    (warning,) = notes(small.build(), "warning")
    assert "N (-93%), S (93%)" in warning.text


# Trade


@pytest.mark.parametrize("regions", ["A", "AB", "ABC"])
def test_few_regions_and_an_industry_that_a_region_lacks(tmp_path, regions):
    project = small_project(tmp_path, regions)
    project.source("regional_indicator", "region,jobs", "A,1", *(f"{r},0" for r in regions[1:]))
    project.source(
        "household_consumption",
        "region,value",
        *(f"{r},1" for r in regions),
        unit="shares",
        concept="national",
    )
    result = project.build()
    assert total(result, "trade", origin="A", destination="A") == pytest.approx(
        100 + 300 / len(regions)
    )


@pytest.fixture
def four(tmp_path):
    """A and B each make 100 more than they use. A to C and B to D are quick, in that sense only."""
    project = small_project(tmp_path, "ABCD")
    project.source("regional_indicator", "region,jobs", "A,1", "B,1", "C,0", "D,0")
    consumed = ("A,50", "B,50", "C,100", "D,100")
    project.source("household_consumption", "region,value", *consumed, concept="national")
    with_costs(project, "A,0,9,10,30", "B,9,0,30,10", "C,30,10,0,9", "D,10,30,9,0")
    project.settings |= {"shopping": {"share": 0}, "commuting": {"share": 0}}
    return project


@pytest.mark.parametrize(
    ("setting", "quick"),
    [
        ({"decay": 0.05}, 100 / (1 + np.exp(-1))),
        ({"decay": 0}, 50),
        ({"decay": 500}, 100),
        ({"decay": "least_cost"}, 100),
        ({"mean_cost": 14}, 80),
    ],
)
def test_costs_run_from_origin_to_destination(four, setting, quick):
    four.settings["trade"] |= {"cross_hauling": 0, "groups": [{"commodities": "X", **setting}]}
    assert total(four.build(), "trade", origin="A", destination="C") == pytest.approx(quick)


def test_a_mean_cost_out_of_reach_gets_a_warning(four):
    four.settings["trade"] |= {"cross_hauling": 0, "mean_cost": 5}
    assert any("nearest possible to 5" in note.text for note in notes(four.build(), "warning"))


def test_cross_hauling_is_capped_for_a_dominant_region(tmp_path):
    project = small_project(tmp_path, "ABC")
    project.source("regional_indicator", "region,jobs", "A,8", "B,1", "C,1")
    project.settings["trade"] |= {"cross_hauling": 0.5, "size_effect": 0}
    result = project.build()
    # B and C trade 20 each way, so A can trade 40 at most, not its 160.
    assert total(result, "trade", origin="A", destination="A") == pytest.approx(320 - 0.95 * 40)
    assert [note.size for note in notes(result, "adjustment")] == [pytest.approx(160 - 38)]


def test_cross_hauling_falls_with_a_regions_size(tmp_path):
    project = small_project(tmp_path, "ABCD")
    project.settings["trade"] |= {"cross_hauling": 0.4, "size_effect": 1}
    assert total(project.build(), "trade", origin="A", destination="A") == pytest.approx(70)


def test_observed_trade_is_kept(four):
    flows = ("A,C,X,30", "A,D,X,70", "B,C,X,70", "B,D,X,30")
    four.source("trade", "origin,destination,commodity,value", *flows)
    result = four.build()
    assert total(result, "trade", origin="A", destination="D") == pytest.approx(70)
    assert statuses(result, "trade", origin="A", destination="D") == {"observed"}
    assert not notes(result, "adjustment")


def test_observed_trade_that_misses_the_totals_is_adjusted(four):
    flows = ("A,C,X,33", "A,D,X,77", "B,C,X,77", "B,D,X,33")
    four.source("trade", "origin,destination,commodity,value", *flows)
    result = four.build()
    assert total(result, "trade", origin="A", destination="D") == pytest.approx(70)
    assert statuses(result, "trade", origin="A", destination="D") == {"adjusted"}
    assert [note.size for note in notes(result, "adjustment")] == [pytest.approx(20)]


def test_some_observed_flows_stay_and_the_rest_is_modelled(four):
    four.source("trade", "origin,destination,commodity,value", "A,D,X,70", missing="model")
    result = four.build()
    assert total(result, "trade", origin="A", destination="D") == pytest.approx(70)
    assert statuses(result, "trade", origin="B") == {"modelled"}


def test_observed_trade_that_cannot_be_fitted_has_no_solution(four):
    four.source("trade", "origin,destination,commodity,value", "A,C,X,100")
    with pytest.raises(sam.NoSolutionError, match=r'Trade in "X" has no solution.*trade\.csv'):
        four.build()
