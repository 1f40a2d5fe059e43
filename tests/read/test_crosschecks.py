"""Each source is checked against the rest. The inputs are edits of the three-regions example."""

import openpyxl
import pytest
from projects import lines, total

import sam
from sam.project import units
from sam.project.trade import PARAMETERS
from sam.read.years import open_settings, read_year

pytestmark = pytest.mark.slow

REGIONS = ("CITY", "SUBURB", "COAST")
COMMUTERS = {"CITY": (480, 260, 40), "SUBURB": (20, 490, 20), "COAST": (10, 60, 420)}
"""By workplace, and then by home."""


def only(warnings, start):
    (found,) = (text for text in warnings if text.startswith(start))
    return found


# ---- Years


@pytest.mark.parametrize(
    ("header", "end", "settings", "sign"),
    [
        ("region,2005", "", {"value": "2005"}, 'the heading "2005"'),
        ("region,value,TIME_PERIOD", ",2005", {"filter": {"TIME_PERIOD": 2005}}, "the column"),
        ("region,value,ref", ",2005", {"filter": {"ref": 2005}}, 'the column "ref"'),
        ("region,value,Jahr", ",2005", {}, 'the column "Jahr"'),
    ],
)
def test_another_year_is_named_unless_the_source_declares_it(project, header, end, settings, sign):
    project.settings["year"] = 2018
    project.source("investment", "region,value")
    project.write("investment.csv", header, f"CITY,110{end}", f"SUBURB,90{end}", f"COAST,60{end}")
    project.sources["investment"] |= settings
    (warning,) = project.warnings()
    assert warning.startswith(f"investment.csv seems to be of 2005, by {sign}")
    project.sources["investment"]["year"] = 2005
    assert project.warnings() == []
    project.sources["investment"]["year"] = 2006
    assert "but the source is of 2006" in project.warnings()[0]


@pytest.mark.parametrize(
    ("sheet", "named"),
    [("Use 2019", True), ("2017-18", False), ("2015-2020", False), ("ESA 2010", False)],
)
def test_a_sheets_name_tells_the_year(project, sheet, named):
    book = openpyxl.Workbook()
    book.active.title = sheet
    for line in (project.folder / "use.csv").read_text("utf-8").splitlines():
        book.active.append(line.split(","))
    book.save(project.folder / "use.xlsx")
    project.settings["year"] = 2018
    project.sources["use"]["file"] = "use.xlsx"
    assert ["seems to be of 2019" in text for text in project.warnings()] == [True] * named


def test_a_code_that_looks_like_a_year_is_none(project):
    project.settings["year"] = 2018
    project.source("investment", "region,value", filter={"class": 2011})
    rows = (
        f"{region},{n},{code}"
        for code in (2011, 111)
        for region, n in zip(REGIONS, (110, 90, 60), strict=True)
    )
    project.write("investment.csv", "region,value,class", *rows)
    assert project.warnings() == []


# ---- Sizes


@pytest.mark.parametrize("role", ["transactions", "shopping", "tourism", "income_from_abroad"])
def test_money_a_thousand_times_too_small_is_named(project, role):
    project.sources[role]["scale"] = 0.001
    assert "That is very little" in project.warnings()[0]
    assert project.warnings()[0].startswith(project.sources[role]["file"])


@pytest.mark.parametrize(
    ("role", "rows", "said"),
    [
        (
            "regional_value_added",
            ("200,330,70", "180,180,25", "120,190,45"),
            "DWL it has 140 against 200",
        ),
        (
            "regional_output",
            ("420,471,87", "378,257,79", "252,271,56"),
            "DWL it has 222 against 250",
        ),
    ],
)
def test_one_industry_that_is_far_from_the_nation_is_named(project, role, rows, said):
    project.write(
        f"{role}.csv", "region,IND,SRV,DWL", *map(",".join, zip(REGIONS, rows, strict=True))
    )
    project.sources[role] = {
        "file": f"{role}.csv",
        "rows": {"region": "region"},
        "columns": "industry",
    }
    if role == "regional_output":
        project.drop("regional_value_added")
    assert said in only(project.warnings(), f"{role}.csv is far from the national tables")


def test_more_surplus_than_the_nation_has_is_named(project):
    rows = "CITY,400", "SUBURB,300", "COAST,200"
    project.source("household_surplus", "region,v", *rows, fixed={"factor": "capital"})
    warning = only(project.warnings(), "household_surplus.csv")
    assert "for capital sum to 900, against factor income of 550" in warning


@pytest.mark.parametrize(
    ("role", "header", "rows"),
    [
        ("regional_value_added", "region,value", ("CITY,915", "SUBURB,485")),
        ("government_consumption", "region,value", ("CITY,180", "SUBURB,120")),
    ],
)
def test_figures_that_leave_nothing_for_a_region_are_named(project, role, header, rows):
    project.drop("commuting", "shopping", "tourism", "household_consumption")
    project.source(role, header, *rows, missing="model")
    assert "so nothing is left for COAST" in only(project.warnings(), "For the total")


