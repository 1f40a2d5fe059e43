"""Expected figures are worked out here, from the equations of Paniccià and Rosignoli (2018)."""

import hashlib

import numpy as np
import pytest
from explanations import explained, walk
from projects import assert_same_sam, lines, notes, small_project, statuses, total

import sam
from accounts.problems import NoSolutionError

pytestmark = pytest.mark.slow

CELLS = "region,industry,commodity,value"


def two_industries(folder, use=(100, 100, 150, 50), regions=("N", "S")):
    """X makes 300 of X and 100 of Y, and Y makes 600 of Y. Each has inputs of 200.

    `use` is X's inputs of X and Y, then Y's. N and S each have half of both industries.
    """
    project = small_project(folder, regions)
    xx, yx, xy, yy = use
    project.source("supply", "commodity,supplier,value", "X,X,300", "Y,X,100", "Y,Y,600")
    project.source(
        "use",
        "commodity,user,value",
        *(f"X,X,{xx}", f"Y,X,{yx}", f"X,Y,{xy}", f"Y,Y,{yy}"),
        *(f"X,households,{300 - xx - xy}", f"Y,households,{700 - yx - yy}"),
    )
    added = "pay,X,150", "surplus,X,50", "pay,Y,300", "surplus,Y,100"
    project.source("value_added", "component,industry,value", *added)
    return project


@pytest.fixture
def two(tmp_path):
    return two_industries(tmp_path / "two")


def grid(result, table, industry="X"):
    """By region, then commodity."""
    return [
        total(result, table, region=region, industry=industry, commodity=commodity)
        for region in "NS"
        for commodity in "XY"
    ]


def output(result, industry="X"):
    return [total(result, "make", region=r, industry=industry) for r in result.description.regions]


def is_whole(result):
    """Every cell of supply and use is explained, and the steps say what was quoted."""
    found = [
        explained(result, name, cell)
        for name in ("make", "intermediate_use")
        for cell in np.flatnonzero(result.tables[name].values)
    ]
    return {cell["source"] for own in found for step in walk(own) for cell in step["cells"]}


# Output from turnover


def test_output_is_value_added_times_the_surveys_ratio_of_turnover(two):
    two.source("regional_value_added", "region,value", "N,450", "S,150")
    header, options = "region,industry,value", {"missing": "model"}
    two.source("regional_turnover", header, "N,X,240", "S,X,120", **options)
    two.source("survey_value_added", header, "N,X,120", "S,X,30", **options)
    result = two.build()
    # 150 x 2 and 50 x 4 make 500, against the nation's 400.
    assert output(result) == pytest.approx([240, 160])
    assert output(result, "Y") == pytest.approx([450, 150])
    assert total(result, "intermediate_use", region="S", industry="X") == pytest.approx(110)
    assert statuses(result, "make") == {"modelled"}
    assert {"regional_turnover", "survey_value_added"} <= is_whole(result)


def test_turnover_alone_gives_shares_and_a_region_without_it_has_the_mean_ratio(tmp_path):
    project = two_industries(tmp_path, regions=("N", "S", "W"))
    project.source("regional_turnover", "region,value", "N,9", "S,11", missing="model")
    assert output(project.build(), "Y") == pytest.approx([180, 220, 200])


def test_published_output_beats_turnover(two):
    two.source("regional_turnover", "region,value", "N,9", "S,11")
    two.source("regional_output", "region,industry,value", "N,X,210", missing="model")
    added = "N,X,100", "S,X,100", "N,Y,200", "S,Y,200"
    two.source("regional_value_added", "region,industry,value", *added)
    result = two.build()
    assert output(result) == pytest.approx([210, 190])
    assert output(result, "Y") == pytest.approx([270, 330])


def test_turnover_names_what_it_lacks(two):
    header = "region,industry,value"
    two.source("survey_value_added", header, "N,X,1", missing="model")
    assert "regional_turnover has 0" in two.problems()[0]
    two.source("regional_turnover", header, "N,X,2", "S,X,2", missing="model")
    assert "no value added for S, X" in two.problems()[0]
    two.source("survey_value_added", "region,value", "N,1", "S,1")
    assert "not grouped as" in two.problems()[0]


