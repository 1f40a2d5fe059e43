"""Sector accounts, household accounts and types of institution, on figures worked out by hand."""

import pandas as pd
import pytest
from projects import notes, small_project, statuses, total
from sector_accounts import household_accounts, two_regions, value_added, with_sectors

import sam

pytestmark = pytest.mark.slow


@pytest.fixture
def small(tmp_path):
    return two_regions(tmp_path / "project")


def test_the_sector_accounts_give_each_region_its_household_account(small, tmp_path):
    with_sectors(small).build(out=tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "households.csv", index_col="region")
    # Pay of 150 loses 5% to abroad and gains half of 6. Households own 30% of the surplus of 100.
    pay, surplus = 150 * 0.95 + 3, 15
    share = (pay + surplus) / (196 + 30)
    primary = pay + surplus + share * (40 - 4)
    disposable = primary - share * (40 + 30) + 21 + 1
    expected = {
        "D.1": pay,
        "B.2g+B.3g": surplus,
        "B.5g": primary,
        "D.5": share * 40,
        "B.6g": disposable,
    }
    assert table.loc["N", list(expected)].to_dict() == pytest.approx(expected)
    assert table.loc["N", "B.6g per head"] == pytest.approx(disposable * 1e6 / 1000)
    assert table[["B.6g", "P.3", "B.8g"]].sum().tolist() == pytest.approx([236, 300, -64])


def test_every_sector_ends_with_its_own_saving_and_the_gap_is_reported(small):
    result = with_sectors(small).build()
    saved = {kind: total(result, "saving", institution=kind) for kind in ("firm", "government")}
    assert saved == pytest.approx(
        {"firm": 60 - 45 - 10 - 1, "government": 10 - 6 + 50 + 30 - 44 - 5}
    )
    assert result.sam["capital::", "rest_of_world::"] == pytest.approx(4 + 15 + 2 + 4)
    gap = next(note for note in notes(result, "adjustment") if "between sources" in note.text)
    assert (gap.size, "306" in gap.text) == (6, True)


def test_consumption_of_fixed_capital_has_its_own_owners_and_gives_net_figures(small):
    small.source(
        "value_added", "component,industry,value", "pay,X,200", "surplus,X,60", "wear,X,40"
    )
    small.settings["national"]["fixed_capital"] = "wear"
    nation = with_sectors(small).build().households.sum()
    assert nation[["P.51c", "B.2g+B.3g"]].tolist() == pytest.approx([8, 8 + 60 * 28 / 80])
    assert nation["B.6n"] == pytest.approx(nation["B.6g"] - 8)


def test_taxes_that_go_abroad_do(small):
    small.source(
        "value_added", "component,industry,value", "pay,X,200", "surplus,X,80", "rates,X,20"
    )
    small.settings["national"]["production_taxes"] = "rates"
    result = with_sectors(
        small, D29=[None, None, None, (0, 6)], D39=[None, None, None, (2, 0)]
    ).build()
    assert result.sam["rest_of_world::", "tax:N:rates"] == pytest.approx(3)
    assert result.sam["government:N:", "tax:N:rates"] == pytest.approx(12)


def test_capital_transfers_change_lending_and_not_saving(small):
    plain = with_sectors(small).build()
    result = with_sectors(small, D9=[(0, 5), (2, 0), None, (3, 0)]).build()
    pd.testing.assert_series_equal(result.balances["saving"], plain.balances["saving"])
    assert result.sam["distribution::D.9", "capital:N:"] == pytest.approx(1)
    assert result.sam["capital::", "rest_of_world::"] == pytest.approx(25 - 3)


def test_sectors_that_do_not_add_up_are_refused(small):
    with_sectors(small, D4=[(50, 5), (8, 2), (4, 40), None])
    assert "the sectors pay 62 of D.4, but receive 47" in small.problems()[0]


def test_regional_household_accounts_are_shares_of_the_sector_accounts(small):
    household_accounts(
        with_sectors(small), "N,D5,PAID,9", "S,D5,PAID,27", "N,B2A3N,BAL,1", "S,B2A3N,BAL,2"
    )
    result = small.build()
    assert result.households[["D.5", "B.2g+B.3g"]].values.ravel() == pytest.approx([10, 10, 30, 20])
    assert any("sums to 36 against 40" in note.text for note in result.notes)


