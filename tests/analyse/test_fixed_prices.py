"""Accounts at fixed prices."""

import numpy as np
import pandas as pd
import pytest
from projects import CASES, small_project

import sam
from accounts.sparse import SparseTable
from sam.result.result import Result

COMMODITIES = ["GOODS", "SERVICES", "HOUSING", "TRADE"]


def indices(output, **others):
    return pd.DataFrame({"commodity": COMMODITIES, "output": output, **others})


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (tmp_path / "prices.csv").write_text("\n".join(lines))
        return tmp_path / "prices.csv"

    return write


@pytest.fixture
def goods_and_shops(tmp_path):
    """Two regions, a quarter and three quarters of the same economy."""
    project = small_project(tmp_path / "small")
    project.settings["national"] |= {"margins": ["margin"], "product_taxes": ["tax"]}
    supply = (
        "G,MILL,600",
        "G,imports,180",
        "G,margin,110",
        "G,tax,66",
        "T,SHOP,110",
        "T,margin,-110",
    )
    project.source("supply", "commodity,supplier,value", *supply)
    use = "G,MILL,189", "G,SHOP,37.8", "G,households,529.2", "G,exports,200"
    project.source("use", "commodity,user,value", *use)
    project.source(
        "import_use", "commodity,user,value", "G,MILL,45", "G,SHOP,9", "G,households,126"
    )
    margins = "margin,G,MILL,27.5", "margin,G,SHOP,5.5", "margin,G,households,77"
    project.source("margin_use", "margin,commodity,user,value", *margins)
    taxes = "tax,G,MILL,16.5", "tax,G,SHOP,3.3", "tax,G,households,46.2"
    project.source("tax_use", "tax,commodity,user,value", *taxes)
    project.source("value_added", "component,industry,value", "pay,MILL,411", "surplus,SHOP,72.2")
    project.source("regional_indicator", "region,jobs", "N,1", "S,3")
    return project.build()


def test_a_case_worked_out_by_hand(goods_and_shops, file):
    """Output of 600 is 500 at fixed prices and exports of 200 are 160, so 400 sold at home are 340.

    Imports of 180 are 200, and margins of 110 are 100. Taxes follow the basic value, from 580 to
    540. The mill buys a quarter of what all that supplies, and the shop a twentieth.
    """
    prices = file("commodity,output,imports,exports", "G,120,90,125", "T,110,,")
    found = sam.deflate(goods_and_shops, prices)
    taxes = 66 * 540 / 580
    bought = 540 + 100 + taxes
    goods = found.commodities.loc["fixed"].xs("G", level="commodity")
    expected = {"output": 500, "imports": 200, "margins": 100, "product_taxes": taxes}
    expected |= {"business_purchases": 0.3 * bought, "shopping": 0.7 * bought, "exports": 160}
    assert goods.sum()[list(expected)].to_dict() == pytest.approx(expected)
    added = np.array([500 - bought / 4, 100 - bought / 20])
    by_industry = found.industries.loc["fixed", "value_added"].unstack()[["MILL", "SHOP"]]
    assert by_industry.to_numpy() == pytest.approx(np.outer([0.25, 0.75], added))
    assert found.value_added["current"].tolist() == pytest.approx([120.8, 362.4])


def test_one_rate_of_inflation_divides_every_figure(three_regions):
    found = sam.deflate(three_regions, indices(1.25))
    for table in (found.commodities, found.industries):
        pd.testing.assert_frame_equal(table.loc["fixed"] * 1.25, table.loc["current"], atol=1e-9)
    published = three_regions.balances["value_added"][found.value_added.index]
    assert found.value_added["current"].tolist() == pytest.approx(published.tolist())
    assert "none for imports or exports, which take those of output" in str(found)


def test_gdp_by_production_and_by_expenditure_agree_at_any_prices(three_regions):
    rng = np.random.default_rng(4)
    for _ in range(5):
        output, imports, exports = rng.uniform(0.8, 1.3, (3, 4))
        found = sam.deflate(three_regions, indices(output, imports=imports, exports=exports))
        fixed, industries = (t.loc["fixed"].sum() for t in (found.commodities, found.industries))
        assert industries["output"] == pytest.approx(([1000, 850, 250, 200] / output).sum())
        spent = fixed[["shopping", "tourism", "government_purchases", "investment", "exports"]]
        on_exports = fixed["margin_supply"] - fixed["margins"]
        assert industries["value_added"] + fixed["product_taxes"] == pytest.approx(
            spent.sum() + on_exports - fixed["imports"]
        )