def test_turnover_never_puts_output_below_value_added(tmp_path):
    project = two_industries(tmp_path, regions=("N", "S", "W", "E"))
    project.source("regional_turnover", "region,value", "N,4", "S,10", "W,10", "E,16")
    result = project.build()
    # N keeps its quarter of X. In Y, what that leaves S and W is still above their 100.
    assert output(result) == pytest.approx([100, 300 * 10 / 36, 300 * 10 / 36, 300 * 16 / 36])
    assert output(result, "Y") == pytest.approx([150, 125, 125, 200])
    assert "for X in N, Y in N" in notes(result, "warning", "produce")[0].text


def test_turnover_leaves_an_industry_without_inputs_alone(tmp_path):
    project = two_industries(tmp_path, use=(100, 100, 0, 0))
    project.edit("value_added.csv", "surplus,Y,100", "surplus,Y,300")
    project.source("regional_turnover", "region,value", "N,9", "S,11")
    result = project.build()
    assert output(result) + output(result, "Y") == pytest.approx([180, 220, 300, 300])
    assert not notes(result, "warning", "produce")


def test_a_turnover_of_zero_is_passed_over(two):
    two.source("regional_turnover", "region,value", "N,0", "S,9")
    result = two.build()
    assert output(result) == pytest.approx([200, 200])
    assert "is zero for N" in notes(result, "warning", "produce")[0].text


# Industry mix and three-way fitting


def test_a_sectors_inputs_are_its_industries_mixed_by_jobs_times_productivity(two):
    jobs = np.array([[30, 5], [10, 15]])
    two.source("regional_indicator", "region,industry,jobs", "N,X,30", "N,Y,5", "S,X,10", "S,Y,15")
    result = two.build()
    weighted = jobs * np.array([400, 600]) / jobs.sum(axis=0)
    mix = weighted / weighted.sum(axis=1, keepdims=True)
    for region, expected in zip("NS", mix @ [100 / 400, 50 / 600], strict=True):
        bought = total(result, "intermediate_use", region=region, commodity="Y")
        assert bought / total(result, "make", region=region) == pytest.approx(expected)
    assert total(result, "make", region="N", commodity="X") == pytest.approx(450 * mix[0, 0] * 0.75)


def test_value_added_meets_regional_sectors_and_national_industries_from_a_survey(two):
    two.source("regional_indicator", "region,industry,value", "N,X,2", "N,Y,1", "S,X,1", "S,Y,2")
    two.source("regional_value_added", "region,value", "N,300", "S,300")
    result = two.build()
    # Fitting keeps the survey's odds ratio: a (100 + a) = 4 (300 - a) (200 - a).
    a = min(np.roots([3, -2100, 240_000]))
    found = [total(result, "factor_payments", region=r, industry=i) for r in "NS" for i in "XY"]
    assert found == pytest.approx([a, 300 - a, 200 - a, 100 + a])


# A region's own technology


@pytest.mark.parametrize(
    ("role", "figure", "table", "expected", "status"),
    [
        ("regional_use", 70, "intermediate_use", [70, 30, 30, 70], "observed"),
        ("input_coefficients", 0.35, "intermediate_use", [70, 30, 30, 70], "modelled"),
        ("regional_supply", 120, "make", [120, 80, 180, 20], "observed"),
        ("output_coefficients", 0.6, "make", [120, 80, 180, 20], "modelled"),
    ],
)
def test_a_regions_cell_is_met_with_its_total_and_the_national_cells(
    two, tmp_path, role, figure, table, expected, status
):
    two.source(role, CELLS, f"N,X,X,{figure}")
    two.build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    assert grid(result, table) == pytest.approx(expected)
    assert grid(result, "intermediate_use", "Y") == pytest.approx([75, 25, 75, 25])
    assert statuses(result, table, region="N", industry="X", commodity="X") == {status}
    assert statuses(result, table, region="S") == {"modelled"}
    assert result.balancing is None
    assert any(role.replace("_", " ") in control.rule.name for control in result.controls)
    assert role in is_whole(result)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "national mix of inputs in every region" not in page


def test_a_cell_may_leave_nothing_for_the_others(two):
    two.source("regional_use", CELLS, "N,X,X,100")
    assert grid(two.build(), "intermediate_use") == pytest.approx([100, 0, 0, 100], abs=1e-6)


