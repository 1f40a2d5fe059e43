"""Models of commuting, shopping and tourism, fitted to figures made apart from them."""

import re

import numpy as np
import pytest
from projects import lines, notes, small_project, statuses
from scipy.sparse import eye_array

import sam
from sam.estimate.destinations import Figures, Parameters, fit

pytestmark = pytest.mark.slow

NAMES = "ABCDEF"
X = np.array([0, 8, 20, 27, 45, 60])
SIZES = np.array([5, 1, 3, 2, 6, 4])
COSTS = abs(X[:, None] - X) + 3 * np.eye(6) + np.tri(6, k=-1)
"""Going west costs more than going east."""


def spread(pull, deterrence, home_bias=1.0, share=1.0):
    own = np.eye(len(pull))
    weights = pull * deterrence * np.where(own, home_bias, 1)
    return share * weights / weights.sum(axis=1, keepdims=True) + (1 - share) * own


def routes(flows, origins=NAMES, line="{0},{1},{2}"):
    return [
        line.format(NAMES[i], NAMES[j], float(value))
        for (i, j), value in np.ndenumerate(flows)
        if NAMES[i] in origins
    ]


def matrix(result, *tables, **labels):
    flows = np.zeros((6, 6))
    for table in tables:
        for line in lines(result, table, **labels).itertuples():
            flows[NAMES.index(line.origin), NAMES.index(line.destination)] += line.value
    return flows


def said(result, kind="assumption"):
    return " ".join(note.text for note in notes(result, kind))


def estimate(result, name):
    return float(re.search(rf"{name} (\d+\.?\d*)", said(result).split("is fitted to")[1])[1])


@pytest.fixture
def six(tmp_path):
    """Six regions in three pairs, whose output, pay, people and spending follow SIZES."""
    project = small_project(tmp_path / "six", NAMES)
    project.write("regions.csv", "region,pair", *(f"{n},P{i // 2}" for i, n in enumerate(NAMES)))
    project.settings["regions"]["parents"] = {"pair": "pair"}
    project.settings["commuting"] = {"share": 0}
    sizes = [f"{name},{size}" for name, size in zip(NAMES, SIZES, strict=True)]
    project.source("regional_indicator", "region,jobs", *sizes)
    project.source("population", "region,people", *sizes)
    project.source("costs", "origin,destination,minutes", *routes(COSTS))
    return project


PAY = 200 * SIZES[:, None] / 21 * spread(SIZES, np.exp(-0.06 * COSTS.T), home_bias=4)
"""By workplace and home."""


def commuters(project, *rows, **settings):
    project.settings["commuting"] = {"fit": ["decay", "home_bias"]}
    project.source("commuting", "workplace,home,persons", *rows, unit="persons", **settings)


def simulated(rng, count=25):
    points = rng.uniform(0, 100, (count, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2) + 2 * np.eye(count)
    return rng.uniform(2e3, 2e4, count), rng.uniform(1, 5, count), costs


def every_route(flows):
    count = len(flows)
    return Figures(eye_array(count**2).tocsr(), flows.ravel(), np.repeat(np.arange(count), count))


def test_simulated_counts_give_back_the_parameters_within_their_errors():
    rng, scores = np.random.default_rng(8), []
    for _ in range(30):
        sizes, pull, costs = simulated(rng)
        counts = rng.poisson(sizes[:, None] * spread(pull, np.exp(-0.05 * costs), 3)) * 1.0
        found = fit(sizes, pull, costs, every_route(counts), Parameters(1), ["decay", "home_bias"])
        misses = np.array([found.parameters.decay - 0.05, found.parameters.home_bias - 3])
        assert (abs(misses) < [0.001, 0.1]).all()
        scores.append(misses / [found.errors["decay"], found.errors["home_bias"]])
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=0.35)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_all_three_parameters_come_back_in_any_unit(unit):
    sizes, pull, costs = simulated(np.random.default_rng(1))
    flows = unit * sizes[:, None] * spread(pull, np.exp(-0.08 * costs), 2.5, 0.4)
    wanted = "decay", "home_bias", "share"
    found = fit(sizes, pull, costs * unit, every_route(flows), Parameters(0.1), wanted).parameters
    assert [found.decay * unit, found.home_bias, found.share] == pytest.approx(
        [0.08, 2.5, 0.4], rel=1e-3
    )


