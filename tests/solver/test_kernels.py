import numpy as np
import pytest

from accounts.problems import NoSolutionError
from sam.estimate.entropy import decayed_flows, entropy_flows
from sam.estimate.trade.cross_hauling import capped as cross_hauling
from sam.solver.allocation import allocate
from sam.solver.constraints import Margin
from sam.solver.scaling import fit


@pytest.mark.parametrize("seed", range(20))
def test_entropy_flows_meet_their_totals_however_steep_and_uneven(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 40)
    supply, demand = rng.lognormal(0, 3, (2, n)) * (rng.random((2, n)) > 0.1)
    demand *= supply.sum() / demand.sum()
    net = supply - demand
    both = cross_hauling(net, rng.choice([0.01, 0.5, 1]) * np.minimum(supply, demand))
    outflow, inflow = np.maximum(net, 0) + both, np.maximum(-net, 0) + both
    points = rng.uniform(0, 1000, (n, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2) + np.diag([np.inf] * n)
    flows = decayed_flows(outflow, inflow, costs, rng.choice([0.001, 0.03, 1, np.inf]), demand)
    assert not np.diag(flows).any()
    np.testing.assert_allclose(flows.sum(axis=1), outflow, rtol=1e-9)
    assert (np.abs(flows.sum(axis=0) - inflow) <= 1e-9 * demand).all()


def test_totals_that_no_flows_can_meet_are_never_called_solved():
    open_routes = np.array([[0, -np.inf], [0, 0]])
    with pytest.raises(NoSolutionError):
        entropy_flows(np.array([5.0, 1]), np.array([2.0, 4]), open_routes, np.ones(2))


def test_fitting_keeps_odds_and_signs_and_its_input():
    prior = np.array([1.0, 1, 1, 4])
    rows, columns = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    fitted = fit(prior, [Margin(rows, np.array([3.0, 3])), Margin(columns, np.array([3.0, 3]))])
    assert fitted == pytest.approx([2, 1, 1, 2])
    assert prior.tolist() == [1, 1, 1, 4]
    assert fit(np.array([2.0, -2]), [Margin(np.zeros(2, int), np.array([3.0]))]) == pytest.approx(
        [4, -1]
    )


def test_what_a_ceiling_turns_away_goes_to_the_rest_of_the_key_and_then_the_next():
    ceiling, key, rest = np.array([2.0, 6, 9]), np.array([1.0, 1, 0]), np.ones(3)
    assert allocate(7, ceiling, key, rest) == pytest.approx([2, 5, 0])
    assert allocate(10, ceiling, key, rest) == pytest.approx([2, 6, 2])
