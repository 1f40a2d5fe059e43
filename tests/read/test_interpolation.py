"""A year between two others, one of which lacks a line."""

import pytest

import sam
from sam.read.years import open_settings, read_year

STAYING = ("CITY,CITY,400", "SUBURB,SUBURB,400", "COAST,COAST,400")


def between(project, role, header, first, last, **settings):
    project.source(role, header, years=[2020, 2022], fill="interpolated", **settings)
    project.sources[role]["file"], project.settings["year"] = "{year}.csv", 2021
    project.write("2020.csv", header, *first)
    project.write("2022.csv", header, *last)
    return read_year(*open_settings(project.save(), None))


@pytest.mark.parametrize("settings", [{}, {"missing": "zero"}])
def test_a_route_that_one_year_lacks_is_named_unless_it_is_said_to_be_zero(project, settings):
    first, last = (*STAYING, "SUBURB,CITY,300"), (*STAYING, "COAST,CITY,0")
    header = "home,workplace,value"
    inputs = between(project, "commuting", header, first, last, unit="persons", **settings)
    lines = inputs.flows["commuting"].lines.set_index(["home", "workplace"])["value"]
    assert lines["SUBURB", "CITY"] == 150
    said = [note.text.partition(". ")[0] for note in inputs.notes if "for zero" in note.text]
    expected = "The commuting of 2022 lacks SUBURB / CITY, with 20.0% of that of 2020"
    assert said == ([] if settings else [expected])


def test_a_total_that_one_year_leaves_to_the_model_is_not_halved(project):
    first, last = ("CITY,100", "SUBURB,90"), ("CITY,100", "COAST,60")
    with pytest.raises(sam.InputError, match="its labels differ between 2020 and 2022"):
        between(project, "investment", "region,value", first, last, missing="model")