def test_a_key_splits_one_national_cell(two):
    two.source("regional_supply", CELLS, "N,X,Y,9", "S,X,Y,1", unit="nights")
    assert grid(two.build(), "make") == pytest.approx([110, 90, 190, 10])
    two.source("regional_supply", CELLS, "N,X,Y,9", unit="nights")
    assert "no figures for the region S" in two.problems()[0]
    two.sources["regional_supply"]["missing"] = "zero"
    assert grid(two.build(), "make") == pytest.approx([100, 100, 200, 0])


def test_a_coefficient_for_a_group_of_regions_is_a_share_of_their_output(tmp_path):
    project = two_industries(tmp_path, regions=("N", "S", "W"))
    project.write("regions.csv", "region,part", "N,EAST", "S,EAST", "W,WEST")
    project.settings["regions"]["parents"] = {"part": "part"}
    project.source("input_coefficients", CELLS, "EAST,X,X,0.3")
    assert grid(project.build(), "intermediate_use") == pytest.approx([40, 80 / 3, 40, 80 / 3])


@pytest.mark.parametrize(
    ("role", "figures", "message"),
    [
        ("regional_use", ["N,X,X,150"], "more than the national 100"),
        ("regional_use", ["N,Y,X,130"], "X of Y in N cannot be 130"),
        ("regional_use", ["N,X,X,20", "N,X,Y,20"], "of X in N cannot be 20"),
        ("regional_supply", ["N,Y,X,5"], "X of Y in N is zero in the national table"),
        ("output_coefficients", ["N,Y,Y,0.5"], "Y of Y in N cannot be 150"),
        ("input_coefficients", ["N,X,X,-0.1"], "cannot be negative"),
        ("regional_use", ["N,X,Z,1"], 'commodity "Z"'),
    ],
)
def test_cells_that_cannot_be_met_are_named(two, role, figures, message):
    two.source(role, CELLS, *figures)
    assert message in two.problems()[0]


def test_coefficients_are_never_added_over_industries(two):
    two.source("input_coefficients", CELLS, "N,X,X,0.1", "N,X2,X,0.1")
    two.sources["input_coefficients"]["map"] = {"industry": {"rename": {"X2": "X"}}}
    assert "would be added up" in two.problems()[0]


def test_cells_with_a_reliability_give_way(two):
    two.source("regional_use", CELLS, "N,X,X,55", "N,X,Y,55", reliability=0.2)
    result = two.build()
    assert 50 <= grid(result, "intermediate_use")[0] < 55


def test_a_confidential_figure_beside_regional_ratios_gets_a_warning(two):
    two.sources["regional_indicator"]["confidential"] = [{"region": "N"}]
    assert not notes(two.build(), "warning", "produce")
    two.source("regional_use", CELLS, "N,X,X,70")
    assert "public export" in notes(two.build(), "warning", "produce")[0].text


# Later years


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """X's inputs are 70 and 30 in N, and 30 and 70 in S. The 70 in N has a reliability."""
    folder = tmp_path_factory.mktemp("earlier")
    project = two_industries(folder / "project")
    project.settings |= {"year": 2020, "unit": "EUR million"}
    project.settings["balancing"] = {"standard_errors": True}
    project.source("regional_use", CELLS, "N,X,X,70", reliability=0.5)
    project.build(out=folder / "result")
    return sam.load(folder / "result")


def later(folder, earlier, variances=True, **options):
    project = two_industries(folder, **options)
    project.settings |= {"year": 2021, "unit": "EUR million"}
    project.settings["production"] = {
        "earlier_result": str(earlier.path),
        "earlier_variances": variances,
    }
    return project


def errors_of(result):
    table = result.standard_errors["intermediate_use"].by("region", "industry", "commodity")
    return np.array([table.at(region=r, industry="X", commodity=c) for r in "NS" for c in "XY"])


def test_a_national_cell_in_two_regions_has_the_same_error_in_both(earlier):
    errors = errors_of(earlier)
    assert errors[:2] == pytest.approx(errors[2:])
    # Their sum alone, with deviations of 0.18 x 70 and 0.18 x 30, would leave this much.
    assert 0 < errors[1] < (12.6**-2 + 5.4**-2) ** -0.5