def test_inputs_that_are_bought_abroad_or_elsewhere_are_deflated():
    result = sam.build(CASES / "borders")
    names = result.tables["make"].axes["commodity"]
    prices = pd.DataFrame({"commodity": names, "output": 1.0, "imports": 2.0})
    found = sam.deflate(result, prices)
    inputs = found.industries["intermediate_use"].groupby("prices").sum()
    inland = found.commodities["business_purchases"].groupby("prices").sum()
    bought = result.tables["business_purchases"].by("origin", "destination")
    abroad, visitors = (bought.pick(**{end: "abroad"}).total for end in ("destination", "origin"))
    assert abroad > 0
    assert inputs["current"] == pytest.approx(inland["current"] + abroad - visitors)
    assert inland["fixed"] - visitors < inputs["fixed"] - abroad / 2 < inland["fixed"] + 1e-9


def test_a_result_that_does_not_balance_is_caught(three_regions):
    flow = three_regions.tables["shopping"]
    wrong = SparseTable.of(flow.axes, flow.codes, flow.values + np.eye(len(flow))[0], 0)
    result = Result(three_regions.description, {**three_regions.tables, "shopping": wrong}, ())
    with pytest.raises(sam.NoSolutionError, match="Supply and use differ at current prices"):
        sam.deflate(result, indices(1.1))


def test_the_base_is_told_or_asked_for(three_regions):
    ones = np.array([1.1, 0.95, 1.3, 1.02])
    expected = sam.deflate(three_regions, indices(ones)).value_added
    pd.testing.assert_frame_equal(
        sam.deflate(three_regions, indices(100 * ones)).value_added, expected
    )
    with pytest.raises(sam.InputError, match="base is not evident"):
        sam.deflate(three_regions, indices(10 * ones))
    found = sam.deflate(three_regions, indices(1000 * ones), base=100)
    assert found.value_added["fixed"].tolist() == pytest.approx(list(expected["fixed"] / 10))


GOOD = "GOODS,110,105", "SERVICES,104,101", "HOUSING,103,", "TRADE,102,"
HEAD = "commodity,output,imports"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((HEAD, *GOOD[:2]), "no deflator for HOUSING, TRADE"),
        ((HEAD, "GOODS,110,", *GOOD[1:]), "C2: the cell is blank"),
        ((HEAD, "GOODS,:,105", *GOOD[1:]), 'B2: ":" marks a missing value'),
        ((HEAD, "GOODS,0,105", *GOOD[1:]), "B2: .* is not above zero"),
        ((HEAD, "GOODS,1.1,105", *GOOD[1:]), "B2: .* another base"),
        ((HEAD, "GODS,110,105", *GOOD[1:]), 'A2: .* Did you mean "GOODS"'),
        ((HEAD, *GOOD, "GOODS,1,1"), 'A6: "GOODS" stands in A2 too'),
        (("commodity,output,import", *GOOD), 'C1: .* Did you mean "imports"'),
        (("commodity,exports,imports", *GOOD), "no column for output"),
        ((HEAD,), "no table of deflators"),
        (("commodity,output,exports", "GOODS,190,20", "SERVICES,99,99", *GOOD[2:]), "leave a vol"),
    ],
)
def test_a_bad_file_is_refused_by_cell(three_regions, file, lines, message):
    with pytest.raises(sam.InputError, match=message):
        sam.deflate(three_regions, file(*lines))


def test_both_tables_are_written_and_nothing_is_overwritten(three_regions, file, tmp_path):
    prices, out = file("Prices of 2015", "", HEAD, *GOOD, "Total,106,104"), tmp_path / "fixed.csv"
    sam.deflate(three_regions.path, prices, out=out)
    for written in (out, tmp_path / "fixed.industries.csv"):
        output = pd.read_csv(written).groupby("prices")["output"].sum()
        assert output["fixed"] == pytest.approx(1000 / 1.1 + 850 / 1.04 + 250 / 1.03 + 200 / 1.02)
    with pytest.raises(sam.InputError, match="it exists"):
        sam.deflate(three_regions.path, prices, out=out)
    with pytest.raises(sam.InputError, match="not a result"):
        sam.deflate(prices, prices)


def test_the_command_prints_value_added_by_region(three_regions, file, command):
    prices = file("commodity,deflator", *(f"{name},125" for name in COMMODITIES))
    status, output, _ = command("deflate", three_regions.path, "--deflators", prices)
    assert status == 0
    assert "All regions 1,400 1,120" in " ".join(output.split())
