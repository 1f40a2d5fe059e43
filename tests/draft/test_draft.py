"""A project drafted from a supply-use pair builds, and keeps the tables' figures."""

import copy
import tomllib

import pytest
from pairs import SUPPLY, USE
from sheets import save

import sam

pytestmark = pytest.mark.slow

REGIONS = """region,name,latitude,longitude,population,jobs
N,North,-26,28,3000000,300
S,South,-33,19,2000000,100
"""


@pytest.fixture
def tables():
    return copy.deepcopy(SUPPLY), copy.deepcopy(USE)


@pytest.fixture
def draft(tmp_path):
    """Drafts a project from files, or from two lists of rows, and fills in its regions."""

    def run(*given, **options):
        if isinstance(given[0], list):
            given = [save(tmp_path / "pair.xlsx", {"Supply": given[0], "Use": given[1]})]
        project = sam.init(tmp_path / "mine", tables=given, warn=run.warnings.append, **options)
        (project / "regions.csv").write_text(REGIONS)
        return project

    run.warnings = []
    return run


def paid(result, row_kind, column_kind):
    cells = result.sam.to_frame()
    return cells["value"][(cells.row_kind == row_kind) & (cells.column_kind == column_kind)].sum()


def assert_sound(project, gdp=3935, pay=2251, step=1e-6):
    result = sam.build(project)
    assert result.audit.passed
    assert result.balances["gdp_market_place"].sum() == pytest.approx(gdp, abs=step)
    assert result.households["D.1"].sum() == pytest.approx(pay, abs=step)
    return result


def test_each_line_of_a_pair_finds_its_place(tables, draft):
    project = draft(*tables)
    result = assert_sound(project)
    assert not draft.warnings
    assert paid(result, "tax", "activity") == pytest.approx(20)
    assert result.households["P.3"].sum() == pytest.approx(2143)
    assert result.balances["value_added"].to_dict() == pytest.approx({"N": 2696.25, "S": 898.75})
    settings = tomllib.loads((project / "project.toml").read_text("utf-8"))
    assert settings["trade"]["groups"][0]["commodities"] == ["G", "O"]
    assert settings["national"]["household_concept"] == "national"


def test_the_command_takes_two_files_in_two_folders(tables, tmp_path, command):
    (tmp_path / "other").mkdir()
    use, supply = save(tmp_path / "u.csv", tables[1]), save(tmp_path / "other" / "s.csv", tables[0])
    project = tmp_path / "mine"
    status, output, _ = command("init", project, "--tables", supply, "--tables", use)
    assert (status, f"fill in {project / 'regions.csv'}" in output) == (0, True)
    assert "regions.csv: there are no rows under the header" in command("build", project)[2]
    (project / "regions.csv").write_text(REGIONS)
    assert_sound(project)


def test_industries_may_run_down_the_supply_table(tables, draft):
    assert_sound(draft([list(line) for line in zip(*tables[0][2:8], strict=True)], tables[1]))


def test_headings_may_stand_on_different_rows(tables, draft):
    use = tables[1]
    use[0], use[1] = use[1][:6], ["", "", "Farming", "Milling", "Governing", *use[1][5:]]
    tables[0][1] = ["", "", "Farming", "Milling", "Governing"]
    tables[0][2][2:5] = use[0][2:5] = "I1", "I2", "I3"
    project = draft(*tables)
    assert "header_row = [1, 2]" in (project / "project.toml").read_text("utf-8")
    assert "activity:N:I2" in assert_sound(project).sam.accounts.labels


def test_subsidies_printed_as_positive_are_deducted(tables, draft):
    tables[1][9:10] = [
        ["D29", "Other taxes on production", 3, 60, 9, 72],
        ["D39", "Other subsidies on production", 50, 2, 0, 52],
    ]
    assert paid(assert_sound(draft(*tables)), "tax", "activity") == pytest.approx(20)


def test_a_use_table_at_basic_prices(draft):
    supply = [
        ["Product", "Farms", "Mills", "Imports", "Taxes less subsidies on products"],
        ["Crops", 100, 0, 20, 5],
        ["Goods", 10, 200, 40, 25],
    ]
    use = [
        ["Product", "Farms", "Mills", "Households", "Exports"],
        ["Crops", 10, 60, 35, 15],
        ["Goods", 20, 30, 150, 50],
        ["Taxes less subsidies on products", 2, 6, 22, 0],
        ["Compensation of employees", 48, 64],
        ["Gross operating surplus", 30, 40],
    ]
    assert_sound(draft(supply, use), gdp=212, pay=112)


