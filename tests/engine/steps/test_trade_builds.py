"""The trade methods in builds, and their parameters fitted to surveys."""

from dataclasses import fields, replace

import numpy as np
import pytest
from explanations import explained
from projects import lines, notes, small_project, statuses, total
from scipy.sparse import csr_array

import sam
from sam.estimate.trade import METHODS, Market
from sam.estimate.trade.fitting import Survey, fit_deterrence
from sam.project.trade import PARAMETERS
from sam.report.sections.trade import modelled_trade

pytestmark = pytest.mark.slow

GIVEN = {"purchase_coefficients": {"bought_locally": 0.6}, "debriot": {"sold_elsewhere": 0.4}}
REGIONS = ("N1", "N2", "M1", "M2", "S1", "S2")


def test_the_project_file_offers_every_method_and_parameter():
    offered = {name: set(own) for name, own in PARAMETERS.items()}
    # Known shares reach this method as a shift of its bias.
    offered["scaled_gravity"] ^= {"bought_locally", "shift"}
    assert offered == {name: {f.name for f in fields(own)} for name, own in METHODS.items()}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_builds_and_is_explained(project, method):
    project.settings["trade"] = {"method": method, **GIVEN.get(method, {})}
    result = project.build()
    assert statuses(result, "trade") == {"modelled"}
    sold = lines(result, "trade", commodity="GOODS")
    at_home = sold["origin"].astype(str) == sold["destination"].astype(str)
    for cells in (sold[at_home], sold[~at_home]):
        explained(result, "trade", cells.index[0])
    prose = " ".join(modelled_trade(result.description.settings["trade"], True))
    assert ("Cross-hauling adds" in prose) == (method == "cross_hauling")


def goods(result):
    return lines(result, "trade", commodity="GOODS")["value"].to_numpy()


def test_a_group_has_its_own_method_and_class(project, three_regions):
    group = {"commodities": "SERVICES", "method": "gravity"}
    project.settings["trade"]["groups"] = [group]
    at_home = {"commodity": "SERVICES", "origin": "COAST", "destination": "COAST"}
    as_goods = project.build()
    assert goods(as_goods) == pytest.approx(goods(three_regions))
    group["class"] = "local"
    as_local = total(project.build(), "trade", **at_home)
    assert as_local > total(as_goods, "trade", **at_home)
    project.settings["trade"] = {"method": "gravity", "home_bias": 0, "groups": [group]}
    assert total(project.build(), "trade", **at_home) == pytest.approx(as_local)


@pytest.mark.parametrize("method", ["gravity", "leontief_strout"])
def test_stocks_that_are_run_down_are_explained(tmp_path, method):
    project = small_project(tmp_path, "ABC")
    uses = ("X,X,100", "X,households,30", "X,inventories,-90", "X,exports,360")
    project.source("use", "commodity,user,value", *uses)
    project.source("regional_indicator", "region,jobs", "A,8", "B,1", "C,1")
    spent = ("A,0", "B,15", "C,15")
    project.source("household_consumption", "region,value", *spent, concept="national")
    project.source("investment", "region,value", "A,-10", "B,-80", "C,0")
    project.settings["trade"] = {"method": method}
    result = project.build()
    assert total(result, "trade", origin="B", destination="B") < 0
    for region in "AB":
        (cell,) = lines(result, "trade", origin=region, destination=region).index
        explained(result, "trade", cell)


@pytest.fixture
def six(tmp_path):
    """One commodity. Industries buy 100 of its 400, in proportion to their output."""
    project = small_project(tmp_path, REGIONS)
    places = zip(REGIONS, (0, 30, 100, 170, 260, 300), (0, 50, 10, 90, 20, 60), strict=True)
    project.write("regions.csv", "region,x,y", *(f"{r},{x},{y}" for r, x, y in places))
    project.settings["regions"] |= {"x": "x", "y": "y", "parents": {"zone": {"prefix": 1}}}
    jobs = zip(REGIONS, (5, 1, 4, 2, 3, 5), strict=True)
    project.source("regional_indicator", "region,jobs", *(f"{r},{n}" for r, n in jobs))
    spent = (f"{region},50" for region in REGIONS)
    project.source("household_consumption", "region,value", *spent, concept="national")
    project.settings |= {"shopping": {"share": 0}, "commuting": {"share": 0}}
    return project


