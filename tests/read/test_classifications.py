"""Standard codes of activities and regions, in lists that overlap and are spelt in many ways."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from projects import notes, small_project, statuses, total

import sam
from accounts.classifications import are_codes, meet, scope, scopes, separate
from accounts.classifications.standards import STANDARDS
from geography.regions import Regions
from sam.read.codes.territories import align_places
from sam.read.context import Context, combined
from sam.read.inputs import read as read_inputs
from sam.read.store import open_project

pytestmark = pytest.mark.slow


def divisions(label):
    return sorted({number // 1000 for number in scope(label)})


def read(project):
    return read_inputs(*open_project(project.save(), None))


def figures(project, role="regional_indicator"):
    inputs = read(project)
    (totals,) = inputs.totals[role]
    return totals.figures.set_index(list(totals.groups))["value"].to_dict()


def said(inputs, kind):
    return " ".join(note.text for note in notes(inputs, kind))


# ---- Codes ------------------------------------------------------------------------------------

SPELLINGS = {
    (
        10,
        11,
        12,
    ): "C10-12|C10-C12|C10T12|CPA_C10T12|D10T12|10-12|CA|CA (10-12)|C10 to C12|c10\u201312",
    (31, 32): "CPA_C31_32|C31_C32|C31 & C32|31+32",
    (1, 2, 3): "A|TTL_01T03|DOM_01T03|A (1-3)|A companies in agriculture, forestry and fishing",
    (35, 36, 37, 38, 39): "D+E|D_E|DE|DE (35-39)|D and E|D35T39|D+E energy and environment",
    (84, 85, 86, 87, 88): "O-Q|OTQ|OPQ|O_P_Q|O, P and Q",
    (19, 20, 21, 22, 23): "CD-CG|CD-CG (19-23)",
    (68,): "L|L68|68|D68|L (68)",
}


@pytest.mark.parametrize("expected", SPELLINGS)
def test_spellings_of_one_code(expected):
    labels = SPELLINGS[expected].split("|")
    assert [divisions(label) for label in labels] == [list(expected)] * len(labels)
    assert len({scope(label) for label in labels}) == 1


NO_CODES = (
    "P3_S14|P51G|P7|D1|D21X31|D29X39|B1G|TU|TFU|LE|S13|C34|A10|04|1|C12-10|V|DA15|C24.9|A(10-12)|"
    "|Households|B-E excluding C|Total use|C of which food"
)


@pytest.mark.parametrize("label", NO_CODES.split("|"))
def test_labels_that_are_no_codes(label):
    assert scope(label) is None


def test_the_standards_have_their_published_sizes():
    assert len(divisions("TOTAL")) == 88
    assert {name: sum(map(len, own.groups.values())) for name, own in STANDARDS.items()} == {
        "nace": 272,
        "nace2.1": 287,
        "isic": 238,
    }


def test_imputed_rent_is_a_part_of_real_estate():
    assert scope("L68A") | scope("L68B") == scope("L")
    assert not scope("L68A") & scope("L68B")
    assert scopes(["68", "68IMP"]) == {"68": scope("L68B"), "68IMP": scope("L68A")}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("A B-E F G-I J K L M_N O-Q R-U", True),
        ("A01 C10-12", True),
        ("A B C", False),
        (" ".join("ABCDEFGHIJKLMNOPQRS"), False),  # ANZSIC
        ("11 21 22 23 31-33 42", False),  # NAICS
        ("C10 C11 C101", False),
        ("A01 C10-12 other", False),
    ],
)
def test_lists_that_only_look_like_codes_are_not_taken_for_them(labels, expected):
    assert are_codes(labels.split()) is expected


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ({"C10-12": 9, "C10": 2, "C11": 3, "C12": 4}, "C10 C11 C12"),
        ({"C10-12": 9, "C10": 2}, "C10-12"),
        ({"C10-12": 9, "C10": 2, "C11": None, "C12": 4}, "C10-12"),
        ({"C10-12": 9, "C10": 0, "C11": 0, "C12": 0}, "C10-12"),
        ({"C10-12": None, "C10": 2, "C11": 3, "C12": 4}, "C10 C11 C12"),
        ({"T": 5, "T97": 5, "T98": None}, "T97"),
        ({"D": None, "D35": 1}, "D35"),
        ({"K-N": 9, "K": 1, "L": 2, "M_N": 6, "M": 4}, "K L M_N"),
    ],
)
def test_which_of_overlapping_codes_are_kept(given, kept):
    found = separate(scopes(given), pd.DataFrame([given], dtype=float))
    assert (found.kept, found.disagreements, found.crossings) == (kept.split(), [], [])


def test_an_aggregate_that_is_incomplete_too_says_where():
    table = pd.DataFrame({"C31_32": [5, 5, None], "C31": [2, 2, 2], "C32": [None, None, 3]})
    found = separate(scopes(table), table)
    assert (found.kept, found.holes) == (["C31_32"], [("C31_32", 2)])


def test_the_common_partition():
    first, second = meet(scopes(["A", "B+C", "D", "E"]), scopes(["A01", "A02", "B", "C-D", "E36"]))
    assert first == {"A": "A", "B+C": "B+C + D", "D": "B+C + D", "E": "E"}
    assert second == {"A01": "A", "A02": "A", "B": "B+C + D", "C-D": "B+C + D", "E36": "E"}


def test_published_codes_meet_as_the_example_concordance_says(shared):
    path = Path(sam.__file__).parent / "examples/uk-2019/sic_groups.csv"
    links = pd.read_csv(path, dtype=str).replace({"1": "01", "2-3": "02-03"})
    theirs, ours = scopes(links["group"].unique()), scopes(links["industry"].unique())
    assert sum(map(len, ours.values())) == len(frozenset().union(*ours.values()))
    found = {(a, b) for a in theirs for b in ours if theirs[a] & ours[b]}
    assert found == set(zip(links["group"], links["industry"], strict=True))

    with (shared / "uk-2019/gva_Table3c_ITL3_current_prices.csv").open(encoding="utf-8") as file:
        lines = [line for line in csv.DictReader(file) if line["ITL region code"] == "TLC11"]
    values = {line["SIC07 code"]: float(line["2019"].replace(",", "")) for line in lines}
    kept = separate(scopes(values), pd.DataFrame([values]), lambda terms: terms / 2).kept
    assert len(kept) == 48
    assert len(set(meet({k: scopes(values)[k] for k in kept}, ours)[0].values())) == 45


# ---- National tables --------------------------------------------------------------------------

OUTPUT = {"A01": 100, "C10": 40, "C11": 30, "C12": 30, "F": 200}


def economy(folder, supply=OUTPUT, use=OUTPUT, value_added=OUTPUT, **settings):
    """Each industry sells all of its own product to households. Half of it is pay."""
    project = small_project(folder)
    made = (f"CPA_{code},{code},{value}" for code, value in supply.items())
    project.source("supply", "commodity,supplier,value", *made, **settings)
    used = (f"CPA_{code},households,{value}" for code, value in use.items())
    project.source("use", "commodity,user,value", *used)
    halves = {code: value if value == ":" else value / 2 for code, value in value_added.items()}
    paid = (f"{row},{code},{half}" for row in ("pay", "surplus") for code, half in halves.items())
    project.source("value_added", "component,industry,value", *paid)
    return project


def test_aggregates_beside_their_parts_are_counted_once(tmp_path):
    both = OUTPUT | {"C10-12": 100, "_T": 400}
    result = economy(tmp_path, use=both, value_added=both).build()
    assert total(result, "factor_payments") == pytest.approx(400)
    assert "C10-12" in said(result, "assumption")
    assert "parts" not in said(result, "warning")


def test_parts_without_figures_are_no_missing_values(tmp_path):
    coarse = {"A01": 100, "C10-12": 100, "F": 200}
    listed = coarse | dict.fromkeys(["C10", "C11", "C12", "F41"], ":")
    inputs = read(economy(tmp_path, listed, listed, listed))
    assert inputs.national.industries == tuple(coarse)


def test_tables_that_differ_in_detail_and_spelling_make_the_same_choice(tmp_path):
    inputs = read(economy(tmp_path, use={"A01": 100, "C10T12": 100, "F41-43": 200}))
    national = inputs.national
    assert set(national.commodities) == {"CPA_A01", "CPA_C10T12", "CPA_F"}
    assert national.make.at(commodity="CPA_C10T12", industry="C11") == 30
    assert national.use.at(commodity="CPA_F", user="households") == 200
    assert 'count as "CPA_C10T12"' in said(inputs, "assumption")


def test_an_aggregate_that_disagrees_with_its_parts_is_named(tmp_path):
    inputs = read(economy(tmp_path, use=OUTPUT | {"C10-12": 101}))
    assert "parts" not in said(inputs, "warning")
    inputs = read(economy(tmp_path, use=OUTPUT | {"C10-12": 110}))
    assert 'use.csv, cell A7: "CPA_C10-12" is 110 for households' in said(inputs, "warning")
    assert inputs.national.use.total == 400


def test_codes_that_cross_are_refused(tmp_path):
    project = economy(tmp_path, use={"A01": 100, "C10_11": 70, "C11_12": 60, "F": 200})
    assert any("overlap, and neither takes in the other" in p for p in project.problems())


def test_codes_among_other_labels_need_the_setting(tmp_path):
    both = OUTPUT | {"C10-12": 100, "other": 10}
    project = economy(tmp_path, both, both, both)
    assert "counted twice" in said(read(project), "warning")
    rule = {"classification": "nace"}
    project.sources["use"]["map"] = {"commodity": rule, "user": rule}
    project.write(
        "supply.csv",
        "commodity,supplier,value",
        *(f"CPA_{code},{code},{value}" for code, value in (OUTPUT | {"other": 10}).items()),
    )
    assert read(project).national.factors.total == 410


def test_products_meet_their_industries_without_a_make_matrix(tmp_path):
    project = economy(tmp_path)
    project.source(
        "supply", "commodity,supplier,value", *(f"CPA_{c},output,{v}" for c, v in OUTPUT.items())
    )
    assert np.array_equal(read(project).national.make.values, np.diag(list(OUTPUT.values())))


def test_eurostat_code_lists_leave_65_industries(shared):
    reply = json.loads((shared / "netherlands-2019/naio_10_cp16_NL_2019.json").read_bytes())
    columns, rows = (reply["dimension"][d]["category"]["index"] for d in ("ind_use", "prd_ava"))
    cells = np.full(len(columns) * len(rows), np.nan)
    cells[list(map(int, reply["value"]))] = list(reply["value"].values())
    table = pd.DataFrame(cells.reshape(len(columns), -1).T, list(rows), list(columns))
    codes = scopes(columns)
    kept = separate(codes, table[list(codes)], lambda terms: 1, whole=scope("TOTAL")).kept
    assert (len(codes), len(kept)) == (65 + 39 + 1, 65)
    assert table.loc["B1G", kept].sum() == 724_960


# ---- Regional sources -------------------------------------------------------------------------


def by_industry(folder, given, **settings):
    project = economy(folder)
    lines = (f"{r},{code},{v[n]}" for n, r in enumerate("NS") for code, v in given.items())
    project.source("regional_indicator", "region,industry,jobs", *lines, **settings)
    return project


NACE = {"industry": {"classification": "nace"}}


def test_coarser_codes_need_no_setting(tmp_path):
    given = {"A": (1, 3), "B-E": (1, 1), "F": (3, 1), "G-U": (0, 0), "A-U": (5, 5)}
    result = by_industry(tmp_path, given).build()
    assert total(result, "factor_payments", region="N", industry="A01") == pytest.approx(25)
    assert total(result, "factor_payments", region="N", industry="C11") == pytest.approx(15)
    assert total(result, "factor_payments", region="N", industry="F") == pytest.approx(150)
    assert "taken to be codes of NACE" in said(result, "assumption")


def test_a_few_letters_need_the_setting(tmp_path):
    given = {"A": (1, 3), "C": (1, 1), "F": (3, 1)}
    assert 'industry "A" is not in' in by_industry(tmp_path, given).problems()[0]
    assert figures(by_industry(tmp_path, given, map=NACE))["S", "A"] == 3


def test_a_part_is_taken_out_of_its_aggregate(tmp_path):
    given = {"A": (1, 3), "B-E": (10, 20), "C10": (4, 5), "F": (3, 1)}
    found = figures(by_industry(tmp_path, given, map=NACE))
    assert [found[r, code] for code in ("B-E", "C10") for r in "NS"] == [6, 15, 4, 5]
    given["C10"] = (4, 50)
    (problem,) = by_industry(tmp_path, given, map=NACE).problems()
    assert '"B-E" is 30 less than its part C10' in problem


def test_a_source_that_lacks_part_of_an_industry_does_not_stand_for_all_of_it(tmp_path):
    given = {"A": (1, 3), "C": (1, 1), "F41": (3, 1), "F42": (1, 1)}
    (problem,) = by_industry(tmp_path, given, map=NACE).problems()
    assert "no figures for the industry 43" in problem
    found = figures(by_industry(tmp_path, given, map=NACE, missing="model"))
    assert {code for _, code in found} == {"A", "C"}


def test_figures_for_what_the_project_lacks_are_not_lost(tmp_path):
    given = {"A": (1, 3), "C": (1, 1), "F": (3, 1), "K": (2, 2), "C34": (1, 1)}
    problems = by_industry(tmp_path, given, map=NACE).problems()
    assert [p.split('"')[1] for p in problems] == ["K", "C34"]


def test_an_axis_that_is_summed_counts_each_industry_once(tmp_path):
    given = {"A": (1, 3), "B-E": (10, 20), "C": (4, 5), "F-U": (3, 1)}
    assert figures(by_industry(tmp_path, given, sum="industry")) == {"N": 14, "S": 24}


def test_a_pattern_selects_and_cuts(tmp_path):
    project = small_project(tmp_path)
    lines = ("1 N county,5", "2 S county,7", "Nation,12")
    project.source("regional_indicator", "region,jobs", *lines)
    project.sources["regional_indicator"]["map"] = {"region": {"pattern": r"\d (\w+)"}}
    assert figures(project) == {"N": 5, "S": 7}
    project.sources["regional_indicator"]["map"] = {"region": {"pattern": "("}}
    assert "is not a regular expression" in project.problems()[0]


# ---- Levels of NUTS ---------------------------------------------------------------------------

LEVELS = {"XX": 10, "XX1": 10, "XX11": 3, "XX111": 1, "XX112": 2, "XX12": 7, "XX121": 3, "XX122": 4}
AREAS = ("XX111", "XX112", "XX121", "XX122")


def by_region(folder, given, areas=AREAS, **rule):
    project = small_project(folder, areas)
    lines = (f"{code},{value}" for code, value in given.items())
    project.source("regional_indicator", "region,jobs", *lines, map={"region": rule})
    return project


@pytest.mark.parametrize(
    ("changes", "areas", "expected"),
    [
        ({"YY1": 5, "YY11": ":", "XXZZZ": 0}, AREAS, dict(zip(AREAS, (1, 2, 3, 4), strict=True))),
        ({"XX122": ":", "XX129": ":"}, AREAS, {"XX111": 1, "XX112": 2, "XX12": 7}),
        ({"XX129": 7}, AREAS, dict(zip(AREAS, (1, 2, 3, 4), strict=True))),
        ({}, ("XX11", "XX12"), {"XX11": 3, "XX12": 7}),
        ({"XX12": ":"}, ("XX11", "XX12"), {"XX11": 3, "XX12": 7}),
    ],
)
def test_the_finest_complete_level_is_read(tmp_path, changes, areas, expected):
    assert figures(by_region(tmp_path, LEVELS | changes, areas, classification="nuts")) == expected


def test_extra_regio_is_not_lost(tmp_path):
    given = LEVELS | {"XX": 60, "XXZ": 50, "XXZZ": 50, "XXZZZ": 50}
    project = by_region(tmp_path, given, classification="nuts")
    (problem,) = project.problems()
    assert '"XXZZZ" is extra-regio' in problem
    project.settings["regions"]["extra_regio"] = "XXZZZ"
    assert figures(project)["XXZZZ"] == 50


@pytest.mark.parametrize("parent", ["country", {"prefix": 2}, None])
@pytest.mark.parametrize("total", ["XX", "Total"])
def test_a_total_that_takes_in_extra_regio_is_the_sum_of_its_parts(tmp_path, parent, total):
    given = dict(zip(AREAS, (10, 20, 30, 40), strict=True)) | {"XXZZZ": 50, total: 150}
    project = by_region(tmp_path, given, classification="nuts")
    project.write("regions.csv", "region,country", *(f"{area},XX" for area in AREAS))
    parents = {"country": parent} if parent else {}
    project.settings["regions"] |= {"extra_regio": "XXZZZ", "parents": parents}
    assert not [text for text in project.warnings() if "regional_indicator.csv" in text]
    project.edit("regional_indicator.csv", "150", "100")
    assert [text for text in project.warnings() if "regional_indicator.csv" in text]


def test_a_whole_eurostat_table_gives_one_country_once(tmp_path, shared):
    path = shared / "eurostat/nama_10r_3gdp_linear.csv.gz"
    table = pd.read_csv(path, usecols=["unit", "geo", "TIME_PERIOD", "OBS_VALUE"])
    table = table.query("unit == 'MIO_NAC' and TIME_PERIOD == 2018").set_index("geo")["OBS_VALUE"]
    areas = [code for code in table.index if code.startswith("SE") and len(code) == 5]
    project = by_region(tmp_path, table.to_dict(), areas, classification="nuts")
    found = figures(project)
    assert len(found) == 22
    assert sum(found.values()) == pytest.approx(table["SE"])


# ---- Vintages ---------------------------------------------------------------------------------

CHANGES = (
    "old,new,share,year",
    "P,Q,1,2021",  # recoded, after
    "A,P,1,2016",  # a merger
    "B,P,1,2016",
    "C,D,0.25,2016",  # a split
    "C,E,0.75,2016",
    "F,F,0.9,2021",  # a border moves
    "F,G,0.1,2021",
    "G,G,1,2021",
)
NOW = {"Q": 3, "D": 2, "E": 6, "F": 90, "G": 20}


def with_changes(folder, given, areas=tuple(NOW)):
    project = by_region(folder, given, areas, vintages="changes")
    project.concordance("changes", *CHANGES, weight="share", revision="year")
    return project


@pytest.mark.parametrize(
    "given",
    [
        {"A": 1, "B": 2, "C": 8, "F": 100, "G": 10},
        {"P": 3, "D": 2, "E": 6, "F": 100, "G": 10},
        NOW,
        NOW | dict.fromkeys("ABCP", ":"),
        dict.fromkeys("PQDE", ":") | {"A": 1, "B": 2, "C": 8, "F": 100, "G": 10},
        NOW | {"A": 1, "B": 2, "C": 8, "P": 3},
    ],
    ids=["oldest", "between", "current", "old empty", "new empty", "both filled"],
)
def test_every_vintage_gives_the_same_figures(tmp_path, given):
    assert figures(with_changes(tmp_path, given)) == pytest.approx(NOW)


def test_revisions_that_the_project_has_not_had_are_not_applied(tmp_path):
    given = {"A": 1, "B": 2, "C": 8, "F": 100, "G": 10}
    found = figures(with_changes(tmp_path, given, tuple("PDEFG")))
    assert found == {"P": 3, "D": 2, "E": 6, "F": 100, "G": 10}


def test_half_a_merger_is_refused(tmp_path):
    (problem,) = with_changes(tmp_path, {"A": 1, "C": 8, "F": 100, "G": 10}).problems()
    assert "it lacks B" in problem
    (problem,) = with_changes(tmp_path, {"A": 1, "B": ":", "C": 8, "F": 100, "G": 10}).problems()
    assert "cell B3" in problem


def test_an_unknown_code_is_named_with_its_nearest(tmp_path):
    given = {"XX111": 1, "XX112": 2, "XX121": 3, "XX1222": 4}
    assert 'Did you mean "XX122"?' in by_region(tmp_path, given).problems()[0]
    assert 'Did you mean "changes"?' in " ".join(_misnamed(tmp_path).problems())


def _misnamed(folder):
    project = with_changes(folder, NOW)
    project.sources["regional_indicator"]["map"]["region"]["vintages"] = "change"
    return project


def test_both_ends_of_a_flow_are_updated(tmp_path):
    project = with_changes(tmp_path, NOW)
    rule = {"vintages": "changes"}
    lines = ("A,A,10", "A,B,5", "B,C,8", "C,C,16")
    ends = {"home": rule, "workplace": rule}
    project.source("commuting", "home,workplace,persons", *lines, map=ends)
    context = Context(*open_project(project.save(), None))
    align_places(context, Regions({code: code for code in NOW}))
    flows = combined(context.read("commuting")).groupby(["home", "workplace"])["value"].sum()
    assert (flows["Q", "Q"], flows["Q", "E"], flows["D", "E"], flows.sum()) == (15, 6, 3, 39)


# ---- Types of labour --------------------------------------------------------------------------


def with_labour_types(folder, header, *lines, **settings):
    project = economy(folder)
    project.settings["national"]["labour"] = ["skilled", "other"]
    project.source("labour_types", header, *lines, fixed={"component": "pay"}, **settings)
    return project


def test_a_key_splits_pay_by_industry(tmp_path):
    lines = ("A-E,skilled,1", "A-E,other,3", "F,skilled,1", "F,other,1")
    result = with_labour_types(tmp_path, "industry,factor,hours", *lines, map=NACE).build()
    assert total(result, "factor_payments", factor="skilled", industry="C10") == pytest.approx(5)
    assert total(result, "factor_payments", factor="skilled") == pytest.approx(25 + 50)
    assert total(result, "factor_payments") == pytest.approx(400)
    assert statuses(result, "factor_payments", factor="skilled") == {"modelled"}


def test_one_key_may_serve_all_industries_but_none_may_lack_one(tmp_path):
    inputs = read(with_labour_types(tmp_path, "factor,share", "skilled,0.2", "other,0.8"))
    assert inputs.national.factors.at(factor="other", industry="F") == pytest.approx(80)
    lines = ("A-E,skilled,1", "A-E,other,3")
    (problem,) = with_labour_types(tmp_path, "industry,factor,hours", *lines, map=NACE).problems()
    assert 'no key for the pay of "F"' in problem
