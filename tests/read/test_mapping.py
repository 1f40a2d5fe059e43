"""Sources whose classifications are not the project's."""

import pytest
from projects import assert_same_sam, notes, small_project, total

pytestmark = pytest.mark.slow


@pytest.fixture
def small(tmp_path):
    return small_project(tmp_path / "small")


def value_added(result):
    return result.balances["value_added"].to_dict()


def with_two_industries(project):
    """Adds Y, so that X and Y have value added of 300 and 100."""
    project.source("supply", "commodity,supplier,value", "X,X,400", "Y,Y,100")
    project.source("use", "commodity,user,value", "X,X,100", "X,households,300", "Y,households,100")
    project.source(
        "value_added", "component,industry,value", "pay,X,200", "surplus,X,100", "pay,Y,100"
    )
    return project


def test_a_code_that_the_concordance_lacks_is_named_with_its_value(small):
    small.concordance("old", "old,new", "A,N")
    recode = {"region": {"concordance": "old"}}
    small.source("regional_value_added", "region,value", "A,225", "B,75", map=recode)
    (problem,) = small.problems()
    assert problem.startswith(
        'regional_value_added.csv, cell A3: region "B", worth 75, is not in old.csv'
    )


@pytest.mark.parametrize(
    ("weights", "settings", "fault"),
    [
        ((1, 1), {}, '"A" goes wholly to each of "N", "S"'),
        ((0.5, 0.4), {"weight": "w"}, 'the weights of "A" sum to 0.9'),
        ((0, 0), {"key": "w"}, 'the key that should split "A" over "N", "S" is zero'),
    ],
)
def test_a_concordance_must_send_each_code_somewhere_once(small, weights, settings, fault):
    small.concordance("old", "old,new,w", f"A,N,{weights[0]}", f"A,S,{weights[1]}", **settings)
    small.source(
        "regional_value_added", "region,value", "A,300", map={"region": {"concordance": "old"}}
    )
    (problem,) = small.problems()
    assert problem.startswith(f"old.csv, cell A2: {fault}")


def test_weights_that_sum_to_one_split_a_code(small):
    small.concordance("old", "old,new,w", "A,N,0.25", "A,S,0.75", weight="w")
    small.source(
        "regional_value_added", "region,value", "A,300", map={"region": {"concordance": "old"}}
    )
    assert value_added(small.build()) == pytest.approx({"N": 75, "S": 225})


def test_merged_accounts_merge_on_both_axes(small):
    merge = {"rename": {"Y": "X"}}
    with_two_industries(small)
    small.sources["supply"]["map"] = {"commodity": merge, "supplier": merge}
    small.sources["use"]["map"] = {"commodity": merge, "user": merge}
    small.sources["value_added"]["map"] = {"industry": merge}
    result = small.build()
    assert "Y" not in set(result.sam.accounts.item)
    assert total(result, "make", commodity="X", industry="X") == 500


def test_merged_regions_weight_their_coefficients_by_output(small):
    small.write("regions.csv", "region,zone", "N,ALL", "S,ALL")
    small.settings["regions"]["merge"] = "zone"
    small.source("use", "commodity,user,value", "X,X,140", "X,households,260")
    small.source("value_added", "component,industry,value", "pay,X,200", "surplus,X,60")
    small.source("regional_output", "region,value", "N,100", "S,300")
    small.source("regional_value_added", "region,value", "N,80", "S,180")
    result = small.build()
    assert total(result, "intermediate_use", region="ALL") / total(result, "make") == 0.35


def test_a_split_that_differs_by_region_keeps_each_regions_total(small):
    with_two_industries(small)
    links = ("A,X,N,3", "A,Y,N,1", "A,X,S,2", "A,Y,S,2")
    small.concordance("split", "old,new,where,jobs", *links, key="jobs", region="where")
    small.source("supply", "commodity,supplier,value", "X,X,350", "Y,Y,150")
    small.source("use", "commodity,user,value", "X,X,100", "X,households,250", "Y,households,150")
    small.source("value_added", "component,industry,value", "pay,X,250", "surplus,Y,150")
    recode = {"industry": {"concordance": "split"}}
    small.source("regional_value_added", "region,industry,value", "N,A,200", "S,A,200", map=recode)
    result = small.build()
    assert value_added(result) == pytest.approx({"N": 200, "S": 200})
    assert total(result, "factor_payments", region="N", industry="Y") == pytest.approx(50)


def test_a_region_of_another_vintage_is_named_and_a_concordance_resolves_it(project, three_regions):
    project.edit("commuting.csv", "SUBURB,260", "SUBRUB,260")
    assert project.problems() == [
        'commuting.csv, cell A3: region "SUBRUB" is not in regions.csv. Did you mean "SUBURB"?'
    ]
    codes = ("CITY,CITY", "SUBRUB,SUBURB", "COAST,COAST", "abroad,abroad")
    project.concordance("vintage", "old,new", *codes)
    project.sources["commuting"]["map"] = {"home": {"concordance": "vintage"}}
    assert_same_sam(project.build(), three_regions)


def test_crossing_classifications_meet_at_their_common_partition(small):
    with_two_industries(small)
    small.concordance("groups", "group,industry", "a,X", "b,X", "c,Y")
    lines = ("N,a,50", "N,b,40", "N,c,80", "S,a,10", "S,b,200", "S,c,20")
    recode = {"industry": {"covers": "groups"}}
    small.source("regional_value_added", "region,industry,value", *lines, map=recode)
    assert value_added(small.build()) == pytest.approx({"N": 170, "S": 230})


