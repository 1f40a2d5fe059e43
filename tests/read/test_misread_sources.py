"""Every cell of a source is accounted for. The inputs are edits of the three-regions example."""

import pytest
from projects import total

import sam

pytestmark = pytest.mark.slow

NET_SHOPPING = [75, -60, -15]
NET_COMMUTING = [-135.9, 134.0, -2.0]
SHOPPING = (
    "CITY,SUBURB,10",
    "SUBURB,CITY,70",
    "SUBURB,COAST,5",
    "COAST,CITY,15",
    "COAST,SUBURB,5",
)
JOBS = (
    *("CITY,SRV,990", "CITY,DWL,70", "SUBURB,IND,900", "SUBURB,SRV,540", "SUBURB,DWL,85"),
    *("COAST,IND,600", "COAST,SRV,570", "COAST,DWL,45"),
)


def figures(result, column):
    return result.balances[column].round(1).tolist()


def with_jobs(project, first, header="region,industry,jobs", end=""):
    project.drop("regional_value_added")
    project.source("regional_indicator", "region,industry,jobs", unit="jobs")
    project.write("regional_indicator.csv", header, first, *(line + end for line in JOBS))


def with_shopping(project, column, *lines):
    project.source("shopping", "home,market,value")
    project.write("shopping.csv", f"{column},home,market,value", *lines)


# ---- A field too many


@pytest.mark.parametrize(
    ("first", "header", "end"),
    [
        ("CITY,IND,1,000", "region,industry,jobs", ""),
        ("CITY,IND,1,000", "region,industry,jobs,", ","),
        ("CITY,IND,1,000,", "region,industry,jobs,note", ","),
        ("CITY,IND,1,000", "region,industry,jobs,quality", ",good"),
    ],
)
def test_a_number_that_a_comma_splits_is_named_and_quotes_mend_it(project, first, header, end):
    with_jobs(project, first, header, end)
    (problem,) = project.problems()
    assert problem.startswith(
        'regional_indicator.csv, cell D2: this line has a field too many: "000"'
    )
    project.edit("regional_indicator.csv", "1,000", '"1,000"')
    assert figures(project.build(), "gdp_market_place")[0] == 659.3


@pytest.mark.parametrize(
    ("file", "old", "new", "cell"),
    [
        ("commuting.csv", "SUBURB,260", "SUBURB,1,260", "E3"),
        ("tourism_basket.csv", "GOODS,0.25", "GOODS,0,25", "C2"),
        ("regions.csv", "CITY,0,0,290", "CITY,0,0,1,290", "J2"),
        ("use.csv", "GOODS,400", "GOODS,1,400", "J2"),
    ],
)
def test_a_field_too_many_is_named_in_every_source(project, file, old, new, cell):
    project.edit(file, old, new)
    assert project.problems()[0].startswith(f"{file}, cell {cell}: this line has a field too many")


def test_a_filter_does_not_hide_a_line_that_slipped(project):
    lines = (f"{line},2019" for line in SHOPPING[1:])
    project.source("shopping", "home,market,value", filter={"year": 2019})
    project.write("shopping.csv", "home,market,value,year", "CITY,SUBURB,1,000,2019", *lines)
    assert project.problems()[0].startswith("shopping.csv, cell E2")


def test_a_name_that_a_comma_splits_is_named_in_a_concordance(project):
    project.concordance("d", "district,region", "d1,CITY", "d2,COAST, NORTH")
    assert project.problems()[0].startswith("d.csv, cell C3: this line has a field too many")


def test_a_remark_beside_a_figure_is_named_and_changes_nothing(project):
    with_jobs(project, "CITY,IND,1000,revised")
    assert [text for text in project.warnings() if "cells" in text] == [
        "regional_indicator.csv has cells under no heading, which are not read: D2."
    ]


# ---- Printed totals


def test_two_printed_totals_name_the_cell_and_its_value(project):
    lines = "CITY,480,20,10,510", "SUBURB,26,490,60,810", "COAST,40,20,420,480", "abroad,20,0,10,30"
    project.write("commuting.csv", "home,CITY,SUBURB,COAST,Total", *lines, "Total,800,530,500,1830")
    assert project.warnings()[0].startswith(
        "commuting.csv, cell B3: this figure is 26, but the totals in B6 and E3 say that it is 260"
    )
    project.edit("commuting.csv", "26,", "260,")
    assert project.warnings() == []


