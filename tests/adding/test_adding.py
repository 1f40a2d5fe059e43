"""`add` on small files in the forms that offices use. The figures are the example's own."""

import tomllib

import pandas as pd
import pytest

import sam
from sam.adding.project import Unfinished
from sam.read.inputs import read

REGIONS = """\
region,name,latitude,longitude,population,jobs
XA11,Cité Nord,50.0,4.0,,
XA12,Southfield,50.2,4.1,,
XA21,Kiel,50.6,4.9,,
"""
NAMES = "axis,code,name\nindustry,IND,Industry\nindustry,SRV,Services\nindustry,DWL,Dwellings\n"
DRAFT = """\
# My own remark, which must stay.
format_version = 1
year = 2019
unit = "EUR million"

[regions]
file = "regions.csv"
code = "region"
name = "name"
latitude = "latitude"
longitude = "longitude"

[names]
file = "names.csv"

[national]
household_concept = "residents_at_home"
trade_includes_travel = false
labour = "labour"
margins = "trade_margin"
product_taxes = "product_taxes"

[sources.regional_indicator]  # to be filled in
file = "regions.csv"
rows = { region = "region" }
value = "jobs"
unit = "jobs"

[sources.population]
file = "regions.csv"
rows = { region = "region" }
value = "population"
unit = "persons"

[sources.supply]
file = "supply.csv"
rows = { commodity = "commodity" }
columns = "supplier"

[sources.use]
file = "use.csv"
rows = { commodity = "commodity" }
columns = "user"

[sources.value_added]
file = "value_added.csv"
rows = { component = "factor" }
columns = "industry"
"""
CODES, INDUSTRIES = ("XA11", "XA12", "XA21"), ("IND", "SRV", "DWL")
BY_INDUSTRY = dict(zip(CODES, ((200, 330, 70), (180, 180, 85), (120, 190, 45)), strict=True))
ADDED = {(r, i): v for r in CODES for i, v in zip(INDUSTRIES, BY_INDUSTRY[r], strict=True)}
ADDED_IN_ALL = {("XA11",): 600, ("XA12",): 445, ("XA21",): 355}
PEOPLE = {("XA11",): 51000, ("XA12",): 32000, ("XA21",): 17000}
TRIPS = {("XA11", "XA11"): 480, ("XA11", "XA12"): 20, ("XA12", "XA11"): 260}
TRIPS |= {("XA12", "XA12"): 490, ("XA21", "XA11"): 40, ("XA21", "XA21"): 420}

slow = pytest.mark.slow


@pytest.fixture
def draft(project):
    for name, text in (("regions.csv", REGIONS), ("names.csv", NAMES), ("project.toml", DRAFT)):
        (project.folder / name).write_bytes(text.encode())
    return project.folder


def add(folder, text, role, name="file.csv", **options):
    (folder / name).write_bytes(text.encode())
    return sam.add(folder, folder / name, role, warn=lambda _: None, **options)


def figures(folder, role):
    """What a build would be given."""
    project = Unfinished(folder, None)
    sources = {
        name: tuple(own for own in parts if own.file != "regions.csv")
        for name, parts in project.settings.sources.items()
    }
    inputs = read(project.settings.model_copy(update={"sources": sources}), project.store)
    if role in inputs.flows:
        lines, axes = inputs.flows[role].lines, list(inputs.flows[role].ends)
    else:
        lines, axes = inputs.totals[role][-1].figures, list(inputs.totals[role][-1].groups)
    sums = lines[lines["value"] != 0].groupby(axes)["value"].sum()
    return {key if isinstance(key, tuple) else (key,): value for key, value in sums.items()}


def refusal(folder, text, role, **options):
    """The message, once it is seen that nothing has changed."""
    (folder / "file.csv").write_bytes(text.encode())
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(sam.InputError) as caught:
        add(folder, text, role, **options)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    return str(caught.value)


WIDE = """\
Gross value added by industry, EUR thousand

Code,Region,Industry,Services,Dwellings,Total
XA,Country,500000,700000,200000,1400000
XA1,North,380000,510000,155000,1045000
XA11,Cité Nord,200000,330000,70000,600000
XA12,Southfield,180000,180000,85000,445000
XA21,Kiel,120000,190000,45000,355000

Source: the office
"""


