"""Sources of production that overlap, cancel or ask for the impossible."""

import pytest
from projects import notes, small_project, total

import sam

BY_AREA = "region,industry,value"


def with_areas(project, *lines):
    """A second source of value added, for METRO (CITY and SUBURB) and SEA (COAST)."""
    text = (project.folder / "regions.csv").read_text("utf-8").splitlines()
    areas = ("area", "METRO", "METRO", "SEA")
    project.write("regions.csv", *map(",".join, zip(text, areas, strict=True)))
    project.settings["regions"]["parents"] = {"area": "area"}
    project.write("areas.csv", "area,IND,SRV,DWL", *lines)
    second = {"file": "areas.csv", "rows": {"region": "area"}, "columns": "industry"}
    project.sources["regional_value_added"] = [project.sources["regional_value_added"], second]


def test_sources_that_agree_are_scaled_together(project):
    project.source("regional_value_added", "region,value", "CITY,600", "SUBURB,445", "COAST,355")
    with_areas(project, "METRO,370,520,155", "SEA,90,220,45")
    added = project.build().balances["value_added"]
    # The nation has 500, 700 and 200, where the source has 460, 740 and 200.
    assert added["COAST"] == pytest.approx(90 * 500 / 460 + 220 * 700 / 740 + 45)
    assert added["CITY"] / added["SUBURB"] == pytest.approx(600 / 445)


def test_a_real_conflict_is_named_with_both_files(project):
    with_areas(project, "METRO,340,510,155", "SEA,160,190,45")
    with pytest.raises(
        sam.NoSolutionError, match=r"regional_value_added.csv has .*IND.* areas.csv"
    ):
        sam.build(project.save())


@pytest.mark.parametrize("scaling", ["apart", "together"])
def test_a_step_of_rounding_is_no_conflict_even_with_standard_errors(project, scaling):
    with_areas(project, "METRO,381,510,155", "SEA,119,190,45")
    project.settings["production"]["scaling"] = scaling
    project.settings["balancing"]["standard_errors"] = True
    assert project.build().balances["value_added"]["COAST"] == pytest.approx(355, abs=1.01)


def cancelling(folder, nation, scaling):
    """X has gains and losses that leave the nation little. Y is plain."""
    project = small_project(folder, ("N", "S", "W", "E"))
    project.settings["production"] = {"scaling": scaling}
    project.source("supply", "commodity,supplier,value", "X,X,400", "Y,Y,2000")
    uses = f"Y,X,{400 - nation}", "X,households,400", f"Y,households,{1600 + nation}"
    project.source("use", "commodity,user,value", *uses)
    added = "pay,X,10", f"surplus,X,{nation - 10}", "pay,Y,2000"
    project.source("value_added", "component,industry,value", *added)
    project.drop("regional_indicator")
    figures = "N,X,100", "S,X,-110", "W,X,10", "E,X,0", *(f"{r},Y,500" for r in "NSWE")
    project.source("regional_value_added", BY_AREA, *figures)
    return project


@pytest.mark.parametrize(("nation", "expected"), [(0, [100, -110, 10]), (-22, [90, -121, 9])])
def test_value_added_that_cancels_keeps_its_signs_and_zeros(tmp_path, nation, expected):
    result = cancelling(tmp_path, nation, "together").build()
    found = [total(result, "factor_payments", region=r, industry="X") for r in "NSW"]
    assert found == pytest.approx(expected)
    assert total(result, "make", region="E", industry="X") == 0


def test_scaled_apart_it_gets_a_warning(tmp_path):
    assert any(
        "mostly cancel for X" in text for text in cancelling(tmp_path, 0, "apart").warnings()
    )


def overpaid(folder, possible, *pay):
    """N has an output of 20 in X and 200 in Y."""
    project = small_project(folder)
    project.settings["production"] = {"possible_cells": possible}
    project.source("supply", "commodity,supplier,value", "X,X,400", "Y,Y,400")
    project.source("use", "commodity,user,value", "X,households,400", "Y,households,400")
    added = "pay,X,360", "surplus,X,40", "pay,Y,100", "surplus,Y,300"
    project.source("value_added", "component,industry,value", *added)
    project.source("regional_indicator", BY_AREA, "N,X,1", "S,X,19", "N,Y,1", "S,Y,1")
    project.source("regional_compensation", "region,value", *pay)
    return project.build()


def test_pay_that_would_exceed_output_goes_to_the_regions_other_industries(tmp_path):
    def pay(result, **labels):
        return total(result, "factor_payments", region="N", factor="pay", **labels)

    assert pay(overpaid(tmp_path, False, "N,110", "S,350"), industry="X") > 20
    result = overpaid(tmp_path, True, "N,110", "S,350")
    assert pay(result, industry="X") == pytest.approx(0.99 * 20)
    assert pay(result) == pytest.approx(110)
    assert not result.audit["regional_accounts"].waived


def test_a_published_figure_that_no_cells_can_hold_gives_way_in_the_open(tmp_path):
    result = overpaid(tmp_path, True, "N,300", "S,160")
    assert total(result, "factor_payments", region="N", factor="pay") <= 20 + 100
    assert result.audit["regional_accounts"].waived
    assert any("exceed output" in note.text for note in notes(result, "adjustment"))


@pytest.mark.parametrize("north", [(40, 70), (10, 105)])
def test_the_ceiling_keeps_each_type_of_labours_national_pay(tmp_path, north):
    project = small_project(tmp_path)
    project.settings["production"] = {"possible_cells": True}
    project.settings["national"]["labour"] = ["a", "b"]
    project.source("supply", "commodity,supplier,value", "X,X,400", "Y,Y,400")
    project.source("use", "commodity,user,value", "X,households,400", "Y,households,400")
    added = "a,X,300", "b,X,60", "surplus,X,40", "a,Y,50", "b,Y,50", "surplus,Y,300"
    project.source("value_added", "component,industry,value", *added)
    project.source("regional_indicator", BY_AREA, "N,X,1", "S,X,19", "N,Y,1", "S,Y,1")
    a, b = north
    pay = f"N,a,{a}", f"S,a,{350 - a}", f"N,b,{b}", f"S,b,{110 - b}"
    project.source("regional_compensation", "region,factor,value", *pay)
    paid = project.build().tables["factor_payments"].by("region", "industry", "factor")
    in_x = paid.pick(industry="X").take("factor", ["a", "b"])
    assert list(in_x.by("factor").values) == pytest.approx([300, 60])
    assert in_x.pick(region="N").total <= 20
