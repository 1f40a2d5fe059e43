"""Bridges from purposes and investing industries. Expected figures are worked out in the tests."""

import pandas as pd
import pytest
from economies import borders
from explanations import sample
from projects import cells, notes, small_project, total

import sam

pytestmark = pytest.mark.slow

BRIDGE = "commodity,purpose,value"


@pytest.fixture
def two(tmp_path):
    """Two regions and two commodities. N makes 3/4 of A and 1/4 of B."""
    project = small_project(tmp_path / "two")
    project.source("supply", "commodity,supplier,value", "A,A,400", "B,B,600")
    project.source(
        "use",
        "commodity,user,value",
        *("A,households,200", "A,government,100", "A,fixed,80", "A,inventories,20"),
        *("B,households,300", "B,government,100", "B,fixed,200"),
    )
    project.source("value_added", "component,industry,value", "pay,A,400", "pay,B,600", "own,B,0")
    project.source("regional_indicator", "region,industry,jobs", "N,A,3", "S,A,1", "N,B,1", "S,B,3")
    return project


def by_purpose(project, *lines, **settings):
    project.source("household_bridge", BRIDGE, "A,01,200", "B,01,100", "B,02,200")
    lines = lines or ("N,01,240", "S,01,60", "N,02,50", "S,02,150")
    project.source(
        "household_consumption", "region,purpose,value", *lines, concept="national", **settings
    )


def test_each_region_buys_its_share_of_each_purpose(two):
    by_purpose(two)
    result = two.build()
    # N has 4/5 of purpose 01 and 1/4 of purpose 02.
    assert total(result, "household_demand", region="N", commodity="A") == pytest.approx(160)
    assert total(result, "household_demand", region="N", commodity="B") == pytest.approx(80 + 50)
    assert total(result, "household_demand", region="S", commodity="B") == pytest.approx(20 + 150)
    assert result.sam["component:N:COICOP 01", "household:N:"] == pytest.approx(240)
    assert result.sam["household_purchase:S:B", "component:S:COICOP 02"] == pytest.approx(150)
    assert result.balancing is None
    assert not notes(result, "adjustment", "spend")


def test_a_region_without_figures_gets_what_the_others_leave(two):
    by_purpose(two, "N,01,240", "N,02,50", missing="model")
    assert total(two.build(), "household_demand", region="S", commodity="A") == pytest.approx(40)


def test_government_keeps_its_own_components_under_the_same_codes(two):
    by_purpose(two)
    two.source("government_bridge", BRIDGE, "A,01,100", "B,01,20", "B,02,80")
    figures = "N,01,30", "S,01,90", "N,02,60", "S,02,20"
    two.source("government_consumption", "region,purpose,value", *figures)
    result = two.build()
    assert total(result, "government_demand", region="N", commodity="A") == pytest.approx(25)
    assert total(result, "government_demand", region="N", commodity="B") == pytest.approx(5 + 60)
    assert result.sam["component:N:COFOG 01", "government:N:"] == pytest.approx(30)
    assert result.sam["component:N:COICOP 01", "household:N:"] == pytest.approx(240)


def test_investing_industries_buy_their_own_commodities(two):
    two.source("investment_bridge", "commodity,industry,value", "A,A,80", "B,A,40", "B,B,160")
    modelled = two.build()
    assert total(modelled, "investment", origin="N", commodity="B") == pytest.approx(30 + 40)

    two.source("investment", "region,industry,value", "N,A,60", "S,A,60", "N,B,16", "S,B,144")
    result = two.build()
    assert total(result, "investment", origin="N", commodity="B") == pytest.approx(20 + 16)
    assert total(result, "investment", origin="N", industry="A") == pytest.approx(60)
    assert total(result, "investment", origin="N", asset="inventories") == pytest.approx(
        20 * 76 / 280
    )
    assert result.balancing is None


def test_totals_and_purposes_are_met_together(two):
    two.source("investment_bridge", "commodity,industry,value", "A,A,80", "B,A,40", "B,B,160")
    two.source("investment", "region,value", "N,100", "S,200")
    result = two.build()
    assert total(result, "investment", origin="N") == pytest.approx(100)
    assert result.balancing is None


def test_a_bridge_is_scaled_to_the_use_table(two):
    by_purpose(two)
    two.edit("household_bridge.csv", "A,01,200", "A,01,190")
    result = two.build()
    assert total(result, "household_demand", region="N", commodity="A") == pytest.approx(160)
    assert [note.size for note in notes(result, "adjustment", "spend")] == [pytest.approx(10)]


@pytest.mark.parametrize(
    ("bridge", "message"),
    [
        (None, "Add [sources.household_bridge]"),
        (("A,01,1", "B,02,1"), "Give it in money, not in shares"),
        (("B,01,100", "B,02,200"), "no purpose for the use of A (200)"),
        (("A,01,200", "C,02,300"), 'commodity "C" is not in'),
        (("A,01,200", "B,03,300"), 'purpose "02" is not in household_bridge.csv'),
    ],
)
def test_what_a_bridge_lacks_is_named(two, bridge, message):
    by_purpose(two)
    del two.sources["household_bridge"]
    if bridge:
        two.source("household_bridge", BRIDGE, *bridge)
    assert message in " ".join(two.problems())


