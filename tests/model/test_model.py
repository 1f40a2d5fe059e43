"""The model's equations: laws that every solution obeys, and an economy solved by hand."""

import numpy as np
import pytest

from accounts.problems import InputError, NoSolutionError
from sam.model.calibration.benchmark import Benchmark, Incomes
from sam.model.calibration.deliveries import Suppliers, basket
from sam.model.calibration.general import calibrate
from sam.model.calibration.nests import Demand, Goods, Nests
from sam.model.outcome import KEYS, changes
from sam.model.parameters import read_parameters
from sam.model.scenario import load_scenario
from sam.model.system.economy import Economy
from sam.model.system.solving import solve_scenario
from validation.audit import Auditor

pytestmark = pytest.mark.slow

CLOSURES = ("short_run", "long_run_capital", "long_run")
PRICES = "price|deflator|capital_rent|nominal"


@pytest.fixture
def solved(tmp_path):
    def run(benchmark, *lines):
        (path := tmp_path / "s.toml").write_text("\n".join(["format_version = 1", *lines]))
        scenario = load_scenario(path)
        axes = {axis: getattr(benchmark, axis) for axis in ("regions", "industries", "commodities")}
        return solve_scenario(benchmark, read_parameters(scenario, **axes), scenario)

    return run


@pytest.fixture(scope="module")
def calibration(three_regions):
    return calibrate(three_regions)


def shock(variable, **settings):
    lines = (f"{name} = {value!r}" for name, value in settings.items())
    return "\n".join(["[[shocks]]", f'variable = "{variable}"', *lines])


def swap(fix, free):
    return f'[[swaps]]\nfix = "{fix}"\nfree = "{free}"'


def results(outcome):
    return changes(outcome.levels).set_index(KEYS)["value"].sort_index()


def islands(count=1, exports=20.0):
    """Each makes 100 from labour (60) and capital (40), exports 20 and imports as much.

    There is no government and no investment, and the islands do not trade with each other.
    """
    regions = tuple("ABC"[:count])
    goods, ones = Goods.number(count, 1, 1), np.ones((count, 1))
    nests = Nests(goods)
    factors = Demand.stack(Demand.of(goods.labour[:, None], 60.0), Demand.of(goods.capital, 40.0))
    sources = Demand.stack(
        Demand.of(goods.output[:, 0], 80.0), Demand.of(goods.imports, 20 * ones[:, 0])
    )
    nothing = np.zeros(count)
    return Benchmark(
        regions,
        ("FISH",),
        ("FISH",),
        nests,
        production=nests.add(factors, "production", "labour_vs_capital"),
        labour=60 * ones,
        capital=40 * ones,
        production_taxes=0 * ones,
        mark_up=0 * ones,
        investment=Demand.of(-1, 0 * ones),
        households=nests.add(sources, "households", "domestic_vs_imported", commodity=0),
        government=Demand.of(),
        exports=nests.add(Demand.of(goods.output.T, exports), "exporters", "between_regions"),
        incomes=Incomes(np.diag([*[60.0] * count, 0]), np.eye(count), *[nothing] * 5),
    )


COBB_DOUGLAS = ('elasticities.set = "long_run"', "parameters.source_elasticity = 1")


def test_a_cobb_douglas_economy_has_its_textbook_solution(solved):
    """Hours stay put. A fifth of output is exported, along a curve of elasticity four."""
    found = results(solved(islands(), *COBB_DOUGLAS, shock("capital_stock", percent=-10)))
    output = 0.9**0.4
    price = output**-0.25
    consumption = output * price / price**0.8
    utility = consumption ** (100 / 120)  # Leisure is worth a third of pay.
    expected = {
        "output": output,
        "output_price": price,
        "employment_fte": 1,
        "nominal_after_tax_wage": price * output,
        "capital_rent": price * output / 0.9,
        "real_household_spending": consumption,
    }
    for measure, level in expected.items():
        assert found[measure, "A", "All"] == pytest.approx(100 * (level - 1), abs=1e-8), measure
    assert found["equivalent_variation", "A", "All"] == pytest.approx(120 * (utility - 1))
    budget = 120 * price * output
    assert found["compensating_variation", "A", "All"] == pytest.approx(budget * (1 - 1 / utility))


def test_every_measure_of_gdp_sees_a_gain_in_productivity(solved):
    found = results(solved(islands(), *COBB_DOUGLAS, shock("productivity", percent=1)))
    for measure in ("gdp_expenditure", "gdp_income", "value_added"):
        assert found[measure, "All", "All"] == pytest.approx(1, abs=0.001), measure


def test_households_move_in_proportion_to_the_gap_in_real_wages(solved):
    boom = shock("productivity", percent=20, region="B")
    before = solved(islands(2), boom).variables
    after = solved(islands(2), "mobility.wage_sensitivity = 10", boom).variables
    leaving = 0.1 * (before["real_wage"]["B"] / before["real_wage"]["A"] - 1)
    assert leaving > 0.01
    assert after["population"].tolist() == pytest.approx([80 * (1 - leaving), 80 * (1 + leaving)])


def test_many_rounds_of_mobility_close_the_gap(solved):
    moving = "mobility = { wage_sensitivity = 60, rounds = 25 }"
    wage = solved(islands(2), moving, shock("productivity", percent=20, region="B"))
    assert wage.variables["real_wage"]["A"] == pytest.approx(wage.variables["real_wage"]["B"], 1e-4)


def test_mobility_that_cannot_be_met_says_why(solved):
    boom = shock("productivity", percent=50, region="B")
    with pytest.raises(NoSolutionError, match="Every household would leave A"):
        solved(islands(2), "mobility.wage_sensitivity = 1000", boom)
    with pytest.raises(InputError, match="closure leaves households, population"):
        solved(islands(2), 'closure = "long_run"', "mobility.wage_sensitivity = 5")
    with pytest.raises(InputError, match="needs some unemployment"):
        solved(islands(2), "mobility.unemployment_sensitivity = 5")


