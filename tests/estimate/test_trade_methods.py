"""The trade methods on bare arrays. Expected figures are worked out here, from the papers."""

from dataclasses import replace
from math import log2, sqrt

import numpy as np
import pytest

from sam.estimate.trade import METHODS, Market, MissingDataError, choose

# A is a quarter of the economy. Industry 0 makes the commodity, and industry 2 buys none of it.
# In A, the simple quotients are 0.4 for the commodity, 2 for industry 1 and 1 for industry 2.
FOUR = Market(
    supply=np.array([40.0, 120, 120, 120]),
    demand=np.array([50.0, 110, 120, 120]),
    costs=np.array([[1.0, 4, 6, 8], [4, 1, 4, 6], [6, 4, 1, 4], [8, 6, 4, 1]]),
    size=np.full(4, 0.25),
    regions=tuple("ABCD"),
    output=np.array([[40.0, 300, 50], [120, 0, 50], [120, 300, 50], [120, 0, 50]]),
    purchases=np.array([[10.0, 30, 0], [30, 10, 0], [30, 10, 0], [30, 10, 0]]),
    maker=0,
    foreign_trade=(50.0, 150.0),
)
TWO = Market(
    np.array([60.0, 40]), np.array([50.0, 50]), np.array([[1.0, 4], [4, 1]]), np.full(2, 0.5)
)
FLEGG = log2(1.25) ** 0.3


def flows(name, market, **parameters):
    return choose(name, parameters)(market).flows


def own_two_by_two(odds, supply=60, demand=50, total=100):
    """The first cell of a 2 by 2 table with given totals and odds ratio: a quadratic's root."""
    a, b = odds - 1, -(odds * (supply + demand) + total - supply - demand)
    return (-b - sqrt(b * b - 4 * a * odds * supply * demand)) / (2 * a)


@pytest.mark.parametrize(
    ("name", "parameters", "own"),
    [
        ("supply_demand_pool", {}, 40),
        ("cross_hauling", {"cross_hauling": 0.2}, 40 - 0.2 * 0.75 * 40),
        ("simple_quotient", {}, 0.4 * 50),
        ("purchases_quotient", {}, 0.1 / (340 / 1000) * 50),
        ("cross_industry_quotient", {}, 0.4 * 10 + 0.4 / 2 * 30 + 0.4 * 10),
        ("semi_logarithmic_quotient", {}, 0.4 * 10 + 0.4 / log2(3) * 30 + 0.4 * 10),
        ("flegg_quotient", {}, FLEGG * 14),
        ("flegg_quotient", {"delta": 0.1}, log2(1.25) ** 0.1 * 14),
        ("augmented_flegg_quotient", {}, FLEGG * (4 + log2(3) * 6 + 4)),
        ("purchase_coefficients", {"bought_locally": 0.6}, 30),
        ("purchase_coefficients", {"bought_locally": {"A": 0.5} | dict.fromkeys("BCD", 0.7)}, 25),
        ("charm", {}, 40 - (200 - 100) / (450 + 550) * (40 + 50) / 2),
        ("charm", {"heterogeneity": 0.2}, 31),
        ("debriot", {"sold_elsewhere": 0.3}, 28),
        ("pooling", {}, 40 * 50 / 400),
    ],
)
def test_what_a_region_sells_to_itself(name, parameters, own):
    # C and D are large for what they make, so they trade, and can take what A cross-hauls.
    market = replace(FOUR, size=np.array([0.25, 0.01, 0.37, 0.37]))
    assert flows(name, market, **parameters)[0, 0] == pytest.approx(own)


def test_own_sales_become_a_whole_matrix():
    """A buys 30 elsewhere and so sells 20. B, C and D sell 77, 84 and 84 to themselves."""
    shares = np.array([0.4, 0.7, 0.7, 0.7])
    found = flows("purchase_coefficients", FOUR, bought_locally=shares, decay=0.1)
    assert np.diag(found) == pytest.approx([20, 77, 84, 84])
    odds = found[0, 1] * found[3, 2] / (found[0, 2] * found[3, 1])
    assert odds == pytest.approx(np.exp(-0.1 * (4 + 4 - 6 - 6)))


def test_debriot_needs_a_survey_of_only_one_of_two_regions():
    found = flows("debriot", TWO, sold_elsewhere=np.array([0.5, np.nan]))
    assert found == pytest.approx(np.array([[30, 30], [20, 20]]))


def test_debriot_is_bounded_by_each_kind_of_buyer():
    """Of 60, industry gets 0.9 * 45 / 50 but wants 45. Final buyers get the rest but want 5."""
    market = replace(TWO, purchases=np.array([[45.0], [0]]))
    assert choose("debriot", {"sold_elsewhere": 0.1}).own(market)[0] == pytest.approx(50)


def test_leontief_strout_deters_intermediate_trade_and_pools_the_rest():
    market = replace(TWO, intermediate=np.array([25.0, 25]))
    found = choose("leontief_strout", {"elasticity": 0.5})(market)
    assert found.parts["intermediate"][0, 0] == pytest.approx(own_two_by_two(4) / 2)
    assert found.parts["final"][0, 0] == pytest.approx(30 * 25 / 50)
    both = flows("leontief_strout", market, elasticity=0.5, final="deterred")
    assert both[0, 0] == pytest.approx(own_two_by_two(4))