def test_figures_for_a_wider_region_are_totals_over_its_parts(tmp_path):
    project = small_project(tmp_path / "project", regions=("A1", "A2", "B1"))
    project.settings["regions"]["parents"] = {"state": {"prefix": 1}}
    project.source("population", "region,persons", "A1,1", "A2,3", "B1,4")
    household_accounts(
        project, "A,D62,RECV,20", "B,D62,RECV,7", "A,B6N,BAL,:", "A,D5,PAID,8", "B,D5,PAID,1"
    )
    project.source("household_surplus", "region,factor,value", "A,surplus,40", "B1,surplus,10")
    result = project.build()
    table = result.households.loc[["A1", "A2", "B1"]]
    assert table["D.62"].tolist() == pytest.approx([5, 15, 7])
    assert table["B.2g+B.3g"].tolist() == pytest.approx([10, 30, 10])
    assert table["D.5"][:2].sum() == pytest.approx(8)
    own = {"transaction": "D.62 received"}
    assert statuses(result, "transactions", destination="A1", **own) == {"modelled"}
    assert statuses(result, "transactions", destination="B1", **own) == {"observed"}
    household_accounts(project, "A,D62,RECV,20")
    assert "no D.62 received for B1" in project.problems()[0]


def types(project, name, header, *lines, institution="household"):
    project.source(name, header, *lines, fixed={"institution": institution})
    project.sources.setdefault("institution_types", []).append(project.sources.pop(name))


def test_households_are_divided_into_types_that_each_balance(small, tmp_path):
    whole = with_sectors(small).build()
    types(small, "sizes", "region,type,persons", "N,rich,1", "N,poor,1", "S,rich,1", "S,poor,3")
    types(small, "owners", "type,factor,key", "rich,surplus,9", "poor,surplus,1")
    types(small, "benefits", "type,transaction,key", "poor,D.62 received,1")
    small.build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    assert total(result, "factor_income", type="rich", factor="surplus") == pytest.approx(27)
    assert result.sam["household:S:rich", "factor_supply:S:pay"] == pytest.approx((47.5 + 3) / 4)
    assert result.sam["household:N:poor", "distribution::D.62"] == pytest.approx(21)
    assert "household:N:" not in result.sam.accounts.labels
    pd.testing.assert_frame_equal(result.households, whole.households)
    pd.testing.assert_frame_equal(result.balances, whole.balances, atol=1e-9)


def test_government_is_divided_into_levels_also_after_balancing(project):
    types(project, "levels", "type,key", "state,1", "local,1", institution="government")
    types(project, "taxes", "type,tax,key", "state,product_taxes,1", institution="government")
    project.write(
        "set.csv", "row,column,value,reason", "product:CITY:GOODS,market:COAST:GOODS,50,A port"
    )
    project.settings["balancing"] = {"overrides": {"file": "set.csv"}}
    result = project.build()
    assert total(result, "tax_revenue", type="local", tax="product_taxes") == 0
    assert total(result, "government_demand", type="local") == pytest.approx(
        total(result, "government_demand") / 2
    )
    assert all(table.before is not None for table in result.tables.values())


def test_a_type_needs_a_size_in_every_region(small):
    types(small, "sizes", "region,type,persons", "N,rich,1")
    assert "no types of household for S" in small.problems()[0]
    types(small, "owners", "type,factor,key", "richh,surplus,9")
    assert (
        'owners.csv, cell A2: no part gives the size of the household type "richh"'
        in small.problems()[0]
    )


def warned(result, words):
    return any(words in note.text for note in notes(result, "warning"))


@pytest.mark.parametrize(
    ("rows", "mixed"),
    [(["B3G,X,20", "rent,X,80"], 20), (["B3G,X,60", "rent,X,40"], 30), (["B3G,X,100"], 30)],
)
def test_households_take_mixed_income_only_up_to_their_share(small, rows, mixed):
    value_added(small, *rows)
    result = with_sectors(small).build()
    owned = [total(result, "factor_income", institution=k) for k in ("household", "government")]
    assert owned == pytest.approx([196 + 30, 10])
    own = total(result, "factor_income", institution="household", factor="B3G")
    assert own == pytest.approx(mixed)


def test_a_gross_regional_surplus_holds_depreciation(small):
    value_added(small, "surplus,X,60", "wear,X,40")
    household_accounts(small, "N,B2A3G,BAL,30", "S,B2A3G,BAL,40")
    table = small.build().households[["B.2g+B.3g", "P.51c"]]
    assert table.values.ravel() == pytest.approx([30, 12, 40, 16])


def test_depreciation_of_one_sector_alone_is_not_taken_for_all(small):
    value_added(small, "surplus,X,60", "wear,X,40")
    result = with_sectors(small, P51C=[None, (0, 12), None, None]).build()
    assert result.households[["B.2g+B.3g", "P.51c"]].sum().tolist() == pytest.approx([30, 12])
    assert warned(result, "no P.51c for firm")


def test_net_surplus_and_depreciation_give_the_gross_figure(small):
    with_sectors(small, B2A3G=[None] * 4, B2A3N=[(0, 52), (0, 0), (0, 28), None])
    assert small.build().households["B.2g+B.3g"].sum() == pytest.approx(30)


