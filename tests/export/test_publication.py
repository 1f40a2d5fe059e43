"""The tables to publish: their figures, their rounding, and their files."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import small_project, synthetic_project
from publications import lines
from python_calamine import CalamineWorkbook

import sam
from sam.export.publication import rounding
from sam.export.publication.figures import Figures
from sam.export.publication.release import Printed
from sam.export.publication.rounding import rounded
from sam.export.publication.table import Line, Measure, Table, total

slow = pytest.mark.slow
FORMAT_1 = Path(__file__).parents[1] / "format_1" / "plain" / "result"


@pytest.fixture(scope="module")
def release(three_regions, tmp_path_factory):
    return sam.publish(three_regions, out=tmp_path_factory.mktemp("release") / "out", round=1)


def figures(folder, name):
    """A table's printed figures by region, row and column. One without a line is zero."""
    printed = (own for own in lines(folder / f"{name}.csv") if own["value"])
    found = {(own["region"], own["row"], own["column"]): Decimal(own["value"]) for own in printed}
    return defaultdict(Decimal, found)


def sheet(file, name):
    book = CalamineWorkbook.from_path(file)
    return book.get_sheet_by_name(name, load_merged_cells=False).to_python()


def assert_adds_up(folder):
    """With no tolerance, and with the identities as a textbook has them."""
    supply, use, macro = (figures(folder, name) for name in ("supply", "use", "macro_sam"))
    production, income, spending, added, households = (
        figures(folder, name)
        for name in ("gdp_production", "gdp_income", "gdp_expenditure", "value_added", "households")
    )
    for name, table, last in (("supply", supply, "TSPP"), ("use", use, "TU")):
        across, down = defaultdict(Decimal), defaultdict(Decimal)
        for own in lines(folder / f"{name}.csv"):
            if own["is_total"] == "false" and own["row"] not in ("D.1", "D.29-D.39", "B.2g+B.3g"):
                across[own["region"], own["row"], last] += Decimal(own["value"])
                down[own["region"], "TOTAL", own["column"]] += Decimal(own["value"])
        assert across and all(table[key] == value for key, value in (across | down).items())
    for region, product, _ in [key for key in supply if key[2] == "TSPP"]:
        assert supply[region, product, "TSPP"] == use[region, product, "TU"]
    for region, _, industry in [key for key in use if key[1] == "P.1" and key[2] != "P.2"]:
        assert use[region, "P.1", industry] == supply[region, "TOTAL", industry]
        assert use[region, "B.1g", industry] == added[region, industry, ""]
    for region in {key[0] for key in supply}:
        taxes, gdp = supply[region, "TOTAL", "D.21-D.31"], production[region, "B.1*g", ""]
        assert gdp == income[region, "B.1*g", ""] == spending[region, "B.1*g", ""]
        assert gdp == supply[region, "TOTAL", "P.1"] - use[region, "TOTAL", "P.2"] + taxes
        assert gdp == use[region, "TOTAL", "TFU"] - supply[region, "TOTAL", "P.7"]
        assert households[region, "P.3", ""] == use[region, "TOTAL", "P.3 S.14"]
    for region, account, _ in [key for key in macro if key[2] == "total"]:
        assert macro[region, account, "total"] == macro[region, "total", account]
    for table in (production, income, spending, added, households):
        for _, row, _ in [key for key in table if key[0] == "total" and "per head" not in key[1]]:
            parts = [value for key, value in table.items() if key[1] == row and key[0] != "total"]
            assert sum(parts) == table["total", row, ""]
    for file in folder.glob("flow_*.csv"):
        flow, sums = figures(folder, file.stem), defaultdict(Decimal)
        for (_, row, column), value in flow.items():
            if "total" not in (row, column):
                for key in ((row, "total"), ("total", column), ("total", "total")):
                    sums["", *key] += value
        assert all(flow[key] == value for key, value in sums.items())


def test_every_table_adds_up_as_printed(release):
    assert_adds_up(release)


