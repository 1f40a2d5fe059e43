"""Warnings name what is unusual, and keep quiet about what is not."""

from dataclasses import replace

import numpy as np
import pytest
from projects import CASES
from small_sams import SMALL, changed, mapped, of_payments, plain, small

import sam
from validation.audit import Auditor
from validation.printed import Printed

pytestmark = pytest.mark.slow


def doubts(matrix):
    return Auditor(matrix).run().warnings


def places(matrix):
    return [(doubt.code, doubt.where) for doubt in doubts(matrix)]


def test_the_examples_raise_no_doubt(three_regions):
    for result in (three_regions, sam.build(CASES / "borders"), sam.demo()):
        assert doubts(result.sam) == ()


@pytest.fixture(params=["plain", "typed"])
def with_cells(request):
    def make(payments):
        matrix, *mapping = small(payments)
        return mapped(matrix, *mapping) if request.param == "typed" else matrix

    return make


@pytest.mark.parametrize(
    "payment", ["com>vat", "act>gov", "s-i>com", "hhd>s-i", "act>cap", "cap>hhd", "row>s-i"]
)
def test_subsidies_destocking_saving_surplus_and_lending_may_be_negative(with_cells, payment):
    assert doubts(with_cells({payment: -1})) == ()


@pytest.mark.parametrize("payment", ["act>com", "act>lab", "hhd>com", "com>act", "com>row"])
def test_other_negative_cells_are_named(with_cells, payment):
    assert places(with_cells({payment: -1})) == [("negative_cell", payment.replace(">", " to "))]


def test_the_noise_of_arithmetic_is_not_a_negative_cell(with_cells):
    assert doubts(with_cells({"com>row": 0.3 - (0.1 + 0.2)})) == ()


def test_a_cell_is_given_by_its_address():
    printed = Printed(address=lambda r, c: f"R{r}C{c}")
    (doubt,) = Auditor(of_payments(SMALL | {"act>com": -40}), printed=printed).run().warnings
    assert (doubt.where, doubt.text) == ("R1C0", "the payment from act to com is negative: -40")


def test_the_largest_few_are_shown_and_the_rest_counted():
    found = doubts(plain("12345", -np.arange(1.0, 26).reshape(5, 5)))
    assert len(found) == 11
    assert found[0].text.endswith("-25")
    assert found[-1].text.startswith("15 more")


def test_empty_and_one_sided_accounts_are_named_but_not_a_pool_that_nets_to_zero():
    extra = {"hhd>idle": 0, "hhd>sink": 5, "spring>hhd": 2, "pool>s-i": 3, "pool>row": -3}
    assert [doubt.text for doubt in doubts(of_payments(SMALL | extra))][-3:] == [
        "account idle neither receives nor pays anything",
        "account sink receives 5 but pays nothing",
        "account spring pays 2 but receives nothing",
    ]


def regions_that_buy(power, own_markets):
    """Each region has 1,000 people, who spend 20,000 a head on food."""
    payments, lines = {}, {}
    for region, per_head in power.items():
        for item, value in (("power", per_head * 1e3), ("food", 2e7)):
            seat = region if own_markets else ""
            seller, maker = f"{item}{seat}", f"{item} works {region}"
            payments |= {f"h{region}>{seller}": value, f"{seller}>{maker}": value}
            payments[f"{maker}>l{region}"] = value
            lines |= {seller: ("commodity", seat, item), maker: ("activity", region)}
        payments[f"l{region}>h{region}"] = per_head * 1e3 + 2e7
        lines |= {f"l{region}": ("labour", region), f"h{region}": ("household", region)}
    return mapped(of_payments(payments), [(label, *rest) for label, rest in lines.items()])


@pytest.mark.parametrize("own_markets", [True, False])
@pytest.mark.parametrize("others", ["B", "BCD"])
@pytest.mark.parametrize("unit", [1, 1e-9, 1e6])
def test_a_region_that_spends_next_to_nothing_on_power_passes_with_a_warning(
    own_markets, others, unit
):
    matrix = regions_that_buy({"A": 0.1} | dict.fromkeys(others, 300), own_markets)
    matrix = replace(matrix, matrix=matrix.matrix * unit)
    assert Auditor(matrix).run().passed
    (doubt,) = doubts(matrix)
    assert (doubt.code, doubt.where) == ("outlying_region", "A")
    assert "0.0005% of their spending to power" in doubt.text


def test_ordinary_differences_between_regions_pass_in_silence():
    assert doubts(regions_that_buy({"A": 100, "B": 300, "C": 900}, own_markets=True)) == ()


def test_a_built_sam_is_compared_through_its_purchase_accounts(three_regions):
    cell = ("household_purchase:COAST:HOUSING", "household:COAST:")
    matrix = changed(three_regions.sam, *cell, -0.999 * three_regions.sam[cell])
    assert places(matrix) == [("outlying_region", "COAST")]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_left_to_the_identities(three_regions, value):
    assert doubts(changed(three_regions.sam, "capital:CITY:", "household:CITY:", value)) == ()