def test_quotients_and_pools_in_a_build(six):
    """N2 makes 20, and its buyers want 5 + 50. Its quotient is one, as every region's is."""
    own = {"origin": "N2", "destination": "N2"}
    six.settings["trade"] = {"method": "flegg_quotient", "delta": 0.5}
    assert total(six.build(), "trade", **own) == pytest.approx(55 * np.log2(1.05) ** 0.5)
    six.settings["trade"] = {"method": "electricity"}
    assert total(six.build(), "trade", origin="N1", destination="N1") == pytest.approx(25 + 50)
    shares = dict.fromkeys(REGIONS, 0.3) | {"N2": 0.2}
    six.settings["trade"] = {"method": "purchase_coefficients", "bought_locally": shares}
    assert total(six.build(), "trade", **own) == pytest.approx(11)


def test_charm_takes_heterogeneity_from_foreign_trade(six):
    six.source("supply", "commodity,supplier,value", "X,X,400", "X,imports,100")
    six.source("use", "commodity,user,value", "X,X,100", "X,households,300", "X,exports,100")
    six.settings["national"]["re_exports"] = "minimum"
    six.settings["trade"] = {"method": "charm"}
    own = total(six.build(), "trade", origin="N2", destination="N2")
    assert own == pytest.approx(15 - 200 / 800 * (15 + 0.75 * 55) / 2)


@pytest.mark.parametrize(
    ("method", "truth", "zones", "settings"),
    [
        ("cross_hauling", {"cross_hauling": 0.3, "decay": 0.02}, False, {}),
        ("gravity", {"distance_exponent": 1.4, "home_bias": 0.7}, True, {}),
        ("leontief_strout", {"elasticity": 0.8, "home_bias": 0.4}, True, {"unit": "shares"}),
        ("leontief_strout", {"link_effect": 0.3}, False, {}),
    ],
)
def test_a_build_recovers_parameters_from_a_survey(six, method, truth, zones, settings):
    six.source("trade_links", "origin,destination,staff", "N1,S2,40", "M1,N2,9", "S1,M2,2")
    six.settings["trade"] = {"method": method, **truth}
    true = six.build()
    flows = lines(true, "trade").astype({"origin": str, "destination": str})
    ends = [flows[end].str[: 1 if zones else 2] for end in ("origin", "destination")]
    sums = flows.groupby(ends)["value"].sum() * (7 if settings else 1)
    surveyed = [f"{o},{d},X,{value:.12f}" for (o, d), value in sums.items()][1:]
    six.source("trade_survey", "origin,destination,commodity,value", *surveyed, **settings)
    six.settings["trade"] = {"method": method, "fit": list(truth)}
    result = six.build()
    assert lines(result, "trade")["value"].to_numpy() == pytest.approx(flows["value"], rel=1e-4)
    assert any("misses the surveyed flows by 0.0%" in n.text for n in notes(result, "assumption"))


def test_the_empty_diagonal_of_a_survey_is_not_fitted(six):
    six.settings["trade"] = {"method": "cross_hauling", "cross_hauling": 0.3}
    flows = lines(six.build(), "trade")[["origin", "destination", "value"]].to_numpy()
    surveyed = (f"{o},{d},X,{value * (o != d):.9f}" for o, d, value in flows)
    six.source("trade_survey", "origin,destination,commodity,value", *surveyed)
    six.settings["trade"] = {"method": "cross_hauling", "fit": "cross_hauling"}
    assert any("cross_hauling = 0.3." in note.text for note in notes(six.build(), "assumption"))


def test_a_build_gives_what_the_method_does_on_its_regions_alone(six):
    six.settings["trade"] = {"method": "gravity"}
    supply = 20.0 * np.array([5, 1, 4, 2, 3, 5])
    x, y = np.array([[0, 30, 100, 170, 260, 300], [0, 50, 10, 90, 20, 60]])
    costs = np.hypot(x[:, None] - x, y[:, None] - y)
    alone = METHODS["gravity"]()(Market(supply, supply / 4 + 50, costs, supply / 400)).flows
    assert total(six.build(), "trade", origin="N2", destination="N2") == pytest.approx(alone[1, 1])


