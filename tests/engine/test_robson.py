"""Maximum entropy, against the thesis's printed figures and a case solved in closed form."""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from explanations import check_source_cells, explained
from projects import EditableProject, notes, statuses, total

import sam
from sam.estimate.maximum_entropy import benchmark_of
from sam.project.maximum_entropy import MarginService, MaximumEntropySettings

MARGINS = ("none", "destination_only", "destination_and_source")


@pytest.fixture(scope="module")
def robson(tmp_path_factory):
    """The example, saved and loaded again."""
    folder = tmp_path_factory.mktemp("robson")
    sam.build(sam.init(folder / "project", example="robson-2006"), out=folder / "out")
    return sam.load(folder / "out")


@pytest.fixture
def example(tmp_path):
    return EditableProject(sam.init(tmp_path / "project", example="robson-2006"))


def printed_cell(result, block, row, column):
    first, second, *rest = [*column.split("-"), None]
    buyer, labels = {
        "CON": ("households", {"region": second}),
        "INV": ("investment", {"industry": second, "region": rest and rest[0]}),
        "GOV": ("government", {}),
        "EXP": ("exports", {"exported": second}),
    }.get(first, ("production", {"industry": first, "region": second}))
    if row == "TAX":
        return total(result, "input_taxes", **labels)
    if block == "factor_tax":
        factor = {"LAB": "WAGES", "CAP": "PROFITS"}[row]
        return total(result, "factor_payments", factor=factor, **labels)
    commodity, origin = (row[4:], "abroad") if block == "import" else row.split("-")
    labels |= {"commodity": commodity, "origin": origin}
    delivery = block if block.endswith("margin") else "direct"
    return total(result, f"deliveries_to_{buyer}", delivery=delivery, **labels)


def test_the_tables_give_every_printed_cell_of_appendix_n(robson, shared):
    cells = pd.read_csv(shared / "nz-2006/expected/appendix_n_cells.csv")
    ours = [printed_cell(robson, c.block, c.row, c.column) for c in cells.itertuples()]
    assert len(cells) == 199
    assert (cells["value"] - ours).abs().max() < 0.01


def test_the_audit_passes_with_national_use_waived_and_fails_without(robson, example):
    assert robson.audit.passed
    assert [c.name for c in robson.audit.identities if c.status == "waived"] == ["national_tables"]
    assert statuses(robson, "trade") == statuses(robson, "deliveries_to_exports") == {"modelled"}
    assert notes(robson, "adjustment", "maximum entropy")
    # Both are the sums of Appendix N that the data's README quotes.
    assert total(robson, "exported_output", commodity="WHOL") == pytest.approx(3_164, abs=0.5)
    sold = total(robson, "deliveries_to_production", commodity="WHOL", industry="AGRI")
    sold -= total(robson, "imports", commodity="WHOL", user="AGRI")
    assert sold == pytest.approx(594, abs=0.5)
    del example.settings["waivers"]
    audit = sam.build(example.save()).audit
    assert [c.name for c in audit.identities if c.status == "failed"] == ["national_tables"]


def fob(benchmark):
    return (benchmark.exports.flows.by("exported") + benchmark.exports.taxes).to_xarray()


@pytest.mark.parametrize(("margins", "run"), [(MARGINS[1], "BSLN3"), (MARGINS[2], "BSLN4")])
def test_margins_raise_exports_as_in_table_p7(robson, shared, margins, run):
    printed = pd.read_csv(shared / "nz-2006/expected/appendix_p.csv")
    printed = printed.query("table == 'P.7' and simulation == @run").set_index("industry")["value"]
    before, after = (fob(benchmark_of(robson, own)).to_series() for own in ("none", margins))
    change = (100 * (after / before - 1)).dropna()
    assert len(change) == 24
    assert (change - printed).abs().max() < 0.06


def test_the_benchmark_without_margins_has_the_printed_base_year(robson, shared):
    printed = pd.read_csv(shared / "nz-2006/expected/appendix_o.csv").dropna(subset="base_year")
    found = benchmark_of(robson, "none")
    imports = sum(
        o.flows.pick(origin="abroad").by("commodity").to_xarray() for o in found.buyers.values()
    )
    spending = found.households.flows.by("region") + found.households.taxes
    investment = found.investment.flows.by("industry", "region") + found.investment.taxes
    saving = robson.balances["household_saving"].drop("", errors="ignore").rename_axis("region")
    ours = {
        "output": found.output.to_xarray(),
        "investment": investment.to_xarray(),
        "imports_cif": imports.rename(commodity="industry"),
        "exports_fob": fob(found).rename(exported="industry"),
        "real_household_spending": spending.to_xarray(),
        "real_household_saving": saving.to_xarray(),
        "real_disposable_income": saving.to_xarray() + spending.to_xarray(),
    }
    lines = printed[printed["measure"].isin(ours)].drop_duplicates(
        ["measure", "region", "industry"]
    )
    assert set(lines["measure"]) == set(ours)
    for line in lines.itertuples():
        at = {"region": line.region, "industry": line.industry}
        value = (
            ours[line.measure].sel({k: v for k, v in at.items() if v not in ("NZ", "All")}).sum()
        )
        assert float(value) == pytest.approx(line.base_year, abs=0.6), line
    assert total(robson, "saving", institution="government") == pytest.approx(6_900, abs=0.5)

    bought = found.households.flows.by("commodity", "origin", "region").pick(region="AKL")
    made_away = bought.without("origin", ["AKL", "abroad"]).by("commodity")
    local = {cell["commodity"] for cell in made_away.find(made_away.values == 0)}
    assert local == {"EDUC", "HEAL", "CUPE", "OWND", "WHOL", "RETT"}


