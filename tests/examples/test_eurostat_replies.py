"""The `eurostat` example, on Dutch tables that are altered to the shapes of other countries'."""

import shutil

import pandas as pd
import pytest
from projects import EditableProject, assert_same_sam, lines, notes, total
from replay import Replay, table

import sam

SUPPLY, USE, INVESTMENT = "naio_10_cp15", "naio_10_cp16", "nama_10r_2gfcf"
AXES = {SUPPLY: ("prd_amo", "ind_impv"), USE: ("prd_ava", "ind_use")}
VALUE_ADDED, GROSS_SURPLUS, PRODUCT_TAXES = 724_960, 334_427, 88_095
"""The totals that the Dutch tables print."""


@pytest.fixture(scope="module")
def server(shared):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "*")
        server = Replay(shared)
        yield server
        server.stop()


@pytest.fixture(scope="module")
def as_published(server, tmp_path_factory):
    """The folder of the example, and its result."""
    folder = sam.init(tmp_path_factory.mktemp("nl"), example="eurostat", country="NL", year=2019)
    sam.fetch(folder, server=server.url)
    return folder, sam.build(folder)


@pytest.fixture
def fetched(server, as_published, tmp_path, monkeypatch):
    """The example, after it has fetched other editions of some tables."""

    def fetch(**editions):
        monkeypatch.setattr(server, "editions", editions)
        folder = shutil.copytree(as_published[0], tmp_path / "project")
        for dataset in editions:
            next(folder.glob("investment*" if dataset == INVESTMENT else f"{dataset}*")).unlink()
        sam.fetch(folder, server=server.url)
        return EditableProject(folder)

    return fetch


def withholding(shared, dataset, flag, rows=(), columns=(), cells=()):
    """A table in which whole rows and columns, and single cells, have a flag and no figure."""
    frame = table(shared, dataset)
    row, column = (frame[axis] for axis in AXES[dataset])
    hidden = row.isin(rows) | column.isin(columns)
    hidden |= pd.MultiIndex.from_arrays([row, column]).isin(list(cells))
    return frame.assign(cell=frame["cell"].mask(hidden, f": {flag}"))


def printed(shared, dataset, row, column):
    return float(table(shared, dataset).set_index(list(AXES[dataset]))["cell"][row, column])


def warnings(result):
    return [note.text for note in notes(result, "warning")]


def assert_national_totals(result):
    nation = result.balances.sum()
    assert nation["value_added"] == pytest.approx(VALUE_ADDED, abs=0.5)
    assert nation["gdp"] == pytest.approx(VALUE_ADDED + PRODUCT_TAXES, abs=0.5)


def test_extra_regio_has_only_mining_and_public_administration(as_published):
    _, result = as_published
    added = lines(result, "factor_payments", region="NLZZ").groupby("industry", observed=True)
    shares = added["value"].sum() / total(result, "factor_payments", region="NLZZ")
    assert shares.to_dict() == pytest.approx({"B": 0.97, "O": 0.03}, abs=0.005)
    assert set(lines(result, "make", region="NLZZ")["industry"]) == {"B", "O"}
    assert total(result, "make", region="NLZZ", commodity="L68A") == 0
    assert warnings(result) == []


def test_investment_is_that_of_all_sectors_if_the_table_tells_them_apart(
    fetched, as_published, shared
):
    frame = table(shared, INVESTMENT)
    by_sector = pd.concat([frame.assign(sector="S1"), frame.assign(sector="S13", cell="1 ")])
    project = fetched(**{INVESTMENT: by_sector[["sector", *frame.columns]]})
    assert set(sam.read_table(project.folder / "investment.json")["sector"]) == {"S1"}
    assert_same_sam(project.build(), as_published[1])


@pytest.mark.parametrize("flag", ["|N", ""])
def test_gross_surplus_is_read_where_its_parts_are_not_published(fetched, shared, flag):
    result = fetched(**{USE: withholding(shared, USE, flag, rows=["B2A3N", "P51C"])}).build()
    assert_national_totals(result)
    assert set(lines(result, "factor_payments")["factor"]) == {"D1", "B2A3G"}
    assert total(result, "factor_payments", factor="B2A3G") == pytest.approx(GROSS_SURPLUS)
    assert result.estimates is None
    (warning,) = warnings(result)
    assert "B2A3G is read in their place" in warning


