"""A project that is given regional GDP finds that figure again, under a name of its own."""

import openpyxl
import pytest
from projects import EditableProject

import sam

SOLD, SPREAD = "GDP (taxes where sold)", "GDP (taxes by value added)"


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gdp")
    project = EditableProject(sam.init(folder / "project"))
    del project.sources["regional_value_added"]
    project.source("regional_gdp", "region,value", "CITY,700", "SUBURB,500", "COAST,350")
    result = project.build(out=folder / "result")
    assert abs(result.balances.loc["CITY", "gdp_market_place"] - 700) > 1
    return result


def test_the_summary_has_both(given, command, tmp_path):
    _, printed, _ = command("build", given.path.with_name("project"), "--out", tmp_path / "out")
    bridge, both = printed.split("two measures")
    assert "where sold)" in bridge
    rows = {line.split()[0]: line.split()[1:] for line in both.splitlines() if line.strip()}
    assert " ".join(rows["Region"]).endswith("by value added)")
    assert rows["CITY"] == [f"{given.balances.loc['CITY', 'gdp_market_place']:.1f}", "700.0"]


def test_the_report_and_the_notebook_name_both(given):
    for page in ((given.path / "report.html").read_text("utf-8"), given._repr_html_()):
        assert SOLD in page
        assert SPREAD in page


def test_the_workbook_has_both(given, tmp_path):
    book = openpyxl.load_workbook(sam.export(given, format="xlsx", out=tmp_path / "book.xlsx"))
    rows = {row[0]: row[1] for row in book["Balances"].iter_rows(values_only=True)}
    assert rows["GDP, with taxes spread by value added"] == pytest.approx(700)
    assert rows["GDP, with taxes where products are sold"] != pytest.approx(700)


@pytest.mark.parametrize("name", ["gdp", "gdp_market_place"])
def test_explain_says_which_is_which(given, name):
    assert "two measures" in " ".join(str(sam.explain(given, name, region="CITY")).split())


def test_compare_names_both(given, three_regions):
    found = sam.compare(three_regions, given)
    lines = [line for line in str(found).splitlines() if " GDP " in line and "CITY" in line]
    assert {SOLD in line for line in lines} == {True, False}
    assert all((SPREAD in line) == ("700.0" in line) for line in lines)
