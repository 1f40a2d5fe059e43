"""Suppressed cells, repeated lines, and flows whose ends are coarse or unknown."""

import numpy as np
import pytest
from projects import lines, notes, small_project, statuses, total

import sam
from accounts.problems import NoSolutionError

pytestmark = pytest.mark.slow

REGIONS = ("A", "B", "C")


@pytest.fixture
def small(tmp_path):
    """Regions with 1/6, 2/6 and 3/6 of everything, at 0, 10 and 30 km. A and B form the North."""
    project = small_project(tmp_path, REGIONS)
    project.write("regions.csv", "region,part,x,y", "A,North,0,0", "B,North,10,0", "C,South,30,0")
    project.settings["regions"] |= {"parents": {"part": "part"}, "x": "x", "y": "y"}
    project.source("regional_indicator", "region,jobs", "A,1", "B,2", "C,3")
    return project


def said(result, kind="assumption"):
    return " ".join(note.text for note in notes(result, kind))


def matrix(result, table, **labels):
    frame = lines(result, table, **labels).astype({"origin": str, "destination": str})
    sums = frame.groupby(["origin", "destination"])["value"].sum().unstack()
    return sums.reindex(index=REGIONS, columns=REGIONS).fillna(0).to_numpy()


def wide_tourism(project, *rows, **suppressed):
    project.write("tourism.csv", "home,A,B,C,Total", *rows)
    layout = {"rows": {"home": "home"}, "columns": "destination"}
    project.sources["tourism"] = {"file": "tourism.csv", **layout, "suppressed": suppressed}


# Suppressed cells


def test_cells_that_the_totals_determine_are_recovered_marked_and_listed(small, tmp_path_factory):
    wide_tourism(small, "A,1,c,c,6", "B,4,5,c,15", "C,c,1,2,10", "Total,12,8,11,31")
    out = tmp_path_factory.mktemp("result")
    result = small.build(out=out)
    assert matrix(result, "tourism") == pytest.approx(np.array([[1, 2, 3], [4, 5, 6], [7, 1, 2]]))
    assert statuses(result, "tourism", origin="B", destination="C") == {"suppressed"}
    assert statuses(result, "tourism", origin="B", destination="B") == {"observed"}
    assert "4 suppressed cells of tourism.csv are estimated, at 2 to 7 each" in said(result)
    first = sam.load(out).estimates.iloc[0].tolist()
    labels = "home = A; destination = B"
    assert first == ["tourism", "tourism.csv, cell C2", labels, pytest.approx(2)]


def test_a_block_that_the_totals_leave_open_is_the_product_of_its_margins(small):
    wide_tourism(small, "A,c,c,1,5", "B,c,c,1,9", "C,1,1,1,3", "Total,4,10,3,17")
    expected = np.outer([4, 8], [3, 9]) / 12
    assert matrix(small.build(), "tourism")[:2, :2] == pytest.approx(expected)


def test_a_bound_holds_and_the_other_cells_take_the_rest(small):
    wide_tourism(small, "A,c,c,1,5", "B,c,c,1,9", "C,1,1,1,3", "Total,4,10,3,17", upper=5.5)
    expected = np.array([[0.5, 3.5], [2.5, 5.5]])
    assert matrix(small.build(), "tourism")[:2, :2] == pytest.approx(expected)


def test_a_total_that_leaves_nothing_makes_its_cells_zero(small):
    wide_tourism(small, "A,0.1,0.2,c,0.3", "B,c,c,1,1", "C,c,1,1,3", rounding=0)
    expected = np.array([[0.1, 0.2, 0], [0, 0, 1], [1, 1, 1]])
    assert matrix(small.build(), "tourism") == pytest.approx(expected, abs=1e-8)


def test_a_suppressed_total_is_found_from_the_others(small):
    wide_tourism(small, "A,1,c,3,c", "B,4,5,6,15", "C,7,1,2,10", "Total,12,c,11,31")
    assert total(small.build(), "tourism", origin="A", destination="B") == pytest.approx(2)


def test_a_total_beyond_reach_is_named_unless_rounding_explains_it(small):
    rows = "A,1,1,1,3", "B,3,3,c,15", "C,1,1,1,3"
    wide_tourism(small, *rows, upper=5, rounding=1)
    (problem,) = small.problems()
    assert problem.startswith("tourism.csv, cell E3: this total of 15 cannot be met")
    assert "its printed parts sum to 6, and it has 1 suppressed" in problem
    wide_tourism(small, *rows, upper=5, rounding=2)
    result = small.build()
    assert matrix(result, "tourism")[1] == pytest.approx([3, 3, 5])
    assert "They miss a total by 4 at most" in said(result)


