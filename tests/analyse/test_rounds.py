"""Type II as offices compute it, one region alone, the three rounds, and shocks on a table."""

import numpy as np
import pandas as pd
import pytest
from projects import small_project

import sam
from accounts import Activity, BusinessPurchase, Margin, Market, Product

A, PAY, BOUGHT = np.array([[0.15, 0.25], [0.2, 0.05]]), np.array([0.3, 0.25]), np.array([40, 320])


def table(regions=("", ""), **more):
    output = np.array([1000, 2000])
    more = {"pay": PAY * output, "household_spending": BOUGHT} | more
    sectors = list(zip(regions, "ab", strict=True))
    added = output * (0.9 - A.sum(axis=0))
    return sam.IOTable.from_flows(A * output, output, value_added=added, sectors=sectors, **more)


def closed(income):
    return np.linalg.inv(np.eye(3) - np.block([[A, BOUGHT[:, None] / income], [PAY, 0]]))


@pytest.mark.parametrize(
    ("known", "asked", "income", "words"),
    [
        (None, None, 800, "their pay"),
        (1200, None, 1200, "whole income"),
        (1200, "pay", 800, "their pay"),
        (None, 1500, 1500, "whole income"),
    ],
)
def test_households_spend_out_of_pay_or_their_whole_income(known, asked, income, words):
    found = sam.multipliers(table(household_income=known), kind="type2", household_income=asked)
    np.testing.assert_allclose(found.table["output"], closed(income)[:2, :2].sum(axis=0))
    assert words in found.basis[-1]


@pytest.mark.slow
def test_a_result_knows_both_bases(tmp_path):
    """Of 400, inputs are 100 and pay is 200. Households have 300, and spend 150."""
    project = small_project(tmp_path, regions=["N"])
    project.edit("use.csv", "X,households,300", "X,households,150\nX,investment,150")
    result = project.build()
    for source in (result, sam.io_table(result)):
        for base, spent in (("whole", 150 / 300), ("pay", 150 / 200)):
            found = sam.impact(source, {"N:X": 1}, kind="type2", household_income=base)
            assert found.table["output"].item() == pytest.approx(1 / (0.75 - 0.5 * spent))
            np.testing.assert_allclose(found.leakages[["net", "in_the_end"]].sum(), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"household_income": "whole"}, "does not know households' whole income"),
        ({"household_income": "1,200"}, '"1,200" is no income'),
        ({"household_income": -5}, '"-5" is no income'),
        ({"household_income": 1.2}, "1.2 does not fit households' spending of 360"),
        ({"household_income": {"N": 900}}, "Give a figure for each"),
        ({"household_income": 900, "kind": "type1"}, "only with type II"),
        ({"region": "N"}, 'no region "N"'),
    ],
)
def test_a_bad_base_or_region_is_refused(options, message):
    with pytest.raises(sam.InputError, match=message):
        sam.multipliers(table(), **{"kind": "type2"} | options)


def test_spending_in_several_regions_must_say_whose_it_is():
    with pytest.raises(sam.InputError, match="households of N, S each buy"):
        table("NS")


def test_the_rounds_of_a_table_worked_out_apart():
    first, second = np.linalg.inv(np.eye(2) - A), closed(800)[:2, :2]
    rounds = {"direct": np.eye(2), "indirect": first - np.eye(2), "induced": second - first}
    per_unit = sam.multipliers(table(), kind="type2", split=True).table
    shock = sam.impact(table(), {"b": 10}, kind="type2", split=True).industries
    for name, effects in rounds.items():
        np.testing.assert_allclose(per_unit[f"income_{name}"], PAY @ effects)
        np.testing.assert_allclose(shock[f"output_{name}"], 10 * effects[:, 1])


@pytest.mark.slow
@pytest.mark.parametrize("account", ["activity:CITY:IND", "household:COAST:", "market:CITY:GOODS"])
def test_the_rounds_of_a_shock_are_those_of_the_kinds(three_regions, account):
    first = sam.impact(three_regions, {account: 1}).table
    found = sam.impact(three_regions, {account: 1}, kind="sam", split=True)
    for name in ("output", "income", "income_at_residence", "jobs"):
        early = found.table[f"{name}_direct"] + found.table[f"{name}_indirect"]
        np.testing.assert_allclose(early, first[name], atol=1e-12)
    by_region = found.industries.groupby("region", sort=False).sum()
    pd.testing.assert_frame_equal(by_region, found.table[by_region.columns], atol=1e-12)
    per_unit = sam.multipliers(three_regions, kind="sam", split=True).table.loc[account]
    np.testing.assert_allclose(found.table.sum()[per_unit.index], per_unit, atol=1e-12)