@pytest.mark.parametrize("margins", MARGINS)
def test_a_result_alone_gives_what_a_build_with_other_margins_does(robson, example, margins):
    example.settings["maximum_entropy"]["margins"] = margins
    built, again = example.build(), benchmark_of(robson, margins)
    for name, own in again.buyers.items():
        stored = built.tables[f"deliveries_to_{name}"].by(*own.flows.dims)
        np.testing.assert_allclose(own.flows.values, stored.values, rtol=1e-9, atol=1e-9)
    kinds = again.production.flows.by("delivery").values > 0
    assert kinds.sum() == MARGINS.index(margins) + 1
    costs = again.production.flows.by("industry", "region") + again.production.taxes
    np.testing.assert_allclose((costs + again.factors.sum("factor")).values, again.output.values)


def test_every_table_of_the_sam_is_explained(robson):
    rng = np.random.default_rng(3)
    names = [name for name, path in robson.paths[1].items() if path]
    cells = [(n, c) for n in names for c in (-1, *rng.integers(len(robson.tables[n]), size=3))]
    found = [explained(robson, name, cell) for name, cell in cells]
    assert check_source_cells(found, robson.path.parent / "project") > 20


def test_the_other_commands_take_the_result(robson, example, tmp_path):
    report = (robson.path / "report.html").read_text("utf-8")
    assert "Following Robson" in report
    assert "Cross-hauling adds" not in report
    islands = {"AKL": "N", "WLG": "N", "ONI": "N", "CAN": "S", "OSI": "S"}
    merged = sam.aggregate(robson, regions=islands)
    assert merged.audit.passed
    assert benchmark_of(merged).output.at(industry="PETR", region="N") == pytest.approx(
        3_683.3, abs=0.01
    )
    groups = {name: name[0] for name in robson.tables["make"].axes["industry"]}
    merged = sam.aggregate(robson, industries=groups, commodities=groups)
    assert merged.audit.passed
    assert set(merged.tables["deliveries_to_exports"].axes["exported"]) == set(groups.values())
    sam.export(robson, format="cells", out=tmp_path / "cells.csv")
    assert sam.audit(tmp_path / "cells.csv").passed
    sam.multipliers(robson)
    example.settings["maximum_entropy"]["margins"] = "none"
    assert len(sam.compare(robson, example.build()).cells)


def test_the_example_spells_out_its_settings(example):
    written = tomllib.loads((example.folder / "project.toml").read_text("utf-8"))["maximum_entropy"]
    assert set(written) == set(MaximumEntropySettings.model_fields)
    assert set().union(*written["services"].values()) == set(MarginService.model_fields)


@pytest.fixture
def small(tmp_path):
    """Households buy 100 of G and 100 of S. N makes 80 of G and 40 of S, so it earns 120 of 200."""
    national = {"household_concept": "domestic", "trade_includes_travel": False, "labour": "pay"}
    project = EditableProject(
        tmp_path / "small",
        {
            "format_version": 1,
            "regions": {"file": "regions.csv", "code": "region"},
            "national": {"layout": "symmetric", "precision": 0.01, **national},
            "maximum_entropy": {},
            "sources": {},
        },
    )
    project.write("regions.csv", "region", "N", "Z")
    project.source("use", "commodity,user,value", "G,households,100", "S,households,100")
    pay = "pay,G,100", "pay,S,100", "surplus,G,0", "surplus,S,0"
    project.source("value_added", "component,industry,value", *pay)
    project.source(
        "regional_output", "region,industry,value", "N,G,80", "Z,G,20", "N,S,40", "Z,S,60"
    )
    return project


def bought(result, commodity, **labels):
    """By households: from N to N, from N to Z, from Z to N and from Z to Z."""
    table = "deliveries_to_households"
    return [
        total(result, table, commodity=commodity, origin=origin, region=region, **labels)
        for origin in "NZ"
        for region in "NZ"
    ]


def test_without_rules_every_buyer_draws_on_regions_by_their_output(small):
    result = small.build()
    assert bought(result, "G") == pytest.approx([48, 32, 12, 8])
    assert bought(result, "S") == pytest.approx([24, 16, 36, 24])


