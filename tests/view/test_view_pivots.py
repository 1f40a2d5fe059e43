"""Pivots and their downloads agree with what pandas makes of the stored tables."""

import io
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import CASES, TESTS
from viewing import HALF, NAMES, Viewer, headline, links, named_project, stored, text

import sam
from sam.view import pivot
from sam.view.fields import Fields

PLAIN, FULL = (TESTS / "format_1" / name / "result" for name in ("plain", "full"))
WEAKEST_LAST = ["observed", "adjusted", "modelled", "suppressed"]


@pytest.fixture(scope="module")
def full():
    """Of release 1: balanced, marked, and with trade in several files."""
    return Viewer(FULL)


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    return named_project(folder / "project").build(out=folder / "result").path


def expected(frame, rows, columns=()):
    found = {}
    for down, across in ((rows, columns), (rows, ()), ((), columns), ((), ())):
        for labels, own in frame.groupby([*down, *across]) if down or across else [((), frame)]:
            statuses = set(own["status"])
            status = "partly " * (len(statuses) > 1) + max(statuses, key=WEAKEST_LAST.index)
            found[labels[: len(down)], labels[len(down) :]] = (
                pytest.approx(own["value"].sum(), abs=1e-9),
                status,
            )
    return found


@pytest.mark.parametrize(
    ("table", "rows", "columns"),
    [
        ("trade", ["origin"], ["destination"]),
        ("trade", ["commodity", "origin"], []),
        ("trade", [], ["commodity"]),
        ("commuting", ["origin"], ["factor", "status"]),
        ("commuting", ["destination"], ["origin"]),
        ("factor_payments", ["industry"], ["region"]),
        ("transactions", ["payer", "origin"], ["receiver_item"]),
    ],
)
def test_a_pivot_has_the_sums_and_statuses_of_the_stored_cells(full, table, rows, columns):
    found = full.pivot(table=table, rows=rows, columns=columns)
    assert found == expected(stored(FULL, table), rows, columns)


def test_trade_agrees_with_the_cells_that_were_worked_out_apart():
    cells = pd.read_csv(CASES / "three-regions" / "cells.csv")
    sales = cells.query("row_kind == 'product' and column_kind == 'market' and row_item == 'GOODS'")
    found = Viewer(PLAIN).pivot(
        table="trade", commodity="GOODS", rows="origin", columns="destination"
    )
    assert len(sales) == 9
    for own in sales.itertuples():
        assert found[(own.row_region,), (own.column_region,)][0] == pytest.approx(own.value)


def test_filters_keep_any_of_an_axis_and_all_of_the_axes(full):
    cells = stored(FULL, "trade").query(
        "origin in ('CITY', 'COAST') and commodity == 'SERVICES' and origin != destination"
    )
    only = {"origin": ["CITY", "COAST"], "commodity": "SERVICES", "crossing": "yes"}
    assert full.pivot(table="trade", rows="origin", **only) == expected(cells, ["origin"])


def test_rows_come_by_size_by_one_column_or_as_listed(full):
    def order(**query):
        found = full.pivot(table="make", rows="region", columns="industry", **query)
        return [row[0] for row, column in found if row and not column]

    sums = stored(FULL, "make").pivot_table("value", "region", "industry", "sum")
    assert order() == list(sums.sum(axis=1).sort_values(ascending=False).index)
    assert order(by="DWL") == list(sums["DWL"].sort_values(ascending=False).index) != order()
    assert order(order="name") == ["CITY", "COAST", "SUBURB"]
    assert order(order="code") == ["CITY", "SUBURB", "COAST"]


def test_no_figure_is_not_zero(full):
    assert (("SUBURB",), ("SUBURB",)) not in full.pivot(table="tourism")
    assert any(None in row for row in full.grid(table="tourism")["values"])
    page = full.get("/figure", table="tourism", origin="SUBURB", destination="SUBURB")
    assert np.isnan(headline(page)) and "The table has no figure here" in text(page)
    nothing = full.get("/table", table="tourism", origin="CITY", destination="CITY")
    assert "no figure with these filters" in text(nothing)


def test_the_tables_of_one_flow_are_offered_together(example):
    folder = example("nz-2013").path
    viewer, parts = Viewer(folder), ("tourism", "tourism_modelled")
    cells = pd.concat(stored(folder, own).assign(part=own) for own in parts)
    found = viewer.pivot(table="flow:tourism", rows="origin", columns="part")
    assert found == expected(cells, ["origin"], ["part"])
    largest = viewer.get(links(viewer.get("/figure", table="flow:tourism"), "figure")[0][1])
    assert headline(largest) == cells["value"].max() and "How it is worked out" in text(largest)


