"""Any figure can be followed to its cells, its formula and its source."""

import numpy as np
import pandas as pd
import pytest
from projects import CASES, TESTS, override
from viewing import Viewer, headline, links, stored, text

import sam
from sam.analyse.explanation.explainer import Explainer
from sam.view import figures
from sam.view.shelf import Shelf
from sam.view.tracing import explained

PLAIN, FULL = (TESTS / "format_1" / name / "result" for name in ("plain", "full"))


def test_a_sum_leads_to_its_cells_and_a_cell_to_its_source():
    viewer = Viewer(PLAIN)
    page = viewer.get("/figure", table="tourism", origin="CITY", destination="COAST")
    assert headline(page) == pytest.approx(30) and "the sum of 2 cells" in text(page)
    (largest, link), (other, _) = links(page, "figure")
    assert (largest, other) == ("22.5", "7.5")  # by tourism_basket.csv
    assert "tourism.csv, D2: 30 (home = CITY; destination = COAST)" in text(viewer.get(link))


def test_a_long_sum_lists_its_largest_cells_and_the_rest_as_one(monkeypatch):
    monkeypatch.setattr(figures, "MOST_LISTED", 3)
    viewer, values = Viewer(FULL), stored(FULL, "trade")["value"]
    page = viewer.get("/figure", table="trade")
    listed = [headline(viewer.get(link)) for _, link in links(page, "figure")]
    assert listed == list(values.nlargest(3))
    assert f"{len(values) - 3} smaller cells {values.sum() - sum(listed):,.0f}" in text(page)


def test_a_regions_figures_are_those_worked_out_apart_and_lead_to_their_flows():
    viewer = Viewer(PLAIN)
    balances = pd.read_csv(CASES / "three-regions" / "balances.csv", index_col=0).loc["COAST"]
    shown = {link: words for words, link in links(viewer.get("/region", region="COAST"), "figure")}
    for name, value in balances.items():
        (link,) = (own for own in shown if f"balance%3A{name}&" in own)
        assert float(shown[link].replace("\N{MINUS SIGN}", "-")) == pytest.approx(value, abs=0.005)
    page = viewer.get("/figure", table="balance:net_tourism_interregional", region="COAST")
    parts = [viewer.get(link) for _, link in links(page, "(?:figure|table)\\?table=tourism")]
    assert len(parts) == 2 and "Destination (market) COAST" in text(parts[0])
    page = viewer.get("/figure", table="balance:net_shopping", region="CITY")
    came, went = (headline(viewer.get(link)) for _, link in links(page, "figure"))
    assert came - went == pytest.approx(75)


def test_a_flow_that_the_result_lacks_is_not_shown_as_zero():
    page = text(Viewer(PLAIN).get("/region", region="CITY"))
    assert "Net NPISH purchases \N{EN DASH} \N{EN DASH} \N{EN DASH}" in page
    assert "Net tourism \N{MINUS SIGN}20.00 \N{MINUS SIGN}20.00 0.00" in page  # 20 come, 20 go


def test_a_balanced_cell_shows_its_move_and_its_standard_error():
    labels = {"region": "CITY", "industry": "IND", "factor": "labour"}
    at = " and ".join(f"{axis} == '{label}'" for axis, label in labels.items())
    cell = stored(FULL, "factor_payments").query(at)
    error = pd.read_parquet(FULL / "errors" / "factor_payments.parquet").query(at)["value"].item()
    page = text(Viewer(FULL).get("/figure", table="factor_payments", **labels))
    assert f"Before balancing {cell['before'].item():.10g}" in page
    assert f"standard error after balancing is {error:.3g}" in page
    before = stored(FULL, "make").query("region == 'CITY'")["before"].sum()
    page = text(Viewer(FULL).get("/figure", table="make", region="CITY"))
    assert f"Before balancing, its cells added up to {before:.10g}." in page