@pytest.mark.parametrize("jobs", [0, 1])
def test_one_job_does_not_take_all_the_dwellings_unseen(project, jobs):
    project.drop("commuting", "shopping", "tourism", "household_consumption")
    rows = "CITY,1200,5400,0", "SUBURB,800,1500,0", f"COAST,300,900,{jobs}"
    project.write("regional_value_added.csv", "region,IND,SRV,DWL", *rows)
    project.sources["regional_indicator"] = project.sources.pop("regional_value_added")
    said = "has only 1 for DWL, and that puts all its value added of 200 in COAST"
    assert any(said in text for text in project.warnings()) == bool(jobs)


# ---- Units


@pytest.mark.parametrize(
    ("unit", "multiple", "currency"),
    [
        *(
            ("EUR mn", 1e6, "EUR"),
            ("£m", 1e6, "£"),
            ("Mio. EUR", 1e6, "EUR"),
            ("EUR bn", 1e9, "EUR"),
        ),
        *(("MSEK", 1e6, "SEK"), ("mkr", 1e6, "kr"), ("MIO_EUR", 1e6, "EUR"), ("£'000", 1e3, "£")),
        *(("Rs crore", 1e7, "Rs"), ("MKD", 1, "MKD"), ("NZ$ million", 1e6, "NZ$")),
        *(("millones de pesos", 1e6, "pesos"), ("US dollars", 1, "US dollars")),
    ],
)
def test_units_as_offices_write_them(unit, multiple, currency):
    assert units.is_understood(unit)
    assert (units.multiple(unit), units.currency(unit)) == (multiple, currency)


@pytest.mark.parametrize(
    "unit", ["EUR 10^6", "mil euros", "hundreds of dollars", "百万円", "EUR MM"]
)
def test_units_that_may_hide_a_multiple(unit):
    assert not units.is_understood(unit)


def test_no_figure_per_head_comes_from_a_unit_that_is_not_understood(project):
    rows = "CITY,30000", "SUBURB,48000", "COAST,28000"
    project.source("population", "region,people", *rows, unit="persons")
    project.sources["commuting"]["unit"] = "shares"
    project.settings["unit"] = "EUR mn"
    city = project.build().households.loc["CITY"]
    assert city["B.6g per head"] == pytest.approx(city["B.6g"] * 1e6 / 30_000)
    project.settings["unit"] = "EUR 10^6"
    assert project.warnings()[0].startswith('project.toml, unit: "EUR 10^6" is not understood')
    assert "B.6g per head" not in project.build().households


# ---- Directions


def with_commuters(project, header, home, workplace):
    rows = (
        f"{at},{h},{n}" for at, own in COMMUTERS.items() for h, n in zip(REGIONS, own, strict=True)
    )
    project.source("commuting", header, *rows, unit="persons")
    project.sources["commuting"]["rows"] = {"home": home, "workplace": workplace}


def with_population(project, *persons):
    rows = (f"{region},{n}" for region, n in zip(REGIONS, persons, strict=True))
    project.source("population", "region,persons", *rows, unit="persons")


def test_headings_tell_that_the_ends_have_changed_places(project):
    with_commuters(project, "Arbeitsort,Wohnort,persons", "Arbeitsort", "Wohnort")
    assert 'the column "Arbeitsort" is read as the home' in only(project.warnings(), "In commuting")
    project.source("tourism", "from,to,value", "CITY,COAST,30", "SUBURB,COAST,25")
    project.sources["tourism"]["rows"] = {"home": "to", "destination": "from"}
    assert 'the column "to" is read as the home' in only(project.warnings(), "In tourism")


def test_workers_per_head_tell_that_the_ends_have_changed_places(project):
    with_population(project, 1020, 1620, 960)
    with_commuters(project, "a,b,persons", "a", "b")
    assert "changed places" in only(project.warnings(), "In commuting.csv")
    with_commuters(project, "a,b,persons", "b", "a")
    assert project.warnings() == []


@pytest.mark.parametrize(
    ("persons", "said"),
    [((1020, 1620, 9600), "COAST (0.1 times)"), ((102, 162, 96), "5 workers for each resident")],
)
def test_commuters_fit_the_population(project, persons, said):
    with_population(project, *persons)
    assert said in only(project.warnings(), "commuting.csv")


@pytest.mark.parametrize("role", ["commuting", "shopping"])
def test_a_table_that_is_the_same_both_ways_is_named(project, role):
    rows = "CITY,480,28,5", "SUBURB,28,490,8", "COAST,5,8,420"
    project.write(f"{role}.csv", "home,CITY,SUBURB,COAST", *rows)
    assert "the same figure in both directions" in only(project.warnings(), f"In {role}.csv")


# ---- Costs


def with_costs(project, *rows):
    project.drop(*({"commuting", "shopping", "household_consumption"} & set(project.sources)))
    project.write("costs.csv", "origin,CITY,SUBURB,COAST", *rows)


def with_barred_route(project, mark="-"):
    with_costs(project, f"CITY,0,20,{mark}", "SUBURB,45,0,60", f"COAST,{mark},65,0")