def test_the_figures_are_those_of_the_sources_and_of_the_balances(release, three_regions):
    added, production = figures(release, "value_added"), figures(release, "gdp_production")
    for own in lines(three_regions.path.parent / "project" / "regional_value_added.csv"):
        region = own.pop("region")
        assert {i: added[region, i, ""] for i in own} == {i: Decimal(v) for i, v in own.items()}
    spending = figures(release, "gdp_expenditure")
    for region, own in three_regions.balances.iterrows():
        assert abs(float(production[region, "B.1*g", ""]) - own["gdp_market_place"]) < 1
        assert abs(float(production[region, "B.1*g V", ""]) - own["gdp"]) < 1
        assert (
            abs(float(spending[region, "P.3 S.14", ""]) - own["household_consumption_residence"])
            < 1
        )
    for name in ("trade", "shopping", "tourism"):
        exact = three_regions.flow(name)
        for (_, origin, destination), value in figures(release, f"flow_{name}").items():
            if "total" not in (origin, destination):
                assert abs(float(value) - exact.loc[origin, destination]) < 1


@slow
def test_a_workbook_holds_the_figures_of_the_csv_file_as_numbers(release):
    _, _, codes, _, *rows = sheet(release / "supply-use-CITY.xlsx", "Use")
    found = {
        ("CITY", row[0], code): value
        for row in rows
        for code, value in zip(codes[2:], row[2:], strict=True)
        if value
    }
    assert found == {k: v for k, v in figures(release, "use").items() if v and k[0] == "CITY"}


@slow
def test_a_figure_has_the_weakest_status_of_its_cells(release):
    """The example's shopping is observed, and its inputs come from national coefficients."""
    status = {
        (own["row"], own["column"]): own["status"]
        for own in lines(release / "macro_sam.csv")
        if own["region"] == "total"
    }
    assert status["products", "industries"] == status["products", "total"] == "modelled"
    assert {own["status"] for own in lines(release / "flow_shopping.csv")} == {"observed", "nil"}
    cells = openpyxl.load_workbook(release / "supply-use-CITY.xlsx")["Use"].iter_rows(min_row=5)
    flagged = sum('" o"' in cell.number_format for row in cells for cell in row)
    use = [own for own in lines(release / "use.csv") if own["region"] == "CITY"]
    assert flagged == sum(own["status"] == "observed" for own in use) > 0


@slow
def test_audit_reads_a_regions_workbook_as_a_pair(release):
    assert_read_back(release / "supply-use-COAST.xlsx")


@slow
def test_a_slip_in_a_published_table_is_not_hidden_by_the_macro_matrix(release, tmp_path):
    book = openpyxl.load_workbook(release / "supply-use-COAST.xlsx")
    book["Use"]["C5"].value += 20
    book.save(tmp_path / "slip.xlsx")
    assert sam.audit(tmp_path / "slip.xlsx")["commodity_balance"].status == "failed"


def assert_read_back(workbook):
    """Each identity holds exactly, and not only within rounding."""
    checks = {own.name: own.status for own in sam.audit(workbook).identities}
    checks.pop("margin_balance")
    assert "printed_totals" in checks and set(checks.values()) == {"passed"}


def grid(values):
    """A table with a last row and a last column of totals."""
    values = np.array(values, dtype=float)
    rows, columns = ([Line(str(n), "") for n in range(size)] for size in values.shape)
    rows, columns = ([*own, total("total", "", own)] for own in (rows, columns))
    values = np.column_stack([values, values.sum(axis=1)])
    cells = Figures.of(np.vstack([values, values.sum(axis=0)]), 0)
    return Table("grid", "", "Grid", Measure("", 1.0), rows, columns, cells)


@pytest.mark.parametrize("seed", range(5))
def test_each_figure_goes_to_a_step_beside_it_and_zeros_stay(seed):
    rng = np.random.default_rng(seed)
    table = grid(rng.normal(1, 3, (7, 9)) * (rng.random((7, 9)) < 0.6))
    ((steps, _),) = rounded([table])
    assert np.abs(steps - table.figures.value).max() < 1
    assert (steps[:-1].sum(axis=0) == steps[-1]).all()
    assert (steps[:, :-1].sum(axis=1) == steps[:, -1]).all()


