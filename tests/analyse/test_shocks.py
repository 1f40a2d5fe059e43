"""Shocks to accounts outside the circuit, and shocks that are out of all proportion."""

import pandas as pd
import pytest
from sector_accounts import two_regions, with_sectors

import sam

_PRODUCTION = ["activity", "business_purchase", "market", "margin", "product"]
_HOUSEHOLDS = ["household", "household_purchase", "tourist_purchase"]
KINDS = {
    "type1": _PRODUCTION,
    "type2": [*_PRODUCTION, *_HOUSEHOLDS, "factor_*:labour"],
    "sam": [*_PRODUCTION, *_HOUSEHOLDS, "factor_*"],
}
"""The endogenous accounts of three-regions."""


def at_markets(matrix, label, amount):
    """Where a payment ends if it is followed, cell by cell, through the purchase accounts."""
    cells = matrix.to_frame()
    names = {
        end: cells[[f"{end}_{part}" for part in ("kind", "region", "item")]].agg(":".join, axis=1)
        for end in ("row", "column")
    }
    paid = pd.Series(cells["value"].to_numpy(), names["row"])[(names["column"] == label).to_numpy()]
    ends = pd.Series(dtype=float)
    for receiver, value in (amount * paid / paid.sum()).items():
        kind, _, item = receiver.split(":")
        onward = kind.endswith("_purchase") or kind == "export" or (kind == "capital" and item)
        own = at_markets(matrix, receiver, value) if onward else pd.Series({receiver: value})
        ends = ends.add(own, fill_value=0)
    return ends


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("account", ["government:CITY:", "household:CITY:", "capital:CITY:"])
def test_an_institution_spends_a_shock_once_and_it_reaches_the_markets(
    three_regions, kind, account
):
    per_unit = sam.multipliers(three_regions, endogenous=KINDS[kind]).table["output"]
    ends = at_markets(three_regions.sam, account, 100)
    expected = 100 * per_unit[account] if account in per_unit else (ends * per_unit).sum()
    found = sam.impact(three_regions, {account: 100}, kind=kind)
    assert found.table["output"].sum() == pytest.approx(expected)
    assert expected > 20
    assert found.leakages[["net", "in_the_end"]].sum().tolist() == pytest.approx([100, 100])


def test_a_households_shock_in_figures(tmp_path):
    """It saves nothing, and a quarter of output is inputs."""
    result = two_regions(tmp_path).build()
    found = sam.impact(result, {"household:N:": 30})
    assert found.table[["output", "value_added"]].sum().tolist() == pytest.approx([40, 30])


def test_benefits_reach_households_through_their_pool(tmp_path):
    result = with_sectors(two_regions(tmp_path)).build()
    cells = result.sam
    outlays = cells.to_frame().query("column_kind == 'government' and column_region == 'S'")
    shock = {"government:S:": outlays["value"].sum()}
    found = sam.impact(result, shock, kind="type2")
    # S's government pays 22 of benefits, 4 of interest and 2.5 of other transfers.
    received = 22 * 42 / 44 + 4 * 40 / 65 + 2.5 * 4 / 8
    pay = found.table["income_at_residence"].sum()
    assert found.table["household_income"].sum() == pytest.approx(received + pay)


def test_a_shock_passes_through_the_purposes_of_consumption():
    payments = {
        ("government:R:", "component:R:COFOG 09"): 10,
        ("component:R:COFOG 09", "government_purchase:R:G"): 10,
        ("government_purchase:R:G", "market:R:G"): 10,
        ("market:R:G", "product:R:G"): 8,
        ("market:R:G", "rest_of_world::"): 2,
        ("product:R:G", "activity:R:I"): 8,
        ("activity:R:I", "tax:R:D.29"): 8,
    }
    parts = [f"{end}_{part}" for end in ("column", "row") for part in ("kind", "region", "item")]
    lines = [[*payer.split(":"), *to.split(":"), n] for (payer, to), n in payments.items()]
    found = sam.impact(pd.DataFrame(lines, columns=[*parts, "value"]), {"government:R:": 5})
    assert found.table.loc["R", "output"] == pytest.approx(4)


@pytest.mark.parametrize("kind", KINDS)
def test_shocks_add_up(three_regions, kind):
    shocks = {"government:CITY:": 5, "factor_demand:CITY:capital": 7, "activity:CITY:IND": 9}
    apart = sum(sam.impact(three_regions, dict([s]), kind=kind).table for s in shocks.items())
    pd.testing.assert_frame_equal(sam.impact(three_regions, shocks, kind=kind).table, apart)


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        ("activity:CITY:IND=-40000", "more than there is from activity:CITY:IND (-40,000 against"),
        ("export:CITY:GOODS=-40000", "more than there is from export:CITY:GOODS"),
        ("activity:CITY:IND=-399", "take output below zero, in activity:CITY:IND"),
        ("activity:CITY:IND=1e6", "over 10 times activity:CITY:IND"),
        ("tax:CITY:product_taxes=1", "None of the shock reaches"),
    ],
)
def test_a_shock_that_cannot_be_meant_is_named(three_regions, command, shock, words):
    status, printed, _ = command("multipliers", three_regions.path, "--shock", shock)
    assert status == 0
    assert words in " ".join(printed.split())


@pytest.mark.parametrize("amount", [-100, 100])
def test_an_ordinary_shock_is_not_doubted(three_regions, amount):
    notes = sam.impact(three_regions, {"activity:CITY:IND": amount}, kind="type2").notes
    assert not [note for note in notes if "shock" in note]


@pytest.mark.parametrize("amount", ["1,000", "30%", "1 000", "1,5", "nan"])
def test_an_amount_that_is_no_plain_number_is_refused(three_regions, command, amount):
    shock = f"activity:CITY:IND={amount}"
    status, _, errors = command("multipliers", three_regions.path, "--shock", shock)
    assert (status, amount in errors) == (2, True)


@pytest.mark.parametrize("variable", ["capital_stock", "export_demand", "government_gdp_share"])
def test_the_model_refuses_to_take_away_more_than_there_is(three_regions, tmp_path, variable):
    lines = "format_version = 1", "[[shocks]]", f'variable = "{variable}"', "percent = -10000"
    (tmp_path / "s.toml").write_text("\n".join(lines))
    with pytest.raises(sam.InputError, match=variable):
        sam.simulate(three_regions, tmp_path / "s.toml")
