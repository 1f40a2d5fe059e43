"""However trade is cut into partitions, every figure and every finding is the same."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from projects import (
    assert_same_tables,
    cut_trade,
    notes,
    override,
    small_project,
    synthetic_project,
    three_goods_project,
    total,
)
from scipy.sparse import csr_array, eye_array

import sam
from accounts.sparse import SparseTable
from sam.partitions import Partitions
from sam.report.sections import matrix
from sam.report.sections.subject import Subject
from sam.result import folder
from sam.result.tables import Tables, Trade
from sam.solver import blocks
from sam.solver.incidence import General, Links
from validation.audit import Auditor

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A synthetic economy in four partitions, whose report has no room for every cell."""
    place = tmp_path_factory.mktemp("partitions")
    with pytest.MonkeyPatch.context() as patch:
        cut_trade(patch)
        return synthetic_project(place / "project").build(out=place / "out")


@pytest.fixture
def goods(tmp_path, monkeypatch):
    """Each commodity has a partition, and the second is empty."""
    cut_trade(monkeypatch, 1)
    return three_goods_project(tmp_path / "project")


def assert_audited_as_a_whole(result):
    found = result.audit
    whole = Auditor(
        result.sam, 0.0, result.tables, result.controls, quantities=result._counts
    ).run()
    for own, other in zip(found.identities, whole.identities, strict=True):
        assert (own.status, own.tested, own.failed) == (other.status, other.tested, other.failed)
        assert {gap.where for gap in own.gaps} == {gap.where for gap in other.gaps}
    assert (found.warnings, found.suspects) == (whole.warnings, whole.suspects)
    assert found.cells == result.sam.matrix.nnz
    pd.testing.assert_frame_equal(found.by_account, whole.by_account, atol=1e-9)


def test_balancing_gives_the_same_figures(built, tmp_path):
    whole = synthetic_project(tmp_path / "project").build()
    assert (len(whole.tables.trade.parts), len(built.tables.trade.parts)) == (1, 4)
    assert_same_tables(built, whole, 1e-6)
    assert [own.where for own in built.balancing.largest] == [
        own.where for own in whole.balancing.largest
    ]
    assert built.balancing.moved == pytest.approx(whole.balancing.moved)


def test_an_override_reaches_the_one_partition_that_it_names(goods):
    override(goods, "product:N:Z,market:S:Z,0.125,known")
    result = goods.build()
    assert total(result, "trade", origin="N", destination="S", commodity="Z") == 0.125
    assert [(own.row, own.after) for own in result.balancing.overrides] == [("product:N:Z", 0.125)]

    override(goods, "market:S:Z,product:N:Z,1,backwards")
    (problem,) = goods.problems()
    assert "overrides.csv" in problem
    assert "no table has such a cell" in problem


def test_bounds_and_reliabilities_reach_their_partitions(goods):
    kept = total(goods.build(), "trade", origin="N", destination="S", commodity="X")
    rules = "product:N:Z,market:S:Z,,0.5", "product:N:X,market:S:X,0,"
    goods.write("rules.csv", "row,column,reliability,upper", *rules)
    goods.settings["balancing"] = {"reliabilities": {"file": "rules.csv"}}
    result = goods.build()
    assert total(result, "trade", origin="N", destination="S", commodity="Z") == pytest.approx(0.5)
    assert total(result, "trade", origin="N", destination="S", commodity="X") == kept


def test_a_conflict_names_the_fixed_cells_of_a_later_partition(goods):
    override(goods, "product:N:Z,market:N:Z,1000,too much")
    goods.settings["balancing"]["tables"] = {"trade": 0, "make": 0}
    with pytest.raises(sam.NoSolutionError, match="balance of product:N:Z") as caught:
        goods.build()
    assert "row product:N:Z, column market:S:Z" in str(caught.value)


def test_standard_errors_do_not_depend_on_the_cut(goods, monkeypatch, tmp_path):
    goods.settings["balancing"] = {"standard_errors": True}
    assert len(goods.build(out=tmp_path / "out").tables.trade.parts) == 3
    monkeypatch.undo()
    cut, whole = sam.load(tmp_path / "out").standard_errors, goods.build().standard_errors
    assert list(cut) == list(whole)
    assert set(cut["trade"].to_frame()["commodity"]) == {"X", "Z"}
    for name in whole:
        pd.testing.assert_frame_equal(cut[name].to_frame(), whole[name].to_frame(), rtol=1e-6)


def test_a_confidential_flow_is_found_in_its_partition(goods):
    header = "origin,destination,commodity,value"
    marks = [{"origin": "N"}, {"origin": "S"}]
    goods.source("trade", header, "N,S,Z,5", "S,N,X,0", confidential=marks, missing="model")
    (warning,) = (note.text for note in notes(goods.build(), "warning") if "hidden" in note.text)
    assert "cell D3" in warning
    assert "D2" not in warning


