"""Balancing a SAM file, and the tables of a build."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import small_project, statuses, total
from scipy.sparse import csr_array
from sheets import CELLS, FRAME, LABELS, assert_is, dense, save, square

import sam

pytestmark = pytest.mark.slow


def changed(row, column, by):
    frame = FRAME.copy()
    frame.loc[row, column] += by
    return frame


def rules(header, *lines):
    return pd.DataFrame(lines, columns=header.split(","))


def read_square(path):
    return pd.read_csv(path, index_col=0, keep_default_na=False)


@pytest.mark.parametrize("method", ["stone_byron", "cross_entropy", "ras", "kras"])
def test_a_gap_of_two_moves_no_cell_by_more(method):
    prior = changed("state", "farm", 2)
    found = sam.balance(prior, method=method)
    assert found.audit["account_balance"].status == "passed"
    assert 0 < (dense(found.sam) - prior).abs().max().max() <= 2
    assert (np.sign(dense(found.sam)) == np.sign(prior)).all().all()
    assert found.record.path[0] > 1e-4 > 1e-10 > found.record.residual


def test_the_command_writes_a_plain_square_and_warns_of_one_wrong_cell(tmp_path, command):
    file, out = (
        save(tmp_path / "in.csv", square(changed("farm", "state", -36).values, totals="Total")),
        tmp_path / "out.csv",
    )
    status, output, errors = command("balance", file, "--out", out)
    assert status == 0
    assert "takes row farm, column state (G2) for one wrong cell: it holds 59, and 95" in errors
    assert "Largest adjustments" in output
    table = read_square(out)
    assert list(table.index) == list(table.columns) == LABELS
    np.testing.assert_allclose(table.sum(axis=0), table.sum(axis=1), rtol=1e-10)
    assert command("balance", file, "--out", out)[0] == 2
    assert command("balance", file, "--out", file, "--overwrite")[0] == 2


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_a_balanced_sam_comes_back_unchanged_with_its_labels(tmp_path, name):
    labels = ["01", "1", "NA", "=1+1", "a,b", "東京", "-x"]
    sam.balance(pd.DataFrame(CELLS, labels, labels), out=tmp_path / name)
    assert_is(sam.read_sam(tmp_path / name), labels=labels)
    assert name != "out.csv" or "\n'=1+1," in (tmp_path / name).read_text("utf-8")


def test_weak_figures_move_more_than_strong_ones():
    prior = pd.DataFrame([[0, 100], [110, 0]], [*"ab"], [*"ab"])
    lines = rules("row,column,reliability", ("a", "", 0.01), ("B", "a", 3 / 110))
    found = sam.balance(prior, reliabilities=lines)
    assert found.sam["a", "b"] == pytest.approx(101)
    assert [(m.where, round(m.deviations, 6)) for m in found.record.most_surprising] == [
        ("row b, column a", 3),
        ("row a, column b", 1),
    ]
    assert found.standard_errors() == pytest.approx([0.9**0.5] * 2)
    capped = sam.balance(prior, reliabilities=rules("account,lower", ("a", 109)))
    assert capped.sam["a", "b"] == pytest.approx(109)


def test_reliabilities_go_by_table_and_region(three_regions):
    cells = three_regions.sam.to_frame()
    cells["value"] *= np.random.default_rng(0).normal(1, 0.01, len(cells))

    def moved(lines):
        found = sam.balance(cells, reliability="paniccia_rosignoli", reliabilities=lines)
        assert found.audit.passed
        return found.cells.assign(moved=lambda f: (f["after"] - f["before"]).abs()), found.record

    plain, record = moved(None)
    shares = {table.table: table.share for table in record.by_table}
    assert shares["trade"] > 3 * shares["factor_payments"]
    firm, _ = moved(rules("table,region,reliability", ("trade", "CITY", 0), ("", "COAST", 0.01)))
    assert not firm.query("table == 'trade' and column.str.contains('CITY')", engine="python")[
        "moved"
    ].any()
    coast = plain["column"].str.contains("COAST") & (plain["table"] == "trade")
    assert firm["moved"][coast].sum() < plain["moved"][coast].sum()


def test_targets_are_met_or_named_as_in_conflict():
    targets = rules("account,row,column,value", ("homes", "", "", 8000), ("", "*l*", "farm", 4000))
    table = dense(sam.balance(FRAME, targets=targets).sam)
    assert [table.loc["homes"].sum(), table["homes"].sum()] == pytest.approx([8000, 8000])
    assert table.loc[["mill", "labour", "capital", "world"], "farm"].sum() == pytest.approx(4000)
    with pytest.raises(
        sam.NoSolutionError, match=r"(?s)(?=.*of row labour)(?=.*balance of labour)"
    ):
        sam.balance(
            FRAME, targets=rules("row,column,value", ("labour", "", 5000), ("", "labour", 5100))
        )


def test_overrides_hold_and_are_kept_with_their_reasons(tmp_path):
    lines = rules(
        "row,column,value,reason",
        ("farm", "state", 120, "New survey"),
        ("world", "state", 5, "Aid"),
    )
    found = sam.balance(FRAME, overrides=lines, out=tmp_path / "out.xlsx")
    assert (found.sam["farm", "state"], found.sam["world", "state"]) == (120, 5)
    kept = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Overrides"].values)[1:]
    assert kept == [("farm", "state", 95, 120, "New survey"), ("world", "state", 0, 5, "Aid")]


@pytest.mark.parametrize(
    ("option", "lines", "fault"),
    [
        (
            "overrides",
            rules("row,column,value,reason", ("farm", "state", 1, "")),
            "cell D2: it is blank",
        ),
        (
            "overrides",
            rules("row,column,value,reason", ("frm", "state", 1, "x")),
            'Did you mean "farm"',
        ),
        ("reliabilities", rules("row,reliabilty", ("farm", 1)), 'Did you mean "reliability"'),
        ("reliabilities", rules("row,reliability", ("farm", "n/a")), "cell B2"),
        ("reliabilities", rules("row,reliability", ("farm", -1)), "it is negative"),
        ("reliabilities", rules("row,upper,reliability", ("farm", 1, 0)), "fixed outside"),
        ("targets", rules("account,value", ("farm", None)), "cell B2: it is blank"),
        ("reliability", "paniccia_rosignoli", "Add --mapping"),
        ("method", "rsa", 'no method "rsa"'),
        ("free", [("farm", "mill")], "is not zero"),
        ("free", ("farm", "farm"), "is not a cell"),
        ("round", 0, "not a step"),
        ("round", 1e9, "rounds every cell to zero"),
        ("reliabilities", rules("row,reliability", ("farm", "-")), "may mean zero or nothing"),
        (
            "reliabilities",
            rules("row,row,reliability", ("farm", "mill", 1)),
            "stands in A1, B1. Change one",
        ),
        ("targets", pd.DataFrame({"value": [9000]}, ["farm"]), "A1: this column has no heading"),
        ("targets", rules("account,row,value", ("farm", "mill", 1)), "has a row too"),
        ("overrides", rules("farm,state,120,Survey"), "it has no headings"),
        (
            "overrides",
            rules("account,row,column,value,reason", ("mill", "farm", "state", 1, "x")),
            "no table has such a cell",
        ),
    ],
)
def test_bad_instructions_are_named(option, lines, fault):
    with pytest.raises(sam.InputError, match=fault):
        sam.balance(FRAME, **{option: lines})


def test_an_account_is_emptied_only_if_its_gap_is_rounding():
    def with_stocks(paid):
        frame = FRAME.round().reindex([*LABELS, "stocks"], fill_value=0).assign(stocks=0.0)
        frame.loc["farm", "stocks"] = paid
        frame.loc["farm", "homes"] -= paid
        return frame

    found = sam.balance(with_stocks(1))
    assert [cell.where for cell in found.record.zeroed] == ["row farm, column stocks"]
    with pytest.raises(sam.NoSolutionError, match=r"90% .* stocks .* row stocks, column homes"):
        sam.balance(with_stocks(300))
    for free in ([("stocks", "homes")], {("stocks", "homes"): 250}):
        assert sam.balance(with_stocks(300), free=free).sam["stocks", "homes"] == pytest.approx(
            300, abs=25
        )


@pytest.mark.parametrize("step", [0.1, 1, 250])
@pytest.mark.parametrize("seed", range(5))
def test_controlled_rounding_balances_exactly_and_moves_less_than_a_step(step, seed):
    rng = np.random.default_rng(seed)
    cells = rng.lognormal(3, 2, (25, 25)) * rng.choice([1, 0, -0.01], (25, 25), p=[0.5, 0.45, 0.05])
    exact = dense(sam.balance(pd.DataFrame(cells + cells.T * rng.normal(1, 0.01, cells.shape))).sam)
    rounded = dense(sam.balance(exact, round=step).sam)
    steps = (rounded / step).round()
    np.testing.assert_allclose(rounded, steps * step, rtol=1e-14)
    assert (steps.sum(axis=0) == steps.sum(axis=1)).all()
    assert (rounded - exact).abs().max().max() < step
    assert (rounded - exact).sum().abs().max() < step
    assert (steps == (exact / step).round())[exact != 0].mean().mean() > 0.85


@pytest.mark.parametrize("method", ["stone_byron", "cross_entropy"])
@pytest.mark.parametrize(
    "name", ["nld_macro_long.csv", "zaf_2019_long.csv", "zwe_2013_rounded.csv"]
)
def test_published_sams_balance(shared, tmp_path, command, name, method):
    out = tmp_path / "out.csv"
    status, output, _ = command(
        "balance", shared / "sams" / name, "--out", out, "--json", "--method", method
    )
    assert (status, json.loads(output)["method"]) == (0, method)
    table = read_square(out).to_numpy()
    assert np.abs(table.sum(axis=0) - table.sum(axis=1)).max() < 1e-9 * table.sum()
    assert sam.audit(out)["account_balance"].status == "passed"


def test_a_missing_cell_stops_the_balancing_until_it_is_freed(shared, tmp_path, command):
    arguments = "balance", shared / "sams" / "kaz_2017.xlsx", "--out", tmp_path / "out.csv"
    status, _, errors = command(*arguments)
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert "likely missing cell is row 78, column 79 (CC80)" in errors
    assert command(*arguments, "--free", "78,79")[0] == 0
    assert read_square(tmp_path / "out.csv").loc[78, "79"] == pytest.approx(2_531_304, rel=0.1)


def test_balancing_nears_the_truth_and_its_intervals_cover_it(shared):
    truth = sam.read_sam(shared / "sams" / "zaf_2015_wider.xlsx")
    covered, errors = [], np.zeros(2)
    for seed in range(3):
        noisy = truth.matrix.copy()
        noisy.data *= np.random.default_rng(seed).normal(1, 0.05, noisy.nnz)
        found = sam.balance(sam.SAM(truth.accounts, noisy), reliability=0.05)
        errors += [np.abs(values - truth.values).sum() for values in (noisy.data, found.values)]
        covered.append(np.abs(found.values - truth.values) <= 1.645 * found.standard_errors())
    assert errors[1] < 0.7 * errors[0]
    assert 0.87 < np.mean(covered) < 0.93


def test_a_sam_that_passes_the_audit_is_not_touched():
    prior = pd.DataFrame([[0, 1 / 3], [1 / 3 + 2e-10, 0]], [*"ab"], [*"ab"])
    assert sam.audit(prior)["account_balance"].status == "passed"
    assert sam.balance(prior).record.moved == sam.balance(prior, reliability=0).record.moved == 0


def test_a_diagonal_cell_does_not_hide_an_emptied_account():
    prior = pd.DataFrame([[0, 101, 53], [101, 0, 0], [0, 0, 907]], [*"abc"], [*"abc"])
    with pytest.raises(sam.NoSolutionError, match=r"90% of the gross flows from c"):
        sam.balance(prior)


def test_a_cell_that_has_a_value_is_not_called_missing():
    with pytest.raises(sam.NoSolutionError, match="likely cause is row a, column b"):
        sam.balance(pd.DataFrame([[0, -10], [110, 0]], [*"ab"], [*"ab"]))


def test_a_freed_cell_has_its_table_and_its_bounds(three_regions):
    row, column = "product:CITY:GOODS", "market:COAST:GOODS"
    prior = dense(three_regions.sam)
    prior.loc[row, column] = 0
    found = sam.balance(
        sam.SAM(three_regions.sam.accounts, csr_array(prior.to_numpy())),
        free={(row, column): 1},
        reliabilities=rules("row,column,upper", (row, column, 0.5)),
        targets=rules("table,row,value", ("trade", row, 400)),
    )
    assert found.sam[row, column] == 0.5
    markets = [label for label in found.sam.accounts.labels if label.startswith("market:")]
    assert sum(found.sam[row, market] for market in markets) == pytest.approx(400)


def test_rounding_says_which_instructions_it_misses_and_keeps_other_warnings():
    prior = pd.DataFrame([[0, 100], [110, 0]], [*"ab"], [*"ab"])
    for options, text in (
        ({"overrides": rules("row,column,value,reason", ("a", "b", 104.4, "x"))}, "1 fixed value"),
        ({"reliabilities": rules("row,lower", ("a", 109.4))}, "0.4 from its bound"),
        ({"targets": rules("value", (211,))}, "1 from its exact target"),
        ({"reliability": 0.001}, "standard deviations"),
    ):
        assert text in sam.balance(prior, round=1, **options).warnings[-1]


@pytest.mark.parametrize("method", ["stone_byron", "ras"])
@pytest.mark.parametrize("unit", [1, 1e9])
def test_rounding_keeps_whole_fixed_cells_and_account_targets(method, unit):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        prior = (FRAME * rng.normal(1, 0.03, FRAME.shape) * unit).round()
        found = sam.balance(
            prior,
            method=method,
            round=1,
            reliabilities=rules("row,reliability", ("state", 0)),
            targets=rules("account,value", ("homes", 8000 * unit)),
        )
        table = dense(found.sam)
        assert table.loc["state"].equals(prior.loc["state"])
        assert table.loc["homes"].sum() == 8000 * unit
        assert table.sum(axis=0).equals(table.sum(axis=1))
        assert not any("Rounding" in text for text in found.warnings)


def test_nothing_is_written_unless_both_files_can_be(tmp_path):
    (tmp_path / "taken").touch()
    for errors in ("out.csv", "errors.parquet", "taken/errors.csv"):
        with pytest.raises(sam.InputError):
            sam.balance(FRAME, out=tmp_path / "out.csv", errors=tmp_path / errors)
        assert [path.name for path in tmp_path.iterdir()] == ["taken"]


# In a build


@pytest.fixture
def small(tmp_path):
    return small_project(tmp_path / "project")


def test_modelled_figures_give_way_to_published_ones(small, tmp_path):
    small.source("compensation_received", "region,value", "N,90", "S,110")
    small.build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    assert (
        result.audit["national_tables"].status
        == result.audit["regional_accounts"].status
        == "passed"
    )
    pay = result.tables["factor_payments"].to_frame().query("factor == 'pay'")
    assert [*pay["before"], *pay["value"]] == pytest.approx([100, 100, 90, 110])
    assert total(result, "make") == pytest.approx(400)
    assert result.balancing.residual < 1e-10


def test_a_bound_holds_even_where_no_sources_conflict(small):
    small.write("bounds.csv", "table,region,upper", "factor_payments,N,95")
    small.settings["balancing"] = {"reliabilities": {"file": "bounds.csv"}}
    assert total(small.build(), "factor_payments", region="N", factor="pay") == pytest.approx(95)


def test_exact_sources_in_conflict_are_named_and_uncertain_ones_weighed(small):
    small.source("regional_value_added", "region,value", "N,150", "S,150")
    small.source("regional_gdp", "region,value", "N,160", "S,140")
    with pytest.raises(sam.NoSolutionError, match=r"(?s)(?=.*regional_gdp.csv)(?=.*added.csv)"):
        small.build()
    for weak, strong, nearer in (
        ("regional_gdp", "regional_value_added", 150),
        ("regional_value_added", "regional_gdp", 160),
    ):
        small.sources[weak]["reliability"], small.sources[strong]["reliability"] = 0.05, 0.005
        result = small.build()
        assert 0 < abs(result.balances.loc["N", "value_added"] - nearer) < 1
        assert result.audit["regional_accounts"].status == "waived"
    small.sources[weak]["reliability"] = 0.005
    assert not sam.build(small.save()).audit.passed


def test_observed_trade_is_weighed_against_supply_and_demand(small):
    small.source("trade", "origin,destination,commodity,value", "N,S,X,60", "S,N,X,20")
    flows = []
    for reliability in (0, 1):
        small.sources["trade"]["reliability"] = reliability
        result = small.build()
        flows.append(total(result, "trade", origin="N", destination="S"))
        if not reliability:
            assert result.balances.loc["N", "net_trade"] == pytest.approx(40)
            assert statuses(result, "trade", origin="N", destination="S") == {"observed"}
    assert flows[0] == 60 > 40 > flows[1]


def test_an_override_in_a_build_is_met_and_the_national_tables_stay(
    project, three_regions, tmp_path
):
    cell = "product:CITY:GOODS", "market:COAST:GOODS"
    value = three_regions.sam[cell] + 5
    project.write(
        "overrides.csv", "row,column,value,reason", f"{cell[0]},{cell[1]},{value},A new port"
    )
    project.settings["balancing"] = {
        "overrides": {"file": "overrides.csv"},
        "regions": {"CITY": 0.5},
    }
    project.build(out=tmp_path / "out")
    result = sam.load(tmp_path / "out")
    assert result.sam[cell] == value
    assert [c.status for c in result.audit.identities] == [
        c.status for c in three_regions.audit.identities
    ]
    assert result.balancing.overrides[0].reason == "A new port"
    assert three_regions.balancing is None
