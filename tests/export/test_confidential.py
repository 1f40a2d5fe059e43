"""Confidential figures, tested by a reader who has only what is published."""

import json

import numpy as np
import pandas as pd
import pytest
from economies import Economy
from projects import ENDS, EditableProject, notes, small_project
from scipy.linalg import null_space
from scipy.optimize import linprog

import sam
from sam.export.cells import write
from sam.export.disclosure import Disclosure, disclose, withheld
from sam.export.job import Job

pytestmark = pytest.mark.slow

COAST_INDUSTRY = {"region": "COAST", "industry": "IND"}
PURCHASES = "row_kind == 'market' and column_kind.str.endswith('purchase')"
VALUE_ADDED = "column_kind == 'activity' and (row_kind == 'factor_demand' or row_item == 'levy')"


class Reader:
    """Has the public file, knows some sums of it, and shares no code with the product.

    The true values are used only to work out the sums that an office would publish.
    """

    def __init__(self, result, folder, mask=None):
        file = folder / "public.csv"
        hidden = Disclosure(result, withheld(result) if mask is None else mask)
        write(Job(result.sam, file, result, hidden), file)
        self.cells = cells = pd.read_csv(file, dtype=str, keep_default_na=False)
        self.hidden = (cells["value"] == "c").to_numpy()
        self.truth = result.sam.values
        self.shown = cells["value"].where(~self.hidden, "0").astype(float).to_numpy()
        labels = cells[ENDS].to_numpy(str)
        rows, columns = (np.array([*map(":".join, ends)]) for ends in np.hsplit(labels, 2))
        self.receipts = {name: (rows == name) * 1.0 for name in {*rows, *columns}}
        self.known = [own - (columns == name) for name, own in sorted(self.receipts.items())]
        self.rows, self.columns = rows, columns
        for query in (
            "row_kind == 'activity' or column_kind == 'activity'",
            "row_kind == 'market' and column_kind in ('capital', 'margin')",
            "column_kind == 'market' and row_kind in ('tax', 'margin', 'rest_of_world')",
            "column_kind == 'export'",
        ):
            self.learn(query, "row_kind", "row_item", "column_kind", "column_item")
        self.learn(PURCHASES.replace("purchase", "nt_purchase"), "row_item")

    def pick(self, query):
        return self.cells.eval(query, engine="python").to_numpy() * 1.0

    def learn(self, query, *by):
        """The sum of some cells is published, for each group of them."""
        groups = self.cells.groupby(list(by)).ngroup().to_numpy() if by else 0
        groups = np.where(self.pick(query), groups, -1)
        self.known += [(groups == group) * 1.0 for group in set(groups[self.hidden]) - {-1}]

    def learn_ratios(self):
        """Industries have one technology, and products one share of exports, in every region."""
        for line in self.cells[self.hidden].itertuples():
            cell = line.Index
            if "activity" in (line.row_kind, line.column_kind) or line.column_kind == "export":
                own = self.columns if line.column_kind == "activity" else self.rows
                if own[cell].startswith(("activity", "product")):
                    total = self.receipts[own[cell]]
                    ratio = self.truth[cell] / (total @ self.truth)
                    self.known.append((self.cells.index == cell) - ratio * total)

    def free(self):
        """A basis of the changes to the hidden cells that keep all that is known."""
        return null_space(np.array(self.known)[:, self.hidden], rcond=1e-10)

    def pinned(self):
        return int((np.abs(self.free()).max(axis=1, initial=0) < 1e-9).sum())

    def range(self, query):
        """The least and the most that a sum can be, over its true value. Signs are known."""
        known, goal = np.array(self.known), self.pick(query)
        signed = self.pick(
            "row_kind == 'capital' or row_item in ('capital', 'surplus')"
            " or column_item in ('capital', 'surplus')"
        )
        bounds = [
            (None, None) if either else (0, None) if value > 0 else (None, 0)
            for value, either in zip(self.truth[self.hidden], signed[self.hidden], strict=True)
        ]
        ends = []
        for sign in (1, -1):
            found = linprog(
                sign * goal[self.hidden],
                A_eq=known[:, self.hidden],
                b_eq=known @ (self.truth - self.shown),
                bounds=bounds,
            )
            assert found.status in (0, 3), found.message
            ends.append(sign * (found.fun if found.success else -np.inf) + goal @ self.shown)
        return sorted(np.array(ends) / (goal @ self.truth))


