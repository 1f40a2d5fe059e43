"""Merging accounts, and folding the spatial ones away."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sam
from accounts.confidential import Secret
from accounts.index import AccountIndex
from accounts.matrix import SAM
from accounts.payments import broken_rules
from accounts.problems import InputError
from accounts.sparse import SparseTable
from accounts.status import Status
from geography.map import RegionMap
from sam.analyse.aggregation.advice import command_to_fit
from sam.analyse.aggregation.fold import eliminate
from sam.analyse.aggregation.groups import Groups
from sam.analyse.aggregation.tables import regroup_control
from sam.result.result import Result
from validation.audit import Auditor
from validation.controls import Control, ControlRule, Summand
from validation.waivers import Waiver

pytestmark = pytest.mark.slow

METRO = {"CITY": "METRO", "SUBURB": "METRO", "COAST": "COAST"}
FOLDS = [{"fold": "regional"}, {"fold": "region", "region": "CITY"}, {"fold": "national"}]


def described(result, tables=None, **changes):
    about = result.description.model_copy(update=changes)
    return Result(about, tables or result.tables, result.controls)


def square(matrix):
    labels = matrix.accounts.labels
    return pd.DataFrame(matrix.matrix.toarray(), labels, labels)


def inverse(matrix, endogenous):
    cells = square(matrix)
    shares = (cells / cells.sum()).loc[endogenous, endogenous]
    return pd.DataFrame(np.linalg.inv(np.eye(len(shares)) - shares), shares.index, shares.columns)


def typed(cells):
    """A SAM from `{(receiver, payer): value}`."""
    labels = list(dict.fromkeys(label for cell in cells for label in cell))
    accounts = AccountIndex.of(*zip(*(label.split(":") for label in labels), strict=True))
    rows, columns = np.array([[labels.index(label) for label in cell] for cell in cells]).T
    return SAM.from_cells(accounts, rows, columns, np.array(list(cells.values()), dtype=float))


@pytest.fixture(scope="module")
def expected(shared):
    return pd.read_csv(shared / "three-regions/expected/cells.csv", keep_default_na=False)


# Regrouping


@pytest.mark.parametrize("as_result", [True, False])
def test_both_axes_merge_as_the_published_cells_add_up(three_regions, expected, as_result):
    industries = {"IND": "01", "SRV": "NA", "DWL": "NA"}
    commodities = {"GOODS": "=1+1", "SERVICES": "услуги", "HOUSING": "услуги", "TRADE": "=1+1"}
    source = three_regions if as_result else three_regions.sam
    found = sam.aggregate(source, regions=METRO, industries=industries, commodities=commodities)
    matrix = found.sam if as_result else found

    def labels(end):
        region = expected[f"{end}_region"].replace(METRO)
        item = expected[f"{end}_item"].replace(industries | commodities)
        return expected[f"{end}_kind"] + ":" + region + ":" + item

    cells = square(matrix)
    sums = expected.groupby([labels("row"), labels("column")])["value"].sum().unstack()
    wanted = sums.reindex(index=cells.index, columns=cells.columns).fillna(0)
    np.testing.assert_allclose(cells, wanted, atol=1e-4)
    assert cells.to_numpy().sum() == pytest.approx(expected["value"].sum())
    assert Auditor(matrix).run().passed


def test_merged_regions_weigh_their_coefficients_by_output():
    matrix = typed(
        {
            ("business_purchase:A:X", "activity:A:I"): 20,
            ("factor_demand:A:L", "activity:A:I"): 80,
            ("business_purchase:B:X", "activity:B:I"): 120,
            ("factor_demand:B:L", "activity:B:I"): 180,
        }
    )
    column = square(sam.aggregate(matrix, regions="all"))["activity:ALL:I"]
    assert column["business_purchase:ALL:X"] / column.sum() == pytest.approx(0.35)


def test_a_merged_result_is_saved_audited_and_exported(three_regions, command, tmp_path):
    groups, out = tmp_path / "groups.csv", tmp_path / "small"
    groups.write_text("region,group\nCITY,01\nSUBURB,01\nCOAST,NA\nELSEWHERE,NA\n")
    options = "--regions", groups, "--industries", "all"
    assert command("aggregate", three_regions.path, "--out", out, *options)[0] == 0
    assert command("audit", out)[0] == 0
    assert command("export", out, "--format", "cells", "--out", tmp_path / "cells.csv")[0] == 0
    small, before = sam.load(out), three_regions.balances["gdp_market_place"]
    assert small.balances["gdp_market_place"].to_dict() == pytest.approx(
        {"01": before["CITY"] + before["SUBURB"], "NA": before["COAST"]}
    )
    assert len(small.controls) == len(three_regions.controls)


def test_the_description_follows_the_groups(three_regions):
    source = described(
        three_regions,
        regions={"CITY": "The city", "SUBURB": "The suburb", "COAST": "The coast"},
        parents={
            "area": METRO,
            "crossing": {"CITY": "E", "SUBURB": "W", "COAST": "W"},
            "land": dict.fromkeys(METRO, "L"),
        },
        population={"CITY": 5.0, "SUBURB": 3.0, "COAST": 2.0},
        map=RegionMap(None, {"CITY": (0, 0), "SUBURB": (2, 4), "COAST": (9, 9)}),
    )
    about = sam.aggregate(source, regions="area").description
    assert about.regions == {"METRO": "METRO", "COAST": "The coast"}
    assert about.population == {"METRO": 8, "COAST": 2}
    assert about.map.points == {"METRO": (1, 2), "COAST": (9, 9)}
    assert about.parents.keys() == {"area", "land"}
    assert about.parents["land"] == {"METRO": "L", "COAST": "L"}


@pytest.mark.parametrize(("housing", "immobile"), [("HOMES", ("HOMES",)), ("REST", ())])
def test_a_group_is_immobile_only_if_all_its_members_are(three_regions, housing, immobile):
    groups = dict.fromkeys(("GOODS", "SERVICES", "TRADE"), "REST") | {"HOUSING": housing}
    found = sam.aggregate(three_regions, commodities=groups)
    assert found.sam.traits.immobile_in_trade == found.sam.traits.immobile_in_shopping == immobile
    assert found.audit.passed


def test_merged_cells_have_the_weakest_status_and_their_values_before(three_regions):
    axes = three_regions.tables["imports"].axes
    imports = SparseTable(
        {"region": axes["region"], "commodity": axes["commodity"]},
        {"region": np.array([0, 1, 2]), "commodity": np.zeros(3, dtype=int)},
        values=np.array([1.0, 2.0, 0.0]),
        status=np.array([Status.OBSERVED, Status.MODELLED, Status.ADJUSTED], dtype=np.uint8),
        before=np.array([1.5, 2.5, 7.0]),
    )
    source = described(three_regions, {**three_regions.tables, "imports": imports})
    assert sam.aggregate(source, regions=METRO).tables["imports"].to_frame().values.tolist() == [
        ["METRO", "GOODS", 3.0, "modelled", 4.0],
        ["COAST", "GOODS", 0.0, "adjusted", 7.0],
    ]


def test_merged_controls_can_still_fail(three_regions):
    control, *others = three_regions.controls
    wrong = replace(control, figures=control.figures.assign(value=control.figures["value"] * 1.1))
    source = Result(three_regions.description, three_regions.tables, (wrong, *others))
    audit = sam.aggregate(source, industries="all", commodities="all").audit
    assert [check.name for check in audit.identities if check.failed] == ["national_tables"]


@pytest.mark.parametrize(
    ("theirs", "figures", "waived", "kept"),
    [
        ("aabbcc", {"a": 3, "b": 12, "c": 48}, "", {"X + Y": 15, "Z": 48}),
        ("abcdef", {"a": 1, "b": 2, "c": 4, "d": 8, "e": 16}, "", {"X": 1, "Y": 14}),
        ("abc-ee", {"a": 1, "b": 2, "c": 4, "e": 48}, "", {"X": 1, "Z": 48}),
        ("abbbcc", {"a": 1, "b": 99, "c": 48}, "output, b", {"X": 1, "Z": 48}),
    ],
    ids=["crossing", "missing figure", "region left out", "waived"],
)
def test_controls_are_kept_where_the_source_covers_a_whole_group(theirs, figures, waived, kept):
    codes = tuple("123456")
    tables = {"make": SparseTable.of({"region": codes}, {"region": range(6)}, 2 ** np.arange(6))}
    sources = {code: label for code, label in zip(codes, theirs, strict=True) if label != "-"}
    rule = ControlRule(
        identity="id", name="output", parts=(Summand(table="make"),), groups={"region": sources}
    )
    control = Control(rule, pd.DataFrame(figures.items(), columns=["region", "value"]))
    groups = Groups(regions=dict(zip(codes, "XYYYZZ", strict=True)))
    found = regroup_control(control, tables, groups, [Waiver("id", waived, 100, "known")])
    assert dict(found.figures.values) == kept
    merged = SparseTable.of({"region": tuple("XYZ")}, {"region": range(3)}, [1, 14, 48])
    assert found.sums({"make": merged})[0].tolist() == list(kept.values())


def test_sections_come_from_nace_codes():
    outputs = {"A01": 1, "02": 2, "C10-12": 4, "CPA_C29": 8, "R_S": 16, "S96": 32}
    matrix = typed({(f"activity::{code}", "product::X"): v for code, v in outputs.items()})
    found = square(sam.aggregate(matrix, industries="sections"))["product::X"]
    assert found[found > 0].to_dict() == {"activity::A": 3, "activity::C": 12, "activity::R+S": 48}


def test_a_commodity_that_nobody_makes_needs_no_section():
    matrix = typed({("product::C29", "market::C29"): 1, ("rest_of_world::", "market::Travel"): 2})
    found = sam.aggregate(matrix, commodities="sections")
    assert (found["product::C", "market::C"], found["rest_of_world::", "market::Travel"]) == (1, 2)


@pytest.fixture(scope="module")
def with_npish(three_regions):
    """What government consumes is consumed by NPISH, out of a grant."""
    tables = dict(three_regions.tables)
    demand = tables["npish_demand"] = tables.pop("government_demand")
    tables["npish_purchases"] = tables.pop("government_purchases")
    axes = tables["transactions"].axes
    codes = dict.fromkeys(axes, 0) | dict.fromkeys(
        ("origin", "destination"), demand.codes["region"]
    )
    codes |= {
        "payer": axes["payer"].index("government"),
        "receiver": axes["receiver"].index("npish"),
    }
    tables["transactions"] += SparseTable.of(axes, codes, demand.values)
    controls = tuple(c for c in three_regions.controls if "government" not in c.rule.name)
    return Result(three_regions.description, tables, controls)


@pytest.mark.parametrize(
    ("groups", "account", "consumption"),
    [
        ({"household": "private", "npish": "private"}, "household:CITY:private", "household"),
        ({"household": "household", "npish": "government"}, "government:CITY:", "government"),
    ],
)
def test_npish_join_another_kind_with_their_consumption(with_npish, groups, account, consumption):
    groups = groups | {"government": "government"}
    found = sam.aggregate(with_npish, institutions=groups)
    assert with_npish.audit.passed
    assert found.audit.passed
    assert not broken_rules(found.sam.accounts, found.sam.rows, found.sam.columns).any()
    assert not found.sam.accounts.of_kind("npish", "npish_purchase").any()
    before, cells = square(with_npish.sam), square(found.sam)
    members = ["npish:CITY:", f"{consumption}:CITY:"]
    assert cells[account].sum() == pytest.approx(before[members].to_numpy().sum())
    alone = square(sam.aggregate(with_npish.sam, institutions=groups))
    np.testing.assert_allclose(alone.loc[cells.index, cells.columns], cells, atol=1e-9)


@pytest.mark.parametrize(
    ("groups", "wanted"),
    [
        ("all", {"household:A:": 7}),
        (
            {"q1": "poor", "household:q2": "poor", "q3": "rich", "government": "government"},
            {"household:A:poor": 3, "household:A:rich": 4},
        ),
    ],
)
def test_types_of_household_merge(groups, wanted):
    matrix = typed({(f"household:A:q{n + 1}", "government::"): 2**n for n in range(3)})
    found = square(sam.aggregate(matrix, institutions=groups))["government::"]
    assert found[found > 0].to_dict() == wanted


def test_plain_accounts_merge_by_label():
    cells = pd.DataFrame([[0, 1, 2], [3, 0, 4], [0, 6, 0]], list("abc"), list("abc"))
    found = square(sam.aggregate(cells, industries={"a": "ab", "b": "ab"}))
    assert found.to_dict() == {"ab": {"ab": 4, "c": 6}, "c": {"ab": 6, "c": 0}}
    with pytest.raises(InputError, match='no account "d"'):
        sam.aggregate(cells, industries={"d": "ab"})
    with pytest.raises(InputError, match="--mapping"):
        sam.aggregate(cells, fold="national")


# Bad input


def test_a_label_without_a_group_is_named_with_its_value(three_regions, expected):
    own = expected.query("row_kind == 'activity' and row_item == 'DWL'")["value"].sum()
    with pytest.raises(InputError) as error:
        sam.aggregate(three_regions, industries={"IND": "A", "SRV": "A"}, regions={"CITY": "A"})
    assert f'industry "DWL", worth {own:,.0f}, has no group' in str(error.value)
    assert 'region "COAST"' in str(error.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing is to be merged"),
        ({"regions": "al"}, 'Did you mean "all"'),
        ({"regions": dict.fromkeys(METRO, "abroad")}, 'cannot be "abroad"'),
        ({"regions": dict.fromkeys(METRO, "")}, "not blank"),
        ({"industries": "sections"}, '"IND", worth .* is no NACE code'),
        ({"institutions": {"household": "firm", "government": "government"}}, "cannot join"),
        ({"institutions": {"household": "household"}}, '"government", worth'),
        ({"fold": "nation"}, 'Did you mean "national"'),
        ({"fold": "region"}, "Give both"),
        ({"fold": "region", "region": "CTY"}, 'Did you mean "CITY"'),
    ],
)
def test_bad_requests_are_refused(three_regions, options, message):
    with pytest.raises(InputError, match=message):
        sam.aggregate(three_regions, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("IND,A\nSRV,A\nDWL,B\nIND,B\n", 'cell B4: "IND" goes to "B" here, and to "A" in B1'),
        ("IND,A,0.5\nSRV,A,1\nDWL,B,1\n", "two columns"),
        ("IND,A\nSRV,A\nDWL,\n", '"DWL", worth'),
    ],
)
def test_bad_files_are_refused(three_regions, tmp_path, text, message):
    (tmp_path / "groups.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        sam.aggregate(three_regions, industries=tmp_path / "groups.csv", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_imports_by_user_never_mix_industries_with_final_uses(three_regions):
    imports = three_regions.tables["imports"].labelled("user", "SRV", ("SRV", "government"))
    source = described(three_regions, {**three_regions.tables, "imports": imports})
    merged = sam.aggregate(source, industries="all").tables["imports"]
    assert merged.axes["user"] == ("ALL", "government")
    with pytest.raises(InputError, match='"government" is a final use'):
        sam.aggregate(source, industries={"IND": "IND", "SRV": "government", "DWL": "DWL"})


def test_confidential_marks_are_never_lost_from_a_result(three_regions):
    secret = Secret("regional_value_added", "a.csv", "a.csv, cell B2", {"region": ("CITY",)})
    with pytest.raises(InputError, match="confidential"):
        sam.aggregate(described(three_regions, confidential=(secret,)), regions=METRO)


# Folding


@pytest.mark.parametrize("loops", [True, False])
def test_elimination_keeps_totals_and_multipliers(loops):
    cells = np.random.default_rng(6).uniform(1, 9, (9, 9))
    folded = np.isin(np.arange(9), [1, 4, 5])
    if not loops:
        cells[np.triu(np.outer(folded, folded))] = 0
    gaps = cells.sum(axis=1) - cells.sum(axis=0)
    cells[8] += gaps.clip(min=0)
    cells[:, 8] -= gaps.clip(max=0)
    accounts = AccountIndex.plain(list("abcdefghi"))
    whole = SAM.from_cells(accounts, *np.nonzero(cells), cells[cells != 0])
    found, left = eliminate(whole, folded), list("acdg")
    np.testing.assert_allclose(
        inverse(found, left), inverse(whole, list("abcdefg")).loc[left, left]
    )
    for axis in (0, 1):
        np.testing.assert_allclose(found.matrix.sum(axis=axis), cells.sum(axis=0)[~folded])


def test_an_account_without_shares_is_not_eliminated():
    matrix = typed({("market:A:X", "margin:A:M"): 5, ("market:A:Y", "margin:A:M"): -5})
    with pytest.raises(InputError, match="margin:A:M: its payments add up to nothing"):
        eliminate(matrix, matrix.accounts.of_kind("margin"))
    assert sam.aggregate(matrix, fold="regional")["commodity:A:Y", "margin:A:M"] == -5


@pytest.mark.parametrize("region", [None, "SUBURB"])
def test_folds_keep_the_multipliers_of_the_remaining_accounts(three_regions, region):
    whole = three_regions.sam
    found = sam.aggregate(whole, fold="region" if region else "regional", region=region)
    inside = ~whole.accounts.of_kind("government", "capital", "tax", "rest_of_world")
    if region:
        inside &= whole.accounts.region == region
    left = found.accounts.of_kind("activity", "product", "market", "factor_market", "household")
    labels = found.accounts.labels[left]
    origins = labels.str.replace("commodity:", "market:").str.replace("factor:", "factor_demand:")
    origins = [label + ":" * (2 - label.count(":")) for label in origins]
    wanted = inverse(whole, whole.accounts.labels[inside]).loc[origins, origins]
    assert len(labels) == (14 if region else 42)
    np.testing.assert_allclose(inverse(found, labels), wanted, atol=1e-12)


@pytest.mark.parametrize("options", FOLDS, ids=lambda options: options["fold"])
def test_folds_keep_gdp(three_regions, options):
    audit, gdp = Auditor(sam.aggregate(three_regions, **options)).run(), "gdp_market_place"
    wanted = three_regions.balances[gdp]
    wanted = {"regional": wanted, "region": wanted[["CITY"]], "national": [wanted.sum()]}
    assert audit.passed
    np.testing.assert_allclose(audit.balances[gdp], wanted[options["fold"]])


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx"])
@pytest.mark.parametrize("options", FOLDS, ids=lambda options: options["fold"])
def test_folds_are_written_and_audited_again(three_regions, command, tmp_path, options, suffix):
    out = tmp_path / f"fold{suffix}"
    found = sam.aggregate(three_regions, out=out, **options)
    assert command("audit", out)[0] == 0
    labels = found.accounts.labels
    np.testing.assert_allclose(square(sam.audit(out).sam).loc[labels, labels], square(found))


def test_cgelab_calibrates_to_the_national_fold(three_regions, expected, peer, tmp_path):
    cells = sam.aggregate(three_regions, fold="national").to_frame()
    cells[["row", "column", "value"]].to_csv(tmp_path / "sam.csv", index=False)
    code = """
        import json, sys
        import cgelab
        from cgelab.diagnostics import base_year_reproduction

        sam = cgelab.SAM.read(sys.argv[1], col="column")
        spec = cgelab.ModelSpec(
            activity_prefix="activity:",
            commodity_prefix="commodity:",
            household_prefix="household",
            factors=("factor:labour", "factor:capital"),
            government="government",
            investment="capital",
            rest_of_world="rest_of_world",
        )
        economy = cgelab.calibrate(sam, spec)
        found = base_year_reproduction(economy)
        output = dict(zip(economy.layout.activities, found["result"].X.tolist()))
        print(json.dumps({"ok": found["ok"], "worst": found["worst"], "output": output}))
    """
    found = peer("cgelab", code, tmp_path / "sam.csv")
    assert found["ok"], found
    output = expected.query("row_kind == 'activity'").groupby("row_item")["value"].sum()
    assert found["output"] == pytest.approx(output.add_prefix("activity:").to_dict())


# Advice


@pytest.mark.parametrize(("most", "kinds"), [(80, ()), (25, ()), (3, ("activity",))])
def test_the_advised_command_makes_it_fit(
    three_regions, command, monkeypatch, tmp_path, most, kinds
):
    monkeypatch.chdir(tmp_path)
    remedy = command_to_fit(three_regions, three_regions.path.as_posix(), most, kinds)
    _, *arguments = shlex.split(re.search("`(.*)`", remedy)[1])
    assert command(*arguments)[0] == 0
    accounts = sam.load(arguments[3]).sam.accounts
    assert 0 < (accounts.of_kind(*kinds).sum() if kinds else len(accounts)) <= most


def test_no_command_is_advised_where_none_would_do(three_regions):
    assert "`" not in command_to_fit(three_regions, "out", 3)


@pytest.mark.parametrize("lines", ["BDR,FOOD\nMLK,FOOD\n", "BDR,MLK\n"])
def test_a_mistyped_first_label_is_no_heading(lines, tmp_path):
    labels, file = ["BRD", "MLK", "HOH"], tmp_path / "groups.csv"
    file.write_text(lines)
    with pytest.raises(InputError, match='no account "BDR"'):
        sam.aggregate(pd.DataFrame(1 - np.eye(3), labels, labels), industries=file)


def test_cells_that_cancel_leave_no_noise(three_regions):
    folded = sam.aggregate(three_regions, fold="national")
    assert folded["capital", "government"] == 0
    assert np.abs(folded.values).min() > 1
