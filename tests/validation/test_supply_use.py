"""Auditing a supply-use pair. The small economy's figures are worked by hand."""

import copy
import json

import openpyxl
import pytest
from pairs import SUPPLY, USE
from sheets import CELLS, assert_is, save, square

import sam
from accounts.problems import InputError

# Output 5,770, inputs 2,175, value added 3,595, taxes on products 340, and so GDP of 3,935.
GDP = "GDP is 3,935 by production, 3,935 by income, 3,935 by expenditure."


@pytest.fixture
def tables():
    return copy.deepcopy(SUPPLY), copy.deepcopy(USE)


@pytest.fixture
def audit(tmp_path):
    def run(supply, use, **options):
        return sam.audit(save(tmp_path / "pair.xlsx", {"Supply": supply, "Use": use}), **options)

    return run


def failures(found):
    return {check.name: [(gap.where, gap.gap) for gap in check.gaps] for check in found.failures}


def assert_sound(found, gdp=GDP):
    assert [check.status for check in found.identities] == ["passed"] * 6
    assert gdp in found.found
    assert not found.warnings


def test_a_sound_pair_passes_and_is_described(tables, audit):
    found = audit(*tables)
    assert_sound(found)
    assert "Found 4 products and 3 industries." in found.found
    assert 'Final uses: "Households", "General government", "Gross capital' in " ".join(found.found)
    assert found.sam["industry Mills", "product C"] == 2417
    assert found.sam["product C", "industry Farms"] == 284
    assert found.precision == 1


def test_two_text_files_in_either_order(tables, tmp_path, command):
    files = [save(tmp_path / name, t) for name, t in zip(("a.csv", "b.csv"), tables, strict=True)]
    assert_sound(sam.audit(files[::-1]))
    status, output, _ = command("audit", *files, "--json")
    assert status == 0
    assert GDP in json.loads(output)["found"]


def test_sheets_need_no_telling_names(tables, tmp_path):
    sheets = {"Notes": [["About"], ["Invented"]], "T1": tables[0], "T2": tables[1]}
    assert_sound(sam.audit(save(tmp_path / "pair.xlsx", sheets)))


def test_tables_with_the_same_codes_on_both_axes_are_not_taken_for_a_sam(tables, tmp_path):
    supply, use = tables
    supply[2][2:5] = use[1][2:5] = "A", "C", "O"
    assert_sound(sam.audit(save(tmp_path / "pair.xlsx", {"T1": supply, "T2": use})))


def test_a_sam_beside_a_pair_is_still_read(tables, tmp_path):
    cells = CELLS.copy()
    cells[0, 1] += 900
    sheets = {"T1": tables[0], "T2": tables[1], "T3": square(cells)}
    assert_is(sam.read_sam(save(tmp_path / "all.xlsx", sheets), sheet="T3"), cells)


def test_rows_below_output_are_memoranda(tables, audit):
    tables[1][13:] = [["", "Taxes on products paid", 45, 241, 54, 340]]
    assert_sound(audit(*tables))


def test_products_are_matched_by_label_and_industries_may_run_down(tables, audit):
    supply, use = tables
    use[2], use[3] = use[3], use[2]
    make = [list(line) for line in zip(*supply[2:8], strict=True)]
    assert_sound(audit(make, use))


@pytest.mark.parametrize(
    ("table", "row", "column", "typed", "address", "failing"),
    [
        (0, 4, 3, 2471, "Supply!D5", {"commodity_balance", "industry_balance"}),
        (0, 4, 6, 509, "Supply!G5", {"commodity_balance", "national_gdp_production_expenditure"}),
        (0, 3, 7, 411, "Supply!H4", {"commodity_balance", "margin_balance"}),
        (1, 2, 3, 472, "Use!D3", {"commodity_balance", "industry_balance"}),
        (1, 3, 6, 1253, "Use!G4", {"commodity_balance", "national_gdp_production_expenditure"}),
        (1, 7, 4, 394, "Use!E8", {"industry_balance", "national_gdp_production_income"}),
        (1, 3, 10, 4610, "Use!K4", {"printed_totals"}),
    ],
)
def test_a_slip_is_found_by_its_cell(tables, audit, table, row, column, typed, address, failing):
    true, tables[table][row][column] = tables[table][row][column], typed
    found = audit(*tables)
    assert failing | {"printed_totals"} <= set(failures(found))
    assert (found.suspects[0].address, found.suspects[0].suggested) == (address, true)


