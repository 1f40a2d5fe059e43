"""Source files as people save them, and faults in them and in the project file."""

import csv
import zipfile

import pytest
import xlsxwriter
from projects import assert_same_sam, notes, small_project

import sam

pytestmark = pytest.mark.slow


def rows_of(project, name):
    return list(csv.reader((project.folder / name).read_text().splitlines()))


def as_workbook(project, role, *, top=0, change=None):
    source = project.sources[role]
    with xlsxwriter.Workbook(project.folder / "book.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Nothing here")
        sheet = book.add_worksheet("Data 2019")
        sheet.write(0, 0, "A title")
        for r, row in enumerate(rows_of(project, source["file"]), top):
            sheet.write_row(r, 0, [float(t) if t.lstrip("-").isdigit() else t for t in row])
        if change:
            change(sheet)
    source |= {"file": "book.xlsx", "sheet": "data 2019"}


SAVED_FORMS = {
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "tabs in UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "Windows": lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": lambda t: t.replace("\n", "\r").encode(),
    "title and footnote": lambda t: f"Côte d'Azur\n\n{t}\nSource: our own\n".encode("cp1252"),
    "stray spaces": lambda t: t.replace(",", " ,\u00a0").encode(),
    "empty rows and columns": lambda t: t.replace("\n", ",,\n,,\n").encode(),
    "declared separator": lambda t: f"sep=|\n{t.replace(',', '|')}".encode(),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_any_saved_form_gives_the_same_result(project, three_regions, form):
    for file in project.folder.glob("*.csv"):
        file.write_bytes(SAVED_FORMS[form](file.read_text()))
    assert_same_sam(project.build(), three_regions)


def test_labels_match_in_any_case_and_order_and_totals_are_left_out(project, three_regions):
    rows = ("Home,coast,suburb,city,Total", "coast,0,5,15,20", "city,0,10,0,10", "suburb,5,0,70,75")
    project.write("shopping.csv", *rows, "TOTAL,5,15,85,105")
    assert_same_sam(project.build(), three_regions)


def test_a_sheet_with_a_title(project, three_regions):
    as_workbook(project, "use", top=2)
    assert_same_sam(project.build(), three_regions)
    project.sources["use"] |= {"range": "B4:I7", "header_row": 3, "rows": {"commodity": "$A"}}
    assert_same_sam(project.build(), three_regions)


def test_broken_cells_of_a_workbook_are_not_taken_for_blanks(project):
    def break_cells(sheet):
        sheet.write_formula("B4", "=1/0", None, "#DIV/0!")
        sheet.write_formula("C4", "=1+1", None, 12345)

    as_workbook(project, "use", change=break_cells)
    path = project.folder / "book.xlsx"
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(b"<v>12345</v>", b""))
    error, bare = project.problems()
    assert error.startswith('book.xlsx, sheet "Data 2019", cell B4: "#DIV/0!" is a broken value')
    assert "cell C4: the formula has no stored value" in bare


def test_codes_stay_text_through_a_save_and_a_load(tmp_path):
    codes = ["01", "1", "NA", "1E5", "=1+1", "Київ"]
    small_project(tmp_path / "project", codes).build(out=tmp_path / "out")
    assert list(sam.load(tmp_path / "out").balances.index) == codes


def test_every_problem_is_reported_at_once(project):
    project.edit("use.csv", "430", "4e30x")
    project.edit("commuting.csv", "home,CITY", "home,CYTI")
    project.edit("regional_value_added.csv", "180,180", "..C,180")
    project.edit("tourism.csv", "CITY,0,0,30", "CITY,0,0,-30")
    project.edit("regions.csv", ",90,50", ",#REF!,50")
    project.write("shopping.csv", "home,CITY", "COAST,1", "COAST,2")
    (project.folder / "costs.csv").unlink()
    found = "\n".join(project.problems())
    for expected in (
        'use.csv, cell E2: "4e30x" is not a number',
        'commuting.csv, cell B1: region "CYTI" is not in regions.csv. Did you mean "CITY"?',
        'regional_value_added.csv, cell B3: "..C" marks a suppressed value',
        "tourism.csv, cell D2: a gross flow cannot be negative",
        'regions.csv, cell E2: "#REF!" is a broken value',
        'shopping.csv, cell A3: "COAST" stands in cell A2 too',
        "costs.csv: there is no such file",
    ):
        assert expected in found


def test_an_ambiguous_separator_is_named_and_can_be_stated(tmp_path):
    project = small_project(tmp_path)
    project.write("regional_indicator.csv", "region;jobs", "N;1,500", "S;500")
    assert 'cell B2: the mark in "1,500" may be' in project.problems()[0]
    project.sources["regional_indicator"]["decimal"] = "."
    assert project.build().balances.loc["N", "value_added"] == pytest.approx(225)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"", "it is empty"),
        (b"home,CITY\n", "no rows under the header"),
        (b"hoem,CITY\nCITY,1\n", 'there is no column "home". Did you mean "hoem"?'),
        (b"home,CITY,CITY\nCITY,1,2\n", 'cell C1: "CITY" stands in cell B1 too'),
        (b"home,CITY\nCITY,1,2\n", "cell C2: this line has a field too many"),
        (b"home,CITY\n,1\nCITY,0\n", "cell A2: these figures have no home"),
        (b"home,CITY\nCITY,inf\n", "is a broken value"),
        (b"home,abroad\nCITY,1\n", '"abroad" cannot be used on this axis'),
        (b"PK\x03\x04 not a workbook", "cannot be read as a workbook"),
        (bytes(range(256)), "shopping.csv: it"),
    ],
)
def test_a_file_that_cannot_be_used(project, content, fault):
    (project.folder / "shopping.csv").write_bytes(content)
    assert fault in project.problems()[0]


