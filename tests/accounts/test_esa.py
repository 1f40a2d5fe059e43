"""What ESA 2010 makes of each item: in kind, pensions, net figures, assets and companies' taxes."""

import json

import openpyxl
import pandas as pd
import pytest
from projects import assert_same_sam, notes, statuses, total
from sector_accounts import household_accounts, two_regions, value_added, with_sectors

import sam
from accounts import esa

pytestmark = pytest.mark.slow

NOBODY = [None] * 4
PENSIONS = [(12, 0), None, (0, 12), None]
LAND = [(5,), (-4,), (2,), (-3,)]


@pytest.fixture
def small(tmp_path):
    return two_regions(tmp_path / "project")


def declare(project, code, payer="government", **settings):
    """A transaction that brings N's households 30, and S's 10."""
    project.settings["transactions"] = {
        "it": {"payer": payer, "receiver": "household", "code": code}
    }
    project.source("transactions", "region,transaction,value", "N,it,30", "S,it,10", **settings)
    return project


def workbook_rows(result, sheet, folder):
    file = sam.export(result, format="xlsx", out=folder / "book.xlsx")
    rows = openpyxl.load_workbook(file, data_only=True)[sheet].iter_rows(values_only=True)
    return {caption: figures for caption, *figures in reversed(list(rows)) if caption}


def simulate(result, folder, *lines):
    (folder / "s.toml").write_text("\n".join(["format_version = 1", *lines]))
    found = sam.simulate(result, folder / "s.toml")
    assert found.audit.passed
    return found, found.levels.set_index(["measure", "region"]).sort_index()


LOSS = "[[shocks]]", 'variable = "capital_stock"', "percent = -5"


@pytest.mark.parametrize(
    ("label", "code", "expected"),
    [
        ("D.631 schools", "D.63", True),
        ("d_63", "D.63", True),
        ("D.7 D8", "D.8", True),
        ("D.6", "D.63", False),
        ("D.6 3rd pillar", "D.63", False),
        ("D.62", "D.63", False),
        ("DWL8", "D.8", False),
    ],
)
def test_a_code_is_known_however_it_is_spelt(label, code, expected):
    assert esa.is_under(label, code) is expected


def test_an_item_is_the_sum_of_its_widest_printed_parts(small):
    figures = {"D.41": 1, "D.421": 2, "D.422": 4, "D.44": 8, "D.441": 5, "D41G": 50}
    household_accounts(small, *(f"{r},{d},RECV,{n}" for r in "NS" for d, n in figures.items()))
    assert small.build().households["D.4 received"].tolist() == pytest.approx([15, 15])


def test_net_parts_and_depreciation_give_a_sectors_gross_surplus(small):
    parts = {"B2N": [(0, 52), (0, 0), (0, 8), None], "B3N": [None, None, (0, 20), None]}
    result = with_sectors(small, B2A3G=NOBODY, **parts).build()
    assert result.households["B.2g+B.3g"].sum() == pytest.approx(100 * 36 / 120)


# ---- Social transfers in kind


@pytest.mark.parametrize("code", ["D.63", "D63", "D.631", "D_63", "D.6.3", "d.632"])
@pytest.mark.parametrize("payer", ["government", "central_government"])
def test_transfers_in_kind_enter_adjusted_disposable_income_only(small, code, payer):
    plain, result = small.build(), declare(small, code, payer).build()
    assert_same_sam(result, plain)
    found = result.households
    pd.testing.assert_frame_equal(found[plain.households.columns], plain.households)
    assert found["B.7g"].tolist() == pytest.approx([225 + 30, 75 + 10])
    assert (found["B.7g"] - found["P.4"]).tolist() == pytest.approx(found["B.8g"].tolist())


def test_transfers_in_kind_are_stored_shown_and_merged(small, tmp_path):
    declare(small, "D.63").build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    assert sam.aggregate(result, regions="all").households["B.7g"].item() == pytest.approx(340)
    assert "Adjusted disposable income (B.7g)" in (result.path / "report.html").read_text("utf-8")
    rows = workbook_rows(result, "Households", tmp_path)
    assert rows["Adjusted disposable income (B.7g)"] == pytest.approx([255, 85, 340])


def test_the_accounts_give_transfers_in_kind_too(small):
    with_sectors(small, D631=[None, (60, 0), (4, 64), None])
    assert small.build().households["D.63"].tolist() == pytest.approx([30, 30])
    household_accounts(small, "N,D63,RECV,1", "S,D63,RECV,2")
    assert small.build().households["D.63"].tolist() == pytest.approx([20, 40])