def test_the_deterrence_function_is_recovered_from_noisy_coarse_flows():
    rng, count = np.random.default_rng(2), 24
    points, income = rng.uniform(0, 500, (count, 2)), rng.lognormal(3, 0.5, count)
    costs = np.linalg.norm(points[:, None] - points, axis=2) + 10 * np.eye(count)
    links, home = rng.lognormal(2, 1.5, (count, count)), np.eye(count, dtype=bool)
    floor = links.min() / 2
    gap = np.abs(np.log(income[:, None] / income))
    deterrence = costs**-0.7 * np.exp(1.2 * home - 0.4 * gap) * np.where(home, floor, links) ** 0.2
    true = np.outer(*rng.lognormal(6, 0.5, (2, count))) * deterrence
    market = Market(true.sum(axis=1), true.sum(axis=0), costs, np.full(count, 1 / count))
    market = replace(market, intermediate=market.demand, income_per_head=income, links=links)
    zones = np.repeat(np.eye(8), 3, axis=1)
    counted = rng.poisson(zones @ true @ zones.T / 10).ravel().astype(float)
    survey = Survey(market, counted, True, csr_array(np.kron(zones, zones)), "intermediate")
    names = ("elasticity", "home_bias", "income_gap", "link_effect")
    found = fit_deterrence([survey], names=names).method
    assert [getattr(found, n) for n in names] == pytest.approx([0.7, 1.2, 0.4, 0.2], abs=0.06)


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"method": "gravty"}, 'Did you mean "gravity"'),
        ({"method": "gravity", "decay": 0.1}, "gravity does not take decay"),
        ({"groups": [{"commodities": "X", "delta": 0.2}]}, "cross_hauling does not take delta"),
        ({"method": "charm", "fit": "decay"}, "can fit nothing"),
        ({"decay": 0.1, "fit": "decay"}, "both given and fitted"),
        ({"mean_cost": 9, "fit": "decay"}, "both given and fitted"),
        ({"fit": "decay", "fit_to": "intermediate"}, "only leontief_strout"),
        ({"fit": "decay"}, "Add [sources.trade_survey]"),
        ({"method": "debriot"}, "debriot needs sold_elsewhere"),
        ({"method": "debriot", "sold_elsewhere": {"N1": 0.2}}, "for N2, M1"),
        ({"method": "debriot", "sold_elsewhere": {"N9": 0.2}}, "names N9"),
        ({"method": "leontief_strout", "income_gap": 1}, "value added per head"),
        ({"method": "leontief_strout", "link_effect": 1}, "links between regions"),
        ({"method": "second_homes"}, "visits between regions"),
    ],
)
def test_faults_in_the_settings_are_named(six, settings, fault):
    six.settings["trade"] |= settings
    assert fault in six.problems()[0]


def test_a_survey_must_be_used_and_must_suffice(six):
    six.source("trade_survey", "origin,destination,commodity,value", "N1,N2,X,9")
    assert "nothing is fitted to this survey" in six.problems()[0]
    six.settings["trade"] = {"method": "cross_hauling", "fit": ["cross_hauling", "decay"]}
    assert "enough surveyed flows" in six.problems()[0]


def test_a_result_with_groups_opens_again(project, tmp_path):
    group = {"commodities": ["SERVICES"], "class": "services"}
    project.settings["trade"] = {"method": "gravity", "groups": [group]}
    project.build(out=tmp_path / "out")
    stored = sam.load(tmp_path / "out").description.settings["trade"]
    assert "decay" not in stored
    assert stored["groups"][0]["class"] == "services"


def test_a_project_that_names_no_method_keeps_the_figures_of_cross_hauling(project):
    project.settings["trade"] = {"method": "cross_hauling"}
    named = lines(project.build(), "trade")
    del project.settings["trade"]
    assert lines(project.build(), "trade").equals(named)