def test_a_figure_of_a_regional_account_leads_to_its_tables(three_regions):
    viewer = Viewer(three_regions.path)
    page = viewer.get("/account", figure="jobs", region="COAST")
    assert headline(page) == pytest.approx(10 + 60 + 420 + 10)  # commuting.csv
    parts = [headline(viewer.get(link)) for _, link in links(page, "figure")]
    assert sum(parts) == pytest.approx(500) and len(parts) > 1


def test_steps_that_miss_their_figure_are_said_to(monkeypatch):
    monkeypatch.setattr("sam.analyse.explanation.steps.TOLERANCE", -1)
    page = Viewer(PLAIN).get("/figure", table="saving", region="CITY", institution="household")
    assert "The steps do not lead to the stored value" in text(page)


def assert_explained_as_from_the_whole_result(folder, cells):
    """The viewer explains from a few tables and regions, and must lose nothing by it."""
    result, contents, rng = sam.load(folder), Shelf(folder).contents(), np.random.default_rng(1)
    whole, build = Explainer(result), contents.build
    for name, table in result.tables.items():
        for cell in {len(table) - 1, *rng.permutation(len(table))[:cells].tolist()}:
            labels = {axis: own[table.codes[axis][cell]] for axis, own in table.axes.items()}
            found = explained(build, contents[name], labels, table.values[cell])
            assert found == whole.table_cell(name, labels) and found.value == table.values[cell]
    for name in result.balances:
        region = rng.choice(result.balances.index)
        found = explained(build, contents[f"balance:{name}"], {"region": region}, 0.0)
        assert found == whole.figure(name, region)
    assert build.review.to_dict() == result.review.to_dict()
    pd.testing.assert_frame_equal(
        build.balances, result.balances, check_index_type=False, check_column_type=False
    )
    for name, account in result.accounts_shown.items():
        pd.testing.assert_frame_equal(build.audited.accounts_shown[name].table, account.table)


@pytest.mark.slow
def test_a_cell_that_was_set_by_hand_gives_the_reason(project, tmp_path):
    override(project, "market:COAST:SERVICES,tourist_purchase:CITY:SERVICES,25,a new survey")
    folder = project.build(out=tmp_path / "result").path
    assert_explained_as_from_the_whole_result(folder, 8)
    labels = {"origin": "CITY", "destination": "COAST", "commodity": "SERVICES"}
    page = Viewer(folder).get("/figure", table="tourism", **labels)
    assert "Set by hand: a new survey 2.5" in text(page)


@pytest.mark.parametrize("name", ["nz-2006", "robson-2006"])
def test_explanations_need_no_more_than_the_viewer_reads(example, name):
    assert_explained_as_from_the_whole_result(example(name).path, 1)


@pytest.mark.slow
def test_every_page_that_a_link_leads_to_opens(three_regions):
    viewer, waiting, seen, kinds = Viewer(three_regions.path), ["/"], {"/"}, set()
    while waiting:
        for _, link in links(page := viewer.get(waiting.pop())):
            # One of each kind: a page, a table, and the axes that are set.
            path, _, query = link.partition("?")
            kind = path, query.partition("&")[0], query.count("&") // 2
            if link not in seen and kind not in kinds and "." not in path:
                seen.add(link)
                kinds.add(kind)
                waiting.append(link)
        assert "do not lead" not in page.text
    paths = {kind[0] for kind in kinds}
    assert paths >= {"/region", "/accounts", "/account", "/table", "/figure"}
    assert any("operand" in kind[1] for kind in kinds)


@pytest.mark.slow
def test_a_drawn_result_gives_the_interval(project, tmp_path):
    result = project.build(out=tmp_path / "result", draws=4)
    lines = pd.read_csv(result.path / "intervals.csv").set_index(["region", "figure"])
    viewer = Viewer(result.path)
    page = viewer.get("/figure", table="balance:net_trade", region="CITY")
    assert f"Grade {lines.at[('CITY', 'net_trade'), 'grade']}" in text(page)
    assert "Jobs, by workplace" in text(viewer.get("/accounts", region="CITY"))
