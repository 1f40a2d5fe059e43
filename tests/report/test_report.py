"""report.html: what it shows, in a browser with the network off."""

import re
import subprocess
import sys
from itertools import pairwise

import altair as alt
import numpy as np
import pandas as pd
import pytest
from pages import HOSTILE, bars, figures, is_shown, read, rows
from projects import TESTS, lines, small_project

import sam
from accounts.catalogue import TABLES
from accounts.confidential import Secret
from accounts.status import Status
from sam.project.trade import TradeSettings
from sam.report.html import write_report
from sam.report.sections import matrix
from sam.report.sections.trade import modelled_trade
from sam.result.result import Description

pytestmark = pytest.mark.slow

SECTIONS = ["verdict", "regions", "flows", "regional", "matrix", "status", "methods", "checks"]


def sections(page):
    return page.eval_on_selector_all("section", "all => all.map(section => section.id)")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return sam.demo(out=tmp_path_factory.mktemp("demo") / "result")


@pytest.fixture(scope="module")
def uk(example):
    return example("uk-2019")


def test_the_first_screen_says_what_not_to_rely_on(uk, browse):
    assert (uk.path / "report.html").stat().st_size < 10e6
    page = browse(uk.path / "report.html", viewport={"width": 1280, "height": 720})
    assert sections(page) == SECTIONS
    payments = [table for name, table in uk.tables.items() if TABLES[name].path]
    modelled = sum(np.abs(own.values[own.status == Status.MODELLED]).sum() for own in payments)
    share = modelled / sum(np.abs(own.values).sum() for own in payments)
    for text in (
        "The audit passed",
        f"{share:.1%} is modelled",
        uk.review.findings[0].text,
        "What to collect next",
    ):
        assert page.get_by_text(text).first.bounding_box()["y"] < 720
    assert page.locator(".fold > details[open]").count() == 0
    assert re.fullmatch(r"0.0% observed, \d+.\d% adjusted", bars(page, "#statuses")["Commuting"])
    assert "Not on the map: Extra-regio" in page.text_content("#net-trade")
    assert page.locator("#net-commuting .inset").count() == 1, "London is drawn again, larger"
    assert page.locator("#net-commuting circle.area").count() > 5, "small cities have a dot"
    leeds = figures(page, "#balances-shopping")["Leeds"]
    assert is_shown(leeds, uk.balances.loc["TLE42", "net_shopping"])
    assert dict(rows(page, "#files")) == uk.description.inputs


def test_sweden_has_one_warning_in_names_and_hides_none_of_its_lines(example, browse, command):
    result = example("sweden-2018")
    page = browse(result.path / "report.html")
    (warning,) = page.locator("#verdict h3:text-is('Warnings') + ul > li").all()
    assert "are negative, for Creative, arts and entertainment" in warning.inner_text()
    assert "paid by NPISH (Stockholm county)" in warning.inner_text()
    warning.locator("summary").click()
    lines = warning.locator("tbody tr").all_inner_texts()
    assert warning.inner_text().startswith(f"{len(lines)} payments")
    assert len(lines) > 200
    assert any("Purchases abroad) is negative" in line for line in lines)
    assert not re.search(r"SE\d{3}|npish_purchase", " ".join(lines))
    _, output, errors = command("audit", result.path)
    assert (output + errors).count("negative") == 1
    assert "Stockholm county" in errors


def test_a_block_opens_into_sums_and_cells_by_name(demo, browse):
    page, trade = browse(demo.path / "report.html"), lines(demo, "trade")
    page.get_by_role("link", name="The SAM by blocks").click()
    page.get_by_role("button", name="Market to Product:").click()
    sold = trade[trade["origin"] == "CAN"].sort_values("value", key=abs, ascending=False)
    assert is_shown(figures(page, "#sums")["Canterbury"], sold["value"].sum())
    page.locator("#sums").get_by_role("button", name="Canterbury", exact=True).click()
    cells, about = rows(page, "#cells"), demo.description
    assert len(cells) == len(sold)
    assert all(map(is_shown, [row[2] for row in cells], sold["value"]))
    market, product = sold.iloc[0][["destination", "commodity"]]
    assert cells[0][0] == f"{about.regions[market]} · {about.names['commodity'][product]}"