def test_confidential_cells_are_estimated_from_the_printed_totals(fetched, shared):
    """Four cells of each table hide one another. The single ones follow from the totals."""
    block = [(f"CPA_{row}", column) for row in ("C19", "C20") for column in ("C19", "C20")]
    supply = withholding(shared, SUPPLY, "|C", cells=[*block, ("CPA_G46", "OTTM")])
    use = withholding(shared, USE, "|C", cells=[*block, ("CPA_C21", "P6"), ("D29X39", "A01")])
    result = fetched(**{SUPPLY: supply, USE: use}).build()
    assert_national_totals(result)
    for name, labels, cell in (
        ("make", {"commodity": "C20"}, (SUPPLY, "CPA_C20", "TOTAL")),
        ("make", {"industry": "C19"}, (SUPPLY, "CPA_TOTAL", "C19")),
        ("intermediate_use", {"industry": "C20"}, (USE, "CPA_TOTAL", "C20")),
        ("production_taxes", {"industry": "A01"}, (USE, "D29X39", "A01")),
    ):
        assert total(result, name, **labels) == pytest.approx(printed(shared, *cell), abs=0.5)
    assert printed(shared, USE, "D29X39", "A01") < 0
    assert (result.estimates["source"] == "supply").sum() == 5


SECRET = {"rows": ["CPA_C19", "CPA_C21"], "columns": ["C19", "C21"]}


def test_industries_that_are_wholly_confidential_share_what_the_totals_leave(fetched, shared):
    result = fetched(**{name: withholding(shared, name, "|C", **SECRET) for name in AXES}).build()
    assert_national_totals(result)
    output = sum(printed(shared, SUPPLY, "CPA_TOTAL", name) for name in SECRET["columns"])
    for name in SECRET["columns"]:
        assert total(result, "make", industry=name) == pytest.approx(output / 2, abs=0.5)


def test_estimates_that_do_not_balance_are_merged_as_the_remedy_says(fetched, shared):
    """The use table has these products, but the supply table cannot tell them apart."""
    project = fetched(**{SUPPLY: withholding(shared, SUPPLY, "|C", **SECRET)})
    problems = project.problems()
    assert len(problems) == 4
    assert all("confidential" in problem and "Merge every" in problem for problem in problems)

    merged = dict.fromkeys(("C19", "C21"), "C19+C21")
    project.sources["supply"]["map"]["commodity"]["rename"] = merged
    project.sources["value_added"]["map"]["industry"]["rename"] = merged
    result = project.build()
    assert_national_totals(result)
    output = sum(printed(shared, SUPPLY, "CPA_TOTAL", name) for name in merged)
    assert total(result, "make", industry="C19+C21") == pytest.approx(output, abs=0.5)


def test_without_estimates_the_remedy_names_a_confidential_cell(fetched, shared):
    project = fetched(**{USE: withholding(shared, USE, "|C", cells=[("CPA_C21", "P6")])})
    del project.sources["use"]["suppressed"]
    (problem,) = project.problems()
    assert "confidential in part" in problem
    assert "P6, CPA_C21" in problem


def with_finer_construction(shared, dataset, shares):
    frame, row = table(shared, dataset), AXES[dataset][0]
    whole = frame[frame[row] == "CPA_F"]
    parts = (
        whole.assign(**{row: f"CPA_F4{n}"}, cell=(whole["cell"].astype(float) * share).astype(str))
        for n, share in enumerate(shares, 1)
    )
    return pd.concat([frame, *parts])


@pytest.mark.parametrize("in_use", [(0.5, 0.5, 0.25), (0.5, 0.25, 0.25)])
def test_finer_products_give_way_to_an_aggregate_that_they_contradict(
    fetched, as_published, shared, in_use
):
    supply = with_finer_construction(shared, SUPPLY, (0.5, 0.5, 0.25))
    result = fetched(**{SUPPLY: supply, USE: with_finer_construction(shared, USE, in_use)}).build()
    pd.testing.assert_frame_equal(result.balances, as_published[1].balances)
    assert total(result, "make", commodity="F") == pytest.approx(
        printed(shared, SUPPLY, "CPA_F", "TOTAL")
    )
    assert "but its parts (F41, F42, F43) sum to" in warnings(result)[0]
    assert "It is used, as the totals bear it out" in warnings(result)[0]


def test_finer_products_are_kept_if_it_is_their_aggregate_that_is_wrong(fetched, shared):
    editions = {name: with_finer_construction(shared, name, (0.5, 0.25, 0.25)) for name in AXES}
    supply = editions[SUPPLY]
    supply.loc[(supply["prd_amo"] == "CPA_F") & (supply["ind_impv"] == "F"), "cell"] = "5"
    result = fetched(**editions).build()
    half = printed(shared, SUPPLY, "CPA_F", "TOTAL") / 2
    assert total(result, "make", commodity="F41") == pytest.approx(half)
    assert "The parts are used" in warnings(result)[0]