def test_totals_of_a_long_source_are_checked(project):
    lines = "CITY,Total,10", "SUBURB,Total,93", "COAST,Total,20"
    project.source("shopping", "home,market,value", *SHOPPING, *lines)
    assert project.warnings()[0].startswith(
        "shopping.csv, cell C8: this total is 93, but its cells sum to 75"
    )


def test_the_total_of_one_column_is_checked_unless_it_is_ignored(project):
    lines = "CITY,100", "SUBURB,120", "COAST,80", "Total,390"
    project.source("government_consumption", "region,value", *lines)
    assert "cell B5: this total is 390, but its cells sum to 300" in project.warnings()[0]
    project.sources["government_consumption"]["map"] = {"region": {"ignore": "Total"}}
    assert project.warnings() == []


def test_an_ignored_total_in_another_language_still_finds_a_slip(project):
    lines = "CITY,200,330,70,600", "SUBURB,180,180,85,454", "COAST,120,190,45,355"
    project.write("regional_value_added.csv", "region,IND,SRV,DWL,Insgesamt", *lines)
    project.sources["regional_value_added"]["map"] = {"industry": {"ignore": "Insgesamt"}}
    assert "cell E3: this total is 454, but its cells sum to 445" in project.warnings()[0]


def test_totals_of_parts_of_a_line_and_rounding_raise_no_alarm(project):
    project.write(
        "use.csv",
        "commodity,IND,SRV,DWL,Total,households,government,investment,inventories,exports,"
        "Grand total",
        "GOODS,400,150,20,571,430,20,250,-10,340,1600",
        "SERVICES,150,150,30,330,270,280,20,0,50,949",
        "HOUSING,0,0,0,0,250,0,0,0,0,250",
        "TRADE,0,0,0,0,0,0,0,0,0,0",
    )
    assert project.warnings() == []
    project.edit("use.csv", "330,", "303,")
    assert "use.csv, cell E3: this total is 303" in project.warnings()[0]


# ---- Percentages


def test_percentages_are_no_money_but_may_be_a_key(project):
    lines = "CITY,95%,5%,0%", "SUBURB,25%,73%,2%", "COAST,10%,3%,87%"
    project.write("shopping.csv", "home,CITY,SUBURB,COAST", *lines)
    assert project.problems()[0].startswith('shopping.csv, cell B2: "95%" is a percentage')
    project.sources["shopping"]["unit"] = "shares"
    assert figures(project.build(), "net_shopping") == [76.4, -63.3, -13.1]
    project.edit("shopping.csv", "25%", "25")
    assert project.problems()[0].startswith('shopping.csv, cell B3: "25" is not on the scale')


@pytest.mark.parametrize(
    ("file", "old", "cell"),
    [
        ("regions.csv", "290,90", "E2"),
        ("commuting.csv", "CITY,480", "B2"),
        ("costs.csv", "0,20,95", "D2"),
        ("supply.csv", "GOODS,1000", "B2"),
    ],
)
def test_a_percentage_among_amounts_is_named_in_every_source(project, file, old, cell):
    project.edit(file, old, f"{old}%")
    assert project.problems()[0].startswith(f"{file}, cell {cell}: ")
    assert "is a percentage" in project.problems()[0]


def test_a_bound_is_no_percentage(project):
    project.write("bounds.csv", "table,lower,upper,reliability", "saving,,30%,10%")
    project.settings["balancing"]["reliabilities"] = {"file": "bounds.csv"}
    (problem,) = project.problems()
    assert problem.startswith('bounds.csv, cell C2: "30%" is a percentage')


# ---- Lines that repeat


