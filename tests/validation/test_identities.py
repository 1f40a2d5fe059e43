"""Every identity that can fail is made to, and is named."""

from dataclasses import replace

import numpy as np
import pytest
from projects import CASES, EditableProject
from small_sams import changed

import sam
from validation.audit import Auditor
from validation.identities import IDENTITIES, Class, Equation
from validation.ledger import Ledger
from validation.precision import printed_steps

BREAKS = {
    "account_balance": ("household:CITY:", "government:CITY:", "household:CITY:"),
    "commodity_balance": ("activity:CITY:IND", "product:CITY:GOODS", "CITY, GOODS"),
    "industry_balance": ("factor_demand:COAST:labour", "activity:COAST:SRV", "COAST, SRV"),
    "purchasers_value": ("tax:CITY:product_taxes", "market:CITY:GOODS", "CITY, GOODS"),
    "margin_balance": ("market:CITY:TRADE", "margin:CITY:trade_margin", "CITY, trade_margin"),
    "factor_balance": (
        "factor_market:SUBURB:labour",
        "factor_demand:CITY:labour",
        "SUBURB, labour",
    ),
    "bridge_gdp": ("product:CITY:GOODS", "market:COAST:GOODS", "COAST"),
    "bridge_primary_income": ("factor_market:SUBURB:labour", "factor_demand:CITY:labour", "CITY"),
    "bridge_household_consumption": ("market:CITY:GOODS", "tourist_purchase:COAST:GOODS", "COAST"),
    "bridge_government_consumption": ("government_purchase:CITY:GOODS", "government:CITY:", "CITY"),
    "bridge_npish_consumption": ("npish_purchase:CITY:GOODS", "npish:CITY:", "CITY"),
    "bridge_saving": ("capital:SUBURB:", "household:SUBURB:", "SUBURB"),
    "saving_investment": ("market:CITY:GOODS", "household_purchase:SUBURB:GOODS", "SUBURB"),
    "national_saving_investment": ("rest_of_world::", "market:CITY:GOODS", "nation"),
    "gdp_production_income": ("tax:CITY:product_taxes", "activity:CITY:IND", "CITY"),
    "gdp_production_expenditure": ("market:COAST:GOODS", "capital:COAST:", "COAST"),
    "national_gdp_production_income": ("activity:CITY:IND", "product:CITY:GOODS", "nation"),
    "national_gdp_production_expenditure": ("export:CITY:GOODS", "rest_of_world::", "nation"),
}
"""The receiver and payer of a cell to raise, and where the identity must then fail."""