def test_totals_that_contradict_each_other_are_named_together(small):
    wide_tourism(small, "A,c,1,1,20", "B,1,1,1,3", "C,1,1,1,3", "Total,5,3,3,:")
    assert "the totals in B5, E2 cannot all be met" in small.problems()[0]


def test_a_cell_with_no_total_needs_an_upper_bound(small):
    rows = "A,1,1,1,3", "B,3,3,c,c", "C,1,1,1,3"
    wide_tourism(small, *rows)
    assert small.problems()[0].startswith('tourism.csv, cell D3: "c" marks a suppressed value')
    small.write("tourism.csv", "home,A,B,C", "A,1,1,1", "B,3,3,c", "C,1,1,1")
    small.sources["tourism"]["suppressed"] = {"lower": 1, "upper": 4}
    result = small.build()
    assert total(result, "tourism", origin="B", destination="C") == pytest.approx(2.5)
    assert "halfway between the bounds" in said(result)


def test_ignored_cells_count_in_a_total_and_bounds_are_in_the_printed_unit(small):
    rows = "A,..", "B,2000", "C,3000", "Unknown,500", "Country,6500"
    rule = {"totals": {"region": "Country"}, "marks": "..", "upper": 1500}
    settings = {"scale": 0.05, "map": {"region": {"ignore": "Unknown"}}, "suppressed": rule}
    small.source("regional_value_added", "region,value", *rows, **settings)
    result = small.build()
    assert result.balances["value_added"].tolist() == pytest.approx([50, 100, 150])
    assert result.estimates["value"].tolist() == pytest.approx([1000])
    rule["totals"]["region"] = "Countri"
    assert 'it has no region "Countri". Did you mean "Country"?' in small.problems()[0]


def test_subtotals_bound_their_own_parts(small):
    small.concordance("parts", "part,region", "North,A", "North,B")
    rows = "A,c", "B,30", "North,120", "C,c", "Total,300"
    rule, ignore = {"subtotals": {"region": "parts"}}, {"region": {"ignore": "North"}}
    small.source("regional_value_added", "region,value", *rows, suppressed=rule, map=ignore)
    assert small.build().balances["value_added"].tolist() == pytest.approx([90, 30, 180])


def test_a_national_table_can_have_suppressed_cells(small):
    rows = "X,X,c", "X,households,300", "X,Total,400"
    small.source("use", "commodity,user,value", *rows, suppressed={})
    result = small.build()
    assert result.estimates["value"].tolist() == pytest.approx([100])
    assert total(result, "make") == pytest.approx(400)


