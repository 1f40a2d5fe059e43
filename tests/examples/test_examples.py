"""The examples on real statistics. Expected totals are the published ones."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from projects import EditableProject, lines, statuses, total

import sam
from sam import examples
from sam.estimate.trade.gravity import Gravity
from sam.project.settings import Project
from sam.project.trade import PARAMETERS

UK_HOUSEHOLDS = "regionalgrossdisposablehouseholdincomeallitlregions2022.xlsx"


@pytest.mark.parametrize("name", [name for name in examples.names() if name != "robson-2006"])
def test_init_spells_out_every_method_and_parameter(tmp_path, name):
    blanks = {"country": "NL", "year": 2019} if name == "eurostat" else {}
    written = tomllib.loads(
        (sam.init(tmp_path, example=name, **blanks) / "project.toml").read_text("utf-8")
    )
    is_real = name not in ("three-regions", "synthetic")
    sections = ["national", "commodities", "income", "commuting", "shopping", "tourism"]
    off_unless_given = {"precision", "fixed_capital", "fit", "mean_cost", "classification"}
    off_unless_given |= {"reach", "hold", "earlier_result", "earlier_variances", "extra_regio"}
    off_unless_given |= {"balance"}
    if not is_real:
        off_unless_given |= {"national_saving", "attraction", "lodging"}
    for section in (*sections, *("production", "demand") * is_real):
        fields = Project.model_fields[section].annotation.model_fields
        assert set(fields) - off_unless_given <= set(written[section])
    trade = written["trade"]
    if is_real:
        assert trade["method"] == "scaled_gravity"
        assert min(written[flow]["hold"] for flow in ("commuting", "tourism")) > 0.9
        return
    for settings in (trade, *trade.get("groups", ())):
        assert set(PARAMETERS[trade["method"]]) - {"mean_cost"} <= set(settings)
        if "class" in settings:
            assert Gravity().parameters(settings["class"]).items() <= settings.items()


def test_new_zealand():
    result = sam.demo()
    nation = result.balances.sum()
    assert result.audit.passed
    assert nation["value_added"] + nation["product_taxes"] == pytest.approx(156_090, abs=0.5)
    assert nation["household_consumption_residence"] == pytest.approx(93_331, abs=0.5)
    assert nation["saving"] == pytest.approx(27_198 + 6_900, abs=1)
    assert total(result, "tourism", origin="abroad") == pytest.approx(6_317.9 * 156_090 / 217_989)
    assert total(result, "make", region="ONI", industry="PETR") == pytest.approx(3_683.3, abs=0.01)
    assert statuses(result, "commuting") == statuses(result, "tourism") == {"modelled"}
    # The source gives imports by user, so the result keeps them so.
    assert total(result, "imports", commodity="OIGA", user="PETR") == pytest.approx(1_179.611)


@pytest.fixture(scope="module")
def uk(example):
    return example("uk-2019")


def published_by_zone(shared, transaction):
    folder = shared / "uk-2019"
    table = pd.read_excel(folder / UK_HOUSEHOLDS, "Table 7", header=1, engine="openpyxl")
    table = table[(table["ITL"] == "ITL3") & (table["Transaction"] == transaction)]
    lookup = pd.read_csv(folder / "derived_commuting_LAD_to_ITL3.csv")
    zone = dict(zip(lookup["ITL321CD"], lookup["zone"], strict=True))
    return table.groupby(table["ITL code"].map(zone))["2019"].sum()


def test_united_kingdom(uk):
    nation = uk.balances.sum()
    assert uk.audit.passed
    others = {c.name: c.status for c in uk.audit.identities if c.status != "passed"}
    assert others == {"regional_accounts": "within_rounding", "printed_totals": "skipped"}
    assert len(uk.description.regions) == 174 + 1
    assert [len(uk.tables["make"].axes[axis]) for axis in ("commodity", "industry")] == [105, 105]
    assert nation["value_added"] == pytest.approx(1_995_708, abs=0.01)
    assert nation["household_consumption_market"] == pytest.approx(1_357_018, abs=0.01)
    assert nation["household_consumption_residence"] == pytest.approx(1_378_649, abs=0.01)
    assert uk.balances.loc["TLZ", "value_added"] == pytest.approx(19_478)
    assert uk.balances.loc["TLZ", "household_consumption_residence"] == 0


def test_uk_households_have_their_published_disposable_income(uk, shared):
    published = published_by_zone(shared, "Gross Disposable Income")
    income = uk.balances["household_saving"] + uk.balances["household_consumption_residence"]
    assert (income[published.index] / published).between(0.99, 1.01).all()


def test_uk_commuting_explains_pay_by_residence_before_any_fitting(shared, tmp_path):
    project = EditableProject(sam.init(tmp_path, example="uk-2019"))
    del project.sources["compensation_received"]
    result = project.build(data=shared / "uk-2019")
    published = published_by_zone(shared, "Compensation of employees")

    def miss(table):
        pay = lines(result, table, factor="compensation").groupby("region", observed=True)["value"]
        return (pay.sum().reindex(published.index) - published).abs().sum() / published.sum()

    assert miss("factor_income") <= 0.09
    assert miss("factor_payments") > 0.25


def test_no_country_is_named_in_the_source():
    names = r"netherlands|dutch|swed|zealand|kingdom|britain|\buk\b|africa|japan|denmark|ital[yi]"
    root = Path(sam.__file__).parents[1]
    files = (
        f
        for part in ("sam", "validation", "accounts", "geography")
        for f in (root / part).rglob("*.py")
    )
    assert not [
        f.name
        for f in files
        if "examples" not in f.parts and re.search(rf"\b({names})", f.read_text("utf-8"), re.I)
    ]


def test_uk_pay_by_residence_without_any_source_of_commuting(shared, tmp_path):
    project = EditableProject(sam.init(tmp_path, example="uk-2019"))
    project.drop("compensation_received", "commuting")
    result = project.build(data=shared / "uk-2019")
    published = published_by_zone(shared, "Compensation of employees")
    pay = lines(result, "factor_income", factor="compensation").groupby("region", observed=True)
    missed = (pay["value"].sum().reindex(published.index) - published).abs().sum()
    assert missed / published.sum() <= 0.13


def test_uk_tourists_go_to_the_coast_and_reach_every_zone(uk):
    zones = [code for code in uk.description.regions if code != "TLZ"]
    trips = uk.flow("tourism").loc[zones, zones]
    assert trips.filter(regex="^TLI").sum().sum() < 0.3 * trips.sum().sum()
    assert uk.balances["net_tourism_interregional"].filter(regex="^TLK").sum() > 0
    assert all(trips[zone].drop(zone).sum() > 0 for zone in zones)


def test_uk_cells_are_possible_and_have_a_place(uk):
    pay = (
        uk.tables["factor_payments"].by("region", "industry", "factor").pick(factor="compensation")
    )
    output = uk.tables["make"].by("region", "industry")
    assert (pay.values <= output.values * (1 + 1e-9)).all()
    assert uk.balances.loc["TLZ", ["net_shopping", "net_tourism"]].abs().max() < 1e-6
    assert uk.balances.loc["", "current_account"] == pytest.approx(0, abs=1e-3)


def test_scotland_is_near_its_own_table(uk):
    """The Scottish Government's input-output tables for 2019."""
    scotland = uk.balances.filter(regex="^TLM", axis="index").sum()
    assert scotland["government_consumption_residence"] == pytest.approx(42_854, rel=0.08)
    sold = scotland.filter(regex="^net_(trade|shopping|tourism|.*_purchases)$").sum()
    assert sold == pytest.approx(-16_100, abs=5_000)
    public = uk.flow("trade", commodity=["O84", "Q86", "Q87 & Q88"])
    inside = public.index.str.startswith("TLM")
    assert public.loc[inside, ~inside].to_numpy().sum() < 1_000