def test_a_quantity_is_pivoted_in_its_own_unit(three_regions):
    viewer = Viewer(three_regions.path)
    found = viewer.pivot(table="quantity:commuters", rows="origin", columns="destination")
    assert found[("CITY",), ("SUBURB",)] == (260, "observed")  # commuting.csv, cell B3
    page = viewer.get("/figure", table="quantity:commuters", origin="CITY", destination="SUBURB")
    assert "Origin (workplace) CITY Destination (home) SUBURB 260 persons" in text(page)
    assert "Read from commuting.csv, B3: 260" in text(page)


def test_too_large_a_layout_is_refused_with_a_remedy_and_the_controls(full, monkeypatch):
    monkeypatch.setattr(pivot, "MOST_FIGURES", 8)
    query = {"table": "trade", "rows": "origin", "columns": "destination"}
    page = full.get("/table", 400, **query)
    assert "more than 8 figures" in text(page) and "Choose fewer axes" in text(page)
    assert '<option value="destination" selected>' in page.text
    assert "Choose fewer axes" in text(full.get("/table.csv", 400, **query))
    assert not full.grid(table="trade")["columns"]["fields"], "The first layout always fits"


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"table": "trad"}, 'no table "trad". Did you mean "trade"?'),
        ({"table": "trade", "rows": "orign"}, 'no axis "orign". Did you mean "origin"?'),
        ({"table": "trade", "region": "CITY"}, 'no axis "region"'),
        ({"table": "trade", "origin": "SUBRUB"}, 'no "SUBRUB". Did you mean "SUBURB"?'),
        ({"table": "trade", "find.origin": "subrub"}, 'Did you mean "SUBURB"?'),
        ({"table": "trade", "order": "up"}, 'no order "up"'),
        ({"table": "balance:wealth"}, "no table"),
    ],
)
def test_a_mistyped_address_is_refused_and_never_ignored(full, query, message):
    assert message in text(full.get("/table", 400, **query))


def test_a_download_holds_what_is_shown_and_is_marked(full):
    query = {"table": "commuting", "factor": "labour", "rows": "origin", "columns": "destination"}
    cells = stored(FULL, "commuting").query("factor == 'labour'")
    sums = cells.pivot_table("value", "origin", "destination", "sum").rename(str.title)
    as_csv, as_book = (full.get(f"/table.{ending}", **query) for ending in ("csv", "xlsx"))
    book = pd.read_excel(io.BytesIO(as_book.data), sheet_name=None, engine="openpyxl", index_col=0)
    for frame in (pd.read_csv(io.BytesIO(as_csv.data), index_col=0), book["Table"]):
        assert frame.at["Total", "Total, EUR million"] == pytest.approx(cells["value"].sum())
        found = frame.rename(str.title).loc[sums.index, ["CITY", "SUBURB", "COAST"]]
        np.testing.assert_allclose(found, sums[found.columns], rtol=1e-14)
        assert set(frame["Filter: Factor"]) == {"labour"}
        assert frame.columns[-1].startswith("CONFIDENTIAL")
    status = cells.set_index(["origin", "destination"])["status"]
    assert book["Status"].at["COAST", "SUBURB"] == status["COAST", "SUBURB"] == "suppressed"
    assert all(own.columns[-1].startswith("CONFIDENTIAL") for own in book.values())
    assert "CONFIDENTIAL_commuting_2020.csv" in as_csv.headers["Content-Disposition"]


@pytest.mark.slow
def test_a_parent_with_the_code_of_a_region_does_not_take_its_name():
    places = {"regions": {"1": "Ayr", "2": "Bute"}, "parents": {"island": {"1": "2", "2": "1"}}}
    about = sam.load(PLAIN).description.model_copy(update=places)
    _, islands = Fields(SimpleNamespace(about=about, axes={})).of("region", ("1", "2", "abroad"))
    assert islands.names == {"2": "2", "1": "1", "abroad": "Abroad"}