def test_faults_in_the_project_file_are_reported_together(project):
    del project.settings["national"]["household_concept"]
    project.settings["trade"] |= {"cross_haulng": 0.1, "size_effect": -1}
    project.sources["use"]["range"] = "A1"
    assert sorted(problem.partition(":")[0] for problem in project.problems()) == [
        "project.toml, national.household_concept",
        "project.toml, sources.use.range",
        "project.toml, trade.cross_haulng",
        "project.toml, trade.size_effect",
    ]
    assert 'Did you mean "cross_hauling"?' in " ".join(project.problems())


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda s: s.update(format_version=2), "version 2 is newer"),
        (lambda s: s["sources"].update(comuting=s["sources"].pop("commuting")), '"commuting"?'),
        (lambda s: s["sources"].pop("regional_value_added"), "nothing says where production lies"),
        (lambda s: s["sources"]["household_consumption"].pop("concept"), "declares its concept"),
        (lambda s: s["sources"]["shopping"].update(columns="shop"), 'it has no axis "shop"'),
        (lambda s: s["national"].update(trade_includes_travel=True), "can balance only if"),
        (lambda s: s["national"].update(labour="labor"), 'Did you mean "labour"?'),
        (lambda s: s["commodities"].update(immobile_in_trade="HOUSE"), 'Did you mean "HOUSING"?'),
        (lambda s: s["income"].update(central_taxes={"vat": 1}), 'there is no tax "vat"'),
    ],
)
def test_a_setting_that_cannot_be_used(project, change, fault):
    change(project.settings)
    assert fault in project.problems()[0]


@pytest.mark.parametrize("role", ["shopping", "commuting"])
def test_a_key_without_its_diagonal_is_refused(tmp_path, role):
    project = small_project(tmp_path)
    end = "market" if role == "shopping" else "workplace"
    project.source(role, f"home,{end},trips", "N,S,5", unit="trips")
    assert "no flow stays within" in project.problems()[0]


def test_parts_of_a_flow_are_converted_and_may_not_overlap(tmp_path):
    project = small_project(tmp_path)
    project.source("commuting", "home,workplace,value", "N,N,90000", "S,S,1", unit="persons")
    project.write("more.csv", "home,workplace,value", "S,N,10")
    first = project.sources["commuting"]
    project.sources["commuting"] = [first, first | {"file": "more.csv", "unit": "thousand persons"}]
    assert project.build().balances.loc["S", "net_commuting"] == pytest.approx(10)
    project.sources["commuting"] = [first, first]
    assert "an earlier part of the source gives this cell too" in project.problems()[0]


def test_amounts_must_cover_every_region_and_zero_is_a_figure(project):
    project.source("household_surplus", "region,factor,value", "CITY,capital,0", missing="error")
    assert "it has no capital for SUBURB, COAST" in project.problems()[0]
    project.sources["household_surplus"]["missing"] = "zero"
    assert project.build().sam["firm::", "factor_supply::capital"] == pytest.approx(550)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda p: p.write("shopping.csv", "home,SUBURB", "CITY,10"), "leaves out SUBURB, COAST"),
        (lambda p: p.write("tourism.csv", "home,COAST", "CITY,10"), "leaves out SUBURB, COAST"),
        (lambda p: p.sources["use"]["map"]["user"]["rename"].update(x="npish"), "no x to rename"),
        (
            lambda p: p.source("npish_consumption", "region,v", "CITY,1", "SUBURB,1", "COAST,1"),
            "national tables' total is zero",
        ),
        (
            lambda p: p.source("tourism_destinations", "region,v", "CITY,1", "SUBURB,1", "COAST,1"),
            "is not used",
        ),
    ],
)
def test_a_source_that_is_partial_or_has_no_effect_gets_a_warning(project, change, warning):
    change(project)
    assert any(warning in note.text for note in notes(project.build(), "warning"))


def test_tourism_is_modelled_for_the_homes_that_a_survey_leaves_out(project):
    project.write("tourism.csv", "home,COAST", "CITY,10")
    project.sources["tourism"]["missing"] = "model"
    origins = project.build().tables["tourism_modelled"].to_frame()["origin"]
    assert set(origins) == {"SUBURB", "COAST"}


def test_a_key_that_cannot_be_met_gets_a_warning(tmp_path):
    project = small_project(tmp_path)
    project.source("compensation_received", "region,value", "N,80", "S,20", unit="shares")
    assert "cannot be met" in notes(project.build(), "warning")[0].text