def test_housing_keeps_to_local_output_and_the_conflict_is_recorded(project):
    rows = "GOODS,food,430", "SERVICES,fun,270", "HOUSING,rent,250"
    project.source("household_bridge", BRIDGE, *rows)
    plain = project.build()
    sizes = {"CITY": (200, 150, 100), "SUBURB": (150, 80, 100), "COAST": (80, 40, 50)}
    figures = [
        f"{region},{purpose},{value}"
        for region, own in sizes.items()
        for purpose, value in zip(("food", "fun", "rent"), own, strict=True)
    ]
    project.source("household_consumption", "region,purpose,value", *figures, concept="national")
    result = project.build()
    assert result.balancing is None
    for region in sizes:
        rent = (
            total(r, "household_demand", region=region, purpose="rent") for r in (result, plain)
        )
        assert next(rent) == pytest.approx(next(rent), rel=0.02)
    assert any("rent" in note.text for note in notes(result, "adjustment", "spend"))
    (check,) = (check for check in result.audit.identities if check.waived)
    rent = total(result, "household_demand", region="CITY", purpose="rent")
    rent += total(result, "tourist_demand", region="CITY", purpose="rent")
    gap = next(gap.gap for gap in check.waived if gap.where.endswith("CITY, rent"))
    assert gap == pytest.approx(rent - 100)


def with_bridges(project):
    project.source(
        "household_bridge",
        BRIDGE,
        *("GOODS,01,300", "GOODS,02,80", "OIL,02,40", "SERVICES,02,60", "SERVICES,03,200"),
        "HOTELS,03,130",
    )
    rows = "GOODS,01,50", "SERVICES,01,80", "SERVICES,02,120", "HOTELS,02,10"
    project.source("government_bridge", BRIDGE, *rows)
    return project


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The economy with flows across all borders, without bridges and with them."""
    folder = tmp_path_factory.mktemp("pair")
    with_bridges(borders(folder / "bridged")).build(out=folder / "out")
    return borders(folder / "plain").build(), sam.load(folder / "out")


def test_components_alone_change_no_other_figure(pair):
    plain, bridged = pair
    same = pd.testing.assert_frame_equal
    assert bridged.sam.accounts.of_kind("component").sum() == 2 * 3 + 3 * 2
    same(bridged.balances, plain.balances)
    same(bridged.households, plain.households)
    for fold in ("regional", "national"):
        ours, theirs = (cells(sam.aggregate(r, fold=fold).to_frame()) for r in pair)
        pd.testing.assert_series_equal(ours, theirs)
    for kind in ("type1", "type2", "sam"):
        before, after = (sam.multipliers(r, kind=kind).table for r in pair)
        same(after.loc[before.index], before)
        assert all("COICOP" in label for label in after.index.difference(before.index))
    same(*(sam.io_table(r).final_use for r in pair))


@pytest.mark.parametrize("concept", ["national", "residents_at_home"])
def test_a_result_with_every_bridge_is_whole(tmp_path, concept):
    project = with_bridges(borders(tmp_path / "project"))
    figures = "NORTH,01,190", "SOUTH,01,100", "NORTH,02,90", "SOUTH,02,90", "NORTH,03,190"
    project.source(
        "household_consumption", "region,purpose,value", *figures, "SOUTH,03,150", concept=concept
    )
    figures = "NORTH,01,20", "SOUTH,01,70", "NORTH,02,60", "SOUTH,02,30"
    project.source("government_consumption", "region,purpose,value", *figures)
    rows = "GOODS,FACTORIES,120", "GOODS,WELLS,80", "SERVICES,OFFICES,40"
    project.source("investment_bridge", "commodity,industry,value", *rows)
    del project.sources["investment"]
    project.source("institution_types", "institution,type,value", "household,a,1", "household,b,3")
    assert project.build(out=tmp_path / "out").balancing is None
    result = sam.load(tmp_path / "out")
    sample(result, 4 * len(result.tables))

    merged = sam.aggregate(
        result,
        regions={"NORTH": "LAND", "SOUTH": "LAND", "OFFSHORE": "OFFSHORE"},
        industries=dict.fromkeys(("FACTORIES", "WELLS", "OFFICES", "INNS"), "ALL"),
    )
    assert merged.audit.passed
    assert len(merged.controls) == len(result.controls)
    sam.export(result, format="cells", out=tmp_path / "cells.csv")
    assert sam.audit(tmp_path / "cells.csv").passed
    for name, file in (("xlsx", "a.xlsx"), ("gams", "a.gms"), ("har", "a.har"), ("sdmx", "s.csv")):
        sam.export(result, format=name, out=tmp_path / file)


def test_balancing_keeps_the_purposes(two):
    by_purpose(two)
    two.source("trade", "origin,destination,commodity,value", "N,S,A,150", "S,N,B,90")
    two.sources["trade"] |= {"reliability": 0.01, "missing": "model"}
    result = two.build()
    assert result.balancing.moved > 0
    assert result.sam["component:N:COICOP 01", "household:N:"] == pytest.approx(240)


def test_spending_abroad_without_commodities_is_no_conflict_with_purposes_at_home(tmp_path):
    project = with_bridges(borders(tmp_path / "project"))
    del project.sources["travel"]
    project.settings["national"] |= {
        "household_concept": "domestic",
        "trade_includes_travel": False,
    }
    figures = (f"{region},0{purpose},100" for region in ("NORTH", "SOUTH") for purpose in (1, 2, 3))
    project.source(
        "household_consumption", "region,purpose,value", *figures, concept="residents_at_home"
    )
    result = project.build()
    assert total(result, "spending_abroad") == pytest.approx(30 + 10)
    assert result.balancing is None


def test_a_total_that_the_bridge_cannot_meet_is_named(tmp_path):
    """All wells are offshore and invest 80, but the offshore total is 20."""
    project = borders(tmp_path / "project")
    rows = "GOODS,FACTORIES,120", "GOODS,WELLS,80", "SERVICES,OFFICES,40"
    project.source("investment_bridge", "commodity,industry,value", *rows)
    (note,) = notes(project.build(), "warning", "spend")
    assert "investment.csv conflicts with investment_bridge" in note.text
    assert "OFFSHORE" in note.text
