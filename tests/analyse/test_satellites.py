"""Satellite accounts: how they are read and split, and their multipliers and footprints."""

import numpy as np
import pandas as pd
import pytest
from projects import EditableProject, small_project

import sam

pytestmark = pytest.mark.slow

USES = ["residence", "npish", "government", "investment", "exports", "visitors"]


def add(project, header, *lines, **settings):
    """A further source, by default of co2 in tonnes."""
    *axes, value = header.split(",")
    file = f"s{len(project.sources.setdefault('satellite', []))}.csv"
    project.write(file, header, *lines)
    fixed = {} if "account" in axes else {"fixed": {"account": "co2"}}
    layout = {"file": file, "rows": {axis: axis for axis in axes}, "value": value, **fixed}
    source = layout | {"unit": "tonnes"} | settings
    project.sources["satellite"].append({name: own for name, own in source.items() if own})
    return project


@pytest.fixture
def plants(tmp_path):
    """X makes 300 in N and 100 in S. Y makes 50, in S alone."""
    project = small_project(tmp_path)
    project.source("supply", "commodity,supplier,value", "X,X,400", "Y,Y,50")
    project.edit("use.csv", "X,X,100", "X,X,100\nY,households,50")
    project.edit("value_added.csv", "pay,X,200", "pay,X,200\npay,Y,50")
    jobs = "N,X,3", "S,X,1", "N,Y,0", "S,Y,1"
    project.source("regional_indicator", "region,industry,jobs", *jobs)
    return project


def cells(project):
    table = project.build().quantities["co2"].table.to_frame()
    return dict(
        zip(
            table["region"].astype(str) + table["industry"].astype(str), table["value"], strict=True
        )
    )


NATIONAL = "industry,t", "X,80", "Y,7"


def test_a_national_figure_follows_output(plants):
    assert cells(add(plants, *NATIONAL)) == pytest.approx({"NX": 60, "SX": 20, "SY": 7})


def test_a_plant_that_is_measured_leaves_the_rest_to_others(plants):
    add(plants, "region,industry,t", "S,X,50", missing="model")
    assert cells(add(plants, *NATIONAL)) == pytest.approx({"NX": 30, "SX": 50, "SY": 7})


def test_regional_totals_move_the_national_figures(plants):
    add(add(plants, *NATIONAL), "region,share", "N,40", "S,47", unit="shares")
    assert cells(plants) == pytest.approx({"NX": 40, "SX": 40, "SY": 7})


def test_a_region_without_a_figure_has_the_others_intensity(plants):
    add(plants, "region,industry,t", "N,X,30", missing="model")
    assert cells(plants) == pytest.approx({"NX": 30, "SX": 10})
    assert "No source gives the co2 of Y, so it counts as zero." in plants.warnings()


@pytest.mark.parametrize("unit", ["thousand nights", "EUR thousand", "kt"])
def test_an_account_keeps_its_unit(plants, unit):
    plants.settings["unit"] = "EUR million"
    kept = add(plants, *NATIONAL, unit=unit).build().quantities["co2"]
    assert (kept.unit, kept.table.total) == (unit, pytest.approx(87))


def test_a_quantity_on_an_industry_without_output_is_named(plants):
    add(plants, "region,industry,t", "N,X,1", "S,X,1", "N,Y,4", "S,Y,1")
    assert plants.problems()[0].startswith(
        "s0.csv, cell C4: it puts 4 tonnes of co2 on Y in N, which has no output."
    )


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        (("industry,t", "X,1", "Z,2"), {}, 's1.csv, cell A3: industry "Z" is not in'),
        (("region,t", "N,1"), {}, "no figures for the region S"),
        (("region,t", "N,1", "S,1"), {"unit": None}, "s1.csv has no unit"),
        (("region,t", "N,1", "S,1"), {"unit": "kt"}, '"co2" is given in tonnes and in kt'),
        (("account,t", "output,1"), {}, 'cell A2: a satellite account cannot be called "output"'),
        (("account,t", "CO2,1"), {}, "differ only in their spelling"),
        (("account,t", "water,1"), {"unit": "shares"}, '"water" has only shares'),
        (NATIONAL, {}, "national figures of co2 that an earlier source gives too"),
        (("region,industry,t", "S,X,90"), {"missing": "model"}, "more than the national 80"),
        (NATIONAL, {"confidential": {"industry": "X"}}, "cannot be followed"),
    ],
)
def test_a_bad_source_is_refused(plants, lines, settings, message):
    assert message in " ".join(add(add(plants, *NATIONAL), *lines, **settings).problems())


@pytest.fixture(scope="module")
def emitting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("emitting")
    project = EditableProject(sam.init(folder / "project"))
    lines = "CITY,IND,900", "SUBURB,IND,300", "COAST,IND,50", "CITY,SRV,80", "COAST,SRV,-10"
    add(project, "region,industry,t", *lines, missing="zero")
    add(project, "account,t", "=water,40", unit="million m3")
    project.build(out=folder / "result")
    return sam.load(folder / "result")


def embodied(table, name):
    """By final use, from a dense inverse."""
    output = table.output.to_numpy()
    inverse = np.linalg.inv(np.eye(len(output)) - table.flows.toarray() / output)
    return table.satellites.loc[name].to_numpy() / output @ inverse @ table.final_use


