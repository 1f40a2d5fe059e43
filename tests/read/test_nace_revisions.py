"""NACE Rev. 2.1 beside Rev. 2, the finer codes of CPA, and the code lists against the published."""

import pandas as pd
import pytest
from projects import notes, small_project, total

import sam
from accounts.classifications import scope, scopes
from accounts.classifications.codes import divisions
from accounts.classifications.revisions import shown_revision
from accounts.classifications.standards import MOVED_IN_2_1, STANDARDS

pytestmark = pytest.mark.slow

# ---- The published lists ----------------------------------------------------------------------

FILES = {"nace": "nace-2.0.csv", "nace2.1": "nace-2.1.csv"}


def published(shared, scheme):
    table = pd.read_csv(shared / "classifications" / FILES[scheme], dtype=str)
    return table.assign(letter=table["Section"].ffill())


def groups(scheme):
    return {group for own in STANDARDS[scheme].groups.values() for group in own}


@pytest.mark.parametrize("scheme", FILES)
def test_sections_divisions_groups_and_classes_are_the_published(shared, scheme):
    table = published(shared, scheme)
    listed = table.dropna(subset="Division").groupby("letter")["Division"]
    expected = {letter: set(map(int, own)) for letter, own in listed}
    assert {x: divisions(scope(x, scheme)) for x in STANDARDS[scheme].sections} == expected
    assert groups(scheme) == {int(code.replace(".", "")) for code in table["Group"].dropna()}
    for line in table.dropna(subset="Class").itertuples():
        assert scope(line.letter + line.Class, scheme) <= scope(line.letter, scheme)


def test_the_groups_of_isic_are_the_published(shared):
    classes = published(shared, "nace")["ISICRev. 4"].dropna()
    assert groups("isic") == {int(code[:3]) for code in classes}


def test_the_moves_are_those_of_the_correspondence(shared):
    path = shared / "classifications" / "NACE2.1_NACE2_Table.tsv"
    links = pd.read_csv(path, sep="\t", dtype=str).query("LEVEL == '4'")
    for code, old in MOVED_IN_2_1.items():
        sources = links["NACE2_CODE"][links["NACE21_CODE"].str.startswith(code)]
        assert set(sources.str[:2]) - {code[:2]} == {str(old)}, code
    # No other division loses a whole class.
    stays = (links["NACE21_CODE"].str[:2] == links["NACE2_CODE"].str[:2]).groupby(
        links["NACE2_CODE"]
    )
    assert {int(code[:2]) for code, own in stays if not own.any()} == set(MOVED_IN_2_1.values())


@pytest.mark.parametrize("scheme", FILES)
def test_the_published_names_show_their_revision(shared, scheme):
    lines = published(shared, scheme).dropna(subset="Section").iloc[:20]
    assert shown_revision(dict(zip(lines["Section"], lines["Activity"], strict=True))) == scheme


@pytest.mark.parametrize(
    ("labels", "title", "expected"),
    [
        ("J|K|L|M", "", None),
        ("J|K|L|V", "", "nace2.1"),
        ("K|L64", "", "nace2.1"),
        ("K|L68A", "", "nace"),
        ("45|46|K", "", "nace"),
        ("K|L|M_N|O-Q|R-U", "", "nace"),
        ("K|L|M|N_O|P-R", "", "nace2.1"),
        ("K Erbringung von Finanzdienstleistungen|L", "", "nace"),
        ("L Activités financières|M Activités immobilières", "", "nace2.1"),
        ("K Finance|L Finance", "", None),
        ("K|L", "geo nace_r2 2019", "nace"),
        ("K|L", "geo nace_r2_1 2019", "nace2.1"),
        ("K|L", "Jobs by NACE Rev. 2.1", "nace2.1"),
    ],
)
def test_what_shows_a_revision(labels, title, expected):
    assert shown_revision({label: label for label in labels.split("|")}, title) == expected


# ---- Sources ----------------------------------------------------------------------------------

REV_2 = ("A01", "G45", "G46", "G47", "J58", "J62", "K64", "L68", "P85", "S95", "S96")
REV_2_1 = ("A01", "G46", "G47", "J58", "K62", "L64", "M68", "Q85", "T95", "T96")
NORTH = {"A": 5, "G": 4, "J": 3, "K": 9, "L": 1, "M": 2, "Q": 6, "T": 7}
"""Of ten jobs in each section of Rev. 2.1: the north has the computing, and the south the banks."""

NAMES = {"K": "Telecommunication and computing", "L": "Financial and insurance activities"}


def economy(folder, codes=REV_2, classification=None):
    """Each industry sells 100 of its own product to households."""
    project = small_project(folder)
    project.source("supply", "commodity,supplier,value", *(f"{x},{x},100" for x in codes))
    project.source("use", "commodity,user,value", *(f"{x},households,100" for x in codes))
    paid = (f"{row},{x},50" for row in ("pay", "surplus") for x in codes)
    project.source("value_added", "component,industry,value", *paid)
    if classification:
        declare(project, classification, "value_added")
        declare(project, classification, "supply", "commodity")
    return project