@pytest.mark.parametrize(
    ("parameters", "odds"),
    [
        ({}, 16**0.2684),
        ({"elasticity": 0, "home_bias": 1}, np.e**2),
        ({"elasticity": 0, "income_gap": 0.5}, 3),
    ],
)
def test_each_term_of_the_deterrence_function(parameters, odds):
    market = replace(TWO, income_per_head=np.array([10.0, 30]))
    found = flows("leontief_strout", market, final="together", **parameters)
    assert found[0, 0] == pytest.approx(own_two_by_two(odds))


SURPLUSES = replace(FOUR, supply=np.array([80.0, 120, 100, 100]))
"""A and B have 30 and 10 to spare, and C and D lack 20 each."""


@pytest.mark.parametrize("name", ["no_cross_hauling", "collective_services"])
def test_surpluses_go_to_deficits_in_proportion(name):
    assert flows(name, SURPLUSES)[:2] == pytest.approx(np.array([[50, 0, 15, 15], [0, 110, 5, 5]]))


@pytest.mark.parametrize("name", ["least_cost", "construction"])
def test_surpluses_take_the_cheapest_routes(name):
    costs = FOUR.costs.copy()
    costs[1, 3] = 1
    found = flows(name, replace(SURPLUSES, costs=costs))
    assert found[:2, 2:] == pytest.approx(np.array([[20, 10], [0, 10]]))


def test_second_homes_follow_visits():
    visits = np.ones((4, 4))
    visits[0, 2] = 9
    found = flows("second_homes", replace(SURPLUSES, visits=visits))
    assert found[0, 2] == pytest.approx(own_two_by_two(9, supply=30, demand=20, total=40))
    assert np.diag(found) == pytest.approx([50, 110, 100, 100])


def test_electricity_is_balanced_for_each_kind_of_buyer():
    """Industry is offered 30 and 20 and wants 10 and 40. Final buyers want 40 and 10."""
    found = flows("electricity", replace(TWO, intermediate=np.array([10.0, 40])))
    assert found == pytest.approx(np.array([[40, 20], [10, 30]]))


@pytest.mark.parametrize(
    ("name", "parameters", "what"),
    [
        ("purchases_quotient", {}, "each industry's purchases"),
        ("flegg_quotient", {}, "each industry's output"),
        ("purchase_coefficients", {}, "bought_locally"),
        ("charm", {}, "exports and imports"),
        ("debriot", {}, "sold_elsewhere"),
        ("leontief_strout", {}, "intermediate"),
        ("leontief_strout", {"income_gap": 1}, "per head"),
        ("leontief_strout", {"link_effect": 1}, "links"),
        ("electricity", {}, "intermediate"),
        ("second_homes", {}, "visits"),
    ],
)
def test_a_method_names_the_data_that_it_lacks(name, parameters, what):
    with pytest.raises(MissingDataError, match=what):
        flows(name, TWO, **parameters)


def test_regions_without_a_coefficient_are_named():
    with pytest.raises(MissingDataError, match=r"for B.*D"):
        flows("debriot", FOUR, sold_elsewhere={"A": 0.2, "C": 0.3})


def random_market(rng, count):
    def sparse(*shape):
        return rng.lognormal(0, 2, shape) * (rng.random(shape) > 0.25)

    supply, demand, size = sparse(count), sparse(count), sparse(count)
    size[0] += 0.1
    if rng.random() < 0.1:
        demand = supply.copy()
    supply, demand = supply * demand.sum(), demand * supply.sum()
    return Market(
        supply,
        demand,
        rng.uniform(0, 500, (count, count)) * (rng.random((count, count)) > 0.1),
        size / size.sum(),
        kind=rng.choice(["goods", "services", "local", "immobile"]),
        output=sparse(count, 3),
        purchases=demand[:, None] * rng.uniform(-0.05, 0.5, (count, 3)),
        maker=0,
        foreign_trade=tuple(sparse(2)),
        income_per_head=sparse(count),
        links=sparse(count, count),
        visits=sparse(count, count),
    )


@pytest.mark.parametrize("name", METHODS)
def test_flows_are_never_negative_and_meet_supply_and_demand(name):
    rng = np.random.default_rng(8)
    for count in (1, 2, 3, 4, 12) * 8:
        market = random_market(rng, count)
        given = {key: rng.random(count) for key in ("bought_locally", "sold_elsewhere")}
        before = market.supply.copy(), market.demand.copy(), market.costs.copy()
        found = flows(name, market, **given, income_gap=0.3, link_effect=0.2)
        close = {"rel": 1e-8, "abs": 1e-9 * market.supply.sum()}
        assert (found >= 0).all()
        assert (found <= market.supply[:, None] * (1 + 1e-8)).all()
        assert found.sum(axis=1) == pytest.approx(market.supply, **close)
        assert found.sum(axis=0) == pytest.approx(market.demand, **close)
        assert all(map(np.array_equal, before, (market.supply, market.demand, market.costs)))