@slow
def test_a_draft_gets_value_added_and_then_builds(draft, command):
    (draft / "gva.csv").write_bytes(WIDE.encode())
    status, output, _ = command("add", draft, draft / "gva.csv", "--as", "regional_value_added")
    said = " ".join(output.split())
    assert status == 0
    assert "3 labels (3 by name). Coverage: 3 of the project's 3" in said
    assert "1,400 EUR million, which is 100.0% of the nation's value added of 1,400" in said
    add(draft, "name,2019\nKiel,17000\nSouthfield,32000\ncite nord,51000\n", "population")

    text = (draft / "project.toml").read_text("utf-8")
    assert "# [sources.regional_indicator]  # to be filled in" in text
    kept = [line.removeprefix("# ") for line in text.splitlines()]
    assert kept[: DRAFT.count("\n")] == [line.removeprefix("# ") for line in DRAFT.splitlines()]
    result = sam.build(draft)
    assert result.audit.passed
    paid = result.tables["factor_payments"].by("region", "industry")
    assert {key: paid.at(region=key[0], industry=key[1]) for key in ADDED} == pytest.approx(ADDED)


def long(line, header):
    names = dict(zip(CODES, ("Cité Nord", "Southfield", "Kiel"), strict=True))
    lines = (line(r, names[r], i, v) for (r, i), v in ADDED.items())
    return "\n".join([header, *lines, ""])


FORMS = {
    "years as a column, and two units": (
        long(
            lambda r, _, i, v: (
                f"2018,{r},{i},MIO_EUR,{v - 9}\n2019,{r},{i},MIO_EUR,{v}\n"
                f"2019,{r},{i},EUR_HAB,{v * 7}"
            ),
            "time,geo,nace,unit,OBS_VALUE",
        ),
        ADDED,
    ),
    "code and name in one cell, with a decimal comma": (
        long(lambda r, n, i, v: f"{r} {n};{i} something;{v - 3},5;{v},0", "län;bransch;2018;2019"),
        ADDED,
    ),
    "a total without a code": (
        "code,name,2019\n,The country,1400\nXA11,A,600\nXA12,B,445\nXA21,C,355\n",
        ADDED_IN_ALL,
    ),
    "the code in brackets": (
        long(lambda r, n, i, v: f"{n} ({r}),{i},{v}", "area,sector,amount"),
        ADDED,
    ),
    "regions across the header": (
        "industry,Kiel,Southfield,Cité Nord,Whole country\nIND,120,180,200,500\n"
        "SRV,190,180,330,700\nDWL,45,85,70,200\nAll industries,355,445,600,1400\n",
        ADDED,
    ),
    "each region printed once": (
        long(lambda r, n, i, v: f"{n if i == 'IND' else ''},{i},{v}", "Region,Industry,2019"),
        ADDED,
    ),
    "years over industries": (
        ",2018,,,2019,,\nRegion,IND,SRV,DWL,IND,SRV,DWL\nXA11,1,2,3,200,330,70\n"
        "XA12,4,5,6,180,180,85\nXA21,7,8,9,120,190,45\n",
        ADDED,
    ),
    "a subtotal among the industries": (
        "region,IND,SRV,Business,DWL\nXA11,200,330,530,70\nXA12,180,180,360,85\n"
        "XA21,120,190,310,45\n",
        ADDED,
    ),
    "measures side by side, told by the national figure": (
        "region,a,b,c\nXA11,51000,600,37\nXA12,32000,445,21\nXA21,17000,355,11\n",
        ADDED_IN_ALL,
    ),
    "a thousands mark that the file does not settle": (
        'region,2019\nXA11,"600,000"\nXA12,"445,000"\nXA21,"355,000"\n',
        ADDED_IN_ALL,
    ),
    "industries that are not ours, without their total": (
        "region,branch,value\nXA11,p,100\nXA11,q,500\nXA12,p,400\nXA12,q,45\nXA21,p,300\n"
        "XA21,q,55\n",
        ADDED_IN_ALL,
    ),
    "finer regions than ours": (
        "geo,value\nXA111,100\nXA112,500\nXA120,445\nXA211,5\nXA212,350\nYB111,99\n",
        ADDED_IN_ALL,
    ),
    "a row of years over a row of headings": (
        "Dataset:,Regional accounts,,,,\n,,,,,\n"
        "TIME,TIME,2018,,2019,\nGEO (Codes),GEO (Labels),,,,\n"
        "XA11,Cité Nord,590,p,600,p\nXA12,Southfield,440,,445,\nXA21,Kiel,:,,355,e\n,,,,,\n"
        "Special value,,,,,\n:,not available,,,,\n",
        ADDED_IN_ALL,
    ),
}