def test_a_wrong_subtotal_is_named(tables, audit):
    tables[1][11][3] = 1731
    assert failures(audit(*tables)) == {
        "printed_totals": [("Use!D12 (Value added, industry Mills)", -18)]
    }


def test_value_added_that_nowhere_meets_its_parts_fails(tables, audit):
    tables[1][10][2:6] = [658, 743, 223, 1624]
    assert failures(audit(*tables))["national_gdp_production_income"][0][1] == -300


def test_rounding_is_allowed_unless_the_figures_are_exact(tables, audit):
    tables[1][3][6] += 1
    assert audit(*tables)["commodity_balance"].status == "within_rounding"
    assert not audit(*tables, precision=0).passed


def test_waivers_and_the_findings_workbook(tables, audit, tmp_path):
    tables[1][3][6] += 40
    names = "commodity_balance", "national_gdp_production_expenditure", "printed_totals"
    waivers = [["identity", "where", "ceiling", "reason"], *([n, "*", 40, "Known"] for n in names)]
    report = tmp_path / "findings.xlsx"
    found = audit(*tables, waivers=save(tmp_path / "waivers.csv", waivers), report=report)
    assert found.passed
    gaps = openpyxl.load_workbook(report)["Gaps"].values
    assert ("commodity_balance", "product C", 40) in [line[:3] for line in gaps]