def test_a_plain_sam_shows_its_suspects_and_says_what_is_left_out(tmp_path, browse):
    cells = pd.DataFrame([[0, 0, 59], [95, 0, 0], [0, 95, 0]], HOSTILE, HOSTILE)
    sam.audit(cells, report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    assert sections(page) == ["verdict", "matrix", "checks"]
    assert page.locator("#verdict h3").all_text_contents()[:2] == [
        "Failures",
        "Suspects, likeliest first",
    ]
    assert "holds 59; suggested: 95" in page.locator("#verdict ol li").first.text_content()
    assert "Regions. The accounts have labels only" in page.text_content("#checks")
    page.locator("[data-block]").first.click()
    assert rows(page, "#cells") == [[HOSTILE[2], HOSTILE[0], "59.00000"]]


def test_sums_cover_every_cell_when_the_page_holds_only_the_largest(tmp_path, browse, monkeypatch):
    monkeypatch.setattr(matrix, "MOST_CELLS", 400)
    names = [f"a{n}" for n in range(40)]
    values = np.random.default_rng(1).integers(1, 10**6, (40, 40))
    sam.audit(pd.DataFrame(values + values.T, names, names), report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    page.click("[data-block]")
    page.select_option("#breakdown", label="paying account")
    page.get_by_role("button", name="a7", exact=True).click()
    assert "only the cells of at least" in page.text_content("#cells .caption")
    assert read(figures(page, "#sums")["a7"]) == (values + values.T)[:, 7].sum()
    floor = np.sort(values + values.T, axis=None)[-400]
    expected = sorted((own for own in (values + values.T)[:, 7] if own >= floor), reverse=True)
    assert [read(row[2]) for row in rows(page, "#cells")] == expected


def test_the_waterfall_adds_up_and_shows_the_gap_of_a_wrong_cell(three_regions):
    def steps(source, region):
        found = sam.charts.bridge(source, region).datasets["steps"]
        for before, step in pairwise(found):
            meets = step["end"] if step["effect"] == "Total" else step["start"]
            assert meets == pytest.approx(before["end"])
        return {step["step"]: step["end"] - step["start"] for step in found}

    for region in (None, *three_regions.balances.index):
        assert not any(name.startswith("Gap") for name in steps(three_regions, region))
    cells = three_regions.sam.to_frame().assign(traits="labour=labour")
    saved = cells.query("row_kind == 'capital' and column_kind == 'household'").iloc[0]
    cells.loc[saved.name, "value"] += 7
    assert steps(cells, saved["column_region"])["Gap in saving"] == pytest.approx(7)


def test_the_charts_are_valid_functions(demo, three_regions):
    for result in (demo, three_regions):
        for chart in (
            sam.charts.bridge(result),
            sam.charts.net_flows(result, "tourism"),
            sam.charts.main_flows(result, "trade"),
            sam.charts.status(result.path),
        ):
            assert isinstance(chart, alt.LayerChart)
            assert chart.to_dict(validate=True)["datasets"]
    with pytest.raises(sam.InputError, match='Did you mean "Auckland"'):
        sam.charts.bridge(demo, "Aukland")
    with pytest.raises(sam.InputError, match='Did you mean "shopping"'):
        sam.charts.net_flows(demo, "shoping")
    with pytest.raises(sam.InputError, match="Only a result"):
        sam.charts.status(demo.sam)


def test_the_shares_by_status_are_those_of_the_tables(three_regions):
    shown = sam.charts.status(three_regions).datasets["shares"]
    sizes = lines(three_regions, "shopping").groupby("status", observed=True)["value"].sum()
    own = {row["status"].lower(): row["share"] for row in shown if row["table"] == "Shopping"}
    assert own == pytest.approx((100 * sizes / sizes.sum()).to_dict())


def test_the_same_result_gives_the_same_page(demo, tmp_path, command):
    assert command("audit", demo.path, "--report", tmp_path / "page.html")[0] == 0
    assert (tmp_path / "page.html").read_bytes() == (demo.path / "report.html").read_bytes()
    status, _, errors = command("audit", demo.path, "--report", tmp_path / "page.pdf")
    assert (status, ".html or .xlsx" in errors) == (2, True)


def test_the_demo_counts_persons_and_not_thousands(demo):
    assert demo.households["population"].sum() == pytest.approx(4_184_000)


def test_an_aggregate_has_a_report(demo, tmp_path):
    sam.aggregate(demo, regions="all", out=tmp_path / "one")
    text = (tmp_path / "one" / "report.html").read_text("utf-8")
    assert "It was aggregated after the build" in text
    assert "There are fewer than two regions" in text


def test_a_failed_build_leaves_only_its_report_until_it_is_mended(tmp_path, command, browse):
    project = small_project(tmp_path / "project")
    project.source("regional_value_added", "region,value", "N,150", "S,150", reliability=0.005)
    project.source("regional_gdp", "region,value", "N,160", "S,140", reliability=0.005)
    out, file = tmp_path / "out", tmp_path / "out-failed-audit.html"
    status, _, errors = command("build", project.save(), "--out", out)
    assert (status, out.exists(), file.name in errors) == (1, False, True)
    page = browse(file)
    assert "The audit failed" in page.text_content("#verdict .callout")
    assert "regional_accounts fails for" in page.text_content("#verdict")
    page.select_option("#region", label="N")
    page.locator("#detail").get_by_text("The audit failed").wait_for()

    project.sources["regional_gdp"]["reliability"] = 0.05
    result = project.build(out=out)
    assert not file.exists()
    page = browse(out / "report.html")
    assert "The audit passed, with waivers" in page.text_content("#verdict .callout")
    page.get_by_role("link", name="Sources and methods").click()
    page.get_by_text("Stone-Byron").wait_for()
    assert "Stone-Byron" in page.text_content("#methods")
    moved = rows(page, '#status [aria-label^="The cells that balancing moved most"]')
    assert is_shown(moved[0][2], result.balancing.largest[0].after)


def changed(result, tmp_path, **changes):
    """The page of a result whose description is changed."""
    copy = sam.load(result.path)
    copy.description = Description(**dict(copy.description) | changes)
    write_report(copy, tmp_path / "page.html")
    return (tmp_path / "page.html").read_text("utf-8")


def test_the_method_note_follows_the_settings_and_admits_what_it_does_not_know(demo, tmp_path):
    text = changed(demo, tmp_path)
    assert "a small region trades more than a large one" in text
    assert "Cross-hauling adds" not in text
    assert "in proportion to the commuting in commuting_2013.csv" in text
    assert "Not for publication" not in text
    assert "The table of settings has the details" not in text, "a heading with nothing to say"
    assert "all regions count as equally near" not in text
    assert "equally near" in " ".join(modelled_trade({"method": "gravity", "groups": []}, False))
    hauled = {"trade": TradeSettings(method="cross_hauling").model_dump()}
    text = changed(demo, tmp_path, settings=demo.description.settings | hauled)
    assert "Cross-hauling adds to both 40%" in text
    newer = {"trade": {"method": "radiation", "power": 2}, "carbon": {"price": 80}}
    text = changed(demo, tmp_path, settings=demo.description.settings | newer)
    assert "Cross-hauling adds" not in text
    assert "The method is radiation and power is 2." in text
    assert "The price is 80." in text


def test_a_confidential_result_says_so_on_screen_and_on_every_sheet(three_regions, tmp_path):
    secret = Secret("regional_value_added", "a.csv", "a.csv, cell B2", {})
    text = changed(three_regions, tmp_path, confidential=(secret,))
    assert re.search('class="banner"[^>]*>Not for publication', text)
    assert '@top-center { content: "Not for publication' in text


def test_a_chart_of_a_confidential_result_says_so(three_regions):
    for source, marked in ((TESTS / "format_1" / "full" / "result", True), (three_regions, False)):
        for chart in (
            sam.charts.bridge(source),
            sam.charts.net_flows(source, "trade"),
            sam.charts.main_flows(source, "trade"),
            sam.charts.status(source),
        ):
            assert ("Do not publish" in str(chart.to_dict()["title"])) == marked


def test_the_method_note_tells_of_no_survey_that_does_not_exist(example):
    text = (example("sweden-2018").path / "report.html").read_text("utf-8")
    assert "The survey in" not in text
    assert "gives only tourism across the border" in text
    assert "of household spending as tourism" in text
    surveyed = (example("three-regions").path / "report.html").read_text("utf-8")
    assert "The survey in tourism.csv fixes the money on each route" in surveyed


def test_writing_a_report_loads_no_library_of_charts_or_projections(demo, tmp_path):
    code = (
        "import pathlib, sys, sam\n"
        "result = sam.load(sys.argv[1])\n"
        "loaded = set(sys.modules)\n"
        "from sam.report.html import write_report\n"
        "write_report(result, pathlib.Path('page.html'))\n"
        "print(*set(sys.modules) - loaded)"
    )
    run = [sys.executable, "-c", code, demo.path]
    loaded = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "A map of net trade" in (tmp_path / "page.html").read_text("utf-8")
    assert not {"altair", "geopandas", "jinja2", "jsonschema", "pyproj"} & set(loaded.split())
