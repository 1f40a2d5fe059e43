"""The page of a region, and of a product there, in a browser with the network off."""

import re
from contextlib import closing
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pages import HOSTILE, arrive, bars, figures, is_shown, read, rows
from projects import lines

import sam
from sam.report.html import write_report
from sam.report.regions import products, routes
from sam.report.regions.observed import Observed
from sam.report.sections.subject import Subject
from sam.result.result import Result

pytestmark = pytest.mark.slow

CORNWALL = "Cornwall and Isles of Scilly"


def total(result, table, **labels):
    cells = result.tables[table]
    for axis, label in labels.items():
        cells = cells.select(cells.at(axis, [label]))
    return cells.total


def test_a_reader_goes_by_names_from_a_doubt_to_a_source_cell(example, shared, browse):
    uk = example("uk-2019")
    page = browse(uk.path / "report.html")
    doubt = page.locator("#verdict li", has_text="Net tourism of Gwynedd")
    doubt.get_by_role("link", name="Gwynedd").click()
    arrive(page, "Gwynedd")
    assert "Net tourism of Gwynedd" in page.inner_text("#doubts")

    own, steps = uk.balances.loc["TLL12"], bars(page, "#waterfall")
    assert is_shown(steps["GDP (taxes where sold)"], own["gdp_market_place"])
    assert is_shown(steps["Net commuting"], own["net_commuting"])
    assert is_shown(steps["Disposable income"], own["primary_income"] + own["net_transfers"])
    assert is_shown(steps["Saving"], own["saving"])
    assert is_shown(figures(page, "#production")["Net trade"], own["net_trade"])
    income = figures(page, "#households")["Disposable income (B.6g)"]
    assert is_shown(income, uk.households.loc["TLL12", "B.6g"])
    assert is_shown(figures(page, "#people")["Jobs, by workplace"], uk.people.at["TLL12", "jobs"])
    assert is_shown(figures(page, "#government")["Revenue"], uk.government.at["TLL12", "revenue"])
    tables = ("factor_payments", "production_taxes")
    added = sum(total(uk, table, region="TLL12", industry="I55") for table in tables)
    assert is_shown(figures(page, "#industries")["Accommodation"], added)

    page.get_by_role("searchbox", name="Find a region").fill("dairy")
    page.locator("#found li", has_text="product").get_by_role("link").first.click()
    arrive(page, "Gwynedd: Dairy products")
    spent = page.locator("#spending tr", has_text="Households' everyday spending")
    amount, status, source = spent.locator("td").all_inner_texts()
    assert is_shown(amount, total(uk, "household_demand", region="TLL12", commodity="C105"))
    assert status == "Modelled"
    assert page.inner_text("#spending .caption") == "At purchasers' prices, GBP million"
    file, sheet, cell, text = re.match(r"(.*), sheet “(.*)”, cell (\w+): (\d+)", source).groups()
    with closing(openpyxl.load_workbook(shared / "uk-2019" / file, read_only=True)) as book:
        assert book[sheet][cell].value == int(text)
        assert "Dairy" in book[sheet][f"B{cell[1:]}"].value

    trade = uk.tables["trade"]
    bought = trade.select(trade.at("destination", ["TLL12"]) & trade.at("commodity", ["C105"]))
    sellers = bought.to_frame().query("origin != 'TLL12'").nlargest(3, "value")
    suppliers = rows(page, "#suppliers")
    assert [row[0] for row in suppliers[1:4]] == [
        uk.description.regions[c] for c in sellers["origin"]
    ]
    assert all(map(is_shown, [row[1] for row in suppliers[1:4]], sellers["value"]))
    imports = total(uk, "imports", region="TLL12", commodity="C105")
    assert is_shown(suppliers[-1][1], bought.total + imports)


