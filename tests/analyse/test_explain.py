"""Explanations are redone here from their JSON, and their source cells are looked up afresh."""

import json
import shutil
from dataclasses import replace

import pytest
from explanations import check_source_cells, redo, sample, walk
from projects import CASES

import sam
from accounts.catalogue import TABLES
from accounts.record import Record
from sam.result.result import Result

pytestmark = pytest.mark.slow

MAKE = "activity:CITY:IND", "product:CITY:GOODS"
TRADE = "product:CITY:GOODS", "market:COAST:GOODS"


def step_called(explanation, text):
    return next(step for step in explanation.root.walk() if step.text.startswith(text))


def test_200_cells_of_the_united_kingdom_are_reached_from_their_sources(example, shared):
    result = example("uk-2019")
    found = sample(result, 200)
    assert check_source_cells(found, result.path.with_name("project"), shared / "uk-2019") > 200
    fitted = sum(any(step["fitted"] for step in walk(own)) for own in found)
    quoting = sum(any(step["cells"] for step in walk(own)) for own in found)
    print(f"Of 200 chains, {fitted} have a step with no closed form and {quoting} quote a source.")


@pytest.mark.parametrize(
    ("example", "data"),
    [
        ("nz-2006", None),
        ("nz-2013", "nz-2013"),
        ("sweden-2018", ""),
        ("netherlands-2019", "netherlands-2019"),
    ],
)
def test_every_table_of_an_example_is_reached(example, data, request, tmp_path):
    folder = None if data is None else request.getfixturevalue("shared") / data
    result = sam.build(sam.init(tmp_path, example=example), data=folder)
    sample(result, 2 * len(result.tables))


def test_every_table_has_a_formula_that_holds_for_flows_across_all_borders(tmp_path):
    project = shutil.copytree(CASES / "borders", tmp_path / "project")
    sam.build(project, out=tmp_path / "out")
    shutil.rmtree(project)
    result = sam.load(tmp_path / "out")
    assert {
        name for name, layout in TABLES.items() if layout.path
    } <= result.lineage.derivations.keys()
    assert check_source_cells(sample(result, 5 * len(result.tables)), CASES / "borders") > 50


def test_a_cell_is_the_national_figure_times_the_regions_share(three_regions):
    (make,) = sam.explain(three_regions, *MAKE).steps
    national, share = make.steps
    assert (national.text, national.read, share.operator) == ("national output", True, "x")
    assert [(c.file, c.cell) for c in (*national.cells, *share.cells)] == [
        ("supply.csv", "B2"),
        ("regional_value_added.csv", "B2"),
    ]


def test_an_override_balancing_and_types_each_have_their_step(project, three_regions):
    before = three_regions.sam[TRADE]
    line = f"{','.join(TRADE)},{before + 5},A <b>new</b> port"
    project.write("overrides.csv", "row,column,value,reason", line)
    project.settings["balancing"] = {"overrides": {"file": "overrides.csv"}}
    keys = "household,rich,1", "household,poor,3", "government,state,1", "government,local,4"
    project.source("institution_types", "institution,type,key", *keys)
    result = project.build()
    found = sam.explain(result, *TRADE)
    assert step_called(found, "before balancing").value == pytest.approx(before)
    assert step_called(found, "set by hand: A <b>new</b> port").value == pytest.approx(5)
    assert "&lt;b&gt;new" in found._repr_html_()
    assert "<b>new" not in found._repr_html_()
    poor = sam.explain(result, "household_purchase:CITY:GOODS", "household:CITY:poor")
    assert step_called(poor, "the household type's share").value == 0.75
    steps = [step["text"] for own in sample(result, 5 * len(result.tables)) for step in walk(own)]
    assert "change in balancing" in steps


def test_a_chain_that_misses_the_stored_value_says_so(three_regions):
    tables = dict(three_regions.tables)
    tables["make"] = replace(tables["make"], values=tables["make"].values * 1.000001)
    found = sam.explain(
        Result(three_regions.description, tables, (), None, None, three_regions.lineage), *MAKE
    )
    assert not found.reached
    assert "do NOT lead to the stored value of make" in str(found)