def assert_hidden(reader, query):
    low, high = reader.range(query)
    assert low < 0.9001
    assert high > 1.0999
    assert reader.hidden[reader.pick(query) > 0].all()


def value_added(region, industry):
    return f"{VALUE_ADDED} and column_region == '{region}' and column_item == '{industry}'"


def marked(project, role, *marks):
    project.sources[role]["confidential"] = list(marks)
    return project.build()


def learn_three_regions(reader):
    """All that the example's sources say, apart from value added by region and industry."""
    reader.learn(VALUE_ADDED, "column_region")
    reader.learn(
        "column_kind == 'household' and row_kind != 'capital'", "column_region", "row_kind"
    )
    reader.learn(
        "column_kind == 'government' and row_kind != 'capital'", "column_region", "row_kind"
    )
    reader.learn("column_kind == 'capital' and row_kind == 'market'", "column_region")
    reader.learn("column_kind == 'tourist_purchase'", "column_region", "row_region")
    reader.learn(f"{PURCHASES} and row_region != column_region", *ENDS[1::3], "column_kind")
    reader.learn_ratios()


def test_a_figure_leaks_if_only_its_own_cells_are_withheld(project, tmp_path):
    result = marked(project, "regional_value_added", COAST_INDUSTRY)
    cells, secret = result.sam.to_frame(), value_added("COAST", "IND")
    activity = result.sam.accounts.position("activity:COAST:IND")
    for primary in (
        cells.eval(secret).to_numpy(),
        (result.sam.rows == activity) | (result.sam.columns == activity),
    ):
        assert Reader(result, tmp_path, primary).range(secret) == pytest.approx([1, 1])

    reader = Reader(result, tmp_path)
    learn_three_regions(reader)
    assert_hidden(reader, secret)
    assert reader.hidden[primary].all()
    assert not reader.pinned()
    assert reader.hidden.mean() < 0.45


def test_the_figures_that_would_give_it_away_are_named(project, tmp_path):
    result = marked(project, "regional_value_added", COAST_INDUSTRY)
    (warning,) = disclose(result).warnings
    reader, named = Reader(result, tmp_path), []
    learn_three_regions(reader)
    for region in ("CITY", "SUBURB", "COAST"):
        for industry in ("IND", "SRV", "DWL"):
            if f"{region} / {industry}" in warning:
                named.append((region, industry))
            elif (region, industry) != ("COAST", "IND"):
                reader.learn(value_added(region, industry))
    assert len(named) == 3
    assert_hidden(reader, value_added("COAST", "IND"))


def test_an_offices_own_pattern_of_suppression_is_kept_as_far_as_it_protects(project, tmp_path):
    pattern = {"CITY": ["IND", "SRV"], "SUBURB": ["SRV", "DWL"], "COAST": ["DWL", "IND"]}
    marks = ({"region": region, "industry": own} for region, own in pattern.items())
    result = marked(project, "regional_value_added", *marks)
    # The city's services could be 10% lower within the pattern, but not 10% higher.
    (companion,) = disclose(result).companions
    assert dict(companion.labels) == {"region": "COAST", "industry": "SRV"}
    reader = Reader(result, tmp_path)
    learn_three_regions(reader)
    for region, industry in (("CITY", "DWL"), ("SUBURB", "IND"), ("COAST", "SRV")):
        reader.learn(value_added(region, industry))
    for region, own in pattern.items():
        for industry in own:
            assert_hidden(reader, value_added(region, industry))


@pytest.mark.parametrize("seed", range(10))
def test_no_withheld_cell_of_a_random_economy_can_be_worked_out(seed, tmp_path):
    economy = Economy(tmp_path / "project", seed)
    project = economy.project
    (role,) = project.sources.keys() & {"regional_value_added", "regional_indicator"}
    key = pd.read_csv(project.folder / f"{role}.csv")
    key["share"] = key["value"] / key.groupby("industry")["value"].transform("sum")
    line = key[key["value"] > 0].sort_values("share").iloc[0]
    result = marked(project, role, {"region": line["region"], "industry": line["industry"]})
    if line["share"] == 1:
        with pytest.raises(sam.InputError, match="national tables and the sources without marks"):
            withheld(result)
        return
    reader = Reader(result, tmp_path)
    reader.learn_ratios()
    assert_hidden(reader, value_added(line["region"], line["industry"]))
    assert not reader.pinned()