@pytest.mark.parametrize(
    ("figures", "item", "expected"),
    [
        (["D5,PAID,:", "D51,PAID,5"], "D.5", 5),
        (["D4,RECV,5", "D41,PAID,2"], "D.4 paid", 2),
        (["D611,PAID,5", "D613,PAID,3", "D61SC,PAID,1"], "D.61", 7),
        (["B2A3G,BAL,:", "B2A3N,BAL,3"], "B.2n+B.3n", 3),
        (["B2A3G,PAID,:", "B2A3G,RECV,3"], "B.2g+B.3g", 3),
        (["B3G,BAL,1", "B2A3N,BAL,3"], "B.2n+B.3n", 3),
    ],
)
def test_a_household_item_is_found_however_it_is_printed(small, figures, item, expected):
    household_accounts(small, *(f"{region},{line}" for region in "NS" for line in figures))
    assert small.build().households[item].tolist() == pytest.approx([expected] * 2)


def test_regional_figures_that_cancel_are_neither_lost_nor_turned_round(small):
    household_accounts(small, "N,B2A3G,BAL,5", "S,B2A3G,BAL,-5")
    assert small.build().households["B.2g+B.3g"].tolist() == pytest.approx([5, -5])
    household_accounts(with_sectors(small), "N,D4,RECV,-30", "S,D4,RECV,20")
    # The gap of 50 is shared 3 to 2.
    assert small.build().households["D.4 received"].tolist() == pytest.approx([0, 40], abs=1e-9)


def test_a_count_of_no_commuters_from_abroad_leaves_their_published_pay(small):
    small.source("commuting", "home,workplace,persons", "N,N,9", "abroad,N,0", "S,S,1")
    assert with_sectors(small).build().households["D.1"].sum() == pytest.approx(200 - 10 + 6)


def test_receipts_that_are_brought_to_payments_are_marked(small):
    result = with_sectors(small, D4=[(50, 6), (8, 2), (4, 40), (3, 18)]).build()
    own = {"transaction": "D.4 received", "receiver": "firm"}
    assert total(result, "transactions", **own) == pytest.approx(6 * 65 / 66)
    assert statuses(result, "transactions", **own) == {"adjusted"}


def share(result, table, region, type_):
    return total(result, table, region=region, type=type_) / total(result, table, region=region)


def test_each_region_takes_the_narrowest_key_of_any_part(small):
    types(small, "nation", "type,persons", "rich,100", "poor,100")
    types(small, "north", "region,type,persons", "N,rich,1", "N,poor,3")
    types(small, "buy_n", "region,type,commodity,key", "N,rich,X,9", "N,poor,X,1")
    types(small, "buy", "type,commodity,key", "rich,X,1", "poor,X,4")
    result = small.build()
    found = [
        share(result, t, r, "rich") for t in ("factor_income", "household_demand") for r in "NS"
    ]
    assert found == pytest.approx([0.25, 0.5, 0.9, 0.2])
    types(small, "again", "type,key", "rich,0.3", "poor,0.7")
    assert "another part gives the same key" in small.problems()[0]


def test_a_type_gets_nothing_where_it_is_absent_unless_its_key_forces_it(small):
    types(small, "sizes", "region,type,persons", "N,rich,1", "N,poor,3", "S,poor,1")
    types(small, "buy", "type,commodity,key", "rich,X,1", "poor,X,1")
    assert "household:S:rich" not in small.build().sam.accounts.labels
    small.edit("buy.csv", "rich,X,1", "rich,X,9")
    assert warned(small.build(), "rich in regions where its size is zero")


def test_keys_that_divide_nothing_get_a_warning(small):
    types(small, "firms", "region,type,key", "N,big,1", "S,little,1", institution="firm")
    types(small, "sizes", "type,persons", "rich,1", "poor,1")
    types(small, "gifts", "type,transaction,key", "rich,D.9 paid,1")
    result = with_sectors(small).build()
    assert warned(result, "firms.csv divides nothing")
    assert warned(result, "D.9 paid divides no payment")


def test_a_type_that_spends_its_income_has_no_saving(small):
    types(small, "sizes", "type,persons", "rich,3", "poor,4")
    assert "saving" not in small.build().tables


def test_taxes_abroad_that_the_national_tables_lack_get_a_warning(small):
    result = with_sectors(small, D21=[None, None, None, (0, 6)]).build()
    assert warned(result, "sends 6 of D.21 less D.31 abroad")


def test_pay_in_the_household_accounts_is_not_passed_over_in_silence(small):
    def warnings():
        return [note.text for note in small.build().notes if "(D.1)" in note.text]

    household_accounts(small, "N,D1,RECV,120", "S,D1,RECV,80", "N,D5,PAID,9", "S,D5,PAID,27")
    (warning,) = warnings()
    assert "household_accounts.csv is not used" in warning
    small.source("compensation_received", "region,value", "N,120", "S,80")
    assert warnings() == []