@slow
@pytest.mark.parametrize("form", FORMS)
def test_value_added_is_found_in_any_form(draft, form):
    text, expected = FORMS[form]
    added = add(draft, text, "regional_value_added")
    assert figures(draft, "regional_value_added") == pytest.approx(expected)
    assert (added.total, added.national) == pytest.approx((1400, 1400))


@slow
@pytest.mark.parametrize(
    "text",
    [
        "geo,sex,value\nXA11,men,25000\nXA11,women,26000\nXA12,men,16000\nXA12,women,16000\n"
        "XA21,men,8000\nXA21,women,9000\n",
        "geo,sex,value\nXA11,M,25000\nXA11,F,26000\nXA11,T,51000\nXA12,M,16000\nXA12,F,16000\n"
        "XA12,T,32000\nXA21,M,8000\nXA21,F,9000\nXA21,T,17000\n",
        "Einwohner in 1000\nKreis;Fläche;Einwohner\nCité Nord;12,5;51,0\nSouthfield;99,1;32,0\n"
        "Kiel;118,6;17,0\n",
        'No,region,2019\n1,XA11,"51,000"\n2,XA12,"32,000"\n3,XA21,"17,000"\n',
    ],
)
def test_population_is_found_in_any_form(draft, text):
    add(draft, text, "population")
    assert figures(draft, "population") == pytest.approx(PEOPLE)


@slow
@pytest.mark.parametrize(
    "text",
    [
        "Residence,XA11,XA12,XA21,Total\nXA11,480,20,,500\nXA12,260,490,,750\nXA21,40,,420,460\n",
        "workplace/home,Cité Nord,Southfield,Kiel\nCité Nord,480,260,40\nSouthfield,20,490,0\n"
        "Kiel,0,0,420\nAll regions,500,750,460\n",
        "n,Arbeitsort,Wohnort\n" + "".join(f"{v},{w},{h}\n" for (h, w), v in TRIPS.items()),
        "from,from name,to,to name,persons\n"
        + "".join(f"{h},a{h},{w},a{w},{v}\n" for (h, w), v in TRIPS.items()),
    ],
)
def test_commuting_is_found_in_any_form_and_the_right_way_round(draft, text):
    assert add(draft, text, "commuting").total == 1710
    assert figures(draft, "commuting") == TRIPS


@slow
def test_a_few_routes_are_not_taken_for_codes_beside_their_names(draft):
    text = "origin,destination,product,value\nKiel,XA11,GOODS,10\nSouthfield,XA21,SERVICES,5\n"
    add(draft, text, "trade")
    assert figures(draft, "trade") == {("XA21", "XA11"): 10, ("XA12", "XA21"): 5}


@slow
def test_wider_regions_get_a_concordance(draft):
    added = add(draft, "geo,value\nXA,1400\nXA1,1045\nXA2,355\n", "regional_value_added")
    links = pd.read_csv(added.files[1])
    assert links[["label", "region"]].to_numpy().tolist() == [
        ["XA1", "XA11"],
        ["XA1", "XA12"],
        ["XA2", "XA21"],
    ]
    assert sorted(figures(draft, "regional_value_added").values()) == [355, 1045]


@slow
def test_the_sheet_is_found_by_its_title_and_its_year(draft):
    with pd.ExcelWriter(draft / "book.xlsx") as book:
        for sheet, title, factor in (
            ("Notes", "About these tables", None),
            ("T1 2018", "Population", 0.9),
            ("T1 2019", "Population", 1),
            ("T2 2019", "GDP per head of population", 2),
        ):
            rows = [[code, persons * factor] for (code,), persons in PEOPLE.items() if factor]
            table = pd.DataFrame([[title, ""], ["Region", "Total"], *rows])
            table.to_excel(book, sheet_name=sheet, header=False, index=False)
    assert 'sheet = "T1 2019"' in sam.add(draft, "book.xlsx", "population").settings
    assert figures(draft, "population") == PEOPLE