def test_an_aggregate_beside_its_parts_is_found(small):
    with_two_industries(small)
    small.concordance("groups", "group,industry", "a,X", "c,Y", "all,X", "all,Y")
    lines = [f"{region},{group},1" for region in "NS" for group in ("a", "c", "all")]
    recode = {"industry": {"covers": "groups"}}
    small.source("regional_indicator", "region,industry,value", *lines, map=recode)
    assert '"all" takes in "a", which would be counted twice' in small.problems()[0]


def test_totals_for_a_higher_level_apply_before_areas_merge(tmp_path):
    project = small_project(tmp_path, ["A1", "A2", "B1"])
    project.write("regions.csv", "region,zone", "A1,WEST", "A2,EAST", "B1,EAST")
    project.settings["regions"] |= {"merge": "zone", "parents": {"state": {"prefix": 1}}}
    project.source("regional_value_added", "region,value", "A,100", "B,200")
    assert value_added(project.build()) == pytest.approx({"WEST": 50, "EAST": 250})
    project.source("regional_value_added", "region,value", "A,100", "A1,40", "B,200")
    assert '"A" takes in "A1"' in project.problems()[0]


def test_coarse_totals_alone_do_not_split_evenly(tmp_path):
    project = small_project(tmp_path, ["A1", "A2"])
    project.settings["regions"]["parents"] = {"state": {"prefix": 1}}
    project.source("regional_indicator", "region,jobs", "A,5")
    assert "no source says how production is divided among A1, A2" in project.problems()[0]


def test_figures_for_some_regions_hold_and_the_others_share_the_rest(tmp_path):
    project = small_project(tmp_path, ["A", "B", "C"])
    project.source("regional_value_added", "region,value", "A,200", "B,")
    assert "cell B3: the cell is blank, which is not the same as zero" in project.problems()[0]
    project.sources["regional_value_added"]["missing"] = "model"
    assert value_added(project.build()) == pytest.approx({"A": 200, "B": 50, "C": 50})


def test_a_region_that_a_source_leaves_out_is_an_error(small):
    small.source("regional_value_added", "region,value", "N,300")
    assert "it has no figures for the region S" in small.problems()[0]


def test_another_vintage_gives_shares_and_its_gap_is_reported(small):
    small.source("regional_value_added", "region,value", "N,110", "S,220")
    result = small.build()
    assert value_added(result) == pytest.approx({"N": 100, "S": 200})
    assert [note.size for note in notes(result, "adjustment")] == [pytest.approx(30)]
    assert "330 against 300" in notes(result, "warning")[0].text


def test_regional_gdp_is_met_as_shares(project):
    del project.sources["regional_value_added"]
    project.source("regional_gdp", "region,value", "CITY,700", "SUBURB,500", "COAST,350")
    result = project.build()
    assert result.balances["gdp"].tolist() == pytest.approx([700, 500, 350])
    assert not notes(result, "adjustment")


def test_declared_units_are_converted_and_an_undeclared_one_is_named(small):
    small.settings["unit"] = "EUR million"
    small.source("regional_value_added", "region,value", "N,100000", "S,200000")
    assert "about 1,000 times too large" in small.problems()[0]
    small.sources["regional_value_added"]["unit"] = "EUR thousand"
    result = small.build()
    assert value_added(result) == pytest.approx({"N": 100, "S": 200})
    assert not notes(result, "adjustment")
    small.sources["regional_value_added"]["unit"] = "USD thousand"
    assert '"USD thousand" cannot be converted to "EUR million"' in small.problems()[0]


def test_a_key_of_zeros_falls_back_and_says_so(small):
    with_two_industries(small)
    lines = ("N,X,1", "S,X,3", "N,Y,0", "S,Y,0")
    small.source("regional_indicator", "region,industry,jobs", *lines)
    result = small.build()
    assert total(result, "make", industry="Y", region="S") == pytest.approx(75)
    assert any("sums to zero for Y" in note.text for note in notes(result, "assumption"))


def test_a_region_beside_its_own_areas_is_found_in_any_source(tmp_path):
    project = small_project(tmp_path, ["N1", "N2", "S"])
    project.write("regions.csv", "region,zone", "N1,N", "N2,N", "S,S")
    project.settings["regions"]["merge"] = "zone"
    project.source("shopping", "home,market,value", "N,S,10", "N1,S,4", "N2,S,6")
    project.source("income_from_abroad", "region,factor,value", "N,pay,3", "N1,pay,1", "S,pay,0")
    assert ['"N" takes in "N1"' in problem for problem in project.problems()] == [True, True]


def test_a_small_suppressed_cell_is_what_the_national_total_leaves(small):
    small.source("regional_value_added", "region,value", "N,299.99", "S,c", missing="model")
    assert value_added(small.build()) == pytest.approx({"N": 299.99, "S": 0.01})
    small.source("regional_value_added", "region,value", "N,400", "S,c", missing="model")
    assert "sum to 400, more than the national 300" in small.problems()[0]


def test_a_suppressed_cell_leaves_the_other_industries_as_shares(small):
    with_two_industries(small)
    lines = ("N,X,110", "S,X,220", "N,Y,30", "S,Y,c")
    small.source("regional_value_added", "region,industry,value", *lines, missing="model")
    assert value_added(small.build()) == pytest.approx({"N": 130, "S": 270})


def test_gaps_that_cancel_out_over_industries_get_a_warning(project):
    project.edit("regional_value_added.csv", "IND,SRV,DWL", "DWL,SRV,IND")
    assert any("far from the national" in note.text for note in notes(project.build(), "warning"))