@pytest.mark.parametrize(
    ("role", "mark", "query"),
    [
        (
            "tourism",
            {"home": "CITY", "destination": "COAST"},
            "column_kind == 'tourist_purchase' and column_region == 'CITY'"
            " and row_region == 'COAST'",
        ),
        (
            "tourism",
            {"home": "CITY", "destination": "abroad"},
            "column_kind == 'tourist_purchase' and column_region == 'CITY' and row_region == ''",
        ),
        (
            "shopping",
            {"home": "COAST", "market": "CITY"},
            "column_kind == 'household_purchase' and column_region == 'COAST'"
            " and row_region == 'CITY'",
        ),
        (
            "commuting",
            {"home": "COAST", "workplace": "CITY"},
            "column_kind == 'factor_demand' and column_region == 'CITY' and row_region == 'COAST'",
        ),
        (
            "transactions",
            {"region": "COAST", "transaction": "direct_taxes"},
            "column_kind == 'household' and column_region == 'COAST' and row_kind == 'government'",
        ),
        (
            "income_from_abroad",
            {"region": "COAST"},
            "column_kind == 'rest_of_world' and row_kind == 'factor_supply'"
            " and row_region == 'COAST'",
        ),
        (
            "government_consumption",
            {"region": "COAST"},
            "row_kind == 'government_purchase' and row_region == 'COAST'",
        ),
        (
            "household_consumption",
            {"region": "COAST"},
            "row_kind in ('household_purchase', 'tourist_purchase') and row_region == 'COAST'",
        ),
        (
            "investment",
            {"region": "COAST"},
            "column_kind == 'capital' and row_kind == 'market' and row_region == 'COAST'",
        ),
    ],
)
def test_marks_are_followed_from_every_shape_of_source(project, tmp_path, role, mark, query):
    reader = Reader(marked(project, role, mark), tmp_path)
    reader.learn(VALUE_ADDED, "column_region", "column_item")
    reader.learn_ratios()
    assert_hidden(reader, query)


def test_routes_that_take_their_place_are_withheld_in_every_commodity(project, tmp_path):
    reader = Reader(marked(project, "tourism", {"home": "CITY", "destination": "COAST"}), tmp_path)
    trips = reader.cells.assign(hidden=reader.hidden).query("column_kind == 'tourist_purchase'")
    routes = trips.groupby(["column_region", "row_region"])["hidden"].mean()
    assert set(routes) == {0, 1}
    assert routes.sum() == 4


def test_published_output_and_pay_leave_inputs_and_surplus_to_hide_it(project, tmp_path):
    first = project.build()
    for role, table in (("regional_output", "make"), ("regional_compensation", "factor_payments")):
        frame = first.tables[table].to_frame()
        frame = frame[frame["factor"] == "labour"] if "factor" in frame else frame
        sums = frame.groupby(["region", "industry"], observed=True)["value"].sum()
        sums *= [1.1 if region == "CITY" else 1 for region, _ in sums.index]
        lines = (f"{region},{industry},{value}" for (region, industry), value in sums.items())
        project.source(role, "region,industry,value", *lines, missing="zero")
    reader = Reader(marked(project, "regional_value_added", COAST_INDUSTRY), tmp_path)
    reader.learn("row_kind == 'activity'", "row_region", "row_item")
    reader.learn(f"{VALUE_ADDED} and row_item == 'labour'", "column_region", "column_item")
    assert_hidden(reader, value_added("COAST", "IND"))


def test_multiples_are_followed_after_balancing_has_blurred_them(project, tmp_path):
    project.write(
        "overrides.csv",
        "row,column,value,reason",
        "factor_demand:CITY:labour,activity:CITY:IND,130,x",
    )
    project.settings["balancing"]["overrides"] = {"file": "overrides.csv"}
    result = marked(project, "regional_value_added", COAST_INDUSTRY)
    assert result.balancing
    reader = Reader(result, tmp_path)
    assert_hidden(reader, value_added("COAST", "IND"))
    outlays = reader.cells.assign(hidden=reader.hidden).query("column_kind == 'activity'")
    assert set(outlays.groupby(["column_region", "column_item"])["hidden"].mean()) == {0, 1}