@pytest.mark.parametrize(
    ("column", "parts", "chosen"),
    [
        ("year", {"2018": 1, "2019": 1}, "2019"),
        ("mode", {"Total": 1, "car": 0.6, "other": 0.4}, "Total"),
        ("sex", {"M": 0.3, "T": 1, "F": 0.7}, "T"),
        ("unit", {"NAC": 0.2, "EUR": 1}, "EUR"),
    ],
)
@pytest.mark.parametrize("settings", [{}, {"repeats": "sum"}])
def test_what_must_not_be_added_is_named_with_a_filter_that_works(
    project, column, parts, chosen, settings
):
    routes = [line.rpartition(",") for line in SHOPPING]
    lines = (
        f"{x},{route},{float(v) * share}" for x, share in parts.items() for route, _, v in routes
    )
    with_shopping(project, column, *lines)
    project.sources["shopping"] |= settings
    (problem,) = project.problems()
    assert problem.startswith(
        f'shopping.csv, cell A1: lines with the same labels differ in "{column}"'
    )
    assert f'filter = {{ "{column}" = "{chosen}" }}' in problem
    project.sources["shopping"]["filter"] = {column: chosen}
    assert figures(project.build(), "net_shopping") == NET_SHOPPING


def test_parts_of_a_flow_are_added_with_a_warning_until_the_source_says_so(project):
    lines = (
        "car,SUBURB,CITY,50",
        "bus,SUBURB,CITY,20",
        *(f"car,{x}" for x in SHOPPING if "70" not in x),
    )
    with_shopping(project, "mode", *lines)
    assert 'differ in "mode" (car, bus), and are added up' in project.warnings()[0]
    project.sources["shopping"]["repeats"] = "sum"
    assert project.warnings() == []
    assert figures(project.build(), "net_shopping") == NET_SHOPPING


def test_a_flow_pasted_twice_is_named(project):
    project.source("shopping", "home,market,value", *SHOPPING, *SHOPPING)
    assert project.warnings()[0].startswith("shopping.csv, cell A7: this line is a copy")


def test_a_source_that_is_not_added_up_names_the_column_too(project):
    lines = [f"{year},{x},100" for year in (2018, 2019) for x in ("CITY", "SUBURB", "COAST")]
    project.source("government_consumption", "region,value")
    project.write("government_consumption.csv", "year,region,value", *lines)
    assert 'They differ in "year" (2018, 2019)' in project.problems()[0]


def test_an_axis_that_is_summed_may_not_hold_its_total(project):
    sexes = {"Männer": 4, "Frauen": 6, "Zusammen": 10}
    lines = (f"{x},{sex},{n}000" for x in ("CITY", "SUBURB", "COAST") for sex, n in sexes.items())
    project.source("population", "region,sex,persons", *lines, sum="sex", unit="persons")
    assert project.problems()[0].startswith('population.csv, cell B4: "Zusammen" takes in')
    project.edit("population.csv", "Zusammen", "Insgesamt")
    assert project.build().households["population"].tolist() == pytest.approx([10_000] * 3)
    project.edit("population.csv", "Insgesamt", "Zusammen")
    project.sources["population"]["map"] = {"sex": {"ignore": "Zusammen"}}
    assert project.build().households["population"].tolist() == pytest.approx([10_000] * 3)


def with_districts(project, header, *lines):
    project.write(
        "regional_value_added.csv", "region,IND,SRV,DWL", "d1,380,510,155", "d3,120,190,45"
    )
    project.sources["regional_value_added"]["map"] = {"region": {"concordance": "d"}}
    project.concordance("d", header, *lines, key="size")


def test_a_line_of_a_key_that_is_pasted_twice_is_named(project):
    lines = "d1,CITY,600", "d1,CITY,600", "d1,SUBURB,445", "d3,COAST,1"
    with_districts(project, "district,region,size", *lines)
    assert project.problems()[0].startswith(
        "d.csv, cell A3: this line is a copy of that in cell A2"
    )


def test_the_parts_of_a_key_add_up_but_its_years_do_not(project):
    lines = "d1,CITY,300,a", "d1,CITY,300,b", "d1,SUBURB,445,c", "d3,COAST,1,d"
    with_districts(project, "district,region,size,ward", *lines)
    assert figures(project.build(), "value_added") == [600, 445, 355]
    lines = "d1,CITY,500,2018", "d1,CITY,600,2019", "d1,SUBURB,445,2019", "d3,COAST,1,2019"
    with_districts(project, "district,region,size,year", *lines)
    assert 'differ in "year"' in project.problems()[0]


# ---- Labels


