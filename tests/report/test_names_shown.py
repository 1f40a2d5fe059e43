"""Regions, products and industries go by their names in messages, workbooks and the terminal."""

import openpyxl
import pandas as pd
import pytest
from pages import bars, rows

import sam
from accounts.classifications.sections import section_name
from sam.analyse.names import Names, shortened

NAMES = Names(
    {
        "region": {"AKL": "Auckland", "Far North": "Far North", "N": "North", "X": "Rest of AKL"},
        "commodity": {"C20": "Chemicals", "F41, F42": "Buildings", "F42": "Roads", "B": "Ores"},
        "industry": {"C20": "Making chemicals"},
    }
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "from household:AKL: to market:N:B.",
            "from household (Auckland) to market (North, Ores).",
        ),
        ("market:Far North:F41, F42 is empty", "market (Far North, Buildings) is empty"),
        ("activity:AKL:C20", "activity (Auckland, Making chemicals)"),
        ("market:AKL:C201", "market (Auckland, C201)"),
        ("tax::VAT pays rest_of_world::", "tax::VAT pays rest_of_world::"),
        (
            "Trade in C20 and B reaches AKL.",
            "Trade in Chemicals (C20) and B reaches Auckland (AKL).",
        ),
        ("The industry C20", "The industry Making chemicals (C20)"),
        ("AKL.csv, cell C20 holds 3", "AKL.csv, cell C20 holds 3"),
        ('Auckland (AKL) is called "AKL"', 'Auckland (AKL) is called "AKL"'),
        ("N", "North (N)"),
        ("Buy F41, F42 or F42.", "Buy Buildings (F41, F42) or Roads (F42)."),
        ("Rest of AKL is far from AKL", "Rest of AKL is far from Auckland (AKL)"),
    ],
)
def test_a_message_gets_names_only_where_a_code_is_certain(text, expected):
    assert NAMES.in_text(text) == expected


@pytest.mark.parametrize(("scheme", "file"), [("nace", "nace-2.0"), ("nace2.1", "nace-2.1")])
def test_each_section_has_the_name_of_its_own_letter(shared, scheme, file):
    listed = pd.read_csv(shared / "classifications" / f"{file}.csv").dropna(subset="Section")
    assert len(listed) > 20
    for letter, title in zip(listed["Section"], listed["Activity"], strict=True):
        first, *_ = section_name(letter, scheme).lower().split()
        assert first[:5] in title.lower()


def test_a_long_name_is_cut_between_words():
    assert shortened("Soap and detergents, cleaning preparations", 26) == "Soap and detergents..."


@pytest.fixture(scope="module")
def nz(example):
    return example("nz-2006")


@pytest.mark.slow
def test_explain_takes_and_prints_names(nz):
    by_code = sam.explain(nz, "market:AKL:FISH", "household_purchase:WLG:FISH")
    by_name = sam.explain(nz, "market:auckland:Fishing", "household_purchase:Wellington:FISH")
    assert by_name.to_dict() == by_code.to_dict()
    assert str(by_name).startswith("The payment from household purchase (Wellington, Fishing) to")
    assert "commodity Fishing (FISH)" in str(by_name)
    assert str(sam.explain(nz, "saving", region="CAN")).startswith("Saving of Canterbury")
    with pytest.raises(sam.InputError, match='Did you mean "Auckland"'):
        sam.explain(nz, "market:Aukland:Fishing")


@pytest.mark.slow
def test_the_summary_the_workbook_and_a_comparison_have_names(nz, tmp_path, command):
    assert "\n  Other North Island " in command("demo")[1]
    book = openpyxl.load_workbook(sam.export(nz, format="xlsx", out=tmp_path / "book.xlsx"))
    accounts = {row[0]: row[1:6] for row in book["Accounts"].iter_rows(values_only=True)}
    assert accounts["market:AKL:FISH"] == ("market", "AKL", "Auckland", "FISH", "Fishing")
    other = sam.aggregate(nz, industries={"FISH": "AGRI"} | _themselves(nz, "FISH"))
    assert other.description.names["industry"]["CONS"] == "Construction"
    assert "AGRI" not in other.description.names["industry"], "it is more than agriculture now"
    assert "activity (Auckland, Fishing)" in str(sam.compare(other, nz))


def test_parents_and_sections_keep_their_names_in_an_aggregate(example):
    sweden = example("sweden-2018")
    about = sam.aggregate(sweden, regions="nuts2", industries="sections").description
    assert (about.regions["SE22"], about.regions["SEZZZ"]) == ("Sydsverige", "Extra-regio")
    assert about.names["industry"]["C"] == "Manufacturing"
    codes = sweden.description.regions
    assert Names.of(sweden).find("region", "sydsverige", codes, "") == ["SE221", "SE224"]
    other = {code: "SE22" if code == "SE224" else "rest" for code in codes}
    assert sam.aggregate(sweden, regions=other).description.regions["SE22"] == "SE22"


def _themselves(result, but):
    return {code: code for code in result.description.names["industry"] if code != but}


@pytest.mark.slow
def test_the_page_of_a_simulation_says_what_was_shocked_and_who_loses(example, tmp_path, browse):
    robson = example("robson-2006")
    scenario = sam.init(tmp_path / "project", example="robson-2006") / "scenarios" / "SIM101.toml"
    found = sam.simulate(robson, scenario, out=tmp_path / "out")
    page = browse(tmp_path / "out" / "report.html")
    summary = page.inner_text("#summary")
    # parameters/wellington_capital.csv has 14 lines, from -1 to -15.
    assert "Capital stock: a fall of 1% to 15% for 14 industries in Wellington." in summary
    lost = found.results.set_index(["measure", "region", "industry"])["value"][
        "output", "WLG", "All"
    ]
    assert f"output falls most in Wellington (\N{MINUS SIGN}{-lost:.2f}%)" in summary
    assert "It rises in no industry." in summary, "though some of Wellington's industries grow"
    assert rows(page, '[aria-label^="Changes in welfare"]')[-1][0] == "Whole country"
    shown = bars(page, "#change-industry-output")
    assert set(shown) == set(robson.description.names["industry"].values())
    changes = [float(text.replace("\N{MINUS SIGN}", "-")) for text in shown.values()]
    assert changes == sorted(changes)
