"""Sector accounts, household accounts and types of institution, on figures worked out by hand."""

import pandas as pd
import pytest
from projects import notes, small_project, statuses, total

import sam

SECTORS = {
    # item: for firms, government, households and abroad, what is (paid, received)
    "B2A3G": [(0, 72), (0, 12), (0, 36), None],
    "P51C": [(0, 20), (0, 12), (0, 8), None],
    "B1G": [(0, 250), (0, 20), (0, 36), None],
    "D1": [None, None, None, (6, 10)],
    "D4": [(50, 5), (8, 2), (4, 40), (3, 18)],
    "D51": [(10, 0), (0, 50), (40, 0), None],
    "D61": [None, (0, 30), (30, 0), None],
    "D62": [None, (44, 0), (0, 42), (0, 2)],
    "D7": [(1, 0), (5, 0), (2, 4), (0, 4)],
}


@pytest.fixture
def small(tmp_path):
    """N has 3 jobs and 1,000 people, and S has 1 job and 1,000 people. Nobody commutes."""
    project = small_project(tmp_path / "project")
    project.settings["unit"] = "EUR million"
    project.source("regional_indicator", "region,jobs", "N,3", "S,1")
    project.source("population", "region,persons", "N,1000", "S,1000")
    return project


def with_sectors(project, **changes):
    lines = [
        f"{sector},{item},{direction},{value}"
        for item, figures in (SECTORS | changes).items()
        for sector, pair in zip(("S11", "S13", "S14_S15", "S2"), figures, strict=True)
        for direction, value in zip(("PAID", "RECV"), pair or (), strict=False)
    ]
    project.source("sector_accounts", "sector,item,direction,value", *lines, "S13,D74,PAID,: c")
    return project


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


def household_accounts(project, *lines):
    project.source("household_accounts", "region,item,direction,value", *lines)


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
