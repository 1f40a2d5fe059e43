"""A new source, table and rule are declared here, and the rest of the product knows them."""

from dataclasses import replace
from itertools import chain
from unittest.mock import patch

import pyogrio
import pytest
from projects import override

import sam
from accounts import Activity, FactorDemand, Household, HouseholdPurchase, Market, Place
from accounts.catalogue import TABLES, declare_tables
from accounts.specs import TableSpec
from sam.engine.close import rules
from sam.engine.close.rules import Rule, declare_rules
from sam.result.result import Result
from sam.sources import SOURCES, TOPICS, declare_sources
from sam.sources.kind import Shape, SourceKind
from sam.sources.trace import Trace

ENDS = ("origin", "destination")


def declare_gifts():
    declare_tables(
        TableSpec("gifts", "Gifts to other homes", (Household, Household), ENDS, flow="gifts")
    )
    declare_sources(
        "Commuting and income",
        SourceKind(
            "gifts",
            Shape.FLOW,
            ENDS,
            table="gifts",
            gives="Gifts",
            otherwise="None",
            says="Gifts between households are those in {}.",
        ),
    )
    declare_rules(Rule("gifts as surveyed", (Trace("gifts"),), equals="gifts"))


@pytest.fixture
def gifts(project, monkeypatch):
    monkeypatch.setattr(rules, "RULES", list(rules.RULES))
    with patch.dict(TABLES), patch.dict(SOURCES), patch.dict(TOPICS):
        declare_gifts()
        lines = "CITY,COAST,7", "SUBURB,COAST,2", "COAST,CITY,1", "CITY,abroad,4"
        project.source("gifts", "origin,destination,value", *lines)
        yield project


@pytest.fixture
def result(gifts, tmp_path):
    return sam.load(gifts.build(out=tmp_path / "result").path)


def test_the_gifts_are_paid_out_of_saving(result, three_regions):
    assert result.sam["household:COAST:", "household:CITY:"] == 7
    moved = result.balances - three_regions.balances
    for figure in ("net_transfers", "household_saving"):
        assert moved[figure].to_dict() == pytest.approx({"CITY": -10, "SUBURB": -2, "COAST": 8})
    assert "Gifts between households are those in gifts.csv." in (
        result.path / "report.html"
    ).read_text("utf-8")


def test_the_audit_tests_the_rule(result):
    table = result.tables["gifts"]
    tables = {
        **result.tables,
        "gifts": replace(table, values=table.values + 3 * (table.values == 7)),
    }
    audit = Result(result.description, tables, result.controls).audit
    (gap,) = audit["regional_accounts"].gaps
    assert (gap.where, gap.gap) == ("gifts as surveyed, CITY, COAST", 3)


def test_balancing_keeps_the_rule(gifts):
    override(gifts, "household_purchase:CITY:GOODS,household:CITY:,60,A survey")
    result = gifts.build()
    assert result.balancing.moved > 1
    assert result.flow("gifts").loc["CITY", "COAST"] == pytest.approx(7)


def test_explain_leads_to_the_cell_of_the_source(result):
    explained = sam.explain(result, "household:COAST:", "household:CITY:")
    assert (explained.reached, explained.value) == (True, 7)
    assert "gifts.csv" in str(explained)
    assert "C2" in str(explained)


def test_aggregate_merges_the_table_and_the_rule(result, tmp_path):
    (tmp_path / "groups.csv").write_text("region,group\nCITY,INLAND\nSUBURB,INLAND\nCOAST,COAST\n")
    merged = sam.aggregate(result, regions=tmp_path / "groups.csv")
    assert merged.audit.passed
    assert merged.flow("gifts").loc["INLAND", "COAST"] == 9
    (control,) = (own for own in merged.controls if own.rule.name == "gifts as surveyed")
    assert 9 in list(control.figures["value"])


def test_exports_hold_the_gifts(result, tmp_path):
    cells = sam.export(result, format="cells", out=tmp_path / "sam.csv")
    assert sam.read_sam(cells)["household:COAST:", "household:SUBURB:"] == 2
    layers = sam.export(result, format="geopackage", out=tmp_path / "sam.gpkg")
    assert sorted(pyogrio.read_dataframe(layers, layer="gifts")["value"]) == [1, 2, 4, 7]


@pytest.mark.parametrize(
    ("path", "axes", "options", "fault"),
    [
        ((Household, Activity), ("region",), {}, "household at the region cannot pay activity"),
        (
            (Activity, FactorDemand),
            (*ENDS, "factor"),
            {},
            "at the origin cannot pay .* destination",
        ),
        ((Household, Household), ("home",), {}, "lacks the axis destination"),
        ((Household, Household), ENDS, {"unit": "persons"}, "must be in money"),
    ],
)
def test_an_unlawful_table_cannot_be_declared(path, axes, options, fault):
    with pytest.raises(ValueError, match=fault):
        TableSpec("wrong", "", path, axes, **options)


def test_the_types_give_each_axis_of_regions_its_place():
    assert TableSpec("shops", "", (HouseholdPurchase, Market), (*ENDS, "commodity")).places == {
        "origin": Place.RESIDENCE,
        "destination": Place.COMMODITY_MARKET,
    }
    assert TABLES["trade"].places == {
        "origin": Place.PRODUCTION,
        "destination": Place.COMMODITY_MARKET,
    }


def test_every_source_names_cells_of_declared_tables():
    for kind in SOURCES.values():
        for trace in (*kind.cells, *chain(*kind.by_concept.values())):
            named = {*trace.axes.values(), *trace.only, *trace.without}
            assert named <= set(TABLES[trace.table].possible_axes), kind.role