def test_a_case_worked_out_by_hand(tmp_path):
    """Of N's workers 80 live there and 20 in S, which is as large and 10 minutes further.

    So exp(-10 * decay) = 1/4, and S draws a fifth of its workers from N.
    """
    project = small_project(tmp_path / "two")
    project.source("costs", "origin,destination,minutes", "N,N,5", "S,S,5", "N,S,15", "S,N,15")
    commuters(project, "N,N,80", "N,S,20", missing="model")
    result = project.build()
    assert estimate(result, "decay") == pytest.approx(np.log(4) / 10, rel=1e-3)
    from_south = lines(result, "commuting", origin="S", factor="pay")
    assert from_south["value"].tolist() == pytest.approx([20, 80], rel=1e-5)
    assert "does not determine commuting.home_bias, which stays at 1" in said(result, "warning")
    assert "none to test it" in said(result, "warning")

    del project.sources["commuting"]
    project.settings["commuting"] = {"mean_cost": 0.8 * 5 + 0.2 * 15}
    result = project.build()
    assert "0.1386 gives 7." in said(result)
    assert lines(result, "commuting", factor="pay")["value"].tolist() == pytest.approx(
        [80, 20, 20, 80]
    )


def pairs(flows):
    sums = flows.reshape(3, 2, 3, 2).sum(axis=(1, 3))
    return [f"P{i},P{j},{float(value)}" for (i, j), value in np.ndenumerate(sums)]


def totals(line, values):
    return [line.format(name, float(value)) for name, value in zip(NAMES, values, strict=True)]


STAYING = totals("{0},{0},{1}", np.diag(PAY))
OBSERVED = {
    "some rows": routes(PAY, "AD"),
    "coarser regions": pairs(PAY),
    "totals that arrive": STAYING + totals("{},elsewhere,{}", PAY.sum(axis=1) - np.diag(PAY)),
    "totals that leave": STAYING + totals("elsewhere,{},{}", PAY.sum(axis=0) - np.diag(PAY)),
    "some routes": [routes(PAY)[n] for n in (0, 1, 16, 21, 29)]
    + totals("{},anywhere,{}", PAY.sum(axis=1)),
}


@pytest.mark.parametrize("kind", OBSERVED)
def test_a_part_of_commuting_gives_back_the_whole(six, kind):
    commuters(six, *OBSERVED[kind], missing="model")
    result = six.build()
    assert [estimate(result, "decay"), estimate(result, "home_bias")] == pytest.approx([0.06, 4])
    assert matrix(result, "commuting", factor="pay") == pytest.approx(PAY, rel=1e-4)
    assert "commuting" not in said(result, "warning")
    cell = "factor_market:C:pay", "factor_demand:B:pay"
    assert sam.explain(result, *cell).to_dict()["reached"]


def test_observed_rows_stay_as_they_are_though_the_model_misses_them(six):
    rough = PAY * np.random.default_rng(2).uniform(0.7, 1.3, PAY.shape)
    commuters(six, *routes(rough, "ABC"), missing="model")
    result = six.build()
    built = matrix(result, "commuting", factor="pay")[:3]
    assert built / built.sum(axis=1)[:, None] == pytest.approx(
        rough[:3] / rough[:3].sum(axis=1)[:, None]
    )
    assert statuses(result, "commuting", origin="F") == {"modelled"}
    assert "to 18 figures from commuting.csv" in said(result)


def test_a_power_is_fitted_as_one(six):
    pay = 200 * SIZES[:, None] / 21 * spread(SIZES, (1 + COSTS.T) ** -1.7)
    commuters(six, *routes(pay, "B"), missing="model")
    six.settings["commuting"] = {"deterrence": "power", "decay": 1, "fit": "decay"}
    assert matrix(six.build(), "commuting", factor="pay") == pytest.approx(pay, rel=1e-4)