def test_the_balances_that_are_shown_give_nothing_away(project, tmp_path):
    result = marked(project, "regional_value_added", COAST_INDUSTRY)
    disclosure, reader = disclose(result), Reader(result, tmp_path)
    learn_three_regions(reader)
    balances, households = disclosure.balances, disclosure.households
    for region in ("CITY", "SUBURB", "COAST"):
        own, here = f"column_region == '{region}'", f"row_region == '{region}'"
        for shown, query in (
            (balances["value_added"], f"{own} and {VALUE_ADDED}"),
            (balances["product_taxes"], f"{own} and row_kind == 'tax'"),
            (balances["household_saving"], f"{own} and column_kind == 'household'"),
            (balances["current_account"], f"{here} and row_kind == column_kind == 'capital'"),
            (households["D.1"], f"{here} and row_kind == 'household' and column_item == 'labour'"),
        ):
            if not np.isnan(shown[region]):
                reader.learn(query)
    assert_hidden(reader, value_added("COAST", "IND"))
    assert balances["value_added"].to_dict() == pytest.approx(
        {"CITY": 600, "SUBURB": 445, "COAST": 355}
    )
    assert np.isnan(balances.loc["COAST", "net_commuting"])
    assert households.loc["COAST"].isna().all()


def test_a_regions_gdp_takes_with_it_the_investment_that_follows_it(project, tmp_path):
    del project.sources["regional_value_added"], project.sources["investment"]
    project.source("regional_gdp", "region,value", "CITY,660", "SUBURB,500", "COAST,390")
    result = marked(project, "regional_gdp", {"region": "COAST"})
    reader = Reader(result, tmp_path)
    reader.learn_ratios()
    assert_hidden(reader, f"{VALUE_ADDED} and column_region == 'COAST'")
    assert_hidden(
        reader, "column_kind == 'capital' and row_kind == 'market' and row_region == 'COAST'"
    )
    assert disclose(result).balances.loc["COAST", ["value_added", "gdp"]].isna().all()


def test_types_of_household_and_their_published_accounts_give_nothing_away(project, tmp_path):
    project.source(
        "institution_types",
        "type,persons",
        "rich,1",
        "poor,3",
        fixed={"institution": "household"},
    )
    benefits = ("CITY,D62,RECV,9", "SUBURB,D62,RECV,7", "COAST,D62,RECV,4")
    project.source("household_accounts", "region,item,direction,value", *benefits)
    reader = Reader(marked(project, "household_consumption", {"region": "COAST"}), tmp_path)
    reader.learn("row_kind == 'household'", *ENDS)
    reader.learn_ratios()
    spent = "column_kind == 'household' and row_kind.str.endswith('purchase')"
    for type_ in ("rich", "poor"):
        assert_hidden(reader, f"{spent} and column_region == 'COAST' and column_item == '{type_}'")


def test_an_observed_trade_flow_is_hidden_by_a_cycle_of_others(project, tmp_path):
    flows = project.build().tables["trade"].to_frame().query("commodity == 'GOODS'")
    axes = ["origin", "destination", "commodity", "value"]
    project.source("trade", *flows[axes].to_csv(index=False).splitlines(), missing="model")
    reader = Reader(marked(project, "trade", {"origin": "COAST", "destination": "CITY"}), tmp_path)
    own = "row_region == 'COAST' and column_region == 'CITY' and row_item == 'GOODS'"
    assert_hidden(reader, f"row_kind == 'product' and {own}")
    assert reader.hidden.sum() == 4


def test_the_demo_hides_several_figures_in_a_small_part_of_its_cells(tmp_path):
    project = EditableProject(sam.init(tmp_path / "project", example="nz-2006"))
    secrets = [("WLG", "MINE"), ("CAN", "FDBT"), ("AKL", "FISH")]
    result = marked(project, "regional_output", *({"region": r, "industry": i} for r, i in secrets))
    reader = Reader(result, tmp_path)
    reader.learn("row_kind == 'activity'", "row_region")
    reader.learn_ratios()
    for region, industry in secrets:
        own = f"row_region == '{region}' and row_item == '{industry}'"
        assert_hidden(reader, f"row_kind == 'activity' and {own}")
    assert reader.hidden.mean() < 0.25