def test_an_economy_without_trade_is_balanced(tmp_path):
    project = small_project(tmp_path / "project")
    project.source("supply", "commodity,supplier,value", "X,X,400", "Y,imports,400")
    project.source("use", "commodity,user,value", "Y,X,100", "Y,households,300", "X,exports,400")
    project.settings["balancing"] = {"standard_errors": True}
    result = project.build()
    assert "trade" not in result.tables
    assert "trade" not in result.standard_errors
    assert total(result, "exports") == 400


def test_a_later_year_does_not_read_the_earlier_trade(goods, monkeypatch, tmp_path):
    """A result from a cluster may be more than one machine can hold."""
    first = goods.build(out=tmp_path / "out")
    monkeypatch.setattr(folder, "_read_trade", lambda *_: pytest.fail("It was read"))
    goods.settings["production"] = {"earlier_result": "../out", "earlier_variances": False}
    assert total(goods.build(), "make") == pytest.approx(total(first, "make"))


@pytest.mark.parametrize("cells", [0, 1, 40])
def test_links_give_the_products_of_their_incidence_matrix(cells):
    """With cells in any order, listed twice, and from an account to itself."""
    rng, accounts = np.random.default_rng(cells), 5
    receivers, payers = rng.integers(accounts, size=(2, cells), dtype=np.int32)
    links, dense = Links(receivers, payers, accounts), np.eye(accounts)
    dense = dense[receivers] - dense[payers]
    values, slopes, vector = rng.normal(size=cells), rng.random(cells), rng.normal(size=accounts)
    wanted, found = dense.T * slopes @ dense, links.normal(slopes)

    assert links.sums(values) == pytest.approx(np.stack([values @ dense, abs(values) @ abs(dense)]))
    assert links.pull(vector) == pytest.approx(dense @ vector)
    assert found.diagonal() == pytest.approx(np.diag(wanted))
    product = found.degrees * vector + found.beyond_degrees(vector)
    assert product == pytest.approx(wanted @ vector)
    assert found.within(eye_array(accounts, format="csr")).toarray() == pytest.approx(wanted)


@pytest.mark.parametrize("flaw", ["none", "a missing cell", "another order", "a payer twice"])
def test_links_in_dense_blocks_give_the_same_products(flaw, monkeypatch):
    """Two commodities are sold by 12 regions to 10, and some other cells stand around them."""
    monkeypatch.setattr(blocks, "FEWEST_CELLS", 50)
    rng, accounts = np.random.default_rng(0), 40
    sold = [(seller, 10 * (seller % 2) + buyer) for seller in range(15, 39) for buyer in range(10)]
    if flaw == "a missing cell":
        del sold[33]
    elif flaw == "another order":
        sold[33], sold[34] = sold[34], sold[33]
    elif flaw == "a payer twice":
        sold = [(seller, max(buyer, 1)) for seller, buyer in sold]
    receivers, payers = np.array([(0, 39), *sold, (3, 7), (3, 8)], np.int32).T.copy()
    slopes, vector = rng.random(len(payers)), rng.normal(size=accounts)
    dense = np.eye(accounts)[receivers] - np.eye(accounts)[payers]

    found = Links(receivers, payers, accounts).normal(slopes)
    product = found.degrees * vector + found.beyond_degrees(vector)
    assert product == pytest.approx(dense.T * slopes @ dense @ vector)
    whole = found.within(eye_array(accounts, format="csr")).toarray()
    assert whole == pytest.approx(dense.T * slopes @ dense)
    stacked = sum(stack.values.size for stack in found.stacks)
    # Rounding decides whether a row in another order spoils its stack, or only stays out of it.
    expected = {"a missing cell": [230], "another order": [0, 230]}.get(flaw, [240])
    assert stacked in expected


def test_a_stream_keeps_the_order_and_holds_few_results_at_a_time():
    done = []
    results = Partitions(range(100)).stream(lambda part: done.append(part) or -part)
    assert next(results) == 0
    assert len(done) < 10
    assert list(results) == list(range(-1, -100, -1))


