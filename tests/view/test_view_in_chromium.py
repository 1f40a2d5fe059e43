"""A reader's route through `view`, in a browser that can reach nothing else."""

import csv
import io
from contextlib import contextmanager

import pandas as pd
import pytest
from viewing import named_project, running, stored

HOSTILE = {"CITY": "<b>x</b>", "SUBURB": "</script><img src=x>", "COAST": "=a'b\"c&d#e"}
_COMES_INTO_SIGHT_UNDER_ITS_HEADING = """async ([row, column]) => {
    for (let frames = 0; frames < 600; frames++) {
        await new Promise(requestAnimationFrame);
        const mark = document.querySelector(`#figure_${row}_${column}.active`);
        const heading = document.getElementById(`figure_-1_${column}`);
        const box = mark?.getBoundingClientRect();
        if (mark && heading
            && document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2) === mark
            && Math.abs(heading.getBoundingClientRect().right - box.right) < 15) return true;
    }
    return false;
}"""
_MARKED_STRAIGHT_AFTER = """(keys) => {
    const grid = document.getElementById("grid");
    for (const key of keys) grid.dispatchEvent(new KeyboardEvent("keydown", { key }));
    return [...grid.querySelectorAll(".active")].map((mark) => mark.id);
}"""
_CONTROLS = "a[href], select, input:not([type=hidden]), button, summary, #grid"


@contextmanager
def reading(chromium, folder):
    """Yields the first page. Any error, and any request to another address, fails the test."""
    from playwright.sync_api import sync_playwright

    faults = []
    with running(folder, "--no-browser") as (_, address), sync_playwright() as playwright:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_context(base_url=address).new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda own: own.url.startswith(address) or faults.append(own.url))
        page.goto("/")
        yield page
        browser.close()
    assert not faults


def follow(page, name, **options):
    with page.expect_navigation():
        page.get_by_role("link", name=name, **options).first.click()


def visit(page, address):
    """A table is drawn only after its page has loaded."""
    page.goto(address)
    if address.startswith("/table?"):
        shown(page)


def shown(page):
    """The text of the table's rows, all read at one moment."""
    page.wait_for_selector("#grid[data-ready] .tabulator-row")
    return page.locator(".tabulator-row").evaluate_all(
        "all => all.map(row => [...row.querySelectorAll('.tabulator-cell')]"
        ".map(cell => cell.textContent))"
    )


def missed_by_tab(page):
    """How many controls in sight the Tab key never comes to. The table counts as one."""
    page.evaluate("addEventListener('focusin', (event) => event.target.dataset.reached = '')")
    controls = page.locator(f":is({_CONTROLS}):not(#grid *):visible")
    for _ in range(controls.count() + 4):
        page.keyboard.press("Tab")
    return controls.evaluate_all("all => all.filter(own => !('reached' in own.dataset)).length")


def test_a_reader_goes_by_names_from_the_verdict_to_a_source_cell(chromium, tmp_path):
    project = named_project(tmp_path / "project")
    project.edit("regions.csv", "COAST,60,45,210,70,50", "COAST,60,45,210,70,250")
    result = project.build(out=tmp_path / "result")
    demand = stored(result.path, "household_demand").query("region == 'COAST'")
    value = demand.set_index("commodity").at["GOODS", "value"]

    with reading(chromium, result.path) as page:
        assert page.locator(".callout strong").first.text_content() == "The audit passed"
        doubt = page.get_by_role("listitem").filter(has_text="Households in Sandy Bay")
        with page.expect_navigation():
            doubt.get_by_role("link", name="Sandy Bay").click()
        page.get_by_role("heading", name="Sandy Bay").wait_for()
        follow(page, "Household demand")
        rows = shown(page)
        assert rows[0] == ["Total", f"{demand['value'].sum():.1f}"]
        assert ["WaresGOODS", f"{value:.1f}"] in rows
        follow(page, "Wares:")
        assert float(page.locator("data").get_attribute("value")) == value
        assert "use.csv, E2" in page.locator(".sources b").all_text_contents()
        use = pd.read_csv(project.folder / "use.csv", header=None)
        assert (use.iat[0, 4], use.iat[1, 0]) == ("households", "GOODS")
        assert f"use.csv, E2: {use.iat[1, 4]}" in page.locator(".formula").inner_text()

        # Every state has an address.
        page.go_back()
        assert shown(page) == rows
        page.get_by_label("Search by name").fill("tourist spending")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        follow(page, "Tourism", exact=True)
        page.get_by_label("Rows", exact=True).select_option(label="Origin by half")
        page.get_by_label("Keep only destination").fill("sandy")
        with page.expect_navigation():
            page.get_by_role("button", name="Show").click()
        page.get_by_role("link", name="Remove the filter Sandy Bay").wait_for()
        visits = [["Total", "95.0", "95.0"], ["INLAND", "55.0", "55.0"], ["Abroad", "40.0", "40.0"]]
        assert shown(page) == visits  # tourism.csv
        page.reload()
        assert shown(page) == visits
        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").click()
        lines = csv.reader(io.StringIO(download.value.path().read_text("utf-8-sig")))
        assert [(own[0], round(float(own[1]))) for own in list(lines)[1:]] == [
            ("Total", 95),
            ("INLAND", 55),
            ("Abroad", 40),
        ]
        follow(page, "Total, Total:")
        assert page.locator("data").text_content() == "95"

        for address in ("/", "/region?region=COAST", "/table?table=trade&origin=CITY"):
            visit(page, address)
            assert missed_by_tab(page) == 0, address