def test_a_local_product_leaves_each_region_the_rest_of_its_budget_for_goods(small):
    # Each region buys its own S, 40 and 60, which leaves 80 and 20 for G from N and Z at 4 to 1.
    small.settings["maximum_entropy"] = {"local_products": "S"}
    result = small.build()
    assert bought(result, "S") == pytest.approx([40, 0, 0, 60])
    assert bought(result, "G") == pytest.approx([64, 16, 16, 4])
    assert result.sam["product:N:G", "market:Z:G"] == pytest.approx(16)


def test_a_border_margin_comes_from_the_other_region(small):
    # N buys Z's 60 and Z buys N's 40, which leaves 60 and 40 for G.
    service = {"delivers": "G", "destination_share": 0, "border": True}
    small.settings["maximum_entropy"] = {"margins": MARGINS[2], "services": {"S": service}}
    result = small.build()
    assert bought(result, "S", delivery="source_margin") == pytest.approx([0, 40, 60, 0])
    assert bought(result, "G") == pytest.approx([48, 32, 12, 8])


def test_ras_keeps_cross_ratios_and_moves_national_cells(small):
    # The government buys 50 of each, and S is local. Households in N, with a budget of 60, buy x
    # of S, and Z's buy y of their 40. Both start at 1 to 1, and the government at 20 and 30 to 50.
    use = (f"{c},{user},50" for c in "GS" for user in ("households", "government"))
    small.source("use", "commodity,user,value", *use)
    small.settings["maximum_entropy"] = {"local_products": "S"}
    result = sam.build(small.save())

    x, _, _, y = bought(result, "S")
    goods = 100 - (60 - x) - (40 - y)
    assert x / (60 - x) == pytest.approx((40 - x) / goods / (20 / 50))
    assert y / (40 - y) == pytest.approx((60 - y) / goods / (30 / 50))
    assert not math.isclose(x + y, 50, abs_tol=0.1)
    assert not result.audit.passed


def test_imports_that_are_not_given_by_user_and_other_final_uses(small):
    use = "G,households,100", "G,npish,20", "G,inventories,-5", "G,fixed,10", "G,exports,25"
    small.source("use", "commodity,user,value", *use, "S,households,100")
    small.source("supply", "commodity,supplier,value", "G,imports,50")
    result = small.build()
    assert total(result, "imports", user="households") == pytest.approx(120 * 50 / 125)
    assert total(result, "exports", region="N") == pytest.approx(20)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"local_products": "SS"}, 'local_products: the table has no commodity "SS"'),
        ({"margins": "destination_only"}, "no commodity is declared a margin service"),
        ({"services": {"S": {}}}, "services.S.delivers: this setting has no default"),
        ({"services": {"S": {"delivers": []}}}, "it delivers nothing"),
        ({"services": {"S": {"delivers": "G", "margin_shares": {"H": 1}}}}, 'no user "H"'),
    ],
)
def test_faulty_settings_are_named(small, settings, message):
    small.settings["maximum_entropy"] = settings
    assert message in " ".join(small.problems())


def test_what_the_method_cannot_use_is_refused(project, small, three_regions):
    project.settings["maximum_entropy"] = {}
    found = " ".join(project.problems())
    for part in ("needs a symmetric table", "sources.commuting", "trade: maximum entropy does not"):
        assert part in found
    del small.settings["maximum_entropy"]
    small.source("investment_key", "region,value", "N,1", "Z,1")
    assert "only the method of maximum entropy uses it" in small.problems()[0]
    with pytest.raises(sam.InputError, match="not built by maximum entropy"):
        benchmark_of(three_regions)


def test_missing_investment_is_named(example):
    example.edit("regional_investment.csv", "AGRI,50.61,", "AGRI,,")
    assert "regional_investment.csv" in example.problems()[0]
    example.sources["investment_key"]["missing"] = "model"
    assert "no investment for AGRI in AKL" in example.problems()[0]


def test_a_local_product_that_a_region_lacks_is_refused(small):
    small.edit("regional_output.csv", "N,S,40\nZ,S,60", "N,S,0\nZ,S,100")
    small.settings["maximum_entropy"] = {"local_products": "S"}
    assert '"S" is local, but is used and not made in N' in small.problems()[0]


def test_rules_that_no_table_can_meet_have_no_solution(small):
    # Z earns 20 + 5, and cannot afford N's 95 of a border margin.
    small.edit("regional_output.csv", "N,S,40\nZ,S,60", "N,S,95\nZ,S,5")
    service = {"delivers": "G", "destination_share": 0, "border": True}
    small.settings["maximum_entropy"] = {"margins": MARGINS[2], "services": {"S": service}}
    with pytest.raises(sam.NoSolutionError, match="cannot be met"):
        sam.build(small.save())
