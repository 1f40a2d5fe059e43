"""What the commands print can be read without knowing the code."""

import re

import pytest
import typer.main
from sector_accounts import household_accounts, two_regions

import sam
from sam.cli import app
from sam.report.multipliers import summary
from sam.report.text import result_summary

pytestmark = pytest.mark.slow


def test_the_summary_says_which_gdp_it_starts_from(three_regions):
    text = "\n".join(result_summary(three_regions))
    assert re.search(r"GDP \(taxes .*\n +Region +where sold\)", text)
    assert "commuters from elsewhere: 440" in text
    explained = str(sam.explain(three_regions, "gdp_market_place", region="CITY"))
    assert explained.startswith("GDP (taxes where sold) of CITY: 659.3")


def test_households_have_headings_in_words_and_small_figures_keep_their_digits(tmp_path):
    project = two_regions(tmp_path / "project")
    del project.settings["unit"]
    project.source("population", "region,persons", "N,1000000", "S,1000000")
    household_accounts(project, "N,D5,PAID,9", "S,D5,PAID,27")
    result = project.build()
    lines = "\n".join(result_summary(result)).partition("\nHouseholds:")[2].splitlines()
    assert lines[2].split() == ["primary", "disposable", "disposable"]
    north = next(line for line in lines if line.split()[:1] == ["N"])
    per_head = result.households.at["N", "B.6g"] / 1e6
    assert float(north.split()[-1]) == pytest.approx(per_head, rel=1e-2)


@pytest.mark.parametrize("name", ["net_commuting", "value_added", "in_commuters", "revenue"])
def test_an_explanation_has_words_and_six_digits(three_regions, name):
    steps = str(sam.explain(three_regions, name, region="CITY")).partition("\n\n  - ")[0]
    without_labels = re.sub(r"\w+:\w*:\w*", "", steps)
    assert "_" not in without_labels
    assert not re.search(r"\d\d\.\d{5}", without_labels)


def test_a_footprint_of_jobs_has_no_needless_decimals(three_regions):
    lines = summary(sam.footprints(three_regions, account="jobs"))
    city = next(line for line in lines if "CITY" in line).split()[1:]
    assert city[0] == "800.0"
    assert {len(figure.partition(".")[2]) for figure in city} == {1}


@pytest.mark.parametrize("option", ["--sheet", "--filter"])
def test_a_shared_option_has_one_help_text(option):
    commands = typer.main.get_command(app).commands.values()
    assert len({own.help for each in commands for own in each.params if option in own.opts}) == 1