@pytest.mark.parametrize("variances", [True, False])
def test_a_year_like_the_last_has_its_figures_in_any_order_of_regions(tmp_path, earlier, variances):
    result = later(tmp_path / "same", earlier, variances).build()
    assert_same_sam(result, earlier)
    turned = later(tmp_path / "turned", earlier, variances, regions=("S", "N")).build()
    assert grid(turned, "intermediate_use") == pytest.approx([70, 30, 30, 70])


def test_last_years_variances_share_out_the_change(tmp_path):
    first = two_industries(tmp_path / "first")
    first.source("regional_indicator", "region,jobs", "N,3", "S,1")
    first.source("regional_use", CELLS, "N,X,X,90", reliability=0.5)
    first.settings["balancing"] = {"standard_errors": True}
    then = first.build(out=tmp_path / "then")
    project = later(tmp_path / "now", then, use=(120, 80, 150, 50))
    project.source("regional_indicator", "region,jobs", "N,3", "S,1")
    project.settings["balancing"] = {"standard_errors": True}
    result = project.build(out=tmp_path / "out")

    sums = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0]])
    prior, variances = np.array([90, 60, 10, 40]), np.diag(errors_of(then) ** 2)
    pull = np.linalg.solve(sums @ variances @ sums.T, [150, 50, 120] - sums @ prior)
    assert grid(result, "intermediate_use") == pytest.approx(prior + variances @ sums.T @ pull)
    # Each national cell is known again, which at least halves the variance of its two parts.
    assert (errors_of(result) <= errors_of(then) / np.sqrt(2) * (1 + 1e-9)).all()
    assert is_whole(result)


def test_without_variances_the_coefficients_are_scaled(tmp_path, earlier):
    result = later(tmp_path, earlier, False, use=(120, 80, 150, 50)).build()
    # The odds ratio stays 49/9: 9 a (a - 20) = 49 (100 - a) (120 - a).
    a = min(np.roots([40, -10_600, 588_000]))
    assert grid(result, "intermediate_use") == pytest.approx([a, 100 - a, 120 - a, a - 20])


def test_the_earlier_result_is_hashed_and_never_overwritten(tmp_path, earlier):
    project = later(tmp_path, earlier)
    hashes = project.build().description.inputs
    for name in ("datapackage.json", "tables/make.parquet", "errors/intermediate_use.parquet"):
        file = earlier.path / name
        assert hashes[file.as_posix()] == hashlib.sha256(file.read_bytes()).hexdigest()
    with pytest.raises(sam.InputError, match="it is the earlier result"):
        project.build(out=earlier.path)


def test_an_earlier_result_that_does_not_fit_is_named(tmp_path, earlier, three_regions):
    found = later(tmp_path / "a", earlier, regions=("N", "W")).problems()
    assert "the regions differ: S only in" in found[0]
    assert "W only in this project" in found[0]
    assert len(later(tmp_path / "b", three_regions).problems()) == 3
    plain = two_industries(tmp_path / "c").build(out=tmp_path / "plain")
    assert "holds no standard errors" in later(tmp_path / "d", plain).problems()[0]
    project = later(tmp_path / "e", earlier)
    project.settings["unit"] = "USD million"
    assert "not this currency" in project.problems()[0]
    project.settings["production"]["earlier_result"] = "nowhere"
    assert "not a result folder" in project.problems()[0]


@pytest.mark.parametrize("variances", [True, False])
def test_new_cells_take_the_national_mix_and_zeros_that_bar_the_way_are_named(tmp_path, variances):
    first = two_industries(tmp_path / "first", use=(100, 100, 200, 0))
    first.source("regional_use", CELLS, "N,X,X,100", "N,X,Y,0")
    first.settings["balancing"] = {"standard_errors": True}
    then = first.build(out=tmp_path / "then")
    result = later(tmp_path / "now", then, variances).build()
    assert grid(result, "intermediate_use", "Y") == pytest.approx([75, 25, 75, 25])
    assert lines(result, "intermediate_use", region="N", industry="X", commodity="Y").empty
    with pytest.raises(NoSolutionError, match="zeros in the intermediate use table"):
        later(tmp_path / "barred", then, variances, use=(120, 80, 150, 50)).build()
