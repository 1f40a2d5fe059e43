"""A result that is balanced again keeps the figures that it was built to meet."""

import pandas as pd
import pytest

import sam

PAY = "factor_demand:CITY:labour", "activity:CITY:IND"
REGIONS = ("CITY", "SUBURB", "COAST")


def override(value, cell=PAY):
    return pd.DataFrame([[*cell, value, "A survey"]], columns=["row", "column", "value", "reason"])


def pay(matrix):
    return sum(matrix[f"factor_demand:{r}:labour", f"activity:{r}:IND"] for r in REGIONS)


def moves(balanced):
    return [text for text in balanced.warnings if "built to meet" in text or "GDP" in text]


@pytest.mark.parametrize("method", ["stone_byron", "cross_entropy", "ras"])
def test_the_nation_and_the_regional_accounts_hold(method, three_regions):
    balanced = sam.balance(three_regions.path, overrides=override(150), method=method)
    found = balanced.audit.balances
    assert balanced.sam[PAY] == 150
    assert found["gdp_market_place"].sum() == pytest.approx(1550)
    assert pay(balanced.sam) == pytest.approx(pay(three_regions.sam))
    pd.testing.assert_series_equal(found["value_added"], three_regions.balances["value_added"])
    assert not moves(balanced)


def test_a_result_comes_back_unchanged(three_regions):
    balanced = sam.balance(three_regions)
    assert (balanced.sam.matrix != three_regions.sam.matrix).nnz == 0
    assert not balanced.warnings


def test_a_regional_source_gives_way_before_the_nation(three_regions):
    """The pay is more than all the value added that the regional accounts give the industry."""
    balanced = sam.balance(three_regions, overrides=override(230))
    assert balanced.audit.balances["gdp_market_place"].sum() == pytest.approx(1550)
    assert pay(balanced.sam) == pytest.approx(pay(three_regions.sam))
    assert "regional value added in regional_value_added.csv, CITY, IND" in moves(balanced)[0]


def test_a_move_of_the_nation_is_stated(three_regions):
    national = pay(three_regions.sam)
    target = pd.DataFrame({"row": "factor_demand:*:labour", "column": "activity:*:IND"}, [0])
    balanced = sam.balance(three_regions, targets=target.assign(value=national + 20))
    assert pay(balanced.sam) == pytest.approx(national + 20)
    assert any(f"from {national:g} to {national + 20:g}" in text for text in moves(balanced))
    gdp = balanced.audit.balances["gdp_market_place"].sum()
    assert gdp > 1551
    assert moves(balanced)[-1] == f"The nation's GDP moved from 1,550 to {gdp:,.6g}."


def test_an_uncertain_source_gives_way_by_its_reliability(project):
    project.sources["regional_value_added"]["reliability"] = 0.05
    balanced = sam.balance(project.build(), overrides=override(150))
    assert "regional value added" in balanced.record.totals[0].where
    assert balanced.audit.balances["gdp_market_place"].sum() == pytest.approx(1550)
