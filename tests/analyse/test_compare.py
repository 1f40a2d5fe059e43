"""Comparing results and SAM files."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from projects import cells, small_project

import sam
from accounts.confidential import Secret
from geography.map import RegionMap
from sam.report.comparison.lists import headline_revisions
from sam.result.result import Description, Result

pytestmark = pytest.mark.slow

NATION, OTHERS = "(nation)", "(other regions)"
GDP = "GDP (taxes where sold)"
HOSTILE = "</script><b>x</b>"


def square(labels="abc", **changes):
    """Balanced, until `changes` such as `ab=59` set what b pays to a."""
    frame = pd.DataFrame([[0, 95, 5], [70, 0, 45], [30, 20, 0]], [*"abc"], [*"abc"], dtype=float)
    for (row, column), value in changes.items():
        frame.loc[row, column] = value
    return frame.set_axis([*labels]).set_axis([*labels], axis=1)


def described(result, **changes):
    about = Description(**dict(result.description) | changes)
    return Result(about, result.tables, result.controls, sources=result.sources)


def said(found):
    return " ".join(str(found).split())


def economy(project, size=1, **jobs):
    """GDP of 300 times `size`, shared among the regions by their jobs."""
    made = small_project(project, tuple(jobs))
    made.source("regional_indicator", "region,jobs", *(f"{r},{n}" for r, n in jobs.items()))
    made.source("supply", "commodity,supplier,value", f"X,X,{400 * size}")
    made.source("use", "commodity,user,value", f"X,X,{100 * size}", f"X,households,{300 * size}")
    added = f"pay,X,{200 * size}", f"surplus,X,{100 * size}"
    made.source("value_added", "component,industry,value", *added)
    return made


def gdp(found, region):
    return found.bridge.loc[(region, "gdp"), ["old", "new"]].tolist()


# ---- Inputs and settings


def test_one_changed_input_cell_is_named_with_the_figures_that_moved(project, tmp_path, command):
    old = project.build(out=tmp_path / "old")
    project.edit("commuting.csv", "SUBURB,260", "SUBURB,300")
    new = project.build(out=tmp_path / "new")
    shutil.rmtree(project.folder)

    status, output, _ = command("compare", old.path, new.path, "--json")
    found = json.loads(output)
    assert status == 0
    assert [(f["file"], f["status"]) for f in found["files"]] == [("commuting.csv", "changed")]
    (cell,) = found["sources"]
    assert [cell[key] for key in ("file", "cell", "old", "new")] == [
        "commuting.csv",
        "B3",
        260,
        300,
    ]
    assert not found["settings"] + found["accounts"] + found["identities"]

    # The city's pay is shared among its 800, then 840, workers by where they live.
    pay = new.tables["factor_payments"].by("region", "factor").at(region="CITY", factor="labour")
    moved = {(c["row"], c["column"]): c for c in found["cells"]}
    commuters = moved["factor_market:SUBURB:labour", "factor_demand:CITY:labour"]
    assert [commuters["old"], commuters["new"]] == pytest.approx([pay * 260 / 800, pay * 300 / 840])
    gaps = cells(new.sam.to_frame()).sub(cells(old.sam.to_frame()), fill_value=0)
    expected = {(":".join(at[:3]), ":".join(at[3:])): v for at, v in gaps.items() if abs(v) > 1e-7}
    assert {at: c["change"] for at, c in moved.items()} == pytest.approx(expected)
    bridge = {(b["region"], b["figure"]): b["change"] for b in found["bridge"]}
    assert bridge["SUBURB", "net_commuting"] == pytest.approx(pay * (300 / 840 - 260 / 800))
    assert not any(figure == "gdp" for _, figure in bridge)
    assert "make" not in [table["table"] for table in found["tables"]]

    text = " ".join(command("compare", old.path, new.path)[1].split())
    assert "commuting.csv, B3 home = SUBURB; workplace = CITY 260 300" in text


def test_gdp_and_disposable_income_are_those_of_the_report(project, three_regions):
    project.edit("regional_value_added.csv", "CITY,200", "CITY,210")
    new = project.build()
    found = sam.compare(three_regions, new)
    shown = headline_revisions(found).set_index(["region", "figure"])["new"]
    steps = {step["step"]: step["end"] for step in sam.charts.bridge(new, "CITY").datasets["steps"]}
    assert shown["CITY", GDP] == pytest.approx(steps[GDP])
    assert shown["CITY", "disposable income"] == pytest.approx(steps["Disposable income"])
    received = new.sam.to_frame().query("row_region == 'CITY'")["value"].sum()
    assert found.regions.loc["CITY", "new"] == pytest.approx(received)
    assert "only one side has" not in said(found)


def test_merged_industries_are_not_passed_off_as_revisions(three_regions):
    found = sam.compare(three_regions, sam.aggregate(three_regions, industries="all"))
    assert "100% of what moved lies in accounts that only one side has" in said(found)


def test_the_same_input_is_said_to_be_identical(project, three_regions):
    found = sam.compare(three_regions.path, project.build())
    assert found.identical
    assert "The two are identical" in said(found)
    assert "within 1e-09 of the larger figure" in said(found)


def test_reordered_lines_change_the_file_and_no_figure(project, three_regions):
    header, *lines = (project.folder / "commuting.csv").read_text().splitlines()
    project.write("commuting.csv", header, *reversed(lines))
    found = sam.compare(three_regions, project.build())
    assert list(found.files.index) == ["commuting.csv"]
    assert found.sources.empty
    assert found.same_figures
    assert not found.identical


def test_inserted_removed_and_repeated_lines_are_matched_by_label(tmp_path):
    made = small_project(tmp_path)
    made.source("commuting", "home,workplace,value", "N,N,5", "N,S,1", "S,S,7", "S,N,3")
    old = made.build()
    made.source("commuting", "home,workplace,value", "N,N,2", "N,N,5", "N,S,1", "S,S,8")
    found = sam.compare(old, made.build())
    lines = found.sources[["status", "cell", "old", "new"]].fillna(0).to_numpy().tolist()
    assert lines == [["removed", "C5", 3, 0], ["added", "C2", 0, 2], ["changed", "C5", 7, 8]]
    assert "C5 (was C4)" in said(found)


def test_a_renamed_file_has_no_changed_figure(project, three_regions):
    (project.folder / "commuting.csv").rename(project.folder / "census.csv")
    project.sources["commuting"]["file"] = "census.csv"
    found = sam.compare(three_regions, project.build())
    assert found.files["status"].to_dict() == {"census.csv": "added", "commuting.csv": "removed"}
    assert list(found.settings.index) == ["sources.commuting.file"]
    assert found.sources.empty


def test_a_changed_setting_is_named(project, three_regions):
    project.settings["trade"]["decay"] = 0.05
    found = sam.compare(three_regions, project.build())
    assert found.settings.to_dict("index") == {"trade.decay": {"old": 0.02, "new": 0.05}}
    assert found.tables.index[0] == "trade"
    assert found.tables.loc["trade", "change"] == 0


def test_a_result_without_source_figures_says_so(three_regions):
    bare = Result(three_regions.description, three_regions.tables, three_regions.controls)
    assert "old result lists no source figures" in said(sam.compare(bare, three_regions))


# ---- SAM files


def test_cells_are_matched_by_label_and_a_new_failure_is_said(tmp_path, command):
    square().to_csv(tmp_path / "old.csv")
    square(ab=59).loc[[*"cab"], [*"bca"]].to_excel(tmp_path / "new.xlsx")
    status, output, _ = command("compare", tmp_path / "old.csv", tmp_path / "new.xlsx")
    assert status == 0
    assert "The audit now FAILS." in output
    found = sam.compare(tmp_path / "old.csv", tmp_path / "new.xlsx")
    assert found.cells.to_numpy().tolist() == [["a", "b", 95, 59, -36, pytest.approx(-3600 / 95)]]
    assert found.tables[["old", "moved"]].to_dict("index") == {
        "a": {"old": 95 + 5, "moved": 36},
        "b": {"old": 70 + 45, "moved": 36},
    }
    assert found.tables["change"].to_dict() == {"a": -36, "b": 0}
    assert "old receipts" in output
    assert found.identities.loc["account_balance"].tolist() == ["passed", 0, "failed", 2]


def test_a_slight_fall_keeps_its_sign():
    assert "-0.001000 -0.00" in said(sam.compare(square(), square(ab=94.999)))


def test_added_and_removed_accounts_are_listed():
    found = sam.compare(square(), square("abd"))
    assert found.accounts.to_dict("index") == {
        "d": {"status": "added", "receipts": 50},
        "c": {"status": "removed", "receipts": 50},
    }
    assert found.cells["change"].abs().sum() == 200
    json.dumps(found.to_dict(), allow_nan=False)


def test_nothing_in_common_is_said():
    assert "no account's label in common" in said(sam.compare(square(), square("xyz")))


def test_noise_is_no_revision_and_a_small_change_beside_large_cells_is_one():
    assert sam.compare(square(), square(ab=95 + 1e-10, aa=1e-14)).same_figures
    found = sam.compare(square(aa=1e9), square(aa=1e9, ab=95.01))
    assert found.cells["change"].tolist() == pytest.approx([0.01])


def test_a_result_equals_its_own_cells_and_their_revisions_go_by_block(three_regions, tmp_path):
    frame = three_regions.sam.to_frame()
    frame.iloc[::-1].to_csv(tmp_path / "same.csv", index=False)
    found = sam.compare(three_regions, tmp_path / "same.csv")
    assert found.identical
    assert "inputs and settings are not compared" in said(found)

    trade = frame.query(
        "row_kind == 'product' and row_region == 'CITY' and column_region == 'COAST'"
    )
    frame.loc[trade.index[0], "value"] += 4
    frame.to_csv(tmp_path / "new.csv", index=False)
    found = sam.compare(three_regions, tmp_path / "new.csv")
    assert found.tables["moved"].to_dict() == pytest.approx({"market to product": 4})
    assert found.regions["moved"].to_dict() == pytest.approx({"CITY": 4, "COAST": 4})


def test_a_folded_sam_compares_with_the_whole(three_regions):
    found = sam.compare(three_regions, sam.aggregate(three_regions, fold="region", region="CITY"))
    assert found.accounts.loc["rest_of_country", "status"] == "added"
    found = sam.compare(three_regions, sam.aggregate(three_regions, fold="national"))
    assert gdp(found, NATION) == pytest.approx([1550, 1550])


def test_a_mapping_lets_a_file_with_its_own_labels_meet_a_result(three_regions):
    accounts, matrix = three_regions.sam.accounts, three_regions.sam.matrix.toarray()
    labels = [f"a{n}" for n in range(len(accounts))]
    parts = {part: list(getattr(accounts, part)) for part in ("kind", "region", "item")}
    mapping = pd.DataFrame({"account": labels, **parts})
    found = sam.compare(three_regions, pd.DataFrame(matrix, labels, labels), mapping=mapping)
    assert gdp(found, NATION) == pytest.approx([1550, 1550])
    assert not found.bridge.xs("gdp", level="figure")["change"].any()
    # A mapping takes the label for a blank item, so only accounts with an item are the same.
    assert found.accounts.query("status == 'removed'").index.str.endswith(":").all()


def test_plain_accounts_compare_with_typed_ones(three_regions):
    found = sam.compare(square(), three_regions)
    assert "Only one SAM's accounts have kinds" in said(found)
    assert found.bridge.empty


@pytest.mark.parametrize("seed", range(5))
def test_revisions_are_the_difference_of_the_labelled_matrices(seed):
    random = np.random.default_rng(seed)

    def draw():
        labels = random.permutation([*"abcdefghi"])[:7]
        values = random.integers(1, 4, (7, 7)) * (random.random((7, 7)) < 0.8)
        return pd.DataFrame(values + values.T, labels, labels)

    old, new = draw(), draw()
    gaps = new.stack().sub(old.stack(), fill_value=0)
    found = sam.compare(old, new).cells
    assert found.set_index(["row", "column"])["change"].to_dict() == gaps[gaps != 0].to_dict()
    assert found["change"].abs().is_monotonic_decreasing


# ---- Units, years, regions and axes


def in_unit(folder, unit, size, **jobs):
    made = economy(folder, size, **jobs)
    made.settings["unit"] = unit
    return made.build()


def test_another_multiple_is_converted(tmp_path):
    old = in_unit(tmp_path / "old", "EUR million", 1, N=1, S=2)
    found = sam.compare(old, in_unit(tmp_path / "new", "EUR thousand", 1000, N=1, S=2))
    assert found.same_figures
    assert gdp(found, "N") == pytest.approx([100_000, 100_000])
    assert "converted to EUR thousand" in said(found)


@pytest.mark.parametrize("unit", ["GBP million", "million"])
def test_another_currency_is_compared_as_shares_of_gdp(tmp_path, unit):
    old = in_unit(tmp_path / "old", unit, 1, N=1, S=3)
    found = sam.compare(old, in_unit(tmp_path / "new", "EUR million", 2, N=1, S=1))
    assert found.unit == "per cent of national GDP"
    assert gdp(found, "N") == pytest.approx([25, 50])
    assert f"The units differ: {unit}, then EUR million" in said(found)


def test_an_unstated_thousandfold_unit_is_named_but_one_huge_cell_is_a_revision():
    found = sam.compare(square(), square() * 1000)
    assert "1,000 times its old size" in said(found)
    assert found.same_figures
    assert not found.identical
    assert sam.compare(square(), square(ab=95_000)).cells["change"].tolist() == [94_905]


def test_shares_can_be_asked_for():
    assert len(sam.compare(square(), square() * 2).cells) == 6
    assert sam.compare(square(), square() * 2, shares=True).same_figures


def test_different_years_are_said(three_regions):
    found = sam.compare(described(three_regions, year=2019), described(three_regions, year=2020))
    assert "The years differ: 2019, then 2020" in said(found)
    assert not found.identical


def test_a_split_region_is_compared_as_a_whole(tmp_path):
    old = economy(tmp_path / "old", N=1, S=2).build()
    found = sam.compare(old, economy(tmp_path / "new", N=1, SE=1, SW=1).build())
    assert "only the old SAM has S." in said(found)
    assert set(found.bridge.index.unique("region")) == {NATION, "N", OTHERS}
    assert gdp(found, "N") + gdp(found, OTHERS) == pytest.approx([100, 100, 200, 200])
    assert gdp(found, NATION) == pytest.approx([300, 300])
    assert "make" not in found.tables.index
    assert found.accounts.loc["activity:SE:X"].tolist() == ["added", pytest.approx(400 / 3)]


@pytest.mark.parametrize("as_files", [False, True])
@pytest.mark.parametrize("step", [1, -1])
def test_a_region_that_took_in_another_under_its_own_code_is_not_revised(
    three_regions, as_files, step
):
    groups = {"CITY": "CITY", "SUBURB": "CITY", "COAST": "COAST"}
    pair = [three_regions, sam.aggregate(three_regions, regions=groups)][::step]
    found = sam.compare(*(result.sam if as_files else result for result in pair))
    assert "another territory: CITY" in said(found)
    assert set(found.bridge.index.unique("region")) == {NATION, "COAST", OTHERS}
    assert found.same_figures


def test_a_moved_border_is_seen_in_the_shapes(three_regions):
    def drawn(border):
        spans = {"CITY": (0, border), "SUBURB": (border, 10), "COAST": (10, 20)}
        shapes = {code: shapely.box(a, 0, b, 1).wkb for code, (a, b) in spans.items()}
        return described(three_regions, map=RegionMap("EPSG:3035", {}, shapes))

    assert "CITY (20% of its ground differs)" in said(sam.compare(drawn(4), drawn(5)))
    assert "territory" not in said(sam.compare(drawn(4), drawn(4.01)))


def test_another_population_or_name_raises_a_doubt(three_regions):
    names = three_regions.description.regions
    old = described(three_regions, population={"CITY": 100}, regions=names | {"COAST": "Bay"})
    new = described(three_regions, population={"CITY": 150}, regions=names | {"COAST": "Cape"})
    assert 'CITY (population 100, then 150), COAST ("Bay", then "Cape")' in said(
        sam.compare(old, new)
    )


def test_an_axis_that_one_table_lacks_is_summed_away(three_regions):
    def by_user(user):
        imports = three_regions.tables["imports"].labelled("user", user, ("IND", "SRV"))
        return Result(three_regions.description, {**three_regions.tables, "imports": imports}, ())

    found = sam.compare(three_regions, by_user("IND"))
    assert found.same_figures
    assert "imports by user" in said(found)
    found = sam.compare(by_user("IND"), by_user("SRV"))
    assert list(found.tables.index) == ["imports"]
    assert "The SAM is the same, but the detail" in said(found)


# ---- Bad input, and displays


def test_both_unusable_inputs_are_named_at_once(tmp_path, command):
    (tmp_path / "empty").mkdir()
    status, _, errors = command("compare", tmp_path / "missing.csv", tmp_path / "empty")
    assert status == 2
    assert "missing.csv" in errors
    assert "not a result folder" in errors


def test_a_missing_value_is_refused(three_regions):
    make = three_regions.tables["make"]
    holed = replace(make, values=np.append(np.nan, make.values[1:]))
    broken = Result(three_regions.description, {**three_regions.tables, "make": holed}, ())
    with pytest.raises(sam.InputError, match=r"to activity:CITY:IND is not a number"):
        sam.compare(three_regions, broken)


def test_options_for_files_apply_to_the_file_and_are_refused_without_one(three_regions, tmp_path):
    three_regions.sam.to_frame().to_excel(tmp_path / "a.xlsx", sheet_name="Cells", index=False)
    assert sam.compare(three_regions, tmp_path / "a.xlsx", sheet="Cells").same_figures
    with pytest.raises(sam.InputError, match="--sheet"):
        sam.compare(three_regions, three_regions, sheet="Cells")


def test_a_report_replaces_nothing_unasked(tmp_path):
    report = tmp_path / "changes.html"
    report.write_text("mine")
    with pytest.raises(sam.InputError, match="--overwrite"):
        sam.compare(square(), square(), report=report)
    with pytest.raises(sam.InputError, match=r"\.html"):
        sam.compare(square(), square(), report=tmp_path / "changes.xlsx")
    assert report.read_text() == "mine"
    sam.compare(square(), square(), report=report, overwrite=True)
    assert "The two are identical" in report.read_text("utf-8")


def test_confidential_figures_are_flagged_in_every_display(three_regions, tmp_path):
    secret = described(three_regions, confidential=[Secret("trade", "a.csv", "a.csv, cell B2", {})])
    found = sam.compare(secret, three_regions, report=tmp_path / "page.html")
    for text in (str(found), found._repr_html_(), (tmp_path / "page.html").read_text("utf-8")):
        assert "Not for publication" in text


def test_labels_stay_text_in_a_notebook_and_on_the_page(tmp_path, browse):
    labels = [HOSTILE, "b-1", "c"]
    found = sam.compare(square(labels), square(labels, ab=59), report=tmp_path / "page.html")
    assert "<b>" not in found._repr_html_()
    assert "&lt;b&gt;x" in found._repr_html_()
    page = browse(tmp_path / "page.html")
    assert page.locator("b").count() == 0
    assert HOSTILE in page.locator("#tables .label").all_text_contents()
    shown = page.locator("#cells tbody tr > *").all_text_contents()
    assert shown[:5] == [HOSTILE, "b-1", "95.00", "59.00", "\N{MINUS SIGN}36.00"]


def test_the_page_names_the_input_and_charts_what_moved(tmp_path, browse):
    old = economy(tmp_path / "old", N=1, S=2).build()
    sam.compare(old, economy(tmp_path / "new", N=4, S=2).build(), report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html", viewport={"width": 390, "height": 800})
    assert "regional_indicator.csv, B2" in page.locator("#inputs").text_content()
    assert page.locator("#gdp_market_place-chart .bar").count() == 2
    behind = page.locator("#gdp_market_place-chart tbody tr > *").all_text_contents()
    assert dict(zip(behind[::2], behind[1::2], strict=True)) == {
        "N": "100.00",
        "S": "\N{MINUS SIGN}100.00",
    }
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize("size", [1e-9, 1, 1e12])
def test_noise_is_no_account_in_any_unit(size):
    def with_account(value):
        frame = square().reindex([*"abcd"], columns=[*"abcd"], fill_value=0.0)
        frame.loc["d", "a"] = frame.loc["a", "d"] = value
        return frame * size

    for sides in ((with_account(3e-16), square() * size), (square() * size, with_account(3e-16))):
        found = sam.compare(*sides)
        assert found.accounts.empty
        assert found.same_figures
    found = sam.compare(with_account(1e-6), square() * size)
    assert found.accounts["status"].to_dict() == {"d": "removed"}