def test_a_level_sums_its_regions_and_abroad_stands_apart(named):
    cells = stored(named, "tourism")
    cells["origin.half"] = cells["origin"].replace(HALF)
    viewer = Viewer(named)
    found = viewer.pivot(table="tourism", rows="origin.half", destination__half="SHORE")
    assert found == expected(cells.query("destination == 'COAST'"), ["origin.half"])
    assert found[("INLAND",), ()][0] == pytest.approx(30 + 25)  # tourism.csv
    assert headline(
        viewer.get("/figure", table="balance:value_added", region__half="INLAND")
    ) == pytest.approx(600 + 445)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        ("Sandy Bay (COAST)", "origin=COAST&rows"),
        ("coast", "origin=COAST&rows"),
        (" vaxjo ", "origin=SUBURB&rows"),
        ("inland", "origin.half=INLAND&rows"),
        ("ow", "origin=CITY&rows"),
        ("t", "origin=CITY&origin=SUBURB&origin=COAST&origin=&rows"),
    ],
)
def test_a_typed_name_becomes_an_address_of_codes(named, typed, kept):
    page = Viewer(named).get("/table", table="trade", rows="destination", find__origin=typed)
    assert f"?table=trade&{kept}" in page.request.url


@pytest.mark.slow
def test_a_search_leads_to_regions_products_and_tables(named):
    viewer = Viewer(named)
    assert dict(links(viewer.get("/search", text="VAXJ"), "region\\?")).keys() == {
        f"{NAMES['SUBURB']} (SUBURB)"
    }
    product = dict(links(viewer.get("/search", text="wares")))["Wares (GOODS)"]
    tables = dict(links(viewer.get(product), "table\\?"))
    assert "commodity=GOODS" in tables["Trade"] and "Commuting" not in tables
    assert "Commuting" in dict(links(viewer.get("/search", text="commut")))


@pytest.mark.slow
def test_labels_stay_text_in_downloads(tmp_path):
    names = {"CITY": "=1+1", "SUBURB": "Total", "COAST": "@a'b\"c"}
    folder = named_project(tmp_path / "project", names).build(out=tmp_path / "result").path
    query = {"table": "trade", "rows": "origin", "columns": "destination", "order": "code"}
    viewer = Viewer(folder)
    lines = pd.read_csv(io.BytesIO(viewer.get("/table.csv", **query).data))
    assert list(lines.iloc[:, 0]) == ["Total", "'=1+1", "Total", "'@a'b\"c"]
    assert list(lines)[3:6] == ["'=1+1 (CITY)", "Total (SUBURB)", "'@a'b\"c (COAST)"]
    book = openpyxl.load_workbook(io.BytesIO(viewer.get("/table.xlsx", **query).data))
    assert (book["Table"]["A3"].value, book["Table"]["D1"].value) == ("=1+1", "=1+1 (CITY)")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_products_are_grouped_by_section_only_if_they_are_such_codes(example):
    assert "commodity.section" not in Viewer(PLAIN).get("/table", table="make").text
    result = example("sweden-2018")
    cells = stored(result.path, "make")
    found = Viewer(result.path).pivot(table="make", rows="industry.section")
    factories = cells[cells["industry"].str.match(r"C\d")]
    assert found[("C",), ()][0] == pytest.approx(factories["value"].sum())


def test_sections_and_parents_are_shown_and_found_by_their_names(example):
    viewer = Viewer(example("sweden-2018").path)
    assert "Manufacturing (C)" in text(viewer.get("/search", text="manufacturing"))
    assert "Sydsverige (SE22)" in text(viewer.get("/search", text="sydsv"))
    assert "in Sydsverige (nuts2)" in text(viewer.get("/region", region="SE224"))
    (field,) = viewer.grid(table="make", rows="region.nuts2")["rows"]["fields"]
    names = dict(zip(field["labels"], field["names"], strict=True))
    assert (names["SE33"], names["SEZZZ"]) == ("Övre Norrland", "Extra-regio")


@pytest.mark.slow
def test_an_aggregated_result_opens_and_says_that_no_formula_holds(named, tmp_path):
    sam.aggregate(named, regions="half", out=tmp_path / "halves")
    viewer = Viewer(tmp_path / "halves")
    assert "The audit passed" in text(viewer.get("/"))
    page = viewer.get(
        "/figure", table="factor_payments", region="SHORE", industry="IND", factor="labour"
    )
    cell = stored(named, "factor_payments").query(
        "region == 'COAST' and industry == 'IND' and factor == 'labour'"
    )
    assert headline(page) == pytest.approx(cell["value"].item())
    assert "This result is aggregated" in text(page)
