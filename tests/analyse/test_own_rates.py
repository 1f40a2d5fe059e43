"""Each user's own imports, margins and taxes, against tables that are worked out apart."""

import numpy as np
import pandas as pd
import pytest
from projects import small_project

import sam
from accounts import NPISH, Household

OUTPUT = np.array([400.0, 200.0, 60.0])
DOMESTIC = np.array([[10, 30, 0], [20, 10, 6], [10, 10, 0]])
"""A pays 100 for X: 60 of imports, 20 of tax, 10 of margin. B pays 50: 5, 5 and 10."""

INVERSE = np.linalg.inv(np.eye(3) - DOMESTIC / OUTPUT)


def economy(folder, rates="by_user"):
    """The industries A, B and T make X, Y and the margin M."""
    project = small_project(folder)
    project.settings["national"] |= {"margins": "trade", "product_taxes": "vat"}
    project.settings["analysis"] = {"rates": rates}
    made = "X,A,400", "Y,B,200", "M,T,60", "X,imports,100", "X,trade,60", "M,trade,-60", "X,vat,50"
    project.source("supply", "commodity,supplier,value", *made)
    uses = "X,A,100", "X,B,50", "X,households,400", "X,npish,20", "X,investment,40"
    uses += "Y,A,20", "Y,B,10", "Y,T,6", "Y,households,164"
    project.source("use", "commodity,user,value", *uses)
    imports = "X,A,60", "X,B,5", "X,households,10", "X,npish,15", "X,investment,10"
    project.source("import_use", "commodity,user,value", *imports)
    margins = "trade,X,A,10", "trade,X,B,10", "trade,X,households,40"
    project.source("margin_use", "margin,commodity,user,value", *margins)
    taxes = "vat,X,A,20", "vat,X,B,5", "vat,X,households,25"
    project.source("tax_use", "tax,commodity,user,value", *taxes)
    added = "pay,A,200", "surplus,A,80", "pay,B,100", "surplus,B,40", "pay,T,54"
    project.source("value_added", "component,industry,value", *added)
    jobs = "N,A,3", "S,A,1", "N,B,1", "S,B,2", "N,T,1", "S,T,1"
    project.source("regional_indicator", "region,industry,jobs", *jobs)
    return project


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return economy(tmp_path_factory.mktemp("rates")).build()


@pytest.fixture(scope="module")
def nation(result):
    return sam.aggregate(result, regions="all")


def test_multipliers_are_those_of_the_domestic_table(nation):
    found = sam.multipliers(nation)
    np.testing.assert_allclose(found.table["output"], INVERSE.sum(axis=0))
    assert "its own imports" in found.basis[-1]
    assert sam.multipliers(nation, rates="pooled").table["output"].iloc[0] > 1.3


def test_the_table_has_each_users_imports_and_taxes(result, nation):
    np.testing.assert_allclose(sam.io_table(nation).flows.toarray(), DOMESTIC, atol=1e-9)
    table = sam.io_table(result)
    by_industry = table.other_inputs.T.groupby("sector").sum()
    np.testing.assert_allclose(by_industry, [[60, 20], [5, 5], [0, 0]], atol=1e-9)
    final = table.final_inputs.T.groupby("category").sum()
    expected = {"household": 10, "npish": 15, "investment": 10}
    assert final["imports"].to_dict() == pytest.approx(expected)
    assert not table.notes


def test_a_shock_leaks_at_the_buyers_own_rates(result, nation):
    ends = sam.impact(nation, {"ALL:A": 100}).leakages["in_the_end"]
    output = 100 * INVERSE[:, 0]
    assert ends["abroad"] == pytest.approx(output @ ([60, 5, 0] / OUTPUT))
    assert ends["taxes"] == pytest.approx(output @ ([20, 5, 0] / OUTPUT))
    found = sam.impact(result, {"N:A": 100, "government:N:": 0}, kind="type2")
    np.testing.assert_allclose(found.leakages[["net", "in_the_end"]].sum(), 100)


def test_a_buyer_in_a_file_of_changes_bears_its_own_rates(nation):
    """Investors' 40 of X hold 10 of imports, and no margin or tax."""
    project = pd.DataFrame({"buyer": ["investment"], "commodity": ["X"], "change": [40]})
    found = sam.impact(nation, project, split=True)
    assert found.table["output_direct"].sum() == pytest.approx(30)
    assert found.table["output"].sum() == pytest.approx(30 * INVERSE[:, 0].sum())
    imports = 10 + 30 * INVERSE[:, 0] @ ([60, 5, 0] / OUTPUT)
    assert found.leakages.loc["abroad", "net"] == pytest.approx(imports)


def test_merged_consumers_leave_industries_their_own_rates(nation):
    groups = {NPISH: Household, Household: Household, "government": "government"}
    table = sam.io_table(sam.aggregate(nation, institutions=groups))
    np.testing.assert_allclose(table.flows.toarray(), DOMESTIC, atol=1e-9)
    assert table.final_inputs.loc["imports", ("ALL", "household")] == pytest.approx(25)


@pytest.mark.slow
def test_a_project_without_the_setting_stays_pooled_and_says_how_far(tmp_path):
    project = economy(tmp_path)
    del project.settings["analysis"]
    old = sam.aggregate(project.build(), regions="all")
    found, own = sam.multipliers(old), INVERSE[:, 0].sum()
    pooled = sam.multipliers(old.sam).table["output"]
    pd.testing.assert_series_equal(found.table["output"], pooled)
    assert f"activity:ALL:A, at {own:.2f} and not {pooled.iloc[0]:.2f}" in found.notes[-1]
    assert any(f"output is {own:.6g} and" in note for note in sam.impact(old, {"A": 1}).notes)
    assert "--rates by_user" in sam.io_table(old).notes[0]
    assert sam.multipliers(old, rates="by_user").table["output"].iloc[0] == pytest.approx(own)
    assert not any("pooled" in note for note in sam.multipliers(old, rates="pooled").notes)


def test_an_export_takes_the_rates(nation, tmp_path):
    def imports(rates):
        folder = sam.export(nation, format="pymrio", out=tmp_path / str(rates), rates=rates)
        return pd.read_parquet(folder / "other_inputs" / "F.parquet").loc["imports"].iloc[0]

    assert [imports(None), imports("pooled")] == pytest.approx([60, 100 * 100 / 610])


def test_rates_that_cannot_be_had_are_refused(result):
    with pytest.raises(sam.InputError, match="only a result knows"):
        sam.multipliers(result.sam, rates="by_user")
    with pytest.raises(sam.InputError, match='no rates "own"'):
        sam.io_table(result, rates="own")


def test_swedens_multipliers_are_those_of_its_domestic_table(example, shared):
    book = shared / "sweden-2018" / "input_output_produkt_2015-2020_korr.xlsx"
    sheet = pd.read_excel(book, "DOM 2018", header=None, engine="openpyxl")
    flows, output = sheet.iloc[9:74, 3:68].to_numpy(float), sheet.iloc[88, 3:68].to_numpy(float)
    inverse = np.linalg.inv(np.eye(65) - flows / np.where(output == 0, 1, output))
    labels = "activity:ALL:" + sheet.iloc[9:74, 1].str.removeprefix("CPA_")
    official = pd.Series(inverse.sum(axis=0), labels)[output != 0]
    found = sam.multipliers(sam.aggregate(example("sweden-2018"), regions="all")).table["output"]
    assert len(found) == len(official) == 64
    np.testing.assert_allclose(found[official.index], official, rtol=0.002)
