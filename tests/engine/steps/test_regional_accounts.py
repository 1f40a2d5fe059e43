"""People, tourism and government. The expected figures are worked out from the sources by hand."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import EditableProject, assert_same_tables, notes, small_project, total

import sam

slow = pytest.mark.slow
REGIONS = ["CITY", "SUBURB", "COAST"]
JOBS = (
    "CITY,IND,180",
    "CITY,SRV,540",
    "SUBURB,IND,265",
    "SUBURB,SRV,265",
    "COAST,IND,150",
    "COAST,SRV,350",
)


def with_accounts(project):
    project.source("jobs", "region,industry,jobs", *JOBS, missing="zero")
    project.source("unemployed", "region,persons", "CITY,40", "SUBURB,30", "COAST,20")
    project.source("population", "region,persons", "CITY,1000", "SUBURB,1600", "COAST,900")
    ages = (f"{r},{age},{n}" for r in REGIONS for age, n in (("young", 1), ("old", 3)))
    project.source("population_by_type", "region,type,persons", *ages)
    project.source("government_investment", "region,value", "CITY,12", "SUBURB,9", "COAST,4")
    trips = "CITY,COAST,overnight,8", "SUBURB,CITY,day,4", "CITY,CITY,day,1"
    project.source("business_travel", "workplace,destination,trip,value", *trips)
    project.source("government_travel", "home,destination,value", "COAST,CITY,2")
    project.settings["transactions"]["direct_taxes"]["code"] = "D.5"
    project.settings["transactions"]["transfers"]["code"] = "D.62"
    return project


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    with_accounts(EditableProject(sam.init(folder / "project"))).build(out=folder / "result")
    return sam.load(folder / "result")


def column(table, name):
    return pytest.approx(list(table.loc[REGIONS, name]))


def test_people(full):
    people = full.people
    assert column(people, "jobs") == [800, 530, 500]
    assert column(people, "in_commuters") == [320, 40, 80]
    assert column(people, "out_commuters") == [30, 320, 60]
    assert column(people, "employed_residents") == [510, 810, 480]
    assert column(people, "labour_force") == [550, 840, 500]
    assert column(people, "population: old") == [750, 1200, 675]
    assert column(people, "value_added_per_job") == [600 / 800, 445 / 530, 355 / 500]
    assert people.at["CITY", "pay_per_job"] == pytest.approx((200 * 0.6 + 330 * 550 / 700) / 800)
    by_industry = full.quantities["employed_residents"].table.by("region", "industry")
    assert by_industry.at(region="CITY", industry="IND") == pytest.approx(
        480 / 4 + 20 / 2 + 10 * 0.3
    )
    assert any("is in persons, but jobs.csv counts jobs" in note.text for note in full.notes)


def test_tourism(full):
    tourism = full.tourism
    assert column(tourism, "domestic") == [10 + 5 + 2, 0, 55 + 8]
    assert column(tourism, "inbound_surveyed") == [20, 0, 40]
    assert column(tourism, "business_travel") == [5, 0, 8]
    assert column(tourism, "day_trips") == [5, 0, 0]
    assert column(tourism, "spent_elsewhere") == [30, 30, 5]
    assert column(tourism, "spent_abroad") == [20, 15, 5]
    assert full.balances.at["COAST", "net_business_purchases"] == pytest.approx(8)
    assert (
        total(full, "business_purchases", origin="CITY", destination="COAST", commodity="HOUSING")
        == 0
    )


def test_direct_value_added(three_regions):
    """Visitors spend 125, a quarter of it on goods. Exports hold no imports."""
    goods = 31.25 * (1000 - 340 * 1300 / 1600) / 1260
    services, margins = 93.75 * (850 - 50 * 900 / 950) / 900, 31.25 * 200 / 1600
    assert three_regions.quantities["tourism_output"].table.total == pytest.approx(
        goods + services + margins
    )
    by_industry = goods + services * 30 / 850 + margins / 10, services * 820 / 850 + margins * 0.9
    added = np.dot(by_industry, [500 / 1050, 700 / 1000])
    # The two industries' shares of the services differ a little from region to region.
    assert three_regions.tourism["direct_value_added"].sum() == pytest.approx(added, rel=0.002)


def test_government(full):
    own = full.government
    assert column(own, "taxes_on_income") == [90, 150, 70]
    assert column(own, "benefits") == [50, 60, 50]
    assert column(own, "government_consumption") == [100, 120, 80]
    assert own["taxes_on_products"].sum() == pytest.approx(150)
    assert column(own - own[["taxes_on_products"]].to_numpy(), "net_fiscal_balance") == [
        -72,
        -39,
        -64,
    ]
    assert own.at["CITY", "current_spending_per_head"] == pytest.approx(0.15)
    assert "taxes on companies" in full.regional_accounts["government"].notes[0]
    assert full.government_by_level is None


def test_what_the_centre_raises_and_spends_counts_in_the_regions(project, full):
    with_accounts(project).settings["income"]["central_taxes"] = {"product_taxes": 0.6}
    project.settings["transactions"]["transfers"]["payer"] = "central_government"
    project.settings["income"]["national_saving"] = "placed"
    result = project.build()
    pd.testing.assert_frame_equal(result.government, full.government)
    central = result.government_by_level.xs("central", level="level")
    assert column(central, "benefits") == [50, 60, 50]
    assert central["revenue"].sum() == pytest.approx(90)


@pytest.mark.parametrize(
    ("quantity", "identity"),
    [
        ("jobs", "people_balance"),
        ("commuters", "people_balance"),
        ("unemployed", "labour_force"),
        ("population_by_type", "population_types"),
        ("tourism_output", "tourism_supply"),
        ("", "fiscal_balance"),
    ],
)
def test_each_identity_can_fail(full, quantity, identity):
    def raised(table):
        return replace(table, values=table.values * 1.1)

    assert full.audit[identity].status == "passed"
    tables = dict(full.tables) | (
        {} if quantity else {"tax_revenue": raised(full.tables["tax_revenue"])}
    )
    broken = sam.Result(full.description, tables, full.controls)
    broken.quantities = {
        n: replace(q, table=raised(q.table)) if n == quantity else q
        for n, q in full.quantities.items()
    }
    assert broken.audit[identity].status == "failed"


@slow
@pytest.mark.parametrize(
    ("commuting", "jobs", "city"),
    [
        ({"reliability": 0.02}, {}, 760),
        ({"reliability": 0.04}, {}, (800 + 4 * 720) / 5),
        ({"year": 2011}, {}, 720),
        ({"reliability": 0.01}, {"reliability": 0}, 720),
    ],
)
def test_counts_that_disagree_are_weighed_by_reliability(project, commuting, jobs, city):
    project.settings["year"] = 2020
    project.source("jobs", "region,industry,jobs", *JOBS, missing="zero", **jobs)
    project.sources["commuting"] |= commuting
    people = project.build().people
    assert people.at["CITY", "jobs"] == pytest.approx(city)
    assert people.at["CITY", "in_commuters"] == pytest.approx(city * 320 / 800)


@slow
def test_modelled_commuters_meet_the_employed_residents_and_take_the_routes_of_pay(project):
    project.drop("commuting")
    project.source("jobs", "region,jobs", "CITY,800", "SUBURB,500", "COAST,500")
    project.source("employed_residents", "region,persons", "CITY,500", "SUBURB,820", "COAST,480")
    result = project.build()
    assert column(result.people, "employed_residents") == [500, 820, 480]
    persons = result.quantities["commuters"].table.by("origin", "destination").values[:3, :3]
    assert (
        (persons > 0) == (result.flow("commuting", factor="labour").to_numpy()[:3, :3] > 0)
    ).all()


def test_no_productivity_is_shown_where_jobs_were_its_key(tmp_path):
    project = small_project(tmp_path / "p")
    lacking = project.build()
    assert (lacking.people, lacking.tourism) == (None, None)
    assert "a source of jobs" in lacking.regional_accounts["people"]
    project.sources["regional_indicator"]["unit"] = "jobs"
    people = project.build().people
    assert list(people["jobs"]) == [1, 1]
    assert people[["pay_per_job", "value_added_per_job"]].isna().all(axis=None)


@slow
def test_impossible_counts_are_named(project):
    project.source("jobs", "region,jobs", "CITY,300", "SUBURB,530", "COAST,500")
    project.source("population", "region,persons", "CITY,1000", "SUBURB,700", "COAST,900")
    texts = " ".join(project.warnings())
    assert "320 commuters into CITY, which has only 300 jobs" in texts
    assert "SUBURB has 810 employed residents, but a population of 700" in texts
    project.source("labour_force", "region,persons", "CITY,500", "SUBURB,900", "COAST,500")
    with pytest.raises(sam.NoSolutionError, match="labour force of 500 in CITY, but 510"):
        project.build()
    project.sources["jobs"]["unit"] = "trips"
    assert "must count jobs or persons" in project.problems()[0]


@slow
def test_travel_is_a_part_of_a_source_of_purchases(project):
    project.source("business_purchases", "workplace,market,value", "CITY,COAST,10")
    project.source("business_travel", "workplace,destination,value", "CITY,COAST,8")
    result = project.build()
    assert result.tourism.at["COAST", "business_travel"] == pytest.approx(8)
    assert result.balances.at["COAST", "net_business_purchases"] == pytest.approx(10)
    project.source("business_travel", "workplace,destination,value", "CITY,COAST,11")
    assert "more than all 10 of business_purchases" in project.problems()[0]


@slow
def test_day_trips_and_overnight_stays_give_the_same_sam(project, three_regions):
    wide = pd.read_csv(project.folder / "tourism.csv", index_col="home").stack()
    parts = (("day", 0.2), ("overnight", 0.8))
    lines = (f"{h},{d},{trip},{v * share}" for (h, d), v in wide.items() for trip, share in parts)
    project.source("tourism", "home,destination,trip,value", *lines)
    result = project.build()
    assert_same_tables(result, three_regions)
    assert column(result.tourism, "day_trips") == [6, 0, 19]


@slow
def test_a_destination_has_its_own_basket(project):
    lines = "CITY,GOODS,6", "CITY,SERVICES,4", "COAST,GOODS,1", "COAST,SERVICES,9"
    project.source("tourism_basket", "region,commodity,share", *lines)
    result = project.build()
    assert total(result, "tourism", destination="CITY", commodity="GOODS") == pytest.approx(
        18, rel=1e-3
    )
    assert total(result, "tourism", destination="COAST", commodity="GOODS") == pytest.approx(
        9.5, rel=1e-3
    )
    assert sam.explain(result, "market:COAST:GOODS", "tourist_purchase:CITY:GOODS").reached


@slow
def test_the_review_flags_pay_per_commuter_that_is_out_of_line(project):
    assert not project.build().review.findings
    project.source("compensation_received", "region,value", "CITY,410", "SUBURB,240", "COAST,200")
    found = [
        own.region for own in project.build().review.findings if own.code == "odd_commuter_pay"
    ]
    assert sorted(found) == ["CITY", "SUBURB"]


@pytest.mark.parametrize("modelled", [[], pytest.param(["shopping", "tourism"], marks=slow)])
def test_consumption_at_the_market_place_gives_the_same_sam(project, modelled):
    project.drop(*modelled)
    first = project.build()
    sold = first.balances["household_consumption_market"]
    lines = (f"{region},{value!r}" for region, value in sold.items())
    project.source("household_consumption", "region,value", *lines, concept="market_place")
    again = project.build()
    assert_same_tables(again, first, 1e-8)
    assert again.balancing is None
    assert any("carried home" in note.text for note in notes(again, "assumption"))


@slow
def test_shares_at_the_market_place_are_met_where_buyers_travel(tmp_path):
    project = EditableProject(sam.init(tmp_path / "p", example="nz-2006"))
    sold = project.build().balances["household_consumption_market"] * [1.05, 1, 0.95, 1, 1]
    lines = (f"{region},{value}" for region, value in sold.items())
    project.source(
        "household_consumption", "region,value", *lines, concept="market_place", unit="shares"
    )
    found = project.build().balances["household_consumption_market"]
    np.testing.assert_allclose(found / found.sum(), sold / sold.sum(), rtol=1e-8)


@slow
def test_the_accounts_reach_every_command(full, project, tmp_path):
    for account in full.accounts_shown.values():
        for figure in account.captions:
            for region in ("CITY", None):
                assert sam.explain(full, figure, region=region).reached, figure
    assert sam.explain(full, "in_commuters", region="CITY").steps[0].value == 260

    town = sam.aggregate(full, regions={"CITY": "TOWN", "SUBURB": "TOWN", "COAST": "COAST"})
    assert town.audit.passed
    assert list(town.people.loc["TOWN"].iloc[:4]) == pytest.approx([1330, 80, 70, 1320])
    assert town.tourism.at["TOWN", "spent_elsewhere"] == pytest.approx(55)

    with_accounts(project).edit("unemployed.csv", "CITY,40", "CITY,45")
    changes = sam.compare(full, project.build())
    assert not changes.same_figures
    assert changes.regional_accounts["change"].to_dict() == {
        ("CITY", "unemployed"): 5,
        ("CITY", "labour_force"): 5,
    }
    assert "labour_force" in repr(changes)

    sam.export(full, out=tmp_path / "sam.xlsx", format="xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "sam.xlsx")["People"]
    assert [cell.value for cell in sheet[4]][:4] == ["CITY", "CITY", pytest.approx(800), 320]
    assert "Government by region (1 of 3)" in (full.path / "report.html").read_text("utf-8")


def test_sweden_counts_its_commuters(example):
    people = pd.read_csv(example("sweden-2018").path / "people.csv", index_col="region").dropna()
    assert (people["jobs"].sum(), people["in_commuters"].sum()) == pytest.approx(
        (4_971_919, 331_303)
    )
    assert list(people.loc["SE110"].iloc[:3]) == pytest.approx([1_265_801, 105_040, 40_266])
    residents = people["jobs"] - people["in_commuters"] + people["out_commuters"]
    np.testing.assert_allclose(residents, people["employed_residents"])


def test_new_zealands_districts_follow_the_survey(example, shared):
    result = example("nz-2013")
    sums = result.tourism.sum()
    assert (sums["domestic_surveyed"], sums["inbound_surveyed"]) == pytest.approx(
        (11_293, 6_318), abs=1
    )
    assert sums["domestic_modelled"] + sums["inbound_modelled"] < 0.15 * (11_293 + 6_318)
    assert 0.25 < sums["direct_value_added"] / (sums["domestic"] + sums["inbound"]) < 0.6

    survey = pd.read_csv(shared / "nz-2013" / "RTE_tourism_spend_2012-2013.csv").query(
        "YEMar == 2013"
    )
    lodging = survey[survey["Product"].str.match("Accommodation|Food and")]
    for kind, origins in (
        ("Domestic", list(result.description.regions)),
        ("International", ["abroad"]),
    ):
        flow = result.tables["tourism"]
        flow = flow.select(flow.at("origin", origins) & flow.at("commodity", ["55T56"]))
        ours = flow.by("destination").to_xarray().to_pandas()
        theirs = lodging[lodging["Type"] == kind].groupby("Territorial_Authority")["Spend"].sum()
        # The national table's visitors buy less lodging than the survey's, in every district.
        room = 1.0 if kind == "Domestic" else 2_229 / 2_825
        assert (ours[theirs.index] - room * theirs).abs().sum() < 0.04 * theirs.sum()


def test_the_uks_fiscal_balances_add_up_and_say_what_they_leave_out(example):
    result = example("uk-2019")
    assert result.government["net_fiscal_balance"].sum() == pytest.approx(
        result.balances["government_saving"].sum()
    )
    assert "taxes on companies" in result.regional_accounts["government"].notes[0]


def test_the_netherlands_government_saves_what_its_sector_account_says(example):
    """The four items that the supply and use tables give are of another vintage."""
    own = example("netherlands-2019").government.sum()
    published = {
        "taxes_on_products": 88_920 - 1_301,
        "taxes_on_production": 10_971 - 8_300,
        "government_surplus": 26_045,
    }
    differences = sum(own[name] - value for name, value in published.items())
    differences -= own["government_consumption"] - 202_262
    assert own["current_balance"] - differences == pytest.approx(42_051, abs=1)
    assert own["current_balance"] == pytest.approx(42_051, rel=0.005)
