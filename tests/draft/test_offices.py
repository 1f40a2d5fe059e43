"""Published tables, and small invented ones, are drafted and built with no edit."""

import csv
import json
import random
import tomllib
from pathlib import Path

import pytest
from sheets import save

import sam

pytestmark = pytest.mark.slow

REGIONS = "region,name,latitude,longitude,population,jobs\nN,N,52,1,300,150\nS,S,52.2,1,200,50\n"
OFFICES = (
    *("spain", "usa", "brazil", "france", "colombia", "croatia", "czechia", "scotland"),
    *("finland", "russia", "australia", "korea", "indonesia"),
)
CASES = Path(__file__).parents[1] / "cases" / "tables"
GDP = {
    "code-and-name-in-one-cell": 600,
    "duties-as-imports": 615,
    "export-taxes-column": 605,
    "io-table-as-sam": 265,
    "npish-as-households": 600,
    "numeric-code-row": 640,
    "portuguese-headings": 600,
    "product-101-dropped": 600,
    "product-named-production": 600,
    "tables-on-one-sheet": 600,
    "taxes-on-production-and-imports": 600,
    "transportation-costs": 600,
    "years-added-up": 600,
}


@pytest.fixture
def office(shared):
    folder = shared / "national-tables"
    expected = json.loads((folder / "expected.json").read_bytes())
    return lambda name: ([folder / file for file in expected[name]["files"]], expected[name])


def balances(project):
    (project / "regions.csv").write_text(REGIONS)
    result = sam.build(project)
    assert result.audit.passed
    return result.balances.sum()


@pytest.mark.parametrize("name", OFFICES)
def test_an_offices_tables_give_its_value_added_and_gdp(office, tmp_path, name):
    files, expected = office(name)
    found = balances(sam.init(tmp_path / "mine", tables=files, year=expected["year"]))
    assert found["value_added"] == pytest.approx(expected["value_added"], rel=1e-5)
    assert found["gdp_market_place"] == pytest.approx(expected["gdp"], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "lack"),
    [
        ("netherlands", "the use table, with final uses and value added, is missing"),
        ("chile", "taxes on products and imports for industries only, and none for final uses"),
    ],
)
def test_an_office_that_gives_too_little_is_told_what(office, tmp_path, name, lack):
    files, expected = office(name)
    with pytest.raises(sam.InputError, match=lack):
        sam.init(tmp_path / "mine", tables=files, year=expected["year"])
    assert not list(tmp_path.iterdir())


def test_long_files_are_drafted_with_their_names(shared, tmp_path):
    files = [shared / "netherlands-2019" / f"naio_10_cp{n}_NL_2019.json" for n in (15, 16)]
    project = sam.init(tmp_path / "mine", tables=files)
    assert balances(project)["gdp_market_place"] == pytest.approx(813_055)
    assert 'commodity,CPA_A02,"Products of forestry' in (project / "names.csv").read_text("utf-8")


@pytest.mark.parametrize("case", GDP)
def test_a_small_case_is_audited_and_built_alike(tmp_path, case):
    files = sorted((CASES / case).iterdir())
    found = sam.audit(files if len(files) > 1 else files[0])
    assert (found.passed, f"{GDP[case]} by income" in found.found[-1]) == (True, True)
    built = balances(sam.init(tmp_path / "mine", tables=files))
    assert built["gdp_market_place"] == pytest.approx(GDP[case])


@pytest.mark.parametrize("is_alike", [True, False])
@pytest.mark.parametrize("case", GDP)
def test_a_small_case_in_nonsense_keeps_its_blocks(tmp_path, case, is_alike):
    """A heading becomes the same nonsense wherever it stands, or another in each place."""

    def nonsense(text, place):
        if not text or text.lstrip("-").isdigit():
            return text
        return "".join(random.Random(text if is_alike else place).choices("qxzjkw", k=8))

    def blocks(files, layout):
        assert sam.audit(files if len(files) > 1 else files[0], draft_layout=layout).passed
        sure = ("product", "industry", "producer", "margin", "total")
        return [
            {key: role for key, role in (table["rows"] | table["columns"]).items() if role in sure}
            for table in tomllib.loads(layout.read_text("utf-8"))["table"]
        ]

    plain, files = sorted((CASES / case).iterdir()), []
    for file in plain:
        rows = csv.reader(file.read_text("utf-8").splitlines())
        cells = [
            [nonsense(x, f"{file.name}{r},{c}") for c, x in enumerate(row)]
            for r, row in enumerate(rows)
        ]
        files.append(save(tmp_path / file.name, cells))
    assert blocks(files, tmp_path / "nonsense.toml") == blocks(plain, tmp_path / "plain.toml")
    with pytest.raises(sam.InputError, match="The sums show a final use, but not whose"):
        sam.init(tmp_path / "mine", tables=files)
