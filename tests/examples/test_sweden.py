"""The example sweden-2018. Expected figures are the published ones, read apart from the product."""

import pandas as pd
import pytest
from projects import lines, statuses, total


@pytest.fixture(scope="module")
def sweden(example):
    return example("sweden-2018")


def of_2018(file, series):
    table = pd.read_csv(file, sep="\t", index_col=0, dtype=str)["2018 "]
    chosen = table[table.index.str.fullmatch(series + r",SE\d\d")]
    return chosen.str.split().str[0].astype(float).set_axis(chosen.index.str[-4:])


def shares(figures):
    return (figures / figures.sum()).sort_index()


def by_nuts2(figures):
    return figures.groupby(lambda code: code[:4]).sum().filter(regex=r"SE\d\d")


def test_it_passes_with_the_national_totals(sweden):
    nation = sweden.balances.sum()
    assert sweden.audit.passed
    assert len(sweden.description.regions) == 21 + 1
    assert nation["value_added"] == pytest.approx(4_278_918, abs=0.01)
    assert nation["product_taxes"] == pytest.approx(549_388, abs=0.01)
    assert total(sweden, "make") == pytest.approx(8_896_901, abs=0.01)


def test_counties_and_extra_regio_have_their_shares_of_published_gdp(sweden, shared):
    table = pd.read_csv(shared / "eurostat" / "nama_10r_3gdp_linear.csv.gz")
    table = table.query("unit == 'MIO_NAC' and TIME_PERIOD == 2018").set_index("geo")
    published = shares(table["OBS_VALUE"].filter(regex="^SE...$"))
    built = sweden.balances.loc[published.index]
    assert len(published) == 22
    assert shares(built["value_added"]).tolist() == pytest.approx(published.tolist(), rel=1e-8)
    assert sweden.balances.loc["SEZZZ", "household_consumption_residence"] == 0


def test_travel_is_counted_once(sweden):
    at_home = 1_845_089 + 273_287
    nation = sweden.balances.sum()
    assert total(sweden, "tourism", origin="abroad") == pytest.approx(107_851)
    assert nation["net_tourism"] == pytest.approx(107_851 - 138_024)
    assert nation["household_consumption_market"] == pytest.approx(at_home)
    assert nation["household_consumption_residence"] == pytest.approx(2_148_549)
    assert total(sweden, "imports", commodity="Purchases abroad") == pytest.approx(35_074)
    assert statuses(sweden, "tourism") == {"modelled"}


def test_nuts2_figures_are_met_by_their_counties_together(sweden, shared):
    folder = shared / "eurostat"
    pay = lines(sweden, "factor_income", factor="compensation").groupby("region", observed=True)
    for built, published in (
        (pay["value"].sum(), of_2018(folder / "nama_10r_2hhinc_tabular.tsv", "A,MIO_NAC,RECV,D1")),
        (
            sweden.balances["investment"],
            of_2018(folder / "nama_10r_2gfcf_tabular.tsv", "A,MIO_NAC,TOTAL"),
        ),
    ):
        assert len(published) == 8
        assert shares(by_nuts2(built)).tolist() == pytest.approx(shares(published).tolist())


def test_jobs_and_commuting_shape_the_counties(sweden):
    finance = total(sweden, "make", region="SE110", industry="K64") / total(
        sweden, "make", industry="K64"
    )
    farming = total(sweden, "make", region="SE110", industry="A01") / total(
        sweden, "make", industry="A01"
    )
    assert farming < 0.1 < 0.5 < finance
    assert sweden.balances.loc["SE110", "net_commuting"] < 0
    assert sweden.balances.loc["SE121", "net_commuting"] > 0
