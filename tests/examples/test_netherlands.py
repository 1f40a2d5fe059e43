"""One region from Eurostat's replies. Expected figures are totals printed in those replies."""

import pytest
from projects import lines, total

import sam


@pytest.fixture(scope="module")
def result(example):
    return example("netherlands-2019")


def test_it_passes_with_the_published_totals(result):
    nation = result.balances.sum()
    assert result.audit.passed
    assert nation["value_added"] == pytest.approx(724_960)
    assert nation["gdp"] == pytest.approx(813_055)
    assert total(result, "make") == pytest.approx(1_569_815)
    assert total(result, "intermediate_use") == pytest.approx(844_855)
    assert total(result, "factor_payments", factor="P51C") == pytest.approx(133_227)


def test_exports_beyond_output_are_re_exports_and_no_local_sale_is_negative(result):
    assert lines(result, "trade")["value"].min() >= 0
    # Computers: exports of 69,276 bear at most 22,086 of margins and taxes. Output is 20,262.
    assert total(result, "re_exports", commodity="C26") >= 69_276 - 22_086 - 20_262
    assert total(result, "exported_output", commodity="C26") <= 20_262


def test_travel_turns_domestic_consumption_into_national(result):
    nation = result.balances.sum()
    assert total(result, "tourism", origin="abroad") == pytest.approx(16_593)
    assert total(result, "spending_abroad") == pytest.approx(15_353)
    assert nation["household_consumption_market"] == pytest.approx(348_862)
    assert nation["household_consumption_residence"] == pytest.approx(347_622)


def test_foreign_trade_meets_its_totals_after_the_cif_fob_adjustment(result):
    exports = total(result, "exports") + total(result, "tourism", origin="abroad")
    imports = sum(total(result, name) for name in ("imports", "re_exports", "spending_abroad"))
    assert (exports, imports) == pytest.approx((671_077, 591_359))
    assert total(result, "exports", commodity="cif_fob") == pytest.approx(-2_267)
    assert lines(result, "trade", commodity="cif_fob").empty


def test_the_gap_to_the_sector_accounts_is_a_difference_between_sources(result):
    (note,) = [note for note in result.notes if "739,508" in note.text]
    assert "724,960" in note.text


def test_non_produced_assets_are_deducted_from_net_lending(result):
    # The rest of the world pays 808 of capital transfers and gets 1,048, and sells 1,812 of assets.
    lent = result.balances["current_account"].sum() + 808 - 1_048 - 1_812
    assert total(result, "net_borrowing", origin="abroad") == pytest.approx(-lent)


def test_pensions_and_transfers_in_kind_are_no_disposable_income(result):
    own, homes = result.balances.loc["NL"], result.households.loc["NL"]
    disposable = sam.compare(result, result).bridge.loc[("NL", "disposable_income"), "new"]
    assert disposable == pytest.approx(own["primary_income"] + own["net_transfers"] - 30_106)
    assert homes["B.7g"] - homes["B.6g"] == pytest.approx(145_533)