def declare(project, classification, role="regional_indicator", axis="industry"):
    project.sources[role].setdefault("map", {})[axis] = {"classification": classification}
    return project


def with_jobs(project, north, role="regional_indicator"):
    lines = [f"N,{x},{n}" for x, n in north.items()] + [f"S,{x},{10 - n}" for x, n in north.items()]
    project.source(role, "region,industry,jobs", *lines)
    return project


def in_the_north(result, *industries):
    earned = [total(result, "factor_payments", region="N", industry=x) for x in industries]
    return pytest.approx(earned)


def doubts(result):
    return [note.text for note in notes(result, "warning") if "Rev. 2" in note.text]


def test_letters_of_rev_2_1_meet_tables_in_rev_2(tmp_path):
    result = declare(with_jobs(economy(tmp_path), NORTH), "nace2.1").build()
    assert in_the_north(result, *REV_2) == [50, 40, 40, 40, 30, 90, 10, 20, 60, 70, 70]
    assert not doubts(result)
    assert any("division 45" in note.text for note in notes(result, "assumption"))


def test_letters_of_rev_2_meet_tables_in_rev_2_1(tmp_path):
    north = {"A": 5, "G": 4, "J": 9, "K": 1, "L": 2, "P": 6, "S": 7}
    result = declare(with_jobs(economy(tmp_path, REV_2_1, "nace2.1"), north), "nace2").build()
    assert in_the_north(result, *REV_2_1) == [50, 40, 40, 90, 90, 10, 20, 60, 70, 70]


def test_divisions_pool_the_motor_trade_and_groups_set_it_apart(tmp_path):
    rest = dict.fromkeys(["01", "58", "62", "64", "68", "85", "96"], 5)
    project = with_jobs(economy(tmp_path), rest | {"46": 1, "47": 2, "95": 9})
    result = declare(project, "nace2.1").build()
    assert in_the_north(result, "G45", "G46", "G47", "S95") == [40] * 4
    finer = {"46.1-46.6": 1, "46.7": 8, "47.1-47.7": 2, "47.8": 9, "95.1-95.2": 3, "95.3": 7}
    result = declare(with_jobs(project, rest | finer), "nace2.1").build()
    assert in_the_north(result, "G45", "G46", "G47", "S95") == [80, 10, 20, 30]


LETTERS = dict.fromkeys("ABCDEFGHIJKLMNOPQRST", 5) | NORTH
SECTIONS = ("A01", "B05", "C10", "D35", "E36", "F41", "G45", "H49", "I55", "J58", "J62", "K64")
SECTIONS += ("L68", "M69", "N77", "O84", "P85", "Q86", "R90", "S94", "T97")


@pytest.mark.parametrize("classification", [None, "nace"])
def test_bare_letters_are_read_as_rev_2_with_a_warning(tmp_path, classification):
    project = with_jobs(economy(tmp_path, SECTIONS), LETTERS)
    result = (declare(project, classification) if classification else project).build()
    assert in_the_north(result, "K64") == [90]
    (warning,) = doubts(result)
    assert "regional_indicator.csv" in warning
    assert 'map.industry.classification in sources.regional_indicator to "nace2" or' in warning
    result = declare(project, "nace2").build()
    assert (in_the_north(result, "K64"), doubts(result)) == ([90], [])
    result = declare(with_jobs(project, LETTERS | {"U": 5}), "nace2.1").build()
    assert (in_the_north(result, "K64"), doubts(result)) == ([10], [])


def test_bare_letters_are_doubted_where_the_tables_have_the_same(tmp_path):
    project = with_jobs(economy(tmp_path, tuple(LETTERS)), LETTERS)
    assert "regional_indicator.csv" in doubts(project.build())[0]
    declare(with_jobs(project, LETTERS | {"U": 5}), "nace2.1")
    assert "value_added.csv" in doubts(project.build())[0]
    result = declare(project, "nace2", "value_added").build()
    assert (in_the_north(result, "K", "J"), doubts(result)) == ([10, 60], [])


def test_labels_with_the_tables_own_names_need_no_revision(tmp_path):
    north = {f"{letter} {NAMES.get(letter, 'Services')}": n for letter, n in LETTERS.items()}
    result = with_jobs(economy(tmp_path, tuple(north)), north).build()
    assert (in_the_north(result, f"L {NAMES['L']}"), doubts(result)) == ([10], [])