def test_any_constraints_give_the_products_of_their_normal_matrix():
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(40, 6)) * (rng.random((40, 6)) < 0.4)
    slopes, vector, basis = rng.random(40), rng.normal(size=6), rng.normal(size=(6, 3))
    general, wanted = General(csr_array(dense)), dense.T * slopes @ dense
    found, limits = general.normal(slopes), 0.2 * np.diag(wanted)

    assert found.diagonal() == pytest.approx(np.diag(wanted))
    assert found.degrees * vector + found.beyond_degrees(vector) == pytest.approx(wanted @ vector)
    assert found.within(csr_array(basis)).toarray() == pytest.approx(basis.T @ wanted @ basis)
    dominant = np.flatnonzero((slopes[:, None] * dense**2 > limits).any(axis=1))
    assert 0 < len(dominant) < 40
    assert general.above(slopes, limits).tolist() == dominant.tolist()


def test_the_audit_finds_what_an_audit_of_the_whole_matrix_finds(built, monkeypatch):
    cut_trade(monkeypatch)
    trade = built.tables["trade"]
    values, commodity = trade.values.copy(), trade.codes["commodity"]
    values[np.flatnonzero(commodity == 5)[7]] *= -1
    values[np.flatnonzero(commodity == 0)[3]] += 40
    tables = {**built.tables, "trade": replace(trade, values=values)}
    broken = sam.Result(built.description, tables, built.controls)
    assert len(broken.tables.trade.parts) > 1
    assert broken.tables.trade.separable
    assert {"account_balance"} < {check.name for check in broken.audit.failures}
    assert_audited_as_a_whole(broken)


@pytest.mark.parametrize(
    ("more", "passes"),
    [
        ([("N", "S", -1e3), ("N", "S", 1e3)], True),
        ([("N", "S", 1e13), ("N", "S", 0.5 - 1e13)], False),
        ([("N", "S", np.nan)], False),
        ([("abroad", "S", 1e13), ("abroad", "S", 0.5 - 1e13)], False),
        ([("abroad", "S", -1.0)], False),
    ],
    ids=["cancelling", "all but cancelling", "not a number", "twice from abroad", "from abroad"],
)
def test_cells_that_are_listed_again_are_judged_by_their_sum(goods, more, passes):
    """They can be in a result's own table, or in the files of an edited folder."""
    sound = goods.build()
    trade = sound.tables["trade"]

    def line(origin, destination, value):
        labels = {"origin": origin, "destination": destination}
        codes = {end: trade.axes[end].index(label) for end, label in labels.items()}
        return SparseTable.of(trade.axes, {**codes, "commodity": 1}, [value])

    parts = [*sound.tables.trade.parts, *(line(*own) for own in more)]
    in_files = Tables(sound.tables.others, Trade(replace(sound.tables.trade.parts, here=parts)))
    for tables in (in_files, {**sound.tables, "trade": SparseTable.join(*parts)}):
        result = sam.Result(sound.description, tables, sound.controls)
        assert result.audit.passed == passes
        assert_audited_as_a_whole(result)


def test_an_aggregated_result_is_saved_and_opened_again(built, monkeypatch, tmp_path):
    cut_trade(monkeypatch, 10)
    merged = sam.aggregate(built, industries="all", out=tmp_path / "out")
    opened = sam.load(tmp_path / "out")
    assert_same_tables(opened, merged, 0)
    assert opened.tables["trade"].total == pytest.approx(built.tables["trade"].total)
    assert_audited_as_a_whole(opened)


def test_partitions_are_stored_as_a_folder_that_reads_as_one_table(built, tmp_path):
    out = shutil.copytree(built.path, tmp_path / "out")
    stored = out / "tables/trade.parquet"
    assert len(list(stored.iterdir())) == 4
    assert pd.read_parquet(stored)["value"].tolist() == built.tables["trade"].values.tolist()
    assert_same_tables(sam.load(out), built, 0)

    (stored / "part-00002.parquet").unlink()
    with pytest.raises(sam.InputError, match=r"part-00002\.parquet: it is missing"):
        sam.load(out)


def test_one_file_and_a_folder_of_them_replace_each_other(built, tmp_path):
    out = shutil.copytree(built.path, tmp_path / "out")
    for result, is_cut in ((small_project(tmp_path / "project").build(), False), (built, True)):
        folder.save(result, out)
        assert (out / "tables/trade.parquet").is_dir() == is_cut


def test_the_report_sums_every_partition_and_lists_the_largest_cells(built, monkeypatch):
    monkeypatch.setattr(matrix, "MOST_CELLS_OF_A_RESULT", 3_000)
    data = matrix.part(Subject(built.audit, built)).data["matrix"]
    assert np.abs(data["values"]).tolist() == sorted(np.abs(built.sam.values))[::-1][:3_000]
    names = data["names"]
    _, sums = data["sums"][names.index("Product") * len(names) + names.index("Market")][0]
    by_origin = built.tables["trade"].to_frame().groupby("origin", observed=True)["value"].sum()
    assert sorted(sums) == pytest.approx(sorted(by_origin))
