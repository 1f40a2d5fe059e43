"""The default method of trade, and fitting to a survey."""

from dataclasses import replace

import numpy as np
import pytest

from geography.distances import plane_distances
from sam.estimate.trade import Market, MissingDataError
from sam.estimate.trade.cross_hauling import CrossHauling
from sam.estimate.trade.fitting import Survey, fit_cross_hauling, fit_gravity
from sam.estimate.trade.gravity import BY_CLASS, Gravity


def markets(seed, regions=12, count=1, kind="goods"):
    random = np.random.default_rng(seed)
    costs = plane_distances(*random.uniform(0, 500, (2, regions)))
    size = random.dirichlet(np.full(regions, 3))
    for spread in np.linspace(0.2, 1, count):
        supply, demand = size * random.lognormal(0, spread, (2, regions))
        yield Market(1e6 * supply / supply.sum(), 1e6 * demand / demand.sum(), costs, size, kind)


def test_two_regions_by_hand():
    # Two equal regions: a trip at home is half as long, and the bias is 4 ** (1 * 0.5 ** 1) = 2.
    # Each diagonal cell so weighs 4, and x**2 / ((75 - x) (25 - x)) = 16, or
    # 15 x**2 - 1600 x + 30000 = 0.
    market = Market(np.array([75.0, 25]), np.array([25.0, 75]), 80 - 80 * np.eye(2), np.ones(2) / 2)
    own = (1600 - np.sqrt(1600**2 - 60 * 30000)) / 30
    flows = Gravity(distance_exponent=1, home_bias=1, specialisation=1)(market).flows
    assert flows == pytest.approx(np.array([[own, 75 - own], [25 - own, own]]))


@pytest.mark.parametrize("kind", BY_CLASS)
def test_no_unit_and_no_order_matters(kind):
    (market,) = markets(1, kind=kind)
    order = np.random.default_rng(1).permutation(12)
    both = np.ix_(order, order)
    supply, demand = 1e-9 * market.supply[order], 1e-9 * market.demand[order]
    other = Market(supply, demand, 60 * market.costs[both], market.size[order], kind)
    assert 1e9 * Gravity()(other).flows == pytest.approx(Gravity()(market).flows[both], rel=1e-7)


@pytest.mark.parametrize("kind", BY_CLASS)
@pytest.mark.parametrize("seed", range(12))
def test_awkward_markets_meet_their_totals(kind, seed):
    random = np.random.default_rng(seed)
    count = (1, 2, 3, 40)[seed % 4]
    points = random.integers(0, 4, (2, count)) * random.choice([1e-3, 1, 1e3], count) * (seed < 8)
    supply, demand, size = random.lognormal(0, 4, (3, count)) * (random.random((3, count)) > 0.3)
    supply[0], demand[-1] = supply[0] + 1, demand[-1] + 1
    demand *= supply.sum() / demand.sum()
    flows = Gravity()(Market(supply, demand, plane_distances(*points), size, kind)).flows
    assert flows.min() >= 0
    assert flows.sum(axis=1) == pytest.approx(supply, rel=1e-9)
    assert flows.sum(axis=0) == pytest.approx(demand, rel=1e-9)


def test_a_barred_route_carries_nothing_and_direction_counts():
    costs = np.array([[0, 1, np.inf], [9, 0, 1], [1, 9, 0]])
    flows = Gravity()(Market(np.ones(3), np.ones(3), costs, np.ones(3) / 3)).flows
    assert flows[0, 2] == 0
    assert flows[0, 1] > 3 * flows[1, 0]


def test_classes_stay_at_home_in_order():
    (market,) = markets(2)
    own = [np.trace(Gravity()(replace(market, kind=kind)).flows) for kind in BY_CLASS]
    assert np.diff(own).min() > 0
    assert own[-1] == pytest.approx(np.minimum(market.supply, market.demand).sum())


def surveys(truth, sample=False):
    """Half of the flows, with Poisson noise."""
    random = np.random.default_rng(3)
    for market in markets(3, count=4):
        flows = random.poisson(truth(market).flows * (0.1 if sample else 1))
        yield Survey(market, np.where(random.random(flows.shape) < 0.5, flows, np.nan), sample)


@pytest.mark.parametrize(("sample", "loss"), [(False, "absolute"), (True, "poisson")])
def test_cross_hauling_and_decay_are_recovered(sample, loss):
    truth = CrossHauling(cross_hauling=0.55, decay=0.012)
    found = fit_cross_hauling(list(surveys(truth, sample)), loss=loss).method
    assert (found.cross_hauling, found.decay) == pytest.approx((0.55, 0.012), rel=0.03)


@pytest.mark.parametrize("sample", [False, True])
def test_the_defaults_parameters_are_recovered(sample):
    truth = {"distance_exponent": 1.6, "home_bias": 0.6, "specialisation": 2.0}
    found = fit_gravity(list(surveys(Gravity(**truth), sample)), names=list(truth))
    assert found.method.parameters("goods") == pytest.approx(truth, rel=0.1)
    assert found.error < 0.05


def test_a_parameter_may_lie_on_its_bound():
    # Flows that rise with distance are met best by no decay at all.
    (market,) = markets(5)
    flows = CrossHauling(decay=-0.002)(market).flows
    assert fit_cross_hauling([Survey(market, flows)]).method.decay == pytest.approx(0, abs=1e-7)


def test_a_survey_that_cannot_tell_says_what_it_lacks():
    (market,) = markets(4)
    own_sales = np.where(np.eye(12), CrossHauling()(market).flows, np.nan)
    with pytest.raises(MissingDataError, match="determine decay"):
        fit_cross_hauling([Survey(market, own_sales)])
    with pytest.raises(MissingDataError, match="above zero"):
        fit_gravity([Survey(market, own_sales * 0)])
    with pytest.raises(MissingDataError, match="not negative"):
        fit_gravity([Survey(market, -own_sales)])
    with pytest.raises(MissingDataError, match="costs or coordinates"):
        fit_cross_hauling([Survey(replace(market, costs=np.zeros((12, 12))), own_sales)])
    with pytest.raises(MissingDataError, match="home_bias and specialisation"):
        fit_gravity([Survey(market, own_sales)], names=("home_bias", "specialisation"))