def test_rounding_closes_no_true_gap():
    table = grid([[1.2, 3.4], [5.6, 7.8]])
    table.figures.value[0, 0] += 0.7
    with pytest.raises(sam.InputError, match=r"before rounding, it is out by 0\.7"):
        rounded([table])


def test_a_note_tells_if_an_earlier_table_forces_a_figure_further(monkeypatch):
    """The first rounds each 0.4 down, and the second must then take their sum of 1.2 to zero."""
    monkeypatch.setattr(rounding, "_TOGETHER", 0)
    second = replace(grid([[0.4, 0.4, 0.4]]), name="second")
    row, columns = Line("", ""), [Line("", "") for _ in range(3)]
    first = Table("first", "", "", second.measure, [row], columns, Figures.of([[0.4] * 3], 0))
    for number in range(3):
        for table in (first, second):
            table.tie(number, table.rows[:1], [table.columns[number]])
    printed = Printed.of(second, rounded([first, second])[1])
    assert not printed.values.any()
    assert "2 figures a step or more from the exact value" in printed.notes[-1]


def test_a_note_tells_if_a_shared_figure_cannot_be_the_same_in_two_tables(monkeypatch):
    """The first has 0.4 + 0.4 = 0.8 as 0, 0 and 1, for it does not know that they are a sum."""
    monkeypatch.setattr(rounding, "_TOGETHER", 0)
    second = replace(grid([[0.4, 0.4]]), name="second")
    row, columns = Line("", ""), [Line("", "") for _ in range(3)]
    first = Table("first", "", "", second.measure, [row], columns, Figures.of([[0.4, 0.4, 0.8]], 0))
    for number in range(3):
        for table in (first, second):
            table.tie(number, table.rows[:1], [table.columns[number]])
    for table, own in zip((first, second), rounded([first, second]), strict=True):
        assert "may be rounded differently there" in Printed.of(table, own).notes[-1]
    assert own.steps[0, :2].sum() == own.steps[0, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": "SUBRUB"}, 'Did you mean "SUBURB"'),
        ({"region": ["CITY", "CITY=Town"]}, "overlap"),
        ({"round": 0}, "0 is not a step"),
        ({"round": float("nan")}, "nan is not a step"),
        ({"round": 1e9}, "more than the country's GDP"),
        ({"round": 1e-15}, "too fine"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(options, message, three_regions, tmp_path):
    with pytest.raises(sam.InputError, match=message):
        sam.publish(three_regions, out=tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_only_an_earlier_release_is_replaced_and_only_if_asked(release, three_regions, command):
    status, _, errors = command("publish", three_regions.path, "--out", release)
    assert (status, "add --overwrite" in errors) == (2, True)
    status, _, errors = command(
        "publish", three_regions.path, "--out", three_regions.path, "--overwrite"
    )
    assert (status, "no part of a release" in errors) == (2, True)


@slow
def test_a_name_that_two_regions_share_is_refused(project, tmp_path):
    result = project.build()
    names = dict(result.description.regions, CITY="Twin", COAST="Twin")
    result.description = result.description.model_copy(update={"regions": names})
    with pytest.raises(sam.InputError, match=r'"Twin" could mean \w+, or \w+'):
        sam.publish(result, out=tmp_path / "out", region="Twin")


@slow
def test_a_parent_has_the_figures_and_intervals_of_the_merged_result(project, tmp_path):
    """So what its own regions trade, and who commutes between them, crosses no border."""
    result = project.build(draws=4)
    parents = {"CITY": "METRO", "SUBURB": "METRO", "COAST": "COAST"}
    result.description = result.description.model_copy(update={"parents": {"half": parents}})
    ours = sam.publish(result, out=tmp_path / "ours", region="METRO", round=1e-3)
    merged = sam.aggregate(result, regions="half")
    theirs = sam.publish(merged, out=tmp_path / "theirs", region="METRO", round=1e-3)
    assert_adds_up(ours)
    for file in ours.glob("*.csv"):
        if file.stem not in ("contents", "notes"):
            found, wanted = (pd.read_csv(own / file.name)["value"] for own in (ours, theirs))
            np.testing.assert_allclose(found, wanted, atol=2e-3, err_msg=file.name)
    people = figures(ours, "people")
    assert people["METRO", "in_commuters", ""] == merged.people.loc["METRO", "in_commuters"]

    graded = {(own["region"], own["row"]): own for own in lines(ours / "households.csv")}
    pay, wanted = graded["METRO", "D.1"], result.interval("D.1", ["CITY", "SUBURB"])
    assert pay["grade"] == wanted.grade and wanted.margin > 0.01
    assert wanted.low - 1e-3 <= float(pay["low"]) <= wanted.low
    assert wanted.high <= float(pay["high"]) <= wanted.high + 1e-3
    assert [float(pay["low"]), float(pay["high"]), pay["grade"]] in [
        row[-3:] for row in sheet(ours / "accounts.xlsx", "Intervals")
    ]


@slow
def test_text_stays_text_and_every_region_gets_a_file_of_its_own(tmp_path):
    codes = ("=1+1", "01", "a/b", "A?B")
    result = small_project(tmp_path / "project", codes).build()
    names = {"commodity": {"X": "@SUM(1)"}}
    result.description = result.description.model_copy(update={"names": names})
    out = sam.publish(result, out=tmp_path / "out")
    assert len({file.name.casefold() for file in out.glob("supply-use-*.xlsx")}) == len(codes)
    supply = lines(out / "supply.csv")
    assert {own["region"] for own in supply} == {"'=1+1", "01", "a/b", "A?B"}
    assert supply[0]["row_name"] == "'@SUM(1)"
    heads = openpyxl.load_workbook(out / "accounts.xlsx")["GDP by income"][3][2:6]
    assert [(own.value, own.data_type) for own in heads] == [(code, "s") for code in codes]


@slow
@pytest.mark.parametrize("step", [0.25, 1000])
def test_any_step_adds_up(step, tmp_path):
    result = synthetic_project(tmp_path / "project").build()
    out = sam.publish(result, out=tmp_path / "out", round=step)
    assert_adds_up(out)
    assert not any(value % Decimal(str(step)) for value in figures(out, "use").values())


@slow
def test_a_figure_per_head_is_in_single_units_of_the_currency(project, tmp_path):
    project.settings["unit"] = "EUR million"
    people = "CITY,9000", "SUBURB,11000", "COAST,5000"
    project.source("population", "region,value", *people, unit="persons")
    result = project.build()
    out = sam.publish(result, out=tmp_path / "out", region="COAST")
    heads = {
        own["region"]: own for own in lines(out / "households.csv") if own["row"] == "P.3 per head"
    }
    spent = result.households["P.3"]
    assert heads["COAST"]["unit"] == "EUR"
    assert float(heads["COAST"]["value"]) == round(spent["COAST"] * 1e6 / 5000)
    assert float(heads["total"]["value"]) == round(spent.sum() * 1e6 / 25000)


@slow
def test_a_result_of_the_first_release_is_published(tmp_path):
    assert_adds_up(sam.publish(FORMAT_1, out=tmp_path / "out"))


def test_scotland_comes_from_one_command_and_reads_back(example, command, tmp_path):
    result, out = example("uk-2019"), tmp_path / "out"
    assert command("publish", result.path, "--region", "TLM=Scotland", "--out", out)[0] == 0
    assert_adds_up(out)
    assert_read_back(out / "supply-use-TLM.xlsx")
    added, balances = figures(out, "gdp_production"), result.balances
    assert added["total", "B.1g", ""] == 1_995_708
    exact = balances.loc[balances.index.str.startswith("TLM"), "value_added"].sum()
    assert abs(float(added["TLM", "B.1g", ""]) - exact) < 1


def test_every_county_of_sweden_gets_its_tables(example, tmp_path):
    """Its SAM is too large for a workbook, and its taxes on products are known only by buyer."""
    out = sam.publish(example("sweden-2018"), out=tmp_path / "out")
    assert len(list(out.glob("supply-use-SE[123]*.xlsx"))) == 21
    assert_adds_up(out)
    assert_read_back(out / "supply-use-SE110.xlsx")
