"""Extra-regio has only the industries that a source or the project gives it."""

import pytest
from projects import lines, notes, small_project


@pytest.fixture
def offshore(tmp_path):
    """Value added is 100 in mining, 200 in government and 700 in the rest. Z has 50 of it."""
    project = small_project(tmp_path, ("N", "S", "Z"))
    added = {"B06": 100, "L68": 700, "O84": 200}
    project.source(
        "supply", "commodity,supplier,value", *(f"{i},{i},{v}" for i, v in added.items())
    )
    uses = (f"{industry},households,{value}" for industry, value in added.items())
    project.source("use", "commodity,user,value", *uses)
    earned = (f"{f},{i},{v / 2}" for i, v in added.items() for f in ("pay", "surplus"))
    project.source("value_added", "component,industry,value", *earned)
    del project.sources["regional_indicator"]
    project.source("regional_gdp", "region,value", "N,570", "S,380", "Z,50")
    project.settings["regions"]["extra_regio"] = "Z"
    project.settings["production"] = {"extra_regio": {"B": 4, "O84": 1}}
    return project


def output(result, region):
    return lines(result, "make", region=region).set_index("industry")["value"].to_dict()


def test_its_total_is_divided_by_the_weights(offshore):
    result = offshore.build()
    assert output(result, "Z") == pytest.approx({"B06": 40, "O84": 10})
    assert output(result, "N") == pytest.approx({"B06": 36, "L68": 420, "O84": 114})


def test_it_never_has_more_of_an_industry_than_the_nation(offshore):
    offshore.source("regional_gdp", "region,value", "N,480", "S,320", "Z,200")
    own = output(offshore.build(), "Z")
    assert own.keys() == {"B06", "O84"}
    assert 99 < own["B06"] < 100
    assert sum(own.values()) == pytest.approx(200)


def test_a_source_by_industry_prevails(offshore):
    offshore.source("regional_value_added", "region,industry,value", "Z,L68,5", missing="model")
    own = output(offshore.build(), "Z")
    assert (own["L68"], sum(own.values())) == pytest.approx((5, 50))


def test_without_weights_the_national_mix_is_noted(offshore):
    del offshore.settings["production"]
    result = offshore.build()
    assert output(result, "Z") == pytest.approx({"B06": 5, "L68": 35, "O84": 10})
    assert any("production.extra_regio" in note.text for note in notes(result, "assumption"))


def test_an_unknown_industry_is_named(offshore):
    offshore.settings["production"]["extra_regio"] = {"oil": 1}
    (problem,) = offshore.problems()
    assert 'production.extra_regio: there is no industry "oil"' in problem
