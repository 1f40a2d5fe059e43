"""Shocks in jobs, by names and from a file, and the page on them."""

import copy
import re

import pandas as pd
import pytest
from projects import small_project

import sam


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """Each town makes 200. North has 80 jobs, of which 20 go to South and 8 abroad."""
    project = small_project(tmp_path_factory.mktemp("towns"))
    project.settings |= {"unit": "EUR million"}
    project.settings["regions"]["name"] = "name"
    project.write("regions.csv", "region,name", "N,North county", "S,South county")
    routes = "N,N,52", "S,N,20", "abroad,N,8", "S,S,40"
    project.source("commuting", "home,workplace,persons", *routes, unit="persons")
    result = project.build()
    names = {"industry": {"X": "Cars <b>&</b> vans"}}
    result.description = result.description.model_copy(update={"names": names})
    return result


def test_jobs_go_by_workplace_and_by_home(towns):
    """A unit of demand brings 4/3 of output, all of it in the same town."""
    found = sam.impact(towns, {"north:cars <b>&</b> vans": "-30 jobs"}, split=True)
    assert found.shock == pytest.approx({"activity:N:X": -75})
    assert found.changes == ("30 fewer jobs in Cars <b>&</b> vans in North county",)
    assert found.table["jobs_direct"].to_dict() == pytest.approx({"N": -30, "S": 0})
    north, south = found.table["jobs"]
    assert north / 0.4 + south / 0.2 == pytest.approx(-100)
    homes = {"N": 0.65 * north, "S": 0.25 * north + south}
    assert found.table["jobs_at_residence"].to_dict() == pytest.approx(homes)
    assert f"Jobs by home leave out {-0.1 * north:.6g} whose holders live abroad." in found.notes


def test_without_commuters_jobs_follow_pay(towns):
    jobs = pd.DataFrame({"region": ["N", "S"], "X": [800, 0]})
    found = sam.impact(towns.sam, {"activity:N:X": "-30 jobs"}, jobs=jobs)
    lost = found.table.loc["N", "jobs"]
    assert found.table["jobs_at_residence"].tolist() == pytest.approx([0.65 * lost, 0.25 * lost])
    assert any("along the routes of pay" in note for note in found.notes)


def test_a_table_keeps_the_results_jobs(towns):
    on_table, on_result = (sam.impact(s, {"N:X": "5 jobs"}) for s in (sam.io_table(towns), towns))
    pd.testing.assert_series_equal(on_table.table["jobs"], on_result.table["jobs"])


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"N:X": "-81 jobs"}, "it takes 81 jobs from Cars .* in North county, which has 80"),
        ({"Nort:X": 1}, 'no region "Nort". Did you mean "North county"'),
        ({"N:Cars": 1}, 'no industry "Cars". Did you mean "Cars <b>'),
        ({"X": 1}, "X has no region. Write REGION:INDUSTRY"),
        ({"household:N:": "5 jobs"}, "household:N: is no industry"),
        ({"N:X": "5 tonnes"}, '"tonnes" is no unit of a shock. Use "jobs", or "EUR million"'),
        ({"N:X": "5 USD million"}, "no unit of a shock"),
        ({"N:X": "1,000 jobs"}, '"1,000 jobs" is no amount'),
    ],
)
def test_a_bad_change_is_named(towns, shock, message):
    with pytest.raises(sam.InputError, match=message):
        sam.impact(towns, shock)


def test_jobs_must_be_known_and_a_shock_in_proportion(towns):
    with pytest.raises(sam.InputError, match="jobs of each industry are not known"):
        sam.impact(towns.sam, {"N:X": "5 jobs"})
    assert "larger than the whole industry" in sam.impact(towns, {"N:X": 201}).notes[0]


def test_a_name_that_two_regions_share_is_refused(towns):
    twins = copy.copy(towns)
    twins.description = towns.description.model_copy(update={"regions": dict.fromkeys("NS", "Ny")})
    with pytest.raises(sam.InputError, match='"Ny" may mean N, S'):
        sam.impact(twins, {"Ny:X": 1})