TESTED_BELOW = {
    "national_tables",
    "regional_accounts",
    "immobile_stay_home",
    "lawful_signs",
    "finite_values",
    "printed_totals",  # in test_auditing.py
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The three regions, with NPISH."""
    project = EditableProject(sam.init(tmp_path_factory.mktemp("npish")))
    project.edit("use.csv", ",inventories,", ",npish,")
    project.edit("use.csv", "250,-10,", "230,10,")
    project.sources["use"].pop("map")
    return project.build()


def test_no_identity_that_can_fail_is_left_out():
    can_fail = {i.name for i in IDENTITIES if i.class_ is not Class.STRUCTURAL}
    assert can_fail == set(BREAKS) | TESTED_BELOW


@pytest.mark.parametrize("name", BREAKS)
def test_an_internal_identity_fails_where_it_is_broken(result, name):
    receiver, payer, where = BREAKS[name]
    assert result.audit[name].status == "passed"
    audit = Auditor(changed(result.sam, receiver, payer, 0.25)).run()
    assert not audit.passed
    assert audit[name].status == "failed"
    assert abs({gap.where: gap.gap for gap in audit[name].gaps}[where]) == pytest.approx(0.25)
    assert all(c.identity.class_ is Class.INTERNAL for c in audit.failures)


@pytest.mark.parametrize(
    ("name", "receiver", "payer", "by"),
    [
        ("immobile_stay_home", "product:CITY:HOUSING", "market:COAST:HOUSING", 1),
        ("immobile_stay_home", "market:CITY:HOUSING", "household_purchase:COAST:HOUSING", 1),
        ("lawful_signs", "product:CITY:GOODS", "market:COAST:GOODS", -100),
        ("lawful_signs", "product:CITY:GOODS", "market:CITY:GOODS", -1000),
        ("lawful_signs", "activity:CITY:IND", "product:CITY:TRADE", -100),
        ("lawful_signs", "factor_market:COAST:labour", "factor_demand:CITY:labour", -100),
        ("finite_values", "capital:CITY:", "household:CITY:", np.nan),
        ("finite_values", "capital:CITY:", "household:CITY:", np.inf),
    ],
)
def test_a_rule_on_cells_names_the_cell(result, name, receiver, payer, by):
    audit = Auditor(changed(result.sam, receiver, payer, by)).run()
    assert [gap.where for gap in audit[name].gaps] == [f"{payer} to {receiver}"]
    assert audit.to_dict()["passed"] is False


def audit_with(result, table, changes):
    values = result.tables[table].values.copy()
    for cell, by in changes.items():
        values[cell] += by
    tables = {**result.tables, table: replace(result.tables[table], values=values)}
    return sam.Result(result.description, tables, result.controls).audit


@pytest.mark.parametrize(
    "table",
    [
        *("make", "intermediate_use", "factor_payments", "shopping", "tourism", "investment"),
        *("government_purchases", "npish_purchases", "imports", "margins", "product_taxes"),
        *("margin_supply", "exported_output"),
    ],
)
def test_a_table_that_misses_the_national_one_fails(result, table):
    assert audit_with(result, table, {0: 20})["national_tables"].status == "failed"


def test_a_shift_between_regions_fails_the_regional_accounts_alone(result):
    frame = result.tables["factor_payments"].to_frame()
    first, second = frame.index[(frame["industry"] == "IND") & (frame["factor"] == "labour")][:2]
    audit = audit_with(result, "factor_payments", {first: 9, second: -9})
    assert audit["national_tables"].status == "passed"
    assert audit["regional_accounts"].gaps[0].where.endswith("regional_value_added.csv, CITY, IND")


def test_every_equation_is_an_operator_with_a_transpose(result):
    ledger, rng = Ledger(result.sam), np.random.default_rng(0)
    for equation in (i for i in IDENTITIES if isinstance(i, Equation)):
        operator = ledger.operator(ledger.form(equation.left - equation.right, equation.per))
        cells, weights = rng.normal(size=operator.shape[1]), rng.normal(size=operator.shape[0])
        assert weights @ (operator @ cells) == pytest.approx((operator.T @ weights) @ cells)
        assert operator @ result.sam.values == pytest.approx(0, abs=1e-8)


def test_what_cannot_be_tested_is_skipped_with_a_reason():
    audit = sam.audit(CASES / "three-regions" / "cells.csv")
    assert audit.passed
    for name in (
        "national_tables",
        "regional_accounts",
        "immobile_stay_home",
        "bridge_npish_consumption",
    ):
        assert audit[name].status == "skipped"
        assert audit[name].reason


def test_an_account_may_miss_by_what_its_cells_rounding_explains(result):
    # This account has two cells: its receipt from the market, and its payment to the activity.
    allowed = 0.1 * (1 + 1.2 * 2**0.5)
    for by, status in ((0.99, "within_rounding"), (1.01, "failed")):
        matrix = changed(result.sam, "activity:CITY:DWL", "product:CITY:HOUSING", by * allowed)
        assert Auditor(matrix, 0.1).check(IDENTITIES[0]).status == status


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([1_000_000, 178, 180], 1),
        ([1.25, 300.5, -7], 0.01),
        ([178_000, 180_000, 1e9], 1000),
        ([0.000178, 0.00018, 1], 1e-6),
        ([1 / 3, 2], 0),
        ([12_300, 4.56, 0.0789], [100, 0.01, 0.0001]),
    ],
)
def test_the_printed_step_is_read_from_the_digits(values, step):
    assert printed_steps(np.array(values, dtype=float)) == pytest.approx(step)