def test_labels_that_are_printed_once_are_carried_down_on_request(project):
    project.source(
        "commuting",
        "workplace,home,persons",
        *(
            "CITY,CITY,480",
            ",SUBURB,260",
            ",COAST,40",
            ",abroad,20",
            "SUBURB,CITY,20",
            ",SUBURB,490",
        ),
        *(
            ",COAST,20",
            "COAST,CITY,10",
            ",SUBURB,60",
            ",COAST,420",
            ",abroad,10",
            "",
            "Source: a census",
        ),
        unit="persons",
    )
    assert 'carry it down with fill_down = "workplace"' in project.problems()[0]
    project.sources["commuting"]["fill_down"] = "workplace"
    assert figures(project.build(), "net_commuting") == NET_COMMUTING


def test_a_filter_sees_the_labels_that_are_carried_down(project):
    first, *others = SHOPPING
    lines = [x for year in (2018, 2019) for x in (f"{year},{first}", *(f",{x}" for x in others))]
    with_shopping(project, "year", *lines)
    project.sources["shopping"] |= {"fill_down": "year", "filter": {"year": 2019}}
    assert figures(project.build(), "net_shopping") == NET_SHOPPING


def test_a_level_of_regions_has_one_spelling(project):
    for old, new in (("region,", "area,region,"), ("CITY,", "Metro,CITY,")):
        project.edit("regions.csv", old, new)
    project.edit("regions.csv", "SUBURB,", "METRO,SUBURB,")
    project.edit("regions.csv", "COAST,", "Sea,COAST,")
    project.settings["regions"]["parents"] = {"area": "area"}
    merged = sam.aggregate(project.build(), regions="area")
    assert merged.balances["value_added"].to_dict() == pytest.approx({"Metro": 1045, "Sea": 355})


# ---- Shares


def test_shares_of_each_home_need_their_setting_and_then_give_the_persons_figures(project):
    project.edit("commuting.csv", "abroad,20,0,10\n", "")
    project.source("population", "region,n", "CITY,510", "SUBURB,810", "COAST,480", unit="jobs")
    in_persons = project.build().balances["net_commuting"]
    lines = "CITY,94.1,3.9,2.0", "SUBURB,32.1,60.5,7.4", "COAST,8.3,4.2,87.5"
    project.write("commuting.csv", "home,CITY,SUBURB,COAST", *lines)
    assert "each home sum to 100" in project.warnings()[0]
    project.sources["commuting"]["unit"] = "shares"
    assert 'shares_of = "home"' in project.problems()[0]
    project.sources["commuting"]["shares_of"] = "home"
    found = project.build().balances["net_commuting"]
    assert found.tolist() == pytest.approx(in_persons.tolist(), abs=0.1)
    project.drop("population")
    assert "Add [sources.population]" in project.problems()[0]


def test_shares_of_each_workplace_are_what_commuting_needs(project):
    lines = "CITY,60,3.77,2", "SUBURB,32.5,92.45,12", "COAST,5,3.77,84", "abroad,2.5,0,2"
    project.write("commuting.csv", "home,CITY,SUBURB,COAST", *lines)
    project.sources["commuting"]["unit"] = "shares"
    assert project.warnings() == []
    assert figures(project.build(), "net_commuting") == pytest.approx(NET_COMMUTING, abs=0.11)


@pytest.mark.parametrize(("role", "end"), [("shopping", "market"), ("tourism", "destination")])
def test_fractions_of_each_home_are_not_read_as_money(project, role, end):
    lines = "CITY,0.95,0.05,0", "SUBURB,0.25,0.73,0.02", "COAST,0.1,0.03,0.87"
    project.write(f"{role}.csv", "home,CITY,SUBURB,COAST", *lines)
    assert project.problems()[0].startswith(
        f"{role}.csv, cell A2: the figures of each home sum to 1,"
    )


def test_each_regions_mix_of_industries_is_weighted_by_its_gdp(project):
    lines = "CITY,33.33,55,11.67", "SUBURB,40.45,40.45,19.1", "COAST,33.8,53.52,12.68"
    project.write("regional_value_added.csv", "region,IND,SRV,DWL", *lines)
    assert 'make it a regional_indicator with unit = "shares"' in project.problems()[0]
    mix = project.sources.pop("regional_value_added")
    project.sources["regional_indicator"] = mix | {"unit": "shares", "shares_of": "region"}
    project.source("regional_gdp", "region,v", "CITY,600", "SUBURB,445", "COAST,355", unit="shares")
    found = total(project.build(), "factor_payments", region="SUBURB", industry="DWL")
    assert found == pytest.approx(85, abs=0.05)