def test_rows_for_travel_tell_the_concept(tables, draft):
    supply, use = tables
    supply[7:8] = [["", "Direct purchases abroad by residents", "", "", "", "", 50, "", "", 50]]
    use[6:7] = [["", "Direct purchases abroad by residents", "", "", "", "", 50, "", "", "", 50]]
    project = draft(supply, use)
    assert 'household_concept = "domestic"' in (project / "project.toml").read_text("utf-8")
    assert "belongs to no product, and is left out" in draft.warnings[0]
    assert_sound(project)


def test_codes_keep_their_names(tables, draft):
    lines = (draft(*tables) / "names.csv").read_text("utf-8").splitlines()
    assert lines[:3] == ["axis,code,name", "commodity,A,Crops", "commodity,C,Goods"]
    assert lines[-1] == "industry,Government,Government"


def test_lines_that_no_label_tells_apart_go_by_their_place(tables, draft):
    supply, use = tables
    use[0][6:] = "", "", "Gross fixed capital formation"
    use[1][6:10] = "Households", "Government", "Households", "Exports"
    use[0].append("Exports")
    result = assert_sound(draft(supply, use))
    assert result.households["P.3"].sum() == pytest.approx(2143)


def test_value_added_without_its_parts_is_surplus_with_a_warning(tables, draft):
    del tables[1][7:11]
    project = draft(*tables)
    assert "nobody earns pay" in draft.warnings[0]
    assert sam.build(project).balances["value_added"].sum() == pytest.approx(3595)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"example": "nz-2006"}, "--example: it does not go with --tables"),
        ({"seed": 0}, "--seed: it does not go with --tables"),
        ({"sheet": "2031"}, 'there is no sheet or year "2031"'),
    ],
)
def test_nothing_is_written_from_options_that_do_not_fit(tables, draft, tmp_path, options, fault):
    with pytest.raises(sam.InputError, match=fault):
        draft(*tables, **options)
    assert not (tmp_path / "mine").exists()


def test_a_domestic_use_table_has_one_commodity_for_its_imports(draft):
    supply = [
        ["Product", "Farms", "Mills", "Imports"],
        ["Crops", 100, 0, 20],
        ["Goods", 10, 200, 40],
    ]
    use = [
        ["Product", "Farms", "Mills", "Households", "Exports"],
        ["Crops", 10, 50, 25, 15],
        ["Goods", 15, 20, 125, 50],
        ["Imports", 5, 20, 35, 0],
        ["Compensation of employees", 50, 70],
        ["Gross operating surplus", 30, 40],
    ]
    result = assert_sound(draft(supply, use), gdp=190, pay=120)
    assert result.households["P.3"].sum() == pytest.approx(185)
    assert "the commodity imported_products" in draft.warnings[0]


def test_south_africa(shared, draft):
    """The totals are those that the use table prints, in EA113 and EA114."""
    project = draft(shared / "formats" / "zaf_sut_2018_2019_statssa.xlsx")
    result = assert_sound(project, gdp=5_348_608.53, pay=2_614_374.91, step=0.01)
    assert result.description.year == 2018
    assert 'The column "Residual" is added to inventories.' in draft.warnings


def test_labels_among_the_figures_are_one_problem_for_each_line(project):
    rows = [f"R{n},Region {n},{n},{n},{n},{n},{n}" for n in range(60)]
    project.write("wide.csv", "region,name,A,B,C,D,E", "code,,Farm,Mill,Shop,Bank,Home", *rows)
    project.sources["regional_value_added"]["file"] = "wide.csv"
    with pytest.raises(sam.InputError) as error:
        project.build()
    assert [str(p).split(". ")[0] for p in error.value.problems if "labels" in p.fault] == [
        'wide.csv, cell B3: this column holds labels, not figures: "Region 0" and 59 more',
        'wide.csv, cell C2: this row holds labels, not figures: "Farm" and 4 more',
    ]
    assert "not a number" not in str(error.value)