def test_totals_at_both_ends_fix_no_decay_but_a_mean_cost_does(six):
    ends = totals("{},anywhere,{}", PAY.sum(axis=1)) + totals("anywhere,{},{}", PAY.sum(axis=0))
    commuters(six, *ends)
    result = six.build()
    assert "does not determine commuting.decay, which stays at 0.1" in said(result, "warning")
    assert "is fitted to" not in said(result)
    six.settings["commuting"] = {"home_bias": 4, "mean_cost": (PAY * COSTS.T).sum() / 200}
    assert matrix(six.build(), "commuting", factor="pay") == pytest.approx(PAY, rel=1e-5)


def test_a_mean_cost_sets_the_decay_while_the_rest_is_fitted(six):
    commuters(six, *OBSERVED["totals that arrive"])
    six.settings["commuting"] = {"fit": "home_bias", "mean_cost": (PAY * COSTS.T).sum() / 200}
    assert matrix(six.build(), "commuting", factor="pay") == pytest.approx(PAY, rel=1e-3)


def test_where_nobody_commutes_no_decay_is_made_up(six):
    commuters(six, *STAYING)
    result = six.build()
    assert "does not determine commuting.decay" in said(result, "warning")
    assert "is fitted to" not in said(result)


@pytest.mark.parametrize("kind", ["rows", "arrivals"])
def test_shopping_in_money_gives_its_share_too(six, kind):
    shopping = 300 * SIZES[:, None] / 21 * spread(SIZES, np.exp(-0.04 * COSTS), share=0.45)
    away = shopping * (1 - np.eye(6))
    given = routes(away, "BE") if kind == "rows" else totals("elsewhere,{},{}", away.sum(axis=0))
    six.source("shopping", "home,market,value", *given, missing="model")
    six.settings["shopping"] = {"fit": ["decay", "share"]}
    assert matrix(six.build(), "shopping") == pytest.approx(shopping, rel=1e-4)


def test_shopping_meets_a_mean_cost_with_its_observed_homes_counted(six):
    six.source("shopping", "home,market,value", "A,F,9", missing="model")
    six.settings["shopping"] = {"mean_cost": 7}
    shopping = matrix(six.build(), "shopping")
    assert (shopping * COSTS).sum() / 300 == pytest.approx(7)
    assert shopping[0, 5] == pytest.approx(9)


def test_a_survey_of_two_homes_gives_the_tourism_of_all(six):
    nights = np.array([1, 6, 2, 2, 1, 5])
    trips = 0.08 * 300 * SIZES[:, None] / 21 * spread(nights, np.exp(-0.02 * COSTS), 0.3)
    six.source("tourism", "home,destination,value", *routes(trips, "CE"), missing="model")
    six.source("tourism_destinations", "region,nights", *totals("{},{}", nights))
    six.settings["tourism"] = {"fit": ["decay", "home_bias", "share"]}
    result = six.build()
    assert matrix(result, "tourism", "tourism_modelled") == pytest.approx(trips, rel=1e-4)
    assert matrix(result, "tourism")[2] == pytest.approx(trips[2], rel=1e-12)


@pytest.mark.parametrize(
    ("role", "settings", "message"),
    [
        ("shopping", {"fit": "decay"}, "no source of shopping to fit to"),
        ("tourism", {"fit": "share"}, "no source of tourism to fit to"),
        ("commuting", {"fit": "decay", "mean_cost": 9}, "either fit the decay or give mean_cost"),
        ("commuting", {"deterrence": "power"}, "give the decay too"),
    ],
)
def test_what_a_fit_lacks_is_named(six, role, settings, message):
    six.settings[role] = settings
    assert message in six.problems()[0]


def test_a_mean_cost_needs_costs_and_must_be_within_reach(six):
    for mean_cost, message in ((500, "with no decay the mean cost is only"), (1, "below 3")):
        six.settings["commuting"] = {"mean_cost": mean_cost}
        with pytest.raises(sam.NoSolutionError, match=message):
            six.build()
    del six.sources["costs"]
    assert "no costs to fit a model to" in six.problems()[0]


def test_the_report_does_not_give_the_fallback_as_the_decay(six, tmp_path):
    commuters(six, *OBSERVED["some rows"], missing="model")
    six.build(out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "population times exp(\N{MINUS SIGN}decay" in page