@pytest.mark.parametrize("form", ["in the label", "in a column", "in the header"])
def test_names_that_show_rev_2_1(tmp_path, form):
    names = {letter: NAMES.get(letter, "Services") for letter in LETTERS}
    project = with_jobs(economy(tmp_path, SECTIONS), {f"{x} {names[x]}": LETTERS[x] for x in names})
    shares = {"N": LETTERS, "S": {x: 10 - n for x, n in LETTERS.items()}}
    if form == "in a column":
        lines = (f"{r},{x},{names[x]},{n}" for r, own in shares.items() for x, n in own.items())
        project.write("regional_indicator.csv", "region,industry,name,jobs", *lines)
    if form == "in the header":
        rows = [
            ["", *names.values()],
            ["region", *names],
            *([r, *shares[r].values()] for r in "NS"),
        ]
        project.write("wide.csv", *(",".join(map(str, row)) for row in rows))
        layout = {"header_row": 2, "rows": {"region": "region"}, "columns": "industry"}
        project.sources["regional_indicator"] = {"file": "wide.csv", **layout}
    assert 'sources.regional_indicator to "nace2.1"' in project.problems()[0]
    result = declare(project, "nace").build()
    assert in_the_north(result, "K64") == [90]
    assert "are those of NACE Rev. 2.1" in doubts(result)[0]
    project.sources["regional_indicator"]["missing"] = "model"
    result = declare(project, "nace2.1").build()
    assert (in_the_north(result, "K64"), doubts(result)) == ([10], [])


@pytest.mark.parametrize("classification", [None, "nace"])
def test_the_letter_v_is_refused_with_the_setting(tmp_path, classification):
    project = with_jobs(economy(tmp_path, (*SECTIONS, "U99")), LETTERS | {"U": 5, "V": 5})
    (problem,) = (declare(project, classification) if classification else project).problems()
    assert problem.startswith("regional_indicator.csv, cell B23:")
    assert '"nace2.1"' in problem
    assert in_the_north(declare(project, "nace2.1").build(), "K64") == [10]


def test_tables_in_rev_2_1_must_say_so_before_a_source_meets_them(tmp_path):
    project = declare(with_jobs(economy(tmp_path, ("J", "K", "L", "V")), {"64": 1}), "nace2")
    project.sources["regional_indicator"]["missing"] = "model"
    assert 'sources.value_added to "nace2.1"' in project.problems()[0]


def test_national_tables_cannot_mix_the_revisions(tmp_path):
    project = declare(economy(tmp_path, REV_2, "nace"), "nace2.1", "use", "commodity")
    assert "another national table is not" in project.problems()[0]


def test_a_second_kind_of_source_in_rev_2_1(tmp_path):
    project = with_jobs(economy(tmp_path), NORTH, "regional_compensation")
    project.sources["regional_compensation"]["match"] = "shares"
    result = declare(project, "nace2.1", "regional_compensation").build()
    pay = total(result, "factor_payments", region="N", industry="K64", factor="pay")
    assert pay == pytest.approx(5)


@pytest.mark.parametrize(
    ("codes", "classification", "expected"),
    [
        (("58", "62", "64"), None, {"J": 200, "K": 100}),
        (("58", "62", "64"), "nace2.1", {"J": 100, "K": 100, "L": 100}),
        (("J58", "62", "L64"), None, {"J": 100, "K": 100, "L": 100}),
    ],
)
def test_sections_are_those_of_the_projects_revision(tmp_path, codes, classification, expected):
    result = economy(tmp_path, codes, classification).build()
    merged = sam.aggregate(result, industries="sections", commodities="sections")
    make = merged.tables["make"].to_frame()
    for axis in ("industry", "commodity"):
        assert make.groupby(axis, observed=True)["value"].sum().to_dict() == pytest.approx(expected)


# ---- CPA --------------------------------------------------------------------------------------


def test_the_finer_codes_of_cpa():
    assert [scope(f"{x}.0") for x in ("03", "41", "47")] == [scope(x) for x in ("03", "41", "47")]
    assert scope("10.0") is None
    found = scopes(["F41", "41.00.1", "41.00.11", "CPA_F410012", "41.00.2", "C10", "10.11.12"])
    assert found["41.00.11"] | found["CPA_F410012"] < found["41.00.1"] < found["F41"]
    assert found["41.00.11"].isdisjoint(found["CPA_F410012"] | found["41.00.2"])
    assert found["10.11.12"] < found["C10"]


def test_six_digit_products_are_counted_once_and_meet_coarser_ones(tmp_path):
    project = economy(tmp_path, ("C10", "F41"))
    bought = {"10.11.11": 70, "10.11.12": 30, "10.11": 100, "41.0": 100, "41.00.11": 100}
    lines = (f"{code},households,{value}" for code, value in bought.items())
    project.source("use", "commodity,user,value", *lines)
    result = declare(project, "nace", "use", "commodity").build()
    assert result.households["P.3"].sum() == pytest.approx(200)
    assert set(result.tables["make"].to_frame()["commodity"]) == {"C10", "F41"}
