"""Regional exports, imports and margins. Expected figures are worked out in the tests."""

import numpy as np
import pytest
from economies import borders
from explanations import sample
from projects import lines, notes, small_project, statuses, total

import sam
from sam.export.disclosure import disclose

pytestmark = pytest.mark.slow


@pytest.fixture
def open_economy(tmp_path):
    """P, Q and R make 10%, 30% and 60% of A and a third each of B and T, and consume alike."""
    project = small_project(tmp_path / "open", ("P", "Q", "R"))
    project.settings["national"] |= {"re_exports": "minimum"}
    project.source(
        "supply", "commodity,supplier,value", "A,A,1000", "A,imports,300", "B,B,600", "B,imports,60"
    )
    project.source(
        "use",
        "commodity,user,value",
        *("A,B,300", "A,households,600", "A,exports,400", "B,households,510", "B,exports,150"),
    )
    project.source("value_added", "component,industry,value", "pay,A,1000", "pay,B,300", "own,B,0")
    jobs = "P,A,1", "Q,A,3", "R,A,6", "P,B,1", "Q,B,1", "R,B,1"
    project.source("regional_indicator", "region,industry,jobs", *jobs)
    project.source(
        "household_consumption", "region,v", "P,370", "Q,370", "R,370", concept="national"
    )
    return project


def split(result, table, axis="region", **labels):
    return pytest.approx([total(result, table, **{axis: code}, **labels) for code in "PQR"])


def of_a(project, role, *values, **settings):
    figures = (f"{code},A,{value}" for code, value in zip("PQR", values, strict=False))
    project.source(role, "region,commodity,value", *figures, missing="model", **settings)


def moved(result):
    assert result.balancing is None
    assert (lines(result, "trade")["value"] >= 0).all()
    return pytest.approx([note.size for note in notes(result, "adjustment", "value")])


def test_observed_exports_are_met_and_the_rest_follow_output(open_economy):
    of_a(open_economy, "regional_exports", 80, 200, 120)
    result = open_economy.build()
    assert split(result, "exports", commodity="A") == [80, 200, 120]
    assert split(result, "exports", commodity="B") == [50, 50, 50]
    assert split(result, "trade", "origin", commodity="A") == [20, 100, 480]
    assert statuses(result, "exports", commodity="A") == {"observed"}
    assert statuses(result, "exports", commodity="B") == {"modelled"}
    assert moved(result) == []


def test_a_port_exports_no_more_than_it_makes(open_economy):
    of_a(open_economy, "regional_exports", 200, 100, 100)
    result = open_economy.build()
    # P makes 100. Its other 100 go to Q and R, which have 200 and 500 left.
    assert split(result, "exports", commodity="A") == [100, 100 + 200 / 7, 100 + 500 / 7]
    assert statuses(result, "exports", commodity="A") == {"adjusted"}
    assert moved(result) == [100]


def regional_accounts(result):
    check = next(c for c in result.audit.identities if c.name == "regional_accounts")
    return check.status, {gap.where.partition(", ")[2]: gap.gap for gap in check.waived}


@pytest.mark.parametrize("balanced", [False, True])
def test_the_audit_shows_how_far_a_port_is_from_its_source(open_economy, tmp_path, balanced):
    open_economy.settings["balancing"] = {"standard_errors": balanced}
    of_a(open_economy, "regional_exports", 80, 200, 120)
    assert regional_accounts(open_economy.build()) == ("passed", {})
    of_a(open_economy, "regional_exports", 200, 100, 100)
    open_economy.build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    gaps = {"P, A": -100, "Q, A": 200 / 7, "R, A": 500 / 7}
    assert regional_accounts(result) == ("waived", pytest.approx(gaps))
    merged = sam.aggregate(result, regions={"P": "P", "Q": "QR", "R": "QR"})
    assert regional_accounts(merged) == ("waived", pytest.approx({"P, A": -100, "QR, A": 100}))


def test_a_reader_knows_the_totals_of_a_source_that_is_partly_corrected(open_economy):
    figures = "P,A,200", "Q,A,100", "R,A,100", "P,B,20", "Q,B,60", "R,B,70"
    secret = {"region": "Q", "commodity": "B"}
    open_economy.source("regional_exports", "region,commodity,v", *figures, confidential=secret)
    result = open_economy.build()
    assert set(regional_accounts(result)[1]) == {"P, A", "Q, A", "R, A"}
    others = {tuple(label for _, label in own.labels) for own in disclose(result).companions}
    # Another region takes up the change in B, and something else must keep the total of Q.
    assert others & {("P", "B"), ("R", "B")}
    assert others & {("Q", "A"), ("Q", "(total)")}


def test_an_excess_goes_first_to_regions_without_figures(open_economy):
    of_a(open_economy, "regional_exports", 200, 100)
    exports = split(open_economy.build(), "exports", commodity="A").expected
    assert exports[0] == pytest.approx(100)
    assert exports[1:] == pytest.approx([100, 200])


def test_an_excess_goes_first_to_other_commodities_of_its_group(open_economy):
    open_economy.source("regional_exports", "region,value", "P,220", "Q,130", "R,200")
    result = open_economy.build()
    assert split(result, "exports") == [220, 130, 200]
    assert total(result, "exports", region="P", commodity="A") <= 100


