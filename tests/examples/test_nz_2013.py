"""The example of 66 districts, against a separate reading of its source files."""

import re

import numpy as np
import pandas as pd
import pytest
from projects import lines, notes, statuses

CENSUS = "2013-usual-residence-by-workplace-address-territorial-authority.csv"


@pytest.fixture(scope="module")
def data(shared):
    return shared / "nz-2013"


@pytest.fixture(scope="module")
def result(example):
    return example("nz-2013")


@pytest.fixture(scope="module")
def survey(data):
    frame = pd.read_csv(data / "RTE_tourism_spend_2012-2013.csv")
    return frame[frame["YEMar"] == 2013].fillna({"Territorial_Authority": "Christchurch City"})


@pytest.fixture(scope="module")
def trips(result):
    frame = lines(result, "tourism").astype({"origin": str, "destination": str})
    return frame.groupby(["origin", "destination"])["value"].sum().unstack(fill_value=0.0)


def test_it_passes_and_meets_the_published_gdp_of_each_district(result, data):
    published = pd.read_csv(data / "MTAGDP_2011-2013.csv").query("Year == 2013")
    nation = result.balances.sum()
    assert result.audit.passed
    assert len(result.description.regions) == 66
    assert nation["value_added"] + nation["product_taxes"] == pytest.approx(217_989, abs=0.01)
    gdp = result.balances["gdp"]
    assert gdp.to_dict() == pytest.approx(published.groupby("TA")["GDP"].sum().to_dict())


def test_the_surveyed_tourism_reaches_each_district(trips, survey):
    spent = survey.groupby(["Type", "Territorial_Authority"])["Spend"].sum()
    domestic, inbound = trips.drop("abroad").sum(), trips.loc["abroad"]
    assert (round(domestic.sum()), round(inbound.sum())) == (11_293, 6_318)
    assert domestic.to_dict() == pytest.approx(spent["Domestic"].to_dict())
    assert inbound.to_dict() == pytest.approx(spent["International"].to_dict())


def test_a_councils_trips_are_split_over_its_districts_as_modelled(result, trips, survey):
    spent = survey.groupby(["Origin", "Territorial_Authority"])["Spend"].sum()

    def check(councils, districts):
        expected = spent[councils].groupby(level=1).sum()
        found = trips.loc[[f"{name} District" for name in districts]].sum()
        assert found[expected.index].to_dict() == pytest.approx(expected.to_dict())

    check(["Northland"], ["Far North", "Whangarei", "Kaipara"])
    check(["West Coast"], ["Buller", "Grey", "Westland"])
    assert statuses(result, "tourism", origin="Kaipara District") == {"modelled"}
    assert statuses(result, "tourism", origin="Auckland") == {"observed"}


def test_a_district_that_crosses_councils_makes_trips_in_both(trips, survey):
    taranaki = survey.loc[survey["Origin"] == "Taranaki", "Spend"].sum()
    within = trips.loc[["New Plymouth District", "South Taranaki District"]].sum().sum()
    assert within < taranaki < within + trips.loc["Stratford District"].sum()


def test_suppressed_commuters_lie_within_their_bounds_and_meet_the_totals(result, data):
    printed = pd.read_csv(data / CENSUS, index_col=0, nrows=69, dtype=str)
    hidden = (printed == "..C").to_numpy()
    table = printed.replace("..C", np.nan).astype(float)
    for line in result.estimates.itertuples():
        table.loc[re.fullmatch("home = (.*); workplace = (.*)", line.labels).groups()] = line.value
    cells = table.to_numpy()
    assert len(result.estimates) == hidden.sum()
    assert ((cells[hidden] >= 0) & (cells[hidden] <= 5)).all()
    for whole, unknown in ((cells, hidden), (cells.T, hidden.T)):
        gaps = np.abs(whole[:-1, :-1].sum(axis=1) - whole[:-1, -1])
        assert (gaps <= 2 * (~unknown[:-1]).sum(axis=1)).all()
        assert np.median(gaps) < 0.5
    route = {"origin": "Hauraki District", "destination": "Far North District", "factor": "LABR"}
    assert statuses(result, "commuting", **route) == {"suppressed"}


def test_the_merger_of_the_chatham_islands_is_on_record(result):
    merger = "Chatham Islands Territory is merged into Christchurch City"
    assert any(merger in note.text for note in notes(result, "assumption"))