def test_a_match_by_likeness_is_shown(draft):
    text = 'name,2019\n"Kiel, Stadt",17000\nSouthfeild,32000\nCité Nord,51000\n'
    warnings = add(draft, text, "population").warnings
    assert warnings == (
        '"Kiel, Stadt" is taken for the region XA21 (Kiel), by likeness alone.',
        '"Southfeild" is taken for the region XA12 (Southfield), by likeness alone.',
    )
    assert figures(draft, "population") == PEOPLE


QUESTIONS = {
    "an unknown region": (
        "name,2019\nHarbour,17000\nSouthfield,32000\nCité Nord,51000\n",
        "population",
        'cell A2: "Harbour", worth 17,000, is no region of the project',
        {"settings": {"map.region.rename.Harbour": "XA21"}},
        PEOPLE,
    ),
    "a region that is mistyped on one line": (
        long(lambda r, n, i, v: f"{'Harbour' if v == 45 else n},{i},{v}", "region,industry,value"),
        "regional_value_added",
        'cell A10: "Harbour", worth 45, is no region of the project',
        {"settings": {"map.region.rename.Harbour": "XA21"}},
        ADDED,
    ),
    "another year": (
        "region,2020,2021\nXA11,51000,1\nXA12,32000,1\nXA21,17000,1\n",
        "population",
        'it has no figures of 2019. Choose among "2020", "2021", as in --year "2020"',
        {"year": 2020},
        PEOPLE,
    ),
    "a column that needs a filter": (
        "region,basis,value\nXA11,census,51000\nXA12,census,32000\nXA21,census,17000\n"
        "XA11,register,52000\nXA12,register,31000\nXA21,register,17500\n",
        "population",
        '--filter "basis=census"',
        {"filter": {"basis": "census"}},
        PEOPLE,
    ),
    "ages without their total": (
        "region,age,value\nXA11,young,1000\nXA12,young,2000\nXA21,young,7000\n"
        "XA11,old,50000\nXA12,old,30000\nXA21,old,10000\n",
        "population",
        '--set "sum=age"',
        {"settings": {"sum": "age"}},
        PEOPLE,
    ),
    "thousands that are not called so": (
        "region,2019\nXA11,51\nXA12,32\nXA21,17\n",
        "population",
        '--set "unit=thousand persons"',
        {"settings": {"unit": "thousand persons"}},
        PEOPLE,
    ),
    "another currency": (
        "region,2019\nXA11,6000\nXA12,4450\nXA21,3550\n",
        "regional_value_added",
        "its figures sum to 14,000, but the nation's value added is 1,400",
        {"settings": {"scale": "0.1"}},
        ADDED_IN_ALL,
    ),
    "two columns that both fit": (
        "region,first,revised\nXA11,610,600\nXA12,435,445\nXA21,356,355\n",
        "regional_value_added",
        '--set "value=first"',
        {"settings": {"value": "revised"}},
        ADDED_IN_ALL,
    ),
    "a flow without a direction": (
        ",XA11,XA12,XA21\nXA11,480,20,0\nXA12,260,490,0\nXA21,40,0,420\n",
        "commuting",
        "--set 'rows.home=$A'",
        {"settings": {"rows.home": "$A"}},
        TRIPS,
    ),
    "suppressed flows": (
        "home,XA11,XA12,XA21\nXA11,480,20,..C\nXA12,260,490,0\nXA21,40,0,420\n",
        "commuting",
        '--set "missing=zero"',
        {"settings": {"missing": "zero"}},
        TRIPS,
    ),
    "codes that belie their names": (
        "code,name,2019\nXA12,Cité Nord,51000\nXA11,Southfield,32000\nXA21,Kiel,17000\n",
        "population",
        '"XA12" is XA12 by its code, but another region by its name',
        {"settings": {"rows.region": "name"}},
        PEOPLE,
    ),
    "a setting that no file tells": (
        "region,2019\nXA11,400\nXA12,300\nXA21,250\n",
        "household_consumption",
        "declares its concept",
        {"settings": {"concept": "residents_at_home"}},
        {("XA11",): 400, ("XA12",): 300, ("XA21",): 250},
    ),
}


@slow
@pytest.mark.parametrize("case", QUESTIONS)
def test_what_a_file_does_not_tell_is_asked_and_the_answer_works(draft, case):
    text, role, question, answer, expected = QUESTIONS[case]
    assert question in refusal(draft, text, role)
    add(draft, text, role, **answer)
    assert figures(draft, role) == pytest.approx(expected)