def test_the_direct_effect_of_a_purchase_is_at_its_first_producers(three_regions):
    """The nation's services hold 50 of imports and 50 of taxes in 950."""
    nation = sam.aggregate(three_regions, regions="all")
    found = sam.impact(nation, {"market:ALL:SERVICES": 1}, split=True).industries["output_direct"]
    domestic = 1 - 50 / 950 - 50 / 900
    np.testing.assert_allclose(found, domestic * np.array([30, 820, 0]) / 850, rtol=0.01)


@pytest.mark.parametrize("region", ["CITY", "COAST"])
def test_one_region_alone_has_the_multipliers_of_its_own_table(three_regions, region):
    own = sam.io_table(three_regions, region=region)
    inverse = np.linalg.inv(np.eye(3) - own.flows.toarray() / own.output.to_numpy())
    found = sam.multipliers(three_regions, region=region.lower())
    np.testing.assert_allclose(found.table["output"], inverse.sum(axis=0))
    assert f"in {region} alone" in found.basis[0]
    assert "all regions together" in sam.multipliers(three_regions).basis[0]
    shock = sam.impact(three_regions, {f"{region}:IND": 1}, region=region)
    assert shock.table["output"].sum() == pytest.approx(inverse[:, 0].sum())
    assert shock.leakages["net"].sum() == pytest.approx(1)
    with pytest.raises(sam.InputError, match="outside the region"):
        sam.impact(three_regions, {"SUBURB:IND": 1}, region=region)


def test_a_shock_on_a_table_of_two_regions():
    given, output = table("NS", household_spending=None), np.linalg.solve(np.eye(2) - A, [100, 0])
    found = sam.impact(given, {("N", "a"): 100})
    np.testing.assert_allclose(found.table["output"], output)
    np.testing.assert_allclose(found.leakages.loc["trade"].iloc[:2], [0.2, 0.25] * output)
    assert found.leakages.loc["other_inputs", "in_the_end"] == pytest.approx(0.1 * output.sum())
    np.testing.assert_allclose(found.leakages[["net", "in_the_end"]].sum(), 100)
    alone = sam.impact(given, {"N:a": 100}, region="N")
    assert alone.table["output"].to_dict() == pytest.approx({"N": 100 / 0.85})
    np.testing.assert_allclose(alone.leakages[["net", "in_the_end"]].sum(), 100)


def test_account_types_name_the_endogenous_accounts(three_regions):
    types = [Activity, BusinessPurchase, Market, Margin, Product]
    found = sam.multipliers(three_regions, endogenous=types).table["output"]
    expected = sam.multipliers(three_regions).table["output"]
    pd.testing.assert_series_equal(found[expected.index], expected)
    assert len(sam.multipliers(three_regions, endogenous=Activity).table) == 9


def test_scotlands_official_multipliers_come_out_of_its_table(shared):
    """The income was found by fitting to type II, so this tests the formula and not the figure."""
    path = shared / "scotland-2019" / "Scotland_IO_2019.xlsx"
    sheets = ["IxI", "Type I multipliers", "Type II multipliers"]
    book = pd.read_excel(path, sheets, header=None, engine="openpyxl")
    sheet = book["IxI"].set_index(1)
    given = sam.IOTable.from_flows(
        sheet.iloc[7:105].loc[:, 3:100].to_numpy(float),
        sheet.loc["TOut", 3:100].to_numpy(float),
        sectors=sheet.index[7:105],
        pay=sheet.loc["CoE", 3:100].to_numpy(float),
        household_spending=sheet.iloc[7:105][102].to_numpy(float),
        household_income=156_241,
    )
    for kind, name in (("type1", "Type I"), ("type2", "Type II")):
        official = book[f"{name} multipliers"].set_index(1).rename(str)
        found = sam.multipliers(given, kind=kind).table.droplevel("region")
        assert len(found) == 97
        expected = official.loc[found.index, [3, 5]].to_numpy(float)
        np.testing.assert_allclose(found[["output", "income"]], expected, atol=1e-4, rtol=0)
