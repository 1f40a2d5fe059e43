"""report.html: what it shows, in a browser with the network off."""

import re
from itertools import pairwise

import altair as alt
import numpy as np
import pandas as pd
import pytest
from projects import lines, small_project

import sam
from accounts.confidential import Secret
from sam.project.trade import TradeSettings
from sam.report.html import write_report
from sam.report.sections import matrix
from sam.report.sections.trade import modelled_trade
from sam.result.result import Description

pytestmark = pytest.mark.slow

SECTIONS = ["verdict", "review", "bridge", "regional", "flows", "matrix", "status", "methods"]
HOSTILE = ["</script><b>x</b>", "=1+1 a'b\"c", "a.b[0] {{7*7}} <!--"]


def rows(page, table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"{table} tbody tr", script)


def read(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


def is_shown(text, value):
    """Whether a text is a value, rounded to the decimals that the text has."""
    return abs(read(text) - value) <= 0.5001 * 10 ** -len(text.partition(".")[2])


def sections(page):
    return page.eval_on_selector_all("section", "all => all.map(section => section.id)")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return sam.demo(out=tmp_path_factory.mktemp("demo") / "result")


@pytest.fixture(scope="module")
def uk(example):
    return example("uk-2019")


@pytest.mark.parametrize(
    ("built", "code", "name"), [("demo", "CAN", "Canterbury"), ("uk", "TLE42", "Leeds")]
)
def test_a_reader_chooses_a_region_and_opens_a_block(request, browse, built, code, name):
    result = request.getfixturevalue(built)
    assert (result.path / "report.html").stat().st_size < 10e6
    page = browse(result.path / "report.html")
    assert sections(page) == SECTIONS
    assert "The audit passed" in page.text_content("#verdict .callout")

    page.select_option("#region", label=name)
    own, steps = result.balances.loc[code], dict(rows(page, "#steps"))
    assert is_shown(steps["GDP (taxes where sold)"], own["gdp_market_place"])
    assert is_shown(steps["Net commuting"], own["net_commuting"])
    assert is_shown(steps["Disposable income"], own["primary_income"] + own["net_transfers"])
    assert is_shown(steps["Saving"], own["saving"])
    assert is_shown(dict(rows(page, "#production"))["Net trade"], own["net_trade"])
    homes = {row[0]: row[1] for row in rows(page, "#households")}
    assert is_shown(homes["Disposable income (B.6g)"], result.households.loc[code, "B.6g"])
    page.locator("#waterfall svg").get_by_text(steps["Saving"], exact=True).first.wait_for()

    names, trade = result.description.regions, lines(result, "trade")
    page.select_option("#flows-of", label=name)
    routes = trade.groupby(["destination", "origin"], observed=True)["value"].sum()
    largest = routes[[(a == code) != (b == code) for a, b in routes.index]].nlargest(8)
    shown = rows(page, "#routes-trade")
    assert [row[0] for row in shown] == [f"{names[a]} → {names[b]}" for a, b in largest.index]
    assert all(map(is_shown, [row[1] for row in shown], largest))
    page.locator(f'#net-trade svg [aria-label*="{shown[-1][0]}"]').wait_for(state="attached")
    net = {row[0]: row[1] for row in rows(page, "#net-shopping")}
    assert is_shown(net[name], own["net_shopping"])
    assert page.locator(f'#net-shopping svg path[aria-label*="{net[name]} ("]').count()

    page.get_by_role("button", name="Market to Product:").click()
    sold = trade[trade["origin"] == code]
    count, total = {row[0]: row[1:] for row in rows(page, "#sums")}[name]
    assert read(count) == len(sold)
    assert is_shown(total, sold["value"].sum())
    page.locator("#sums").get_by_role("button", name=name, exact=True).click()
    cells = rows(page, "#cells")
    top = sold.sort_values("value", key=abs, ascending=False).head(len(cells))
    assert len(cells) >= 10
    assert cells[0][0] == f"{names[top['destination'].iloc[0]]} · {top['commodity'].iloc[0]}"
    assert all(map(is_shown, [row[2] for row in cells], top["value"]))
    assert ("only the" in page.text_content("#cells .caption")) == (len(cells) < len(sold))

    assert dict(rows(page, "#files")) == result.description.inputs
    assert page.locator("figure").count() == page.locator("figure:has(svg):has(table)").count() == 6


def test_the_keyboard_reaches_every_control_and_the_page_fits_a_phone(demo, browse):
    page = browse(demo.path / "report.html", viewport={"width": 360, "height": 700})
    page.focus("#region")
    page.keyboard.press("ArrowDown")
    assert page.text_content("#income .caption").startswith("Canterbury")
    page.locator("[data-block]").first.press("Enter")
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.textContent") == "Close this block"

    count = page.evaluate("""() => {
        for (const fold of document.querySelectorAll("details")) fold.open = true;
        window.unseen = new Set(document.querySelectorAll("a, button, select, summary"));
        addEventListener("focusin", event => unseen.delete(event.target));
        document.querySelector("a").focus();
        return unseen.size + document.querySelectorAll(".scroll").length;
    }""")
    assert count > 50
    for _ in range(count):
        page.keyboard.press("Tab")
    assert page.evaluate("[...unseen].map(control => control.outerHTML)") == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_labels_stay_text_and_charts_stand_in_for_maps(project, tmp_path, browse):
    regions = pd.read_csv(project.folder / "regions.csv")
    regions.assign(name=HOSTILE).to_csv(project.folder / "regions.csv", index=False)
    project.settings["regions"]["name"] = "name"
    project.settings["name"] = HOSTILE[0]
    project.build(out=tmp_path / "out")

    page = browse(tmp_path / "out" / "report.html")
    assert "<" not in page.text_content("#content")
    assert page.text_content("h1") == HOSTILE[0]
    assert "charts stand in for maps" in page.text_content("#flows")
    assert set(HOSTILE[:2]) <= set(page.locator("#net-trade svg text").all_text_contents())
    page.select_option("#region", label=HOSTILE[1])
    page.select_option("#flows-of", label=HOSTILE[0])
    assert page.text_content("#income .caption").startswith(HOSTILE[1])
    page.locator("#net-trade .role-mark path").first.hover(force=True)
    page.locator("[data-block]").first.click()
    assert {row[0] for row in rows(page, "#sums")} == set(HOSTILE)
    assert page.locator("b").count() == 0


def test_a_plain_sam_shows_its_suspects_and_says_what_is_left_out(tmp_path, browse):
    cells = pd.DataFrame([[0, 0, 59], [95, 0, 0], [0, 95, 0]], HOSTILE, HOSTILE)
    sam.audit(cells, report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    assert sections(page) == ["verdict", "matrix"]
    assert page.locator("#verdict h3").all_text_contents()[:2] == [
        "Failures",
        "Suspects, likeliest first",
    ]
    assert "holds 59; suggested: 95" in page.locator("#verdict ol li").first.text_content()
    assert "From GDP to saving. The accounts have labels only" in page.text_content("#verdict")
    page.locator("[data-block]").first.click()
    assert rows(page, "#cells") == [[HOSTILE[2], HOSTILE[0], "59.00000"]]


def test_a_sum_shows_its_true_largest_cells_when_the_page_cannot_hold_all(
    tmp_path, browse, monkeypatch
):
    monkeypatch.setattr(matrix, "MOST_CELLS", 400)
    names = [f"a{n}" for n in range(40)]
    values = np.random.default_rng(1).integers(1, 10**6, (40, 40))
    sam.audit(pd.DataFrame(values + values.T, names, names), report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    page.click("[data-block]")
    page.select_option("#breakdown", label="paying account")
    page.get_by_role("button", name="a7", exact=True).click()
    assert "only the 5 largest of 40 cells" in page.text_content("#cells .caption")
    expected = sorted((values + values.T)[:, 7], reverse=True)[:5]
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

    project.sources["regional_gdp"]["reliability"] = 0.05
    result = project.build(out=out)
    assert not file.exists()
    page = browse(out / "report.html")
    assert "The audit passed, with waivers" in page.text_content("#verdict .callout")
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


def test_the_method_note_tells_of_no_survey_that_does_not_exist(example):
    text = (example("sweden-2018").path / "report.html").read_text("utf-8")
    assert "The survey in" not in text
    assert "gives only tourism across the border" in text
    assert "of household spending as tourism" in text
    surveyed = (example("three-regions").path / "report.html").read_text("utf-8")
    assert "The survey in tourism.csv fixes the money on each route" in surveyed