def test_a_file_of_changes_has_units_and_adds_up(towns, tmp_path):
    file = tmp_path / "changes.csv"
    lines = "Region;Industry;Change;Unit", "North;X;0,5;EUR billion", "N;X;-20;jobs", "South;X;7;"
    file.write_text("\r\n".join(lines), "utf-8-sig")
    assert sam.impact(towns, file).shock == pytest.approx({"activity:N:X": 450, "activity:S:X": 7})


def test_visitors_spend_as_they_do_in_that_region(three_regions):
    tourism = three_regions.tables["tourism"].to_frame()
    basket = tourism.query("origin == 'abroad' and destination == 'COAST'")
    shock = {f"market:COAST:{c}": 2 * value for c, value in basket[["commodity", "value"]].values}
    change = {"region": ["Coast"], "buyer": ["Visitors"], "change": [sum(shock.values())]}
    found, expected = (sam.impact(three_regions, own) for own in (pd.DataFrame(change), shock))
    pd.testing.assert_frame_equal(found.table, expected.table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("region,industry,change N,X,1 Sud,X,2", 'changes.csv, cell A3: there is no region "Sud"'),
        ("region,industry,change N,X,1 ,X,2", "cell A3: X has no region"),
        ("region,industry,change N,X,", "cell C2: the cell is blank"),
        ("region,industry,jobs N,X,-50 N,X,-50", "cell C3: it takes 100 jobs"),
        ("region,buyer,change N,visitor,1", 'cell B2: .* Did you mean "visitors"'),
        ("region,buyer,change N,visitors,1", "no spending by visitors in North county to go by"),
        ("region,industry,buyer,change N,X,npish,1", "names region and industry and buyer"),
        ("region,industry,size N,X,1", "its columns are region, industry, size"),
        ("region,industry,change", "it has no changes"),
    ],
)
def test_a_bad_file_of_changes_is_refused(towns, tmp_path, text, message):
    (tmp_path / "changes.csv").write_text(text.replace(" ", "\n"))
    with pytest.raises(sam.InputError, match=message):
        sam.impact(towns, tmp_path / "changes.csv")


@pytest.mark.slow
def test_the_page_gives_the_answer_and_keeps_names_as_text(towns, tmp_path):
    sam.impact(towns, {"N:X": "-30 jobs"}, report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<h1>30 fewer jobs in Cars &lt;b&gt;&amp;&lt;/b&gt; vans in North county</h1>" in page
    assert re.search(r"about \d\d fewer jobs and EUR 75 million less value added", page)
    assert "<b>&" not in page
    sam.impact(sam.io_table(towns), {"N:X": 0}, report=tmp_path / "table.html")
    assert "The changes cancel out" in (tmp_path / "table.html").read_text("utf-8")


@pytest.mark.slow
def test_draws_take_a_shock_in_jobs_and_its_rounds(three_regions, command, tmp_path):
    project = three_regions.path.parent / "project"
    options = "--kind", "type2", "--draws", 4, "--project", project, "--out", tmp_path / "out.csv"
    options += "--report", tmp_path / "page.html", "--household-income", "pay", "--region", "CITY"
    status, *_ = command("multipliers", three_regions.path, "--shock=CITY:IND=-10 jobs", *options)
    city = pd.read_csv(tmp_path / "out.csv", index_col=0).loc["CITY"]
    assert status == 0
    assert city[["jobs_direct_low", "jobs_direct_high"]].tolist() == pytest.approx([-10, -10])
    assert city["jobs_low"] < city["jobs_high"]
    assert (tmp_path / "out.industries.csv").exists()
    assert "nine cases out of ten" in (tmp_path / "page.html").read_text("utf-8")


def test_jobs_lost_in_swedens_vehicle_industry(example, browse, tmp_path):
    shock, page = {"Västra Götaland:C29": "-1000 jobs"}, tmp_path / "page.html"
    lost = -sam.impact(example("sweden-2018"), shock, kind="type2", report=page).table
    assert lost["jobs_direct"].sum() == pytest.approx(1000)
    assert lost["jobs_at_residence"].sum() == pytest.approx(lost["jobs"].sum())
    assert lost.loc["SE231", "jobs_at_residence"] > 1.5 * lost.loc["SE231", "jobs"]
    drawn = browse(page).locator("#map-jobs_at_residence")
    assert drawn.locator("circle.effect").count() == 21
    assert "Halland" in drawn.inner_text()