def test_intermediate_and_final_imports_are_met_apart(open_economy):
    figures = [f"{r},A,intermediate,{v}" for r, v in zip("PQR", (70, 20, 10), strict=True)]
    figures += [f"{r},A,final,{v}" for r, v in zip("PQR", (20, 80, 100), strict=True)]
    open_economy.source("regional_imports", "region,commodity,use,value", *figures, missing="model")
    result = open_economy.build()
    assert split(result, "imports", user="B") == [70, 20, 10]
    assert split(result, "imports", user="households", commodity="A") == [20, 80, 100]
    assert split(result, "trade", "destination", commodity="A") == [210, 200, 190]
    assert sam.aggregate(result, industries={"A": "ALL", "B": "ALL"}).audit.passed


def test_a_port_imports_no_more_than_it_uses(open_economy):
    open_economy.edit("supply.csv", "A,A,1000\nA,imports,300", "A,A,700\nA,imports,600")
    open_economy.edit("value_added.csv", "pay,A,1000", "pay,A,700")
    of_a(open_economy, "regional_imports", 420, 120, 60)
    result = open_economy.build()
    # P uses 300. Its other 120 go to Q and R, which have room for 180 and 240.
    assert split(result, "imports", commodity="A") == [300, 120 + 360 / 7, 60 + 480 / 7]
    assert total(result, "trade", destination="P", commodity="A") == 0
    assert moved(result) == [120]


def test_named_commodities_follow_demand_and_output(open_economy):
    of_a(open_economy, "regional_imports", 250, 30, 20)
    of_a(open_economy, "regional_exports", 90, 110, 200)
    named = {"imports_follow_demand": "a", "exports_follow_output": ["A"]}
    open_economy.settings["foreign_trade"] = named
    result = open_economy.build()
    assert split(result, "imports", commodity="A") == [100, 100, 100]
    assert split(result, "exports", commodity="A") == [40, 120, 240]
    assert moved(result) == [50, 150]


@pytest.fixture
def shops(open_economy):
    """A bears a retail margin of 90, which B supplies. P makes half of B."""
    open_economy.settings["national"]["margins"] = "retail"
    open_economy.edit("supply.csv", "B,B,600", "B,B,690\nB,retail,-90\nA,retail,90")
    open_economy.edit("use.csv", "A,B,300\nA,households,600\nA,exports,400", "A,households,1390")
    open_economy.edit("value_added.csv", "pay,B,300", "pay,B,690")
    open_economy.edit("regional_indicator.csv", "P,B,1", "P,B,2")
    open_economy.sources["household_consumption"]["unit"] = "shares"
    return open_economy


def test_margins_follow_the_output_of_their_services(shops):
    assert split(shops.build(), "margins") == [30, 30, 30]
    shops.settings["margins"] = {"follow_output": "retail"}
    result = shops.build()
    assert split(result, "margins") == [45, 22.5, 22.5]
    assert split(result, "margin_supply", "origin") == [45, 22.5, 22.5]
    basic = 1390 / 3 - np.array([45, 22.5, 22.5])
    assert split(result, "imports", commodity="A") == list(basic * 300 / 1300)
    assert split(result, "trade", "destination", commodity="A") == list(basic * 1000 / 1300)


def test_a_source_of_margins_beats_the_key(shops):
    shops.settings["margins"] = {"follow_output": "retail"}
    shops.source("regional_margins", "region,margin,value", "Q,retail,30", missing="model")
    assert split(shops.build(), "margins") == [40, 30, 20]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"foreign_trade": {"imports_follow_demand": "A"}}, "Add [sources.regional_imports]"),
        ({"foreign_trade": {"exports_follow_output": "C"}}, 'commodity "C" is not in'),
        ({"margins": {"follow_output": "retail"}}, 'margin "retail" is not in national.margins'),
    ],
)
def test_a_setting_names_what_it_lacks(open_economy, settings, message):
    open_economy.settings |= settings
    assert message in " ".join(open_economy.problems())


@pytest.mark.parametrize("seed", range(6))
def test_any_figures_leave_a_whole_result(tmp_path, seed):
    """With re-exports, destocking, extra-regio and a commodity that cannot be shipped."""
    project, rng = borders(tmp_path / "project"), np.random.default_rng(seed)
    regions, goods = ("NORTH", "SOUTH", "OFFSHORE"), ("GOODS", "OIL", "SERVICES", "HOTELS")
    for role in ("regional_exports", "regional_imports", "regional_margins"):
        labels = [f"{r},{c}" for r in regions for c in goods] if seed % 2 else regions
        figures = (f"{label},{rng.integers(0, 4) ** 3 * 5 + seed // 3}" for label in labels)
        project.source(role, "region,commodity,v" if seed % 2 else "region,v", *figures)
    project.settings["margins"] = {"follow_output": ["trade_margin"] * (seed > 1)}
    result = project.build()
    assert result.balancing is None
    negative = lines(result, "trade").query("value < 0")
    assert set(negative["commodity"]) <= {"OIL"}, "only destocking may leave a negative sale"
    sample(result, len(result.tables))