def test_a_figure_that_is_most_of_the_nation_is_said_to_have_a_ceiling(tmp_path):
    project = small_project(tmp_path / "project")
    project.source("regional_indicator", "region,jobs", "N,97", "S,3", confidential=[{}])
    (warning,) = (text for text in disclose(project.build()).warnings if "ceiling" in text)
    assert "regional_indicator.csv, cell B2" in warning
    assert "B3" not in warning


def test_a_figure_that_another_source_publishes_stops_the_export(project, tmp_path):
    project.source("regional_gdp", "region,value", "CITY,600", "SUBURB,445", "COAST,355")
    result = marked(project, "regional_gdp", {"region": "COAST"})
    with pytest.raises(sam.InputError, match=r"regional_gdp\.csv, cell B4: no cells were found"):
        sam.export(result, format="cells", out=tmp_path / "public.csv", public=True)
    assert not (tmp_path / "public.csv").exists()


def test_a_saved_result_keeps_its_marks_and_exports_the_rest_unchanged(project, tmp_path, command):
    project.sources["regional_value_added"]["confidential"] = COAST_INDUSTRY
    result = project.build(out=tmp_path / "out")
    package = json.loads((tmp_path / "out" / "datapackage.json").read_text("utf-8"))
    assert package["confidential"] == [
        {
            "role": "regional_value_added",
            "file": "regional_value_added.csv",
            "where": "regional_value_added.csv, cell B4",
            "labels": {"region": ["COAST"], "industry": ["IND"]},
        }
    ]
    files = {}
    for name, flags in (("all", ()), ("public", ("--public",))):
        file = tmp_path / f"{name}.csv"
        assert not command("export", tmp_path / "out", "--format", "cells", "--out", file, *flags)[
            0
        ]
        files[name] = [line.rsplit(",", 2)[:2] for line in file.read_text("utf-8").splitlines()[1:]]
    assert files["public"] == [
        [line[0], "c"] if hidden else line
        for line, hidden in zip(files["all"], withheld(result), strict=True)
    ]
    assert command("audit", tmp_path / "public.csv")[0] == 2


def test_a_result_without_marks_is_shown_whole(three_regions):
    disclosure = disclose(three_regions)
    assert not disclosure.withheld.any()
    assert disclosure.balances.equals(three_regions.balances)
    assert disclosure.households.equals(three_regions.households)


def test_flags_mark_rows_whose_labels_are_then_mapped(tmp_path):
    project = small_project(tmp_path / "project", regions=("N", "S", "W"))
    project.write("jobs.csv", "area,jobs,flag", "n1,1,Cp", "n2,2,", "s,3,public", "w,4,c")
    project.concordance("areas", "area,region", "n1,N", "n2,N", "s,S", "w,W")
    project.sources["regional_indicator"] = {
        "file": "jobs.csv",
        "rows": {"region": "area"},
        "value": "jobs",
        "map": {"region": {"concordance": "areas"}},
        "confidential_flags": {"flag": "c"},
    }
    assert [(s.where, s.labels) for s in project.build().description.confidential] == [
        ("jobs.csv, cell B2", {"region": ("N",)}),
        ("jobs.csv, cell B5", {"region": ("W",)}),
    ]


def test_a_confidential_zero_gets_a_warning(project):
    result = marked(project, "tourism", {"home": "CITY", "destination": "SUBURB"})
    assert any("tourism.csv, cell C2" in note.text for note in notes(result, "warning"))
    assert "a zero is not hidden: tourism.csv, cell C2" in disclose(result).warnings[0]


@pytest.mark.parametrize(
    ("role", "settings", "message"),
    [
        ("use", {"confidential": {"commodity": "GOODS"}}, "sources.use: a confidential figure"),
        ("costs", {"confidential_flags": {"CITY": "0"}}, "cannot be followed"),
        ("tourism_basket", {"confidential": [{}]}, "cannot be followed"),
        ("investment", {"confidential": {"region": "COST"}}, 'Did you mean "COAST"?'),
        ("investment", {"confidential": {"industry": "IND"}}, 'names the axis "industry"'),
        ("investment", {"confidential_flags": {"flag": "c"}}, 'there is no column "flag"'),
        (
            "investment",
            {"confidential_flags": {"x_km": "c"}},
            "no figure that is read has the flag",
        ),
    ],
)
def test_a_mark_that_cannot_be_followed_is_refused(project, role, settings, message):
    project.sources[role] |= settings
    (problem,) = project.problems()
    assert message in problem