def test_what_the_reader_refuses_is_not_written(draft):
    said = refusal(draft, "region,2019\nXA11,51000\nXA12,-32000\nXA21,17000\n", "population")
    assert "cell B3: population cannot be negative" in said
    assert "project.toml: it is left as it was" in said


@slow
@pytest.mark.parametrize(
    ("text", "role", "options", "fault"),
    [
        ("a,b\nx,1\ny,2\n", "population", {}, "no column or row holds the codes or names"),
        (
            ",IND,,SRV,,DWL,\nRegion,2018,2019,2018,2019,2018,2019\nXA11,1,200,2,330,3,70\n"
            "XA12,4,180,5,180,6,85\nXA21,7,120,8,190,9,45\n",
            "regional_value_added",
            {},
            "no row of headings tells them apart",
        ),
        ("", "population", {}, "no figures were found"),
        ("region,n\nXA11,1\nXA12,2\n", "commuting", {}, "only one column or row holds regions"),
        ("", "populaton", {}, 'Did you mean "population"?'),
        ("", "supply", {}, "supply is not by region or route"),
        ("", "population", {"settings": {"unti": "x"}}, 'Did you mean "unit"?'),
        ("", "population", {"settings": {"map.region.ignor": "x"}}, "ignor"),
        ("region,n\nXA11,1\nXA12,2\n", "population", {"filter": {"x": "y"}}, 'no column "x"'),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(draft, text, role, options, fault):
    assert fault in refusal(draft, text, role, **options)


@slow
def test_a_missing_region_is_said_and_left_to_the_model(draft):
    added = add(draft, "region,2019\nXA11,600\nXA12,445\n", "regional_value_added")
    assert any("lacks figures for XA21" in text for text in added.warnings)
    assert (added.total, added.national) == (1045, 1400)


@slow
def test_a_second_source_joins_the_first_unless_it_replaces_it(draft):
    (draft / "project.toml").write_bytes(b"\xef\xbb\xbf" + DRAFT.replace("\n", "\r\n").encode())

    def files():
        text = (draft / "project.toml").read_bytes().decode("utf-8-sig")
        assert text.count("\n") == text.count("\r\n")
        sources = tomllib.loads(text)["sources"]["regional_value_added"]
        return [own["file"] for own in (sources if isinstance(sources, list) else [sources])]

    add(draft, WIDE, "regional_value_added")
    assert "--replace" in refusal(draft, WIDE, "regional_value_added")
    add(draft, WIDE, "regional_value_added", "second.csv")
    assert files() == ["file.csv", "second.csv"]
    add(draft, WIDE, "regional_value_added", "third.csv", replace=True)
    assert files() == ["third.csv"]
    assert figures(draft, "regional_value_added") == pytest.approx(ADDED)


@slow
def test_a_file_outside_the_data_folder_is_read_where_it_lies(draft, tmp_path):
    (tmp_path / "gva.csv").write_bytes(WIDE.encode())
    assert (
        'file = "../gva.csv"'
        in sam.add(draft, tmp_path / "gva.csv", "regional_value_added").settings
    )
    assert figures(draft, "regional_value_added") == pytest.approx(ADDED)


@slow
@pytest.mark.parametrize(
    ("heading", "unit", "is_doubted"),
    [
        ("Employment in thousands", "thousand jobs", False),
        ("GDP in EUR million", "shares", False),
        ("MIO_NAC", "shares", False),
        ("Nights", "shares", False),
        ("Hectares", "jobs", True),
    ],
)
def test_an_indicator_is_not_called_jobs_without_reason(draft, heading, unit, is_doubted):
    added = add(draft, f"Region,{heading}\nXA11,51\nXA12,32\nXA21,17\n", "regional_indicator")
    assert tomllib.loads(added.settings)["sources"]["regional_indicator"]["unit"] == unit
    assert any("taken to be jobs" in text for text in added.warnings) == is_doubted


@pytest.mark.parametrize(
    ("word", "remedy"),
    [
        ("gdp", 'Did you mean "regional_gdp"?'),
        ("GVA", 'Did you mean "regional_value_added" or "survey_value_added"?'),
        ("comuting", 'Did you mean "commuting"?'),
        ("zzz", "The usual ones are regional_value_added,"),
    ],
)
def test_an_unknown_kind_of_source_gets_a_short_answer(draft, word, remedy):
    message = refusal(draft, "", word)
    assert remedy in message
    assert "card_spending" not in message