def test_cornwall_outlasts_a_reload_prints_alone_and_lists_every_origin(example, browse):
    uk = example("uk-2019")
    page = browse(uk.path / "report.html")
    page.select_option("#region", label=CORNWALL)
    arrive(page, CORNWALL)
    page.reload()
    arrive(page, CORNWALL)
    assert page.url.endswith("#region=TLK30")
    assert page.locator("#region option:checked").inner_text() == CORNWALL
    assert page.locator("#map-tourism path.chosen").count() == 1
    assert page.inner_text("#detail header p").startswith("TLK30 · in South West ·")
    assert "gives the commuting of 2011" in page.text_content("#general-doubts")
    assert not re.search("[a-z]_[a-z]", page.inner_text("#part-income"))

    visits = uk.flow("tourism")["TLK30"].drop("TLK30").sort_values(ascending=False)
    visits = visits[visits != 0].rename(uk.description.regions | {"abroad": "Abroad"})
    assert rows(page, "#tourism-in")[0][0] == "Abroad"
    page.locator("#tourism-in").get_by_role("button", name="others").click()
    shown = figures(page, "#tourism-in")
    assert is_shown(shown.pop("Total"), visits.sum())
    assert shown.keys() == set(visits.index)
    assert all(is_shown(shown[name], value) for name, value in visits.items())

    page.emulate_media(media="print")
    printed = page.inner_text("body")
    assert printed.startswith(CORNWALL)
    assert "Verdict" not in printed
    page.go_back()
    arrive(page, "United Kingdom")


def test_a_region_says_how_much_of_its_tourism_is_observed(example, browse):
    nz, name = example("nz-2013"), "Queenstown-Lakes District"
    page = browse(nz.path / "report.html")
    page.get_by_role("searchbox", name="Find a region").fill("queenstown")
    page.keyboard.press("Enter")
    arrive(page, name)

    def observed(cells):
        return cells["value"][cells["status"] == "observed"].sum() / cells["value"].sum()

    surveyed, modelled = (lines(nz, table) for table in ("tourism", "tourism_modelled"))
    every = pd.concat([surveyed, modelled])
    crossing = every[(every["origin"] == name) != (every["destination"] == name)]
    assert bars(page, "#observed")["Tourism"] == f"{observed(crossing):.1%} observed"
    spent = observed(every[every["destination"] == name])
    assert f"outside, {spent:.1%} is observed" in page.inner_text("#observed")


def test_observed_trade_between_regions_does_not_vouch_for_foreign_trade(three_regions):
    trade = three_regions.tables["trade"]
    tables = {**three_regions.tables, "trade": replace(trade, status=trade.status * 0)}
    result = Result(three_regions.description, tables, ())
    subject, square = Subject(result.audit, result), result.flow("trade")
    observed = Observed(subject, routes.Routes(subject), result.balances)
    between = square.loc["CITY"].sum() + square["CITY"].sum() - 2 * square.at["CITY", "CITY"]
    foreign = sum(total(result, name, region="CITY") for name in ("imports", "exports"))
    at = subject.pages.index("CITY")
    assert observed.of_flow("trade")[at] == 1
    assert observed["net_trade"][at] == pytest.approx(between / (between + foreign))


def shares(result, page):
    """A function that gives the observed share of a figure on one page."""
    subject = Subject(result.audit, result)
    observed = Observed(subject, routes.Routes(subject), result.balances)
    return lambda figure: observed[figure][subject.pages.index(page)]


def given(cells):
    sizes = cells["value"].abs()
    return pytest.approx(sizes[cells["status"].isin(["observed", "adjusted"])].sum() / sizes.sum())


def test_a_line_is_marked_by_its_own_transactions_and_by_no_others(example):
    uk = example("uk-2019")
    share, cells = shares(uk, "TLK30"), lines(uk, "transactions")
    # The ONS gives households' property income. What firms retain is modelled.
    assert share("D.4 received") == share("D.4 paid") == 1
    cells = cells[(cells["origin"] == "TLK30") != (cells["destination"] == "TLK30")]
    income = cells["transaction"].str.match("property_income|retained")
    assert share("net_transfers") == given(cells[~income])
    surplus = pd.concat([lines(uk, name) for name in ("commuting", "factor_supply")])
    surplus = surplus[~surplus["factor"].isin(uk.description.traits.labour)]
    surplus = surplus[(surplus["origin"] == "TLK30") != (surplus["destination"] == "TLK30")]
    assert share("net_capital_income") == given(pd.concat([cells[income], surplus]))