def test_incomplete_transfers_in_kind_stop_no_build(small):
    household_accounts(small, "N,D5,PAID,1", "S,D5,PAID,1", "N,D63,RECV,1", "S,D63,RECV,:")
    assert "B.7g" not in small.build().households


def test_a_confidential_transfer_in_kind_is_in_no_account(small):
    result = declare(small, "D.63", confidential=[{"region": "N"}]).build()
    assert not {"D.63", "B.7g", "P.4"} & set(result.households)
    assert any("leave out transfers in kind" in note.text for note in notes(result, "warning"))


# ---- The change in pension entitlements


def test_the_pension_adjustment_enters_households_saving_only(small):
    plain, result = small.build().households, declare(small, "D.8", "firm").build().households
    pd.testing.assert_frame_equal(result[["B.6g", "P.3"]], plain[["B.6g", "P.3"]])
    small.edit("transactions.csv", "S,it,10", "S,it,50")
    assert (small.build().households["B.8g"] - plain["B.8g"]).tolist() == pytest.approx([30, 50])


@pytest.mark.parametrize("code", ["D.8", "D8"])
def test_compare_explain_and_the_report_leave_it_out_of_disposable_income(small, code):
    plain, result = small.build(), declare(small, code, "firm").build()
    for new in (result, result.sam.to_frame()):
        change = sam.compare(plain, new).bridge["change"]
        assert not change.xs("disposable_income", level="figure").any()
        assert change["N"][["pension_adjustment", "saving"]].tolist() == pytest.approx([30, 30])
    explained = sam.explain(result, "disposable_income", region="N")
    assert (explained.value, explained.reached) == (pytest.approx(225), True)
    steps = {s["step"]: s["end"] for s in sam.charts.bridge(result, "N").datasets["steps"]}
    ends = [steps[s] for s in ("Disposable income", "Change in pension entitlements", "Saving")]
    assert ends == pytest.approx([225, 255, 30])
    assert "Gap in saving" not in steps


def test_the_model_saves_the_pension_adjustment(small, tmp_path):
    _, plain = simulate(with_sectors(small).build(), tmp_path, *LOSS)
    result = with_sectors(small, D8=PENSIONS).build()
    found, levels = simulate(result, tmp_path, *LOSS)
    for measure in ("nominal_disposable_income", "real_household_spending"):
        pd.testing.assert_frame_equal(levels.loc[measure], plain.loc[measure])
    assert levels.loc["nominal_disposable_income", "benchmark"]["All"].item() == pytest.approx(236)
    more = (
        levels.loc["real_household_saving", "level"] - plain.loc["real_household_saving", "level"]
    )
    assert more["All"].item() == pytest.approx(12)
    prices = levels.loc["consumer_price_index", "level"]["All"].item()
    assert found.sam["distribution::D.8", "firm::"] == pytest.approx(12 * prices)


# ---- Net accounts

GROSS = ["B.2g+B.3g", "B.5g", "B.6g", "B.8g", "B.6g per head"]


@pytest.mark.parametrize("rows", [["surplus,X,100"], ["surplus,X,60", "wear,X,40"]])
def test_net_household_accounts_are_shown_as_net(small, tmp_path, command, rows):
    value_added(small, *rows)
    household_accounts(small, "N,B2A3N,BAL,30", "S,B2A3N,BAL,10", "N,D5,PAID,20", "S,D5,PAID,5")
    _, printed, _ = command("build", small.save(), "--out", tmp_path / "out")
    result = sam.load(tmp_path / "out")
    for table in (result.households, pd.read_csv(result.path / "households.csv", index_col=0)):
        assert table[GROSS].isna().all(axis=None)
        assert table.loc["N", ["B.2n+B.3n", "B.5n", "B.6n"]].tolist() == pytest.approx(
            [30, 180, 160]
        )
        assert table.loc["N", "B.8n"] == pytest.approx(160 - 300 * 160 / 215)
    book = workbook_rows(result, "Households", tmp_path)
    assert book["Disposable income, net (B.6n)"] == pytest.approx([160, 55, 215])
    assert book["Households consume or save their income"][:2] == [0, 0]
    for shown in (printed, (result.path / "report.html").read_text("utf-8"), str(list(book))):
        assert "B.6n" in shown
        assert "B.6g" not in shown