def test_a_rate_cannot_be_shocked_out_of_its_range(solved):
    with pytest.raises(InputError, match="they take unemployment_rate to -3"):
        solved(islands(), shock("unemployment_rate", change=-3))


def test_negative_unemployment_is_pointed_out(solved):
    boom = shock("productivity", percent=5)
    note = solved(islands(), swap("real_wage", "unemployment_rate"), boom).notes[-1]
    assert note == "Employment exceeds the labour force, so unemployment is negative: A."


def test_accounts_that_are_no_equilibrium_name_the_industry(solved):
    with pytest.raises(
        InputError, match="activity:A:FISH: its output is 100 and its sales are 105"
    ):
        solved(islands(exports=25.0))


def test_a_solution_that_breaks_walras_law_is_refused(solved, monkeypatch):
    boom = shock("productivity", percent=5)
    assert solved(islands(), boom).equilibrium.excess_saving == pytest.approx(0, abs=1e-9)
    # A mark-up that buyers pay at current prices, and owners get at benchmark prices.
    monkeypatch.setattr(Economy, "sales", property(lambda now: now["output"]))
    monkeypatch.setattr(Economy, "mark_up_rate", np.array([[0.01]]))
    with pytest.raises(NoSolutionError, match="Walras"):
        solved(islands(), boom)


@pytest.mark.parametrize("closure", CLOSURES)
def test_no_shock_returns_the_benchmark(solved, calibration, closure):
    levels = solved(calibration.benchmark, f'closure = "{closure}"').levels
    np.testing.assert_allclose(levels["level"], levels["benchmark"], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("closure", CLOSURES)
def test_doubling_the_numeraire_doubles_prices_only(solved, calibration, closure):
    lines = f'closure = "{closure}"', shock("import_price", percent=10)
    once = solved(calibration.benchmark, *lines).levels
    twice = solved(calibration.benchmark, *lines, shock("exchange_rate", percent=100)).levels
    once, twice = (own[own["industry"] == "All"] for own in (once, twice))
    money = once["measure"].str.contains(f"{PRICES}|compensating")
    np.testing.assert_allclose(twice["level"], once["level"] * (1 + money), rtol=1e-8)


@pytest.mark.parametrize(
    ("lines", "measure", "sign"),
    [
        ([shock("productivity", percent=5)], "gdp_expenditure", 1),
        ([shock("export_demand", percent=10)], "real_after_tax_wage", 1),
        ([shock("import_duty_rate", change=10)], "cif_imports", -1),
        ([shock("product_tax_power", percent=5)], "private_consumption", -1),
        ([shock("production_tax_rate", change=2)], "real_after_tax_wage", -1),
        ([shock("labour_income_tax_shift", change=5)], "private_consumption", -1),
        ([shock("lump_sum_transfer", change=1)], "private_consumption", 1),
        ([shock("saving_rate", change=2)], "trade_balance", 1),
        ([shock("population", percent=5)], "output", 1),
    ],
)
def test_each_instrument_works_as_expected_and_keeps_the_accounts(
    solved, calibration, lines, measure, sign
):
    outcome = solved(calibration.benchmark, *lines)
    assert sign * results(outcome)[measure, "All", "All"] > 0.01
    assert Auditor(calibration.sam(outcome.equilibrium), 0.0).run().passed


@pytest.mark.parametrize(
    ("fix", "free"),
    [
        ("trade_balance", "saving_rate_shift"),
        ("government_balance", "labour_income_tax_shift"),
        ("expected_rate_of_return", "investment_gdp_share"),
        ("government_consumption", "government_gdp_share"),
        ("consumer_price_index", "exchange_rate"),
        ("real_wage", "unemployment_rate"),
        ("participation_rate", "leisure_preference"),
    ],
)
def test_a_swap_holds_one_variable_by_moving_another(solved, calibration, fix, free):
    dearer = shock("import_price", percent=2)
    start, usual = solved(calibration.benchmark), solved(calibration.benchmark, dearer)
    swapped = solved(calibration.benchmark, swap(fix, free), dearer)
    assert not np.allclose(usual.variables[fix], start.variables[fix], rtol=1e-7)
    assert np.allclose(swapped.variables[fix], start.variables[fix], rtol=1e-12)
    assert not np.allclose(swapped.variables[free], start.variables[free], rtol=1e-7)


def test_margins_are_spread_over_what_they_deliver():
    """Two regions, a good and a service. The good is 30 from A, 10 from B and 40 from abroad."""
    goods = Goods.number(2, 2, 2)
    products = np.column_stack([goods.output.T, goods.imports])
    suppliers = Suppliers(Nests(goods), products, np.array([1]), np.array([[0.25, 0.75]] * 2))
    flows = np.zeros((1, 3, 2, 3))
    flows[0, 0, 0], flows[0, 1, 1, 0], flows[0, 2, 1, :2] = [30, 10, 40], 8, [4, 12]
    made = basket(
        suppliers, "households", np.array([0]), flows, np.array([[0.5, 0]]), np.array([[[1, 0]]])
    )
    delivered = next(layer for layer in suppliers.nests.layers if layer.taxable.any()).nest
    # With tax; a tenth for the destination; a tenth of what A sends and three tenths of B's.
    assert delivered.value[0, 0] == pytest.approx([45 + 3 + 3, 15 + 1 + 3, 60 + 4 + 1 + 9])
    assert made.top.value == pytest.approx([flows.sum() + 40])