@pytest.mark.parametrize("seed", range(4))
def test_estimates_of_a_randomly_rounded_table_respect_all_that_is_known(tmp_path, seed):
    random, names = np.random.default_rng(seed), [f"R{n}" for n in range(12)]
    true = random.geometric(0.15, (12, 12)) - 1 + 200 * np.eye(12, dtype=int)
    true = np.column_stack([true, true.sum(axis=1)])
    true = np.vstack([true, true.sum(axis=0)])
    printed = 3 * ((true + random.integers(3, size=true.shape)) // 3)
    text = np.where(true < 6, "..C", printed.astype(str))
    project, labels = small_project(tmp_path, names), [*names, "Total"]
    rows = (",".join([name, *row]) for name, row in zip(labels, text, strict=True))
    project.write("flows.csv", ",".join(["home", *labels]), *rows)
    layout = {"rows": {"home": "home"}, "columns": "workplace", "unit": "persons"}
    rule = {"upper": 5, "rounding": 2}
    project.sources["commuting"] = {"file": "flows.csv", **layout, "suppressed": rule}
    estimates, filled = project.build().estimates["value"], printed.astype(float)
    filled[true < 6] = estimates
    assert estimates.between(0, 5).all()
    for table, shown in ((filled, true >= 6), (filled.T, true.T >= 6)):
        assert (abs(table[:, :-1].sum(axis=1) - table[:, -1]) <= 2 * shown.sum(axis=1)).all()


# Repeated lines


def test_repeated_lines_are_added_only_on_request(small):
    small.source("regional_indicator", "region,jobs", "A,1", "B,3", "B,-1", "C,3")
    assert '"B" stands in cell A3 too' in small.problems()[0]
    small.sources["regional_indicator"]["repeats"] = "sum"
    assert small.build().balances["value_added"].tolist() == pytest.approx([50, 100, 150])
    small.edit("regional_indicator.csv", "B,-1", "B,-4")
    assert "cannot be negative" in small.problems()[0]


# Coarser regions


def tourism(project, *rows, **settings):
    project.settings["commuting"] = {"share": 0}
    project.source("tourism", "home,destination,value", *rows, **settings)


def test_either_end_may_be_coarser_and_is_split_by_its_key(small):
    tourism(small, "North,C,9", "C,North,8", "C,C,2")
    small.source("tourism_destinations", "region,nights", "A,3", "B,1", "C,1")
    result = small.build()
    assert matrix(result, "tourism") == pytest.approx(np.array([[0, 0, 3], [0, 0, 6], [6, 2, 2]]))
    assert statuses(result, "tourism", origin="A") == {"modelled"}
    assert statuses(result, "tourism", origin="C", destination="C") == {"observed"}
    keys = "by disposable income at the home and by tourism_destinations.csv at the destination"
    assert keys in said(result)
    assert "not used" not in said(result, "warning")


def test_a_coarse_figure_is_a_total_over_the_finer_ones_that_are_given(small):
    tourism(small, "North,C,9", "A,C,8", "C,C,1")
    result = small.build()
    assert matrix(result, "tourism")[:, 2] == pytest.approx([8, 1, 1])
    assert statuses(result, "tourism", origin="A") == {"observed"}
    tourism(small, "North,C,9", "A,C,18", "C,C,1")
    with pytest.raises(NoSolutionError, match=r"North to C \(tourism.csv, cell C2\)"):
        small.build()


def test_a_region_that_crosses_two_coarser_ones_counts_in_each_by_its_share(small):
    links = "A,A,1", "A,B,0.25", "East,B,0.75", "East,C,1"
    small.concordance("zones", "zone,region,share", *links, weight="share")
    tourism(small, "A,A,6", "East,A,9", map={"home": {"covers": "zones"}})
    # Zone A has incomes of 1 and 0.5, and the East has 1.5 and 3.
    assert matrix(small.build(), "tourism")[:, 0] == pytest.approx([4, 2 + 3, 6])
    del small.settings["concordances"]["zones"]["weight"]
    assert '"B" lies in "East" and in another region too' in small.problems()[0]


def test_a_coarser_region_may_cut_through_a_merged_one(small):
    areas = "A,A,North", "B1,B,North", "B2,B,South", "C,C,South"
    small.write("regions.csv", "area,region,part", *areas)
    small.settings["regions"] |= {"code": "area", "merge": "region"}
    del small.settings["regions"]["x"], small.settings["regions"]["y"]
    tourism(small, "North,C,8", "B2,C,5", "C,C,1")
    assert matrix(small.build(), "tourism")[:, 2] == pytest.approx([4, 4 + 5, 1])


def test_extra_regio_gets_no_share_of_a_total(small):
    small.write("regions.csv", "region,part,x,y", "A,N,0,0", "B,N,10,0", "C,N,30,0", "Z,N,,")
    small.settings["regions"]["extra_regio"] = "Z"
    small.source("regional_indicator", "region,jobs", "A,1", "B,2", "C,3", "Z,1")
    tourism(small, "N,N,36")
    assert matrix(small.build(), "tourism") == pytest.approx(np.outer([1, 2, 3], [1, 2, 3]))
    small.write("regions.csv", "region,part,x,y", "A,N,0,0", "B,N,10,0", "C,S,30,0", "Z,S,,")
    tourism(small, "S,S,4", missing="zero")
    assert total(small.build(), "tourism", origin="C", destination="C") == pytest.approx(4)


def test_a_total_whose_key_is_zero_is_split_evenly(small):
    tourism(small, "C,North,8", missing="zero")
    small.source("tourism_destinations", "region,nights", "A,0", "B,0", "C,1")
    assert matrix(small.build(), "tourism")[2] == pytest.approx([4, 4, 0])


def test_shopping_from_a_coarser_region_keeps_its_total(small):
    small.settings |= {"shopping": {"decay": 0}, "commuting": {"share": 0}}
    small.source("shopping", "home,market,value", "North,C,12", "C,A,1")
    result = small.build()
    assert matrix(result, "shopping")[:2, 2] == pytest.approx([4, 8])
    assert statuses(result, "shopping", origin="A", destination="C") == {"modelled"}


# One end unknown

COSTS = np.array([[5, 10, 30], [10, 5, 20], [30, 20, 10]])


def test_totals_at_one_end_spread_by_gravity(small):
    pull = np.array([1, 2, 3]) * np.exp(-0.005 * COSTS)
    expected = np.array([[3], [4], [5]]) * pull / pull.sum(axis=1, keepdims=True)
    tourism(small, "A,anywhere,3", "B,anywhere,4", "C,anywhere,5")
    result = small.build()
    assert matrix(result, "tourism") == pytest.approx(expected)
    assert statuses(result, "tourism") == {"modelled"}
    small.source("tourism", "destination,value", "A,3", "B,4", "C,5", fixed={"home": "anywhere"})
    assert matrix(small.build(), "tourism") == pytest.approx(expected.T)


def both_ends(project, role, header, leaving, arriving, **settings):
    first, second = header
    parts = []
    for known, unknown, figures in ((first, second, leaving), (second, first, arriving)):
        rows = (f"{region},{figure}" for region, figure in zip(REGIONS, figures, strict=True))
        project.write(f"{known}.csv", "region,value", *rows)
        layout = {"rows": {known: "region"}, "fixed": {unknown: "anywhere"}, "value": "value"}
        parts.append({"file": f"{known}.csv", **layout, **settings})
    project.sources[role] = parts


def test_totals_at_both_ends_give_the_doubly_constrained_model(small):
    both_ends(small, "tourism", ("home", "destination"), [3, 4, 5], [8, 1, 3])
    flows = matrix(small.build(), "tourism")
    assert flows.sum(axis=1) == pytest.approx([3, 4, 5])
    assert flows.sum(axis=0) == pytest.approx([8, 1, 3])
    # What is left without the decay is a factor for each row times one for each column.
    assert np.linalg.matrix_rank(flows * np.exp(0.005 * COSTS), tol=1e-8) == 1


def test_ends_that_disagree_are_named_or_give_way_by_their_reliability(small):
    both_ends(small, "tourism", ("home", "destination"), [10, 20, 30], [22, 22, 22])
    with pytest.raises(NoSolutionError, match=r"(?s)in all 6[06].*in all 6[06]"):
        small.build()
    small.sources["tourism"][1]["reliability"] = 0.1
    result = small.build()
    assert matrix(result, "tourism").sum(axis=1) == pytest.approx([10, 20, 30])
    assert matrix(result, "tourism").sum(axis=0) == pytest.approx([20, 20, 20], rel=1e-3)
    assert "give way by 6 in all" in said(result, "adjustment")


def test_ends_that_differ_by_rounding_are_reconciled(small):
    both_ends(small, "tourism", ("home", "destination"), [11, 20, 30], [20, 20, 20])
    flows = matrix(small.build(), "tourism")
    assert flows.sum(axis=1) == pytest.approx([11, 20, 30], abs=0.5)
    assert flows.sum(axis=0) == pytest.approx([20, 20, 20], abs=0.5)


@pytest.mark.parametrize("decay", [0.1, 3, 50])
def test_residents_and_jobs_complete_commuting_however_steep_the_decay(small, decay):
    small.settings["commuting"] = {"decay": decay}
    both_ends(small, "commuting", ("home", "workplace"), [25, 20, 15], [10, 20, 30], unit="persons")
    # Each job is paid the same, so pay by residence follows residents.
    received = matrix(small.build(), "commuting", factor="pay").sum(axis=0)
    assert received == pytest.approx(np.array([25, 20, 15]) * 200 / 60)


def test_those_who_work_in_another_region_go_by_pay_and_distance(small):
    rows = "A,INR,80", "A,OUTR,20", "B,INR,100", "B,OUTR,0", "C,INR,90", "C,OUTR,10"
    recode = {"workplace": {"same": "INR", "rename": {"OUTR": "elsewhere"}}}
    small.source("commuting", "home,workplace,value", *rows, unit="persons", map=recode)
    pull = np.array([1, 2, 3]) * np.exp(-0.1 * COSTS) * (1 - np.eye(3))
    persons = np.diag([80, 100, 90]) + [[20], [0], [10]] * pull / pull.sum(axis=1, keepdims=True)
    expected = persons / persons.sum(axis=0) * np.array([1, 2, 3]) * 200 / 6
    result = small.build()
    assert matrix(result, "commuting", factor="pay") == pytest.approx(expected.T)
    assert statuses(result, "commuting", origin="B", destination="A") == {"modelled"}


def test_elsewhere_lies_outside_a_coarser_home(small):
    tourism(small, "North,elsewhere,6", "South,elsewhere,0")
    flows = matrix(small.build(), "tourism")
    assert (flows[:2, 2].sum(), flows.sum()) == pytest.approx((6, 6))


def test_commuters_who_all_leave_and_a_total_with_nowhere_to_go_are_refused(small, tmp_path):
    rows = "A,elsewhere,1", "B,elsewhere,1", "C,elsewhere,1"
    small.source("commuting", "home,workplace,value", *rows, unit="persons")
    assert "no flow stays within A, B, C" in small.problems()[0]
    alone = small_project(tmp_path / "alone", ["A"])
    tourism(alone, "A,elsewhere,5")
    assert "tourism.csv, cell C2: no route leads from A to elsewhere" in alone.problems()[0]