def test_a_surplus_that_leaves_depreciation_to_the_firm_is_net(small):
    value_added(small, "surplus,X,60", "wear,X,40")
    small.settings["income"] = {"surplus_to": "firm"}
    small.source("household_surplus", "region,factor,value", "N,surplus,9", "S,surplus,3")
    found = small.build().households.loc["N"]
    assert (found["B.6n"], pd.isna(found["B.6g"])) == (pytest.approx(159), True)
    small.edit("household_surplus.csv", "S,surplus,3", "S,surplus,3\nN,wear,2\nS,wear,1")
    assert small.build().households.loc["N", ["B.6n", "B.6g"]].tolist() == pytest.approx([159, 161])


def test_net_shares_of_a_gross_national_surplus_are_gross(small):
    household_accounts(with_sectors(small), "N,B2A3N,BAL,1", "S,B2A3N,BAL,2")
    assert small.build().households["B.2g+B.3g"].tolist() == pytest.approx([10, 20])


# ---- Non-produced assets


def borrowed(result):
    return total(result, "net_borrowing", origin="abroad")


@pytest.mark.parametrize("code", ["NP", "NP.1", "K.2"])
def test_non_produced_assets_are_deducted_from_net_lending(small, code):
    plain, result = with_sectors(small).build(), with_sectors(small, **{code: LAND}).build()
    assert borrowed(result) == pytest.approx(borrowed(plain) + 3)
    pd.testing.assert_frame_equal(result.balances, plain.balances)
    # S has half of the people, whose government sells 4, and 65.5 of households' income of 226.
    lent = [total(own, "net_borrowing", destination="S") for own in (plain, result)]
    assert lent[1] - lent[0] == pytest.approx(2 * 65.5 / 226 - 4 / 2)
    assert sam.explain(result, "capital::NP", "capital::").reached
    assert not notes(result, "warning", "read")


def test_assets_that_do_not_add_up_are_named(small):
    plain = with_sectors(small).build()
    result = with_sectors(small, NP=[(50,), (-4,), None, (-3,)]).build()
    assert borrowed(result) == pytest.approx(borrowed(plain) + 3)
    (warning,) = notes(result, "warning", "read")
    assert "NP in sector_accounts.csv adds up to 43" in warning.text


def test_the_pool_of_assets_passes_through_every_analysis(small, tmp_path):
    plain, result = with_sectors(small).build(), with_sectors(small, NP=LAND).build()
    found, _ = simulate(result, tmp_path)
    assert sam.compare(result, found.sam).same_figures
    for options in ({"regions": "all"}, {"fold": "regional"}, {"fold": "national"}):
        assert sam.audit(sam.aggregate(result, **options)).passed
    pd.testing.assert_frame_equal(sam.io_table(result).final_use, sam.io_table(plain).final_use)


# ---- Companies' taxes


def test_only_households_income_tax_goes_to_their_regions(small):
    household_accounts(with_sectors(small), "N,D5,PAID,1", "S,D5,PAID,3")
    result = small.build()
    revenue = [
        result.sam[f"government:{region}:", "distribution::D.5"] for region in ("N", "S", "")
    ]
    assert revenue == pytest.approx([10, 30, 10])
    assert sam.explain(result, "government::", "distribution::D.5").reached


def test_a_modelled_part_of_the_sector_accounts_marks_its_own_transactions(small):
    first = with_sectors(small, D7=NOBODY).sources["sector_accounts"]
    small.write("guess.csv", "sector,item,direction,value", "S11,D7,PAID,4", "S2,D7,RECV,4")
    small.sources["sector_accounts"] = [first, first | {"file": "guess.csv", "status": "modelled"}]
    result = small.build()
    assert statuses(result, "transactions", transaction="D.7 paid") == {"modelled"}
    assert statuses(result, "transactions", transaction="D.4 paid", payer="firm") == {"observed"}


def test_a_result_without_a_memorandum_keeps_its_gross_codes(small, tmp_path):
    """As one that an earlier release wrote."""
    household_accounts(small, "N,B2A3N,BAL,30", "S,B2A3N,BAL,10")
    result = small.build(out=tmp_path / "out")
    record = json.loads((result.path / "datapackage.json").read_bytes())
    del record["memorandum"]
    earlier = type(result)(type(result.description).model_validate(record), result.tables, ())
    assert earlier.households["B.6g"].tolist() == pytest.approx([180, 60])