def test_a_result_without_lineage_gives_the_stored_value(three_regions):
    found = sam.explain(Result(three_regions.description, three_regions.tables, ()), *MAKE)
    assert found.value == three_regions.sam[MAKE]
    assert "does not record how" in str(found)


def test_an_aggregated_cell_is_said_to_be_a_sum(three_regions):
    regions = dict.fromkeys(three_regions.description.regions, "ALL")
    merged = sam.aggregate(three_regions, regions=regions)
    (make,) = sam.explain(merged, *(label.replace("CITY", "ALL") for label in MAKE)).steps
    assert (make.steps, "supply.csv" in make.files) == ((), True)
    assert "a cell is a sum of cells" in make.method


def test_an_account_has_its_receipts_and_payments(three_regions):
    labels, matrix = three_regions.sam.accounts.labels, three_regions.sam.matrix
    for label, row, column in zip(labels, matrix.sum(axis=1), matrix.sum(axis=0), strict=True):
        found = sam.explain(three_regions, label)
        assert [redo(step)[0] for step in found.to_dict()["steps"]] == pytest.approx([row, column])
        assert found.reached


def test_every_figure_of_the_bridge_is_the_sum_of_its_terms():
    result = sam.build(CASES / "borders")
    for name, figures in result.balances.items():
        for region, expected in (*figures.items(), (None, figures.sum())):
            found = sam.explain(result, name, region=region).to_dict()
            total = redo(found)[0] if found["steps"] else 0
            assert (total, found["reached"]) == (pytest.approx(expected, abs=1e-9), True)


def test_disposable_income_is_what_is_consumed_or_saved():
    result = sam.build(CASES / "borders")
    uses = result.balances.filter(regex="consumption_residence$|^saving$").sum(axis=1)
    for region, expected in (*uses.items(), (None, uses.sum())):
        found = sam.explain(result, "disposable_income", region=region)
        assert (found.value, found.reached) == (pytest.approx(expected), True)


def test_gdp_is_told_from_that_of_the_report(three_regions):
    assert "gdp_market_place" in str(sam.explain(three_regions, "gdp", region="CITY"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["household:CITTY:"], 'Did you mean "household:CITY:" or '),
        (["market:city:goods", "household:CITY:"], 'Did you mean "market:CITY:GOODS"'),
        (["net_comuting"], 'Did you mean "net_commuting"'),
        (["saving", "--region", "COST"], 'no region "COST". Did you mean "COAST"'),
        (["household:CITY:", "--region", "CITY"], "label holds its region"),
        (["disposable income"], 'Did you mean "disposable_income"'),
        (["net_trade", "CITY"], "Give its region with --region"),
        (["???"], "Use one such as value_added"),
    ],
)
def test_a_mistyped_name_gets_the_nearest(command, three_regions, arguments, message):
    status, _, errors = command("explain", three_regions.path, *arguments)
    assert (status, message in errors) == (2, True), errors


def test_the_command_prints_json_and_knows_an_empty_cell(command, three_regions):
    status, output, _ = command("explain", three_regions.path, *TRADE, "--json")
    assert (status, json.loads(output)["value"]) == (0, three_regions.sam[TRADE])
    assert "No table has a cell" in command("explain", three_regions.path, *TRADE[::-1])[1]


@pytest.mark.parametrize("file", ["lineage.json", "operands.parquet", "sources.parquet"])
def test_a_damaged_file_is_named(command, three_regions, tmp_path, file):
    folder = shutil.copytree(three_regions.path, tmp_path / "result")
    (folder / file).write_bytes(b"{")
    status, _, errors = command("explain", folder, *MAKE)
    assert (status, file in errors, "build the result again" in errors) == (2, True, True)


def test_an_operand_cannot_take_the_place_of_another():
    record = Record()
    record.operand("rate", 1.0)
    with pytest.raises(ValueError, match="already"):
        record.operand("rate", 2.0)