def test_labels_stay_text_and_a_status_shows_without_colour(chromium, tmp_path):
    project = named_project(tmp_path / "project", HOSTILE, {"GOODS": "<i>y</i>"})
    folder = project.build(out=tmp_path / "result").path
    with reading(chromium, folder) as page:
        for address in (
            *("/regions", "/region?region=SUBURB", "/search?text=<b>x", "/figure?table=trade"),
            "/figure?table=trade&origin=CITY&destination=SUBURB&commodity=GOODS",
            "/table?table=trade&origin=SUBURB&rows=commodity&columns=destination",
        ):
            visit(page, address)
            assert any(name in page.locator("main").inner_text() for name in HOSTILE.values())
            assert page.locator("main :is(img, i), main b:text-is('x')").count() == 0
        assert "<i>y</i>GOODS" in [row[0] for row in shown(page)]
        assert set(HOSTILE.values()) < set(
            page.locator("[role=columnheader] a").all_text_contents()
        )
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert set(HOSTILE.values()) < set(page.locator("#printed th").all_text_contents())

        visit(page, "/table?table=commuting&rows=factor&columns=status")
        styles = page.locator(".tabulator-cell a").evaluate_all(
            "all => all.map(own => [own.title, [getComputedStyle(own).fontStyle, own.text]])"
        )
        looks = dict(styles)
        assert (looks["observed"][0], looks["modelled"][0]) == ("normal", "italic")
        assert looks["no figure"][1] == "\N{EN DASH}"


def test_the_keyboard_reaches_the_last_figure_of_a_table_larger_than_the_screen(chromium, example):
    folder = example("nz-2006").path
    sums = stored(folder, "intermediate_use").groupby(["region", "industry", "commodity"]).sum()
    with reading(chromium, folder) as page:
        page.set_viewport_size({"width": 900, "height": 500})
        visit(page, "/table?table=intermediate_use&rows=commodity&columns=region&columns=industry")

        def press(key, row, column):
            page.keyboard.press(key)
            page.wait_for_selector(f"#grid:focus[aria-activedescendant=figure_{row}_{column}]")
            assert page.evaluate(_COMES_INTO_SIGHT_UNDER_ITS_HEADING, [row, column])

        columns, rows = (
            sums.groupby(["region", "industry"]).ngroups,
            sums.groupby("commodity").ngroups,
        )
        assert columns > 100
        page.get_by_role("link", name="CSV").focus()
        press("Tab", 0, 0)
        press("ArrowUp", -1, 0)
        press("Control+End", rows, columns)
        for step in range(1, 13):
            press("ArrowLeft", rows, columns - step)
        press("Home", rows, 0)
        press("Control+Home", 0, 0)
        press("ArrowRight", 0, 1)
        page.keyboard.press("Shift+Tab")
        assert page.evaluate("document.activeElement.textContent") == "CSV"
        press("Tab", 0, 1)
        assert page.evaluate(_MARKED_STRAIGHT_AFTER, ["ArrowDown"]) == ["figure_1_1"]
        assert page.evaluate(_MARKED_STRAIGHT_AFTER, ["ArrowUp"]) == ["figure_0_1"]
        totals = sums.groupby(["region", "industry"])["value"].sum()
        with page.expect_navigation():
            page.keyboard.press("Enter")
        assert float(page.locator("data").get_attribute("value")) == pytest.approx(totals.max())

        # Enter follows the figure that the keys have reached, though it is not drawn yet.
        page.go_back()
        shown(page)
        with page.expect_navigation():
            page.evaluate(_MARKED_STRAIGHT_AFTER, ["End", "Enter"])
        smallest = totals[totals.abs().idxmin()]
        assert float(page.locator("data").get_attribute("value")) == pytest.approx(smallest)