def test_footprints_add_up_to_production(emitting):
    found = sam.footprints(emitting, account="co2")
    table, theirs = found.table, embodied(sam.io_table(emitting), "co2")
    assert table["production"].to_dict() == pytest.approx(
        {"CITY": 980, "SUBURB": 300, "COAST": 40, "abroad": 0}
    )
    assert [table["purchase"].sum(), table[USES].sum().sum()] == pytest.approx([1320, 1320])
    for column, category in (("residence", "household"), ("exports", "exports")):
        expected = theirs.xs(category, level="category")
        np.testing.assert_allclose(table[column][expected.index], expected)
    assert table.loc["abroad", "visitors"] == pytest.approx(theirs["abroad", "exports_to_visitors"])
    assert (found.unit, "embodied in imports" in found.notes[0]) == ("tonnes", True)


def test_the_place_of_purchase_is_the_market(tmp_path):
    """Each region's households have 150. Those of S spend 60 of it in N."""
    project = small_project(tmp_path)
    project.source("shopping", "home,market,value", "S,N,60", "N,S,0")
    table = sam.footprints(add(project, "industry,t", "X,30").build()).table
    np.testing.assert_allclose(
        table[["production", "purchase", "residence"]].T, [[15, 15], [21, 9], [15, 15]]
    )


def test_an_account_gets_multipliers_and_leaves_money_alone(emitting, three_regions):
    found, plain = sam.multipliers(emitting), sam.multipliers(three_regions).table
    pd.testing.assert_frame_equal(found.table[plain.columns], plain)
    np.testing.assert_allclose(found.table["=water"], plain["output"] * 40 / 2300)
    assert found.units["=water"] == "million m3"
    for model in "BD":
        table = sam.io_table(sam.aggregate(emitting, regions="all"), model=model)
        assert embodied(table, "co2").sum() == pytest.approx(1320)


def test_the_command_names_the_account_and_writes_its_unit(emitting, command, tmp_path):
    status, _, errors = command("footprints", emitting.path)
    assert (status, "there are several" in errors) == (2, True)
    status, printed, _ = command(
        "footprints", emitting.path, "--account", "co2", "--out", tmp_path / "f.csv"
    )
    assert (status, printed.splitlines()[0]) == (0, "Footprints of co2, in tonnes")
    assert set(pd.read_csv(tmp_path / "f.csv")["unit"]) == {"tonnes"}


@pytest.mark.parametrize("format", ["pymrio", "mario"])
def test_a_public_export_leaves_the_accounts_out(emitting, tmp_path, format):
    heard = []
    folder = sam.export(
        emitting, format=format, out=tmp_path / "out", public=True, warn=heard.append
    )
    assert not [file for file in folder.rglob("*.*") if b"co2" in file.read_bytes()]
    assert any("leaves out the satellite accounts" in text for text in heard)


def test_a_confidential_result_says_so_and_publishes_no_account(project, tmp_path):
    project.sources["regional_value_added"]["confidential"] = {"region": "COAST", "industry": "IND"}
    add(project, "account,t", "water,98765")
    result = add(project, "region,industry,t", "COAST,IND,98765", missing="zero").build()
    assert "onfidential" in sam.footprints(result, account="co2", warn=print).notes[0]
    book = sam.export(result, format="xlsx", out=tmp_path / "out.xlsx", public=True, warn=print)
    sheets = pd.read_excel(book, None, header=None, engine="openpyxl").values()
    assert not [own for own in sheets if "98765" in own.to_csv().replace(",", "")]
    assert "98765" not in "".join(file.read_text("utf-8") for file in tmp_path.glob("out*.csv"))


def test_draws_give_an_account_intervals(emitting):
    project = emitting.path.parent / "project"
    table = sam.multipliers(emitting, draws=3, project=project).table
    assert (table["co2_low"] < table["co2_high"]).all()


PYMRIO = """
import json, sys, pymrio
system = pymrio.load_all(sys.argv[1]).calc_all()
own = system.satellites
by_use = (own.M @ system.Y).loc["co2"]
production, units = own.D_pba_reg.loc["co2"], own.unit["unit"]
print(json.dumps([found.to_dict() for found in (by_use.unstack(), production, units)]))
"""
MARIO = """
import json, sys, mario
database = mario.parse_from_txt(sys.argv[1], table="IOT", mode="flows", flat=True)
units = database.units["Satellite account"]["unit"].to_dict()
found = {f"activity:{key[0]}:{key[-1]}": own for key, own in database.f.loc["co2"].items()}
print(json.dumps([found, units]))
"""


def test_pymrio_finds_our_footprints(emitting, peer, tmp_path):
    folder = sam.export(emitting, format="pymrio", out=tmp_path / "out")
    by_use, production, units = peer("pymrio", PYMRIO, folder)
    ours = sam.footprints(emitting, account="co2").table
    regions = ours.drop("abroad")
    assert production == pytest.approx(regions["production"].to_dict())
    for column in ("residence", "government", "investment", "exports"):
        theirs = by_use["household" if column == "residence" else column]
        assert theirs == pytest.approx(regions[column].to_dict())
    assert sum(by_use["exports_to_visitors"].values()) == pytest.approx(ours["visitors"].sum())
    assert units == {"co2": "tonnes", "=water": "million m3"}


def test_mario_finds_our_multipliers(emitting, peer, tmp_path):
    folder = sam.export(emitting, format="mario", out=tmp_path / "out", warn=print)
    theirs, units = peer("mario", MARIO, folder)
    assert theirs == pytest.approx(sam.multipliers(emitting).table["co2"].to_dict())
    assert units == {"co2": "tonnes", "_=water": "million m3"}
