"""Others' input-output tables are audited by their own identities, and opened as an `IOTable`."""

import pandas as pd
import pytest
from sheets import save, square

import sam
from sam.api.tables import open_sam_or_table

DOMESTIC = [
    ["", "Farms", "Mills", "Households", "Exports", "Total"],
    ["Farms", 10, 60, 20, 10, 100],
    ["Mills", 20, 30, 100, 50, 200],
    ["Imports", 8, 25, 30, 0, 63],
    ["Taxes less subsidies on products", 2, 5, 12, 1, 20],
    ["Compensation of employees", 35, 50],
    ["Gross operating surplus", 25, 30],
    ["Output", 100, 200],
]
WITH_IMPORTS = [
    ["", "Farms", "Mills", "Households", "Exports", "Less imports"],
    ["Farms", 12, 70, 28, 10, -20],
    ["Mills", 28, 50, 122, 50, -50],
    ["Compensation of employees", 35, 50],
    ["Gross operating surplus", 25, 30],
]


def open_table(source, options, warn):
    return open_sam_or_table(source, None, options, warn)[2]


@pytest.fixture
def opened(tmp_path):
    def run(rows):
        return open_table(save(tmp_path / "io.csv", rows), {}, run.warnings.append)

    run.warnings = []
    return run


def test_a_domestic_table_marks_pay_and_households(opened):
    table = opened(DOMESTIC)
    assert (table.output.tolist(), table.flows.tolist()) == ([100, 200], [[10, 60], [20, 30]])
    assert table.value_added.loc[list(table.labour)].sum().tolist() == [35, 50]
    assert table.final_use["", "households"].tolist() == [20, 100]
    assert table.final_inputs["", "households"].tolist() == [30, 12]
    assert not opened.warnings


def test_flows_that_include_imports_are_noticed(opened):
    assert opened(WITH_IMPORTS).output.tolist() == [100, 200]
    assert "include imports of 70" in opened.warnings[0]


def test_a_sam_is_no_such_table(opened):
    assert opened(square()) is None


def test_a_slip_fails_two_sectors_and_its_cell_is_named(tmp_path):
    rows = [list(row) for row in DOMESTIC]
    assert sam.audit(save(tmp_path / "io.csv", rows)).found[-1].startswith("GDP is 160 by income")
    rows[1][2] = 90
    found = sam.audit(save(tmp_path / "io.csv", rows))
    gaps = {gap.where: gap.gap for gap in found["industry_balance"].gaps}
    assert gaps == {"sector Farms": 30, "sector Mills": -30}
    assert (found.suspects[0].address, found.suspects[0].suggested) == ("io.csv, C2", 60)


def test_an_object_is_audited_too(opened):
    table = opened(DOMESTIC)
    assert sam.audit(table).passed
    table.flows[0, 1] += 30
    assert sam.audit(table)["industry_balance"].failed == 2


@pytest.mark.parametrize("as_object", [False, True])
def test_it_is_exported_as_it_stands(opened, tmp_path, as_object):
    table = opened(DOMESTIC)
    out = sam.export(
        table if as_object else tmp_path / "io.csv", format="pymrio", out=tmp_path / "o"
    )
    assert pd.read_parquet(out / "Z.parquet").to_numpy().tolist() == [[10, 60], [20, 30]]
    assert pd.read_parquet(out / "Y.parquet").sum(axis=1).tolist() == [30, 150]


def test_regions_in_a_wide_table(opened):
    rows = [
        ["", "", "N", "N", "S", "S", "N", "S"],
        ["", "", "Farms", "Mills", "Farms", "Mills", "Households", "Households"],
        ["N", "Farms", 5, 21, 1, 3, 40, 10],
        ["N", "Mills", 7, 11, 2, 9, 53, 18],
        ["S", "Farms", 0, 4, 6, 17, 3, 30],
        ["S", "Mills", 3, 2, 8, 13, 14, 50],
        ["", "Compensation of employees", 40, 42, 23, 30],
        ["", "Gross operating surplus", 25, 20, 20, 18],
    ]
    table = opened(rows)
    assert (table.output["S", "Farms"], table.final_use["S", "households"].sum()) == (60, 108)


@pytest.mark.slow
def test_scotlands_table_passes(shared):
    """The sheet prints value added of 148,886.7, and households' domestic purchases of 57,975.5."""
    file = shared / "scotland-2019" / "Scotland_IO_2019.xlsx"
    found = sam.audit(file, sheet="IxI")
    assert (found.passed, found["industry_balance"].tested, found.warnings) == (True, 98, ())
    table = open_table(file, {"sheet": "IxI"}, pytest.fail)
    assert table.value_added.sum().sum() == pytest.approx(148_886.7, abs=0.1)
    assert table.final_use["", "households"].sum() == pytest.approx(57_975.5, abs=0.1)
    assert len(sam.multipliers(file, sheet="IxI").table) >= 97


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"row_labels": ["origin", "row"], "column_labels": ["destination", "column"]}]
)
def test_japans_long_table_passes_and_has_imports_in_its_flows(shared, options):
    file, warnings = shared / "japan-2005" / "irio_2005_long.csv.gz", []
    found = sam.audit(file, **options)
    sectors = pd.read_csv(file).query("column <= 530")[["destination", "column"]].drop_duplicates()
    assert (found.passed, found["industry_balance"].tested) == (True, len(sectors))
    table = open_table(file, options, warnings.append)
    assert table.flows[0, 0] == 274_730
    assert (table.sectors[0], "include imports" in warnings[-1]) == (("Hokkaido", "10"), True)


@pytest.mark.slow
def test_austrias_gaps_are_reported_as_gaps(shared):
    files = sorted((shared / "austria").glob("AT*.csv"))
    assert len(files) == 9
    for file in files:
        table = pd.read_csv(file, index_col=0).drop(index="Total", columns="Total")
        expected = (table.sum(axis=1) - table.sum()).dropna()
        check = sam.audit(file)["industry_balance"]
        assert (check.tested, check.failed > 28) == (56, True)
        assert abs(check.gaps[0].gap) == pytest.approx(expected.abs().max())
