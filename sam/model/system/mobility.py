"""Households move between regions after a solution (Robson, 2012, sections 4.3.4 and 4.4.4).

Movers are typical of the region that they leave: they bring its household size, ages, participation
and unemployment. Participation is therefore fixed in the second solution. Wages count before tax.
"""

import numpy as np

from accounts.problems import NoSolutionError, listing, refuse
from accounts.table import ratio
from sam.model.numerics import Closure
from sam.model.scenario import Scenario
from sam.model.system.economy import Economy
from sam.model.system.variables import PEOPLE


def closure_after_moving(closure: Closure, now: Economy, scenario: Scenario) -> Closure:
    """Movers bring their participation with them, in place of the choice of leisure."""
    resident, where = now.model.people.resident, scenario.where("mobility")
    if free := [name for name in PEOPLE if not closure.fixed[name][resident].all()]:
        fault = f"households cannot be moved while the closure leaves {listing(free)} free"
        raise refuse(where, fault, 'Use the closure "short_run" or "long_run_capital"')
    if (
        scenario.mobility.unemployment_sensitivity
        and not now.model.people.unemployed[resident].all()
    ):
        fault = "unemployment_sensitivity needs some unemployment in every region"
        raise refuse(where, fault, "Give the demography among the parameters")
    chooses = closure.fixed["leisure_preference"] & ~closure.fixed["participation_rate"]
    return closure.fix("participation_rate", chooses).free("leisure_preference", chooses)


def moved(now: Economy, scenario: Scenario) -> dict[str, np.ndarray]:
    """The demography after one round. Those who move are typical of the region that they leave."""
    people, settings = now.model.people, scenario.mobility
    wage, jobless = (now.residents_wage / now.price["households"]).value, now["unemployment_rate"]
    before = ratio(people.unemployed, people.employed + people.unemployed)
    gain = wage / wage[:, None] - 1  # (4.20), by origin and destination
    relief = ratio(jobless.value[:, None], jobless.value) - ratio(before[:, None], before)  # (4.32)
    pull = settings.wage_sensitivity * np.maximum(gain, 0)
    pull += settings.unemployment_sensitivity * np.maximum(relief, 0)
    leaving = pull / 100 * np.outer(people.resident, people.resident)
    staying = 1 - leaving.sum(axis=1)
    if emptied := np.array(now.benchmark.regions)[staying <= 0].tolist():
        raise NoSolutionError(
            f"Every household would leave {listing(emptied)}. Lower the sensitivity under "
            "[mobility], and give it more rounds."
        )

    def after(count: np.ndarray) -> np.ndarray:  # (4.21, 4.23)
        return np.asarray(count * staying + count @ leaving)

    force = now.labour_force.value
    return {name: after(now[name].value) for name in PEOPLE} | {
        "participation_rate": 100 * ratio(after(force), after(now.working_age.value)),
        "unemployment_rate": ratio(after(force * jobless.value), after(force)),
    }