def test_the_net_flows_of_the_country_are_marked_by_the_routes_that_leave_it(example):
    nz = example("nz-2013")
    share = shares(nz, None)
    trips = pd.concat([lines(nz, name) for name in ("tourism", "tourism_modelled")])
    foreign = [trips[(trips["origin"] == "abroad") | (trips["destination"] == "abroad")]]
    foreign += [lines(nz, name) for name in nz.tables if name == "spending_abroad"]
    assert share("net_tourism") == given(pd.concat(foreign))
    assert np.isnan(share("net_commuting")), "all its commuters stay in the country"


def test_a_tiny_flow_gets_no_decimals_that_are_noise_beside_gdp(three_regions, tmp_path, browse):
    cells = three_regions.sam.to_frame().assign(traits="labour=labour")
    crossing = cells["row_region"].astype(str) != cells["column_region"].astype(str)
    cells.loc[crossing & (cells["column_kind"] == "household_purchase"), "value"] *= 1e-5
    sam.audit(cells, report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    page.select_option("#region", label="COAST")
    # In shopping.csv, the coast's households spend 20 elsewhere. GDP has two decimals.
    assert figures(page, "#shopping-out")["Total"] == "0.00020"


def test_a_product_is_not_said_to_bear_taxes_that_are_known_only_by_buyer(example, browse):
    page = browse(example("sweden-2018").path / "report.html")
    page.goto(f"{page.url}#region=SE214&product=A01")
    assert page.inner_text("#spending .caption").startswith("Without the taxes on products")
    page.get_by_role("link", name="All of Gotland county").click()
    arrive(page, "Gotland county")
    assert "in Småland med öarna, Sverige" in page.inner_text("#detail header p")


def test_a_place_without_residents_has_no_empty_tables(example, browse):
    page = browse(example("sweden-2018").path / "report.html")
    page.select_option("#region", label="National accounts")
    arrive(page, "National accounts")
    assert page.locator("#households, #products").count() == 0
    assert "No product is made or bought here." in page.inner_text("#part-products")


def test_a_figure_shows_whether_it_is_observed_modelled_or_without_a_source(three_regions, browse):
    page = browse(three_regions.path / "report.html")
    page.select_option("#region", label="CITY")

    def look(row):
        mark = page.locator("#border tr", has_text=row).locator(".mark")
        style = "own => [getComputedStyle(own).fontStyle, own.title]"
        return mark.text_content(), *mark.evaluate(style)

    assert look("Net shopping") == ("75.00", "normal", "100.0% observed")
    assert look("Net trade")[1:] == ("italic", "0.0% observed")
    assert look("Net NPISH purchases")[0] == "no source"
    from_abroad = page.locator("#commuting-in tr", has_text="Abroad").locator(".mark")
    assert from_abroad.get_attribute("title") == "100.0% observed"
    # Each region's taxes pay for its own transfers, so this zero is a true one.
    assert read(look("Net transfers")[0]) == 0


@pytest.mark.parametrize("name", ["three-regions", "sweden-2018", "nz-2013", "robson-2006"])
def test_partners_add_up_to_each_balance(example, name):
    result = example(name)
    found = routes.Routes(Subject(result.audit, result))
    for flow, square in found.amounts.items():
        net = pd.Series(square.sum(axis=0) - square.sum(axis=1), found.places)
        balances = result.balances[f"net_{flow}"]
        assert net[balances.index].tolist() == pytest.approx(balances.tolist(), abs=1e-6)


def test_a_page_without_room_for_everything_keeps_its_totals_and_points_to_view(
    example, browse, monkeypatch, tmp_path
):
    monkeypatch.setattr(products, "MOST_PAIRS", 1)
    monkeypatch.setattr(routes, "_MOST_ROUTES", 1)
    sweden = example("sweden-2018")
    write_report(sweden, tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    page.select_option("#region", label="Gotland county")
    page.locator("#trade-in").get_by_role("button", name="others").click()
    *parts, whole = (read(row[1]) for row in rows(page, "#trade-in"))
    sold = sweden.flow("trade").loc["SE214"].drop("SE214").sum()
    sold += total(sweden, "exports", region="SE214")
    assert (len(parts), sum(parts), whole) == (
        11,
        pytest.approx(sold, 1e-3),
        pytest.approx(sold, 1e-4),
    )
    trade, codes = sweden.flow("trade"), {n: c for c, n in sweden.description.regions.items()}
    told = [own.split(": ") for own in page.locator("#map-trade .area title").all_text_contents()]
    nets = {codes[own[0]]: read(own[1]) for own in told if own[1:]}
    assert nets and nets == pytest.approx(
        {code: trade.at["SE214", code] - trade.at[code, "SE214"] for code in nets}, abs=0.6
    )
    assert len(rows(page, "#products")) == 10
    page.get_by_role("searchbox", name="Find a region").fill("fish and other")
    page.locator("#found li", has_text="product").get_by_role("link").first.click()
    page.get_by_text("only the 10 largest products of each region. The command").wait_for()


@pytest.mark.parametrize("address", ["", "region=CAN", "region=CAN&product=FISH", "country"])
def test_the_keyboard_reaches_every_control_and_the_page_fits_a_phone(example, browse, address):
    page = browse(example("nz-2006").path / "report.html", viewport={"width": 360, "height": 700})
    page.goto(f"{page.url}#{address}")
    page.locator("#detail h1" if address else "#verdict").wait_for()
    count = page.evaluate("""() => {
        for (const fold of document.querySelectorAll("details")) fold.open = true;
        const shown = (all) => [...document.querySelectorAll(all)].filter(e => e.checkVisibility());
        window.unseen = new Set(shown("a, button, select, summary, input"));
        addEventListener("focusin", event => unseen.delete(event.target));
        document.querySelector("select").focus();
        return unseen.size + shown(".scroll").length;
    }""")
    assert count > 15
    for _ in range(count):
        page.keyboard.press("Tab")
    assert page.evaluate("[...unseen].map(control => control.outerHTML)") == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_keyboard_chooses_a_region_and_finds_an_industry(example, browse):
    nz = example("nz-2006")
    page = browse(nz.path / "report.html")
    page.focus("#region")
    for name in ("Whole country", "Auckland"):
        page.keyboard.press("ArrowDown")
        arrive(page, name)
    page.keyboard.press("Tab")
    page.keyboard.type("fishing")
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    arrive(page, "Fishing")
    added = total(nz, "factor_payments", region="CAN", industry="FISH")
    assert is_shown(figures(page, "#by-region")["Canterbury"], added)


def test_labels_stay_text_in_pages_searches_and_addresses(project, tmp_path, browse):
    code = "a&b=#%20 \"'<b>"
    for file in project.folder.glob("*.csv"):
        quoted = '"' + code.replace('"', '""') + '"'
        file.write_text(file.read_text("utf-8").replace("COAST", quoted), "utf-8")
    regions = pd.read_csv(project.folder / "regions.csv")
    regions.assign(name=HOSTILE).to_csv(project.folder / "regions.csv", index=False)
    project.write("names.csv", "code,name", "GOODS,<b>goods</b>", "IND,<b>industry</b>")
    project.settings["regions"]["name"] = "name"
    project.settings |= {"name": HOSTILE[0], "names": {"file": "names.csv"}}
    project.build(out=tmp_path / "out")

    page = browse(tmp_path / "out" / "report.html")
    assert "<" not in page.text_content("#content")
    assert "charts stand in for maps" in page.text_content("#flows")
    assert set(bars(page, "#net-trade")) == set(HOSTILE)
    page.locator("#index").get_by_role("link", name=HOSTILE[2]).click()
    arrive(page, HOSTILE[2])
    page.reload()
    arrive(page, HOSTILE[2])
    assert page.inner_text("#detail header p").startswith(code)
    assert "<b>industry</b>" in bars(page, "#main-industries")
    assert page.locator("b").count() == 0
    page.get_by_role("searchbox", name="Find a region").fill("<b>g")
    page.keyboard.press("Enter")
    arrive(page, f"{HOSTILE[2]}: <b>goods</b>")
    assert page.locator("b").count() == 0
    page.goto(page.url.partition("#")[0] + "#region=<b>nowhere</b>")
    page.get_by_text("There is no region “<b>nowhere</b>”").wait_for()


def test_a_sam_with_kinds_has_pages_for_its_regions(three_regions, tmp_path, browse):
    sam.audit(three_regions.sam, report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    page.select_option("#region", label="SUBURB")
    paid = three_regions.flow("commuting", factor="labour").loc["CITY", "SUBURB"]
    assert is_shown(figures(page, "#commuting-in")["CITY"], paid)
    assert page.locator(".mark").count() == 0, "a SAM alone does not know what is observed"
