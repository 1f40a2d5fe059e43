"""The review finds what was planted in an economy that gives no doubt."""

import json

import fingerprints
import pytest
from projects import small_project

import sam

pytestmark = pytest.mark.slow

REGIONS = "ABCDE"


def each(value, **others):
    return [f"{region},{others.get(region, value)}" for region in REGIONS]


@pytest.fixture
def plain(tmp_path):
    """Five regions that are much alike."""
    project = small_project(tmp_path)
    project.write("regions.csv", "region,x,y", *(f"{r},{20 * n},0" for n, r in enumerate(REGIONS)))
    project.settings["regions"] |= {"x": "x", "y": "y"}
    project.settings |= {"year": 2020, "tourism": {"share": 0.05}, "commuting": {"share": 0.2}}
    project.settings["transactions"] = {"tax": {"payer": "household", "receiver": "government"}}
    uses = "X,X,1000", "X,households,2000", "X,government,500", "X,investment,500"
    project.source("supply", "commodity,supplier,value", "X,X,4000")
    project.source("use", "commodity,user,value", *uses)
    project.source("value_added", "component,industry,value", "pay,X,2000", "surplus,X,1000")
    project.source("regional_indicator", "region,value", *each(50), unit="jobs")
    project.source("regional_value_added", "region,value", *each(600))
    project.source("population", "region,value", *each(100), unit="persons")
    project.source("transactions", "region,transaction,value", *each("tax,100"))
    project.source("travel", "commodity,traveller,value", "X,inbound,20")
    project.source(
        "household_consumption", "region,value", *each(396, A=390, B=402), concept="national"
    )
    return project


def test_a_plain_economy_gives_no_doubt(plain):
    assert plain.build().review.findings == ()


PLANTED = [
    ("population", each(100, C=1000), {"unit": "persons"}, "odd_rate", "C", "per head"),
    ("regional_indicator", each(50, C=5), {"unit": "jobs"}, "odd_rate", "C", "per job"),
    ("government_consumption", each(25, C=400), {}, "odd_rate", "C", "government"),
    ("investment", each(120, C=20), {}, "odd_rate", "C", "investment"),
    ("regional_compensation", each(250, C=1000), {}, "impossible_pay", "C", "pay in X"),
    ("regional_compensation", each(480, C=80), {}, "odd_industry", "C", "unit of output"),
    ("regional_output", each(610, C=1560), {}, "odd_industry", "C", "value added"),
    (
        "household_consumption",
        each(295, C=800),
        {"concept": "national"},
        "odd_saving",
        "C",
        "saving",
    ),
    (
        "tourism_destinations",
        each(1, C=40),
        {"unit": "nights"},
        "crowded_destination",
        "C",
        "tourism",
    ),
    ("regional_value_added", each(900), {}, "moved_source", "", "value added"),
    ("population", each(100), {"unit": "persons", "year": 2005}, "old_source", "", "population"),
]


@pytest.mark.parametrize(("role", "lines", "settings", "code", "region", "figure"), PLANTED)
def test_a_planted_figure_is_found(plain, role, lines, settings, code, region, figure):
    plain.source(role, "region,value", *lines, **settings)
    found = plain.build().review.findings[:10]
    assert any((own.code, own.region) == (code, region) and figure in own.figure for own in found)


@pytest.mark.parametrize(
    ("section", "settings", "code"),
    [
        ("commuting", {"share": 0}, "no_source"),
        ("income", {"surplus_to": "firm"}, "unplaced_saving"),
    ],
)
def test_a_doubtful_setting_is_found(plain, section, settings, code):
    plain.settings[section] = settings
    assert code in {own.code for own in plain.build().review.findings}


def test_a_huge_net_flow_is_doubted_only_if_it_is_modelled(plain):
    plain.drop("household_consumption")
    plain.source("population", "region,value", *each(100, C=10), unit="persons")
    plain.settings["commuting"] = {"share": 1}

    def doubted():
        return ("C", "net commuting") in {
            (f.region, f.figure) for f in plain.build().review.findings
        }

    assert doubted()
    plain.source("commuting", "home,workplace,value", "A,C,9", *(f"{r},{r},1" for r in REGIONS))
    assert not doubted()


def test_an_assumption_in_a_file_is_not_called_observed(project, three_regions):
    assert three_regions.review.observed.loc["CITY", ["commuting", "trade"]].tolist() == [1, 0]
    project.sources["commuting"]["status"] = "modelled"
    assert project.build().review.observed.loc["CITY", "commuting"] == 0


def test_the_verdict_follows_the_audits_and_changes_the_status_only_if_asked(plain, command):
    plain.source("investment", "region,value", *each(120, C=20))
    status, output, _ = command("build", plain.save())
    assert status == 0
    assert "mostly modelled" in output.partition("Audit PASSED")[2].splitlines()[1]
    result = plain.folder / "result"
    assert "Investment per unit of value added in C" in (result / "report.html").read_text("utf-8")
    for arguments in (("build", plain.folder), ("audit", result)):
        status, output, _ = command(*arguments, "--json", "--strict")
        assert status == 1
        assert json.loads(output)["review"] == sam.load(result).review.to_dict()


def test_a_project_of_release_1_gets_the_review(example):
    first = example(fingerprints.UK_OF_RELEASE_1).review.findings[:10]
    assert ("crowded_destination", "TLI") in {(own.code, own.region) for own in first}
    assert first[0].code == "impossible_pay"