@pytest.mark.parametrize("mark", ["-", "Infinity", "inf", "3.4028235E38"])
@pytest.mark.parametrize("model", [{}, {"deterrence": "power", "decay": 0.5}, {"decay": 0}])
def test_a_barred_route_is_named_and_nobody_takes_it(project, mark, model):
    with_barred_route(project, mark)
    project.settings["commuting"] |= model
    result = project.build()
    assert "from CITY to COAST, COAST to CITY, so these routes are barred" in result.notes[0].text
    for table in ("commuting", "shopping"):
        assert total(result, table, origin="CITY", destination="SUBURB") > 0
        assert lines(result, table, origin="CITY", destination="COAST").empty


@pytest.mark.parametrize("method", ["gravity", "least_cost", "leontief_strout", "charm"])
def test_trade_meets_demand_beside_a_barred_route(project, method):
    assert method in PARAMETERS
    with_barred_route(project)
    project.settings["trade"] = {"method": method}
    assert project.build().audit.passed


def test_a_model_is_fitted_beside_a_barred_route(project):
    project.write(
        "costs.csv", "origin,CITY,SUBURB,COAST", "CITY,0,20,-", "SUBURB,45,0,60", "COAST,70,65,0"
    )
    project.settings["shopping"]["mean_cost"] = 5
    project.drop("shopping")
    assert any("gives 5." in note.text for note in project.build().notes)


@pytest.mark.parametrize(
    ("rows", "start"),
    [
        (
            ("CITY,0,20,0", "SUBURB,45,0,60", "COAST,70,65,0"),
            "costs.csv, cell D2: this cost is zero",
        ),
        (
            ("CITY,0,20,9999", "SUBURB,45,0,60", "COAST,70,65,0"),
            "costs.csv, cell D2: this cost looks",
        ),
        (
            ("CITY,9999,20,95", "SUBURB,45,0,60", "COAST,70,65,0"),
            "costs.csv, cell B2: this cost within",
        ),
        (
            ("CITY,0,1200,5700", "SUBURB,2700,0,3600", "COAST,4200,3900,0"),
            "At the costs in costs.csv",
        ),
        (("CITY,0,0.3,1.6", "SUBURB,0.7,0,1", "COAST,1.2,1.1,0"), "At the costs in costs.csv"),
    ],
)
def test_doubtful_costs_are_named(project, rows, start):
    with_costs(project, *rows)
    assert project.warnings()[0].startswith(start)


SCALED = {"trade": {"method": "scaled_gravity", "class": "goods"}}
POWER = {"commuting": {"deterrence": "power", "decay": 7, "reach": 55}}


@pytest.mark.parametrize(
    ("costs", "methods", "models"),
    [
        ({"unit": "minutes"}, SCALED | POWER, "commuting, trade"),
        ({"unit": "miles"}, {"commuting": {}}, "commuting"),
        ({"unit": "minutes"}, {}, None),  # The example states each decay for minutes.
        ({"unit": "km"}, SCALED | POWER, None),
        ({"unit": "miles", "scale": 1.609}, SCALED | POWER, None),
    ],
)
def test_costs_that_are_not_kilometres_are_named(project, costs, methods, models):
    project.drop("commuting")
    project.sources["costs"] |= costs
    project.settings |= methods
    notes = read_year(*open_settings(project.save(), None)).notes
    said = [note.text.partition(" are taken")[0] for note in notes if "kilometres" in note.text]
    start = f'The costs in costs.csv are in "{costs["unit"]}", but the parameters of'
    assert said == ([f"{start} {models}"] if models else [])


def test_coordinates_in_metres_are_named(project):
    project.drop("costs", "commuting")
    in_kilometres = project.build().balances
    project.edit("regions.csv", "SUBURB,20,0", "SUBURB,20000,0")
    project.edit("regions.csv", "60,45,", "60000,45000,")
    assert 'set coordinate_unit = "m"' in only(project.warnings(), "The coordinates in regions.csv")
    project.settings["regions"]["coordinate_unit"] = "m"
    assert project.build().balances.to_numpy() == pytest.approx(in_kilometres.to_numpy())


def test_degrees_are_not_taken_for_kilometres(project):
    project.drop("costs", "commuting", "shopping")
    points = {"CITY,0,0": "12.57,55.68", "SUBURB,20,0": "12.89,55.68", "COAST,60,45": "13.53,56.08"}
    for old, new in points.items():
        project.edit("regions.csv", old, f"{old.partition(',')[0]},{new}")
    assert "distance deters next to nobody" in only(project.warnings(), "At the coordinates")
    project.edit("regions.csv", "x_km,y_km", "longitude,latitude")
    project.settings["regions"] |= {"x": "longitude", "y": "latitude"}
    assert 'name these columns as "latitude" and "longitude"' in project.problems()[0]
    regions = project.settings["regions"]
    regions |= {"longitude": regions.pop("x"), "latitude": regions.pop("y")}
    assert sam.build(project.save()).balances["net_commuting"].round(1).tolist() == [
        6.9,
        13.8,
        -10.7,
    ]