def test_the_report_of_a_pair_names_the_product_that_fails(tables, audit, tmp_path, browse):
    tables[1][3][6] += 40
    audit(*tables, report=tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    gaps = page.locator('[aria-label^="Commodity balance"] tbody tr > *')
    assert gaps.all_text_contents()[:2] == ["product C", "40"]


def test_overlapping_codes_are_counted_once(tables, audit):
    supply, use = tables
    for table, row in ((supply, 4), (use, 3)):
        whole = table[row][2:]
        part = [figure // 3 if figure else "" for figure in whole]
        part[3] = sum(filter(None, part[:3]))
        part[-1] = sum(filter(None, part[3:-1]))
        table[row + 1 : row + 1] = [["C10-12", "Food", *part]]
    found = audit(supply, use)
    assert_sound(found)
    assert "Found 4 products and 3 industries." in found.found
    assert any('"Food"' in text for text in found.found if text.startswith("Left out"))


def test_subsidies_printed_as_positive_are_deducted(tables, audit):
    columns = [
        ("Taxes on products", "Subsidies on products"),
        (7, 30),
        (303, 5),
        (12, ""),
        (53, ""),
    ]
    for row, cells in zip(tables[0][2:], [*columns, (375, 35)], strict=False):
        row[8:9] = cells
    assert_sound(audit(*tables))


def test_a_use_table_at_basic_prices(audit):
    supply = [
        ["", "A", "B", "P7", "TS_BP", "OTTM", "D21X31", "TS_PP"],
        ["CPA_A", 811, 23, 105, 939, 57, 61, 1057],
        ["CPA_B", 14, 652, 48, 714, -57, 29, 686],
    ]
    use = [
        ["", "A", "B", "P3_S14", "P6", "TU"],
        ["CPA_A", 122, 217, 411, 189, 939],
        ["CPA_B", 203, 94, 352, 65, 714],
        ["D21X31", 11, 16, 63, 0, 90],
        ["B1G", 489, 348, "", "", 837],
    ]
    found = audit(supply, use)
    assert found.passed
    assert "GDP is 927 by production, 927 by income, 927 by expenditure." in found.found


def test_a_suppressed_part_is_refused_unless_it_may_be_zero(tables, audit):
    tables[1][4][7] = "c"
    with pytest.raises(InputError, match=r'"Use", cell H5: "c" marks a suppressed value'):
        audit(*tables)
    found = audit(*tables, missing="zero")
    assert found.passed
    assert "Use!H5" in found.warnings[0].text


def test_what_cannot_be_told_is_said(tables, audit):
    supply, use = tables
    supply[2][7] = "Kaupan lisät"
    assert_sound(audit(supply, use))
    use[1][9] = "Muu"
    (doubt,) = audit(supply, use).warnings
    assert 'but not whose. As a guess, the reading takes "Muu" for exports' in doubt.text


def test_an_industry_with_two_names_is_paired_by_its_sums(tables, audit):
    tables[1][1][3] = "Factories"
    found = audit(*tables)
    assert (found.passed, found["industry_balance"].tested) == (True, 3)
    assert '"Factories" in pair.xlsx, sheet "Use" is taken for "Mills"' in found.warnings[0].text


def test_a_product_that_one_table_lacks_fails(tables, audit):
    del tables[1][4]
    assert failures(audit(*tables))["commodity_balance"] == [("product G", -66)]


def test_two_files_that_are_no_pair_are_refused(tables, tmp_path):
    files = [save(tmp_path / name, tables[0]) for name in ("a.csv", "b.csv")]
    with pytest.raises(InputError, match="no supply table and use table"):
        sam.audit(files)


def test_long_files_with_several_years_and_units(tmp_path):
    supply = {("CPA_A", "A"): 811, ("CPA_B", "B"): 652, ("CPA_A", "P7"): 105, ("CPA_B", "C"): 31}
    use = {("CPA_A", "B"): 217, ("CPA_A", "P6"): 699, ("CPA_B", "A"): 203, ("CPA_B", "C"): 7}
    use |= {("CPA_B", "P3"): 473, ("B1G", "A"): 608, ("B1G", "B"): 435, ("B1G", "C"): 24}
    files = [
        save(
            tmp_path / name,
            [["unit", "induse", "prod_na", "TIME_PERIOD", "OBS_VALUE"]]
            + [
                [unit, column, row, year, value * times]
                for (row, column), value in cells.items()
                for year, times in ((2020, 1), (2021, 2))
                for unit in ("MIO_EUR", "MIO_NAC")
            ],
        )
        for name, cells in (("supply.csv", supply), ("use.csv", use))
    ]
    with pytest.raises(InputError, match="--filter unit=MIO_EUR"):
        sam.audit(files)
    found = sam.audit(files, filter={"unit": "MIO_EUR"}, sheet="2021")
    assert found.passed
    assert "GDP is 2,134 by production, 2,134 by income, 2,134 by expenditure." in found.found
    with pytest.raises(InputError, match='no sheet or year "2022"'):
        sam.audit(files, filter={"unit": "MIO_EUR"}, sheet="2022")


@pytest.mark.parametrize(
    ("files", "options", "size", "gdp"),
    [
        (["formats/zaf_sut_2018_2019_statssa.xlsx"], {}, (108, 124), 5_348_609),
        (["uk-2019/supublicationtablesbb23v2.xlsx"], {"sheet": "2019"}, (105, 105), 2_233_921),
        ([f"netherlands-2019/naio_10_cp{n}_NL_2019.json" for n in (15, 16)], {}, (65, 65), 813_055),
    ],
)
def test_published_tables(shared, files, options, size, gdp):
    found = sam.audit([shared / file for file in files], **options)
    assert_sound(found, f"GDP is {gdp:,} by production, {gdp:,} by income, {gdp:,} by expenditure.")
    assert "Found {} products and {} industries".format(*size) in " ".join(found.found)
    assert found["printed_totals"].tested > 1000


def test_a_slip_in_a_published_workbook(shared, tmp_path):
    file = shared / "formats" / "zaf_sut_2018_2019_statssa.xlsx"
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    sheets = {name: [list(row) for row in book[name].values] for name in book.sheetnames[-2:]}
    book.close()
    true = sheets["Use Table 2019"][4][132]
    sheets["Use Table 2019"][4][132] *= 10
    suspect = sam.audit(save(tmp_path / "slip.xlsx", sheets)).suspects[0]
    assert (suspect.address, suspect.suggested) == ("Use Table 2019!EC5", pytest.approx(true))
