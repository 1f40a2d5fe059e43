"""Holt's indicators, against sums over routes and against the printed tables."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from conftest import lacking
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, eye_array

import sam
from accounts.problems import InputError, NoSolutionError
from sam import value_chains
from sam.analyse.input_output.table import IOTable

SECTORS = list(product(["NA", "01", "Øst"], ["rail", "=1+1", "air"]))
TRANSPORT = [0, 2, 3, 5, 6, 8]
RANDOM = np.random.default_rng(9)
OUTPUT = RANDOM.uniform(50, 500, 9)
COEFFICIENTS = RANDOM.uniform(0, 0.1, (9, 9))
ADDED = (1 - COEFFICIENTS.sum(axis=0)) * RANDOM.uniform(0.5, 0.9, 9)
POWERS = [matrix_power(COEFFICIENTS, n) for n in range(50)]
ORIGINS = sum(ADDED[:, None] * power for power in POWERS)

INDICATORS = {
    "origin": value_chains.value_added_by_origin,
    "origin by region": lambda table: value_chains.value_added_by_origin(table, by="region"),
    "efficiency": lambda table: value_chains.transport_efficiency(table, "rail"),
    "dependence": lambda table: value_chains.transport_dependence(table, "rail"),
    "importance": value_chains.regional_importance,
}
each_indicator = pytest.mark.parametrize("indicator", INDICATORS.values(), ids=INDICATORS)


@pytest.fixture(params=[np.array, csr_array])
def table(request, monkeypatch):
    monkeypatch.setattr(value_chains, "_BLOCK", 4)
    flows = request.param(COEFFICIENTS * OUTPUT)
    return IOTable.from_flows(flows, OUTPUT, value_added=ADDED * OUTPUT, sectors=SECTORS)


def test_value_added_by_origin_is_the_sum_over_rounds_of_purchases(table):
    found = value_chains.value_added_by_origin(table)
    assert list(found.index) == list(found.columns) == SECTORS
    assert_allclose(found, ORIGINS)
    imported = (1 - COEFFICIENTS.sum(axis=0) - ADDED) @ sum(POWERS)
    assert_allclose(found.sum(), 1 - imported)


def test_origins_of_chosen_sectors_by_region(table):
    found = value_chains.value_added_by_origin(
        table, ["air", ("01", "rail"), ("01", "air")], by="region"
    )
    assert list(found.index) == ["NA", "01", "Øst"]
    assert list(found.columns) == [SECTORS[n] for n in (2, 3, 5, 8)]
    assert_allclose(found, ORIGINS.reshape(3, 3, 9).sum(axis=1)[:, [2, 3, 5, 8]])


def test_efficiency_follows_equation_9_6_as_printed(table):
    scores = [(1 - ORIGINS[i] / ORIGINS[i, i]) @ OUTPUT / OUTPUT.sum() for i in TRANSPORT]
    found = value_chains.transport_efficiency(table, ["air", "rail"])
    assert list(found.index) == [SECTORS[i] for i in TRANSPORT]
    assert_allclose(found.score, scores)
    assert_allclose(found.index_points, 10_000 * (1 - np.array(scores)))


def test_dependence_counts_routes_through_other_sectors(table):
    found = value_chains.transport_dependence(table, ["rail", "air"])
    assert list(found.index) == list(found.columns) == [SECTORS[i] for i in TRANSPORT]
    assert_allclose(found, ORIGINS[np.ix_(TRANSPORT, TRANSPORT)])


def test_importance_follows_equations_9_7_to_9_10_term_by_term(table):
    routed = np.zeros((3, 9))
    for region, n, m in product(range(3), range(50), range(50)):
        if n + m > 0:
            via = slice(3 * region, 3 * region + 3)
            routed[region] += ADDED @ POWERS[n][:, via] @ POWERS[m][via]
    weighted = (routed * OUTPUT).reshape(3, 3, 3).sum(axis=2)
    shares = weighted / weighted.sum(axis=0)
    assert_allclose(value_chains.regional_importance(table), shares)
    assert_allclose(value_chains.regional_importance(table, symmetric=True), shares + shares.T)


def test_a_chain_of_three_regions():
    """A sells 20 to B, which sells 50 to C. So 10 of A's value added and 40 of B's reach C."""
    flows = [[0, 20, 0], [0, 0, 50], [0, 0, 0]]
    table = IOTable.from_flows(flows, [100] * 3, sectors=product("ABC", ["rail"]))
    assert_allclose(value_chains.value_added_by_origin(table)["C", "rail"], [0.1, 0.4, 0.5])
    found = value_chains.regional_importance(table)
    assert_allclose(found["C"], np.array([10, 50, 50]) / 110)
    assert_allclose(found["B"], [0.5, 0.5, 0], atol=1e-15)
    assert found["A"].isna().all()


def test_a_sector_that_adds_no_value_has_a_score():
    table = IOTable.from_flows([[0, 10], [40, 0]], [40, 160], sectors=["rail", "fuel"])
    assert value_chains.transport_efficiency(table, "rail").score.item() == pytest.approx(
        1 - 50 / 200
    )


@each_indicator
def test_a_region_without_output_has_no_figures_and_moves_none(table, indicator):
    wider = IOTable.from_flows(
        np.pad(COEFFICIENTS * OUTPUT, (0, 1)),
        [*OUTPUT, 0],
        value_added=[*ADDED * OUTPUT, 0],
        sectors=[*SECTORS, ("empty", "rail")],
    )
    before, after = indicator(table), indicator(wider)
    assert_allclose(after.loc[before.index, before.columns], before)
    assert (after.iloc[-1] if "score" in after else after.iloc[:, -1]).isna().all()


@each_indicator
def test_a_table_that_is_not_productive_is_refused(indicator):
    table = IOTable.from_flows([[6, 7], [8, 6]], [10, 10], sectors=["rail", "fuel"])
    with pytest.raises(NoSolutionError, match=r"not productive.*rail"):
        indicator(table)


@each_indicator
def test_negative_output_and_missing_figures_are_named(table, indicator):
    with pytest.raises(InputError, match="fuel"):
        indicator(IOTable.from_flows(np.zeros((2, 2)), [1, -1], sectors=["rail", "fuel"]))
    with pytest.raises(InputError, match="NA:rail"):
        indicator(replace(table, value_added=table.value_added * np.nan))


@pytest.mark.parametrize(
    ("transport", "message"),
    [
        (["air", "rial"], 'no sector "rial". Did you mean "rail"'),
        ([("1", "air")], 'no sector "1:air". Did you mean "01:air"'),
        ([], "no sector is named"),
    ],
)
def test_unknown_sectors_are_refused(table, transport, message):
    with pytest.raises(InputError, match=message):
        value_chains.transport_efficiency(table, transport)


def test_a_large_table_gives_chosen_columns_and_regions_but_no_inverse():
    sectors = list(product("AB", map(str, range(10_000))))
    table = IOTable.from_flows(eye_array(20_000, k=1) / 4, np.ones(20_000), sectors=sectors)
    with pytest.raises(InputError, match="at most 200 sectors"):
        value_chains.value_added_by_origin(table)
    found = value_chains.value_added_by_origin(table, [("A", "2")])
    assert_allclose(found.iloc[:3, 0], [1 / 16, 3 / 16, 3 / 4])
    assert_allclose(
        value_chains.value_added_by_origin(table, by="region")["B", "0"], [1 / 4, 3 / 4]
    )


def test_the_table_of_a_built_result(three_regions):
    table = sam.io_table(three_regions)
    coefficients = csr_array(table.flows).toarray() / table.output.to_numpy()
    added = (table.value_added.sum() / table.output).to_numpy()
    expected = sum(added[:, None] * matrix_power(coefficients, n) for n in range(80))
    assert_allclose(value_chains.value_added_by_origin(table), expected, atol=1e-12)
    with pytest.raises(InputError, match=r"Make one with sam\.io_table"):
        value_chains.regional_importance(three_regions)


def test_sales_out_of_inventories_are_not_output():
    table = IOTable.from_flows([[0, 0.3], [0, 0]], [0, 1], sectors=["coal", "rail"])
    table = replace(table, final_use=pd.DataFrame([[-0.1, -0.2], [1, 0]], table.sectors))
    assert table.output.iloc[0] < 0
    assert_allclose(value_chains.value_added_by_origin(table), [[np.nan, 0], [np.nan, 0.7]])


def test_own_frames_are_matched_by_label():
    flows = pd.DataFrame([[1, 2], [3, 4]], ["01", "1"], ["1", "01"])
    output, added = pd.Series({"1": 20, "01": 10}), pd.Series({"1": 15, "01": 1})
    table = IOTable.from_flows(flows, output, value_added=added)
    assert list(table.sectors) == [("", "01"), ("", "1")]
    assert_allclose(table.flows, [[2, 1], [4, 3]])
    assert_allclose(table.output, [10, 20])
    assert_allclose(table.final_use, [[7], [13]])
    assert_allclose(table.value_added, [[1, 15]])
    assert_allclose(table.other_inputs, [[3, 1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sectors": None}, "no labels"),
        ({"sectors": ["a", "a"]}, "a appears more than once"),
        ({"output": [1, 2, 3]}, "output: the shape"),
        ({"output": pd.Series({"a": 1, "c": 1})}, "output: .*b.*c"),
        ({"flows": [[0, 0], [np.nan, 0]]}, "flows: .*missing.*b"),
        ({"value_added": [1, "c"]}, "value_added: not all are numbers"),
    ],
)
def test_faults_in_own_arrays_are_named(change, message):
    sound = {"flows": np.eye(2), "output": [5, 5], "sectors": ["a", "b"]}
    with pytest.raises(InputError, match=message):
        IOTable.from_flows(**sound | change)


MODES = ["c23", "c24", "c25"]
"""Land, water and air transport in the World Input-Output Database."""

COUNTRIES = dict(
    re.findall(
        r"(\w[\w ]*)=(\w+)",
        """Australia=AUS, Austria=AUT, Belgium=BEL, Bulgaria=BGR, Brazil=BRA, Canada=CAN, China=CHN,
        Cyprus=CYP, Czech Republic=CZE, Germany=DEU, Denmark=DNK, Spain=ESP, Estonia=EST,
        Finland=FIN, France=FRA, Great Britain=GBR, Greece=GRC, Hungary=HUN, Indonesia=IDN,
        India=IND, Ireland=IRL, Italy=ITA, Japan=JPN, Korea=KOR, South Korea=KOR, Lithuania=LTU,
        Luxemburg=LUX, Latvia=LVA, Mexico=MEX, Malta=MLT, Netherlands=NLD, Poland=POL,
        Portugal=PRT, Romania=ROM, Russia=RUS, Slovakia=SVK, Slovenia=SVN, Sweden=SWE, Turkey=TUR,
        Taiwan=TWN, USA=USA, United States=USA, Rest of world=RoW, Rest of the world=RoW""",
    )
)


@pytest.fixture(scope="module")
def world(shared):
    with np.load(shared / "wiod-2000" / "wiot_2000.npz") as data:
        sectors = product(data["countries"], data["industries"])
        return IOTable.from_flows(data["Z"], data["x"], sectors=sectors)


@pytest.fixture(scope="module")
def chapter(shared):
    paper = shared.parent / "papers" / "001_a9f184b38c801423.txt"
    if not paper.exists():
        lacking("../shared/papers")
    return paper.read_text("utf-8").rpartition("\n9.1.2 Example")[2]


def test_table_9_1_is_reproduced_within_2_index_points(world, chapter):
    rows = re.findall(r"^([\w ]+)" + r"\t0\.\d+/(\d+)" * 3, chapter, re.MULTILINE)
    assert len(rows) == 40
    found = value_chains.transport_efficiency(world, MODES).index_points.unstack()
    gaps = {name: found.loc[COUNTRIES[name], MODES] - np.array(row, int) for name, *row in rows}
    assert [name for name, gap in gaps.items() if not (gap.abs() <= 2).all()] == []


def test_dependence_in_the_world_table_is_the_sum_over_rounds(world):
    """The figures that Holt quotes from Figure 9.1 do not follow from this table."""
    output = world.output.to_numpy().clip(min=1)
    coefficients = world.flows / output
    demand, needed = 1.0 * world.sectors.isin([("DNK", "c24")]), 0
    for _ in range(60):
        demand, needed = coefficients @ demand, needed + demand
    expected = pd.Series((1 - coefficients.sum(axis=0)) * needed, world.sectors)
    found = value_chains.transport_dependence(world, MODES)["DNK", "c24"]
    assert_allclose(found, expected[found.index], atol=1e-10)


def test_tables_9_2_to_9_5_are_matched_within_0_6_percentage_points(world, chapter):
    rows = re.findall(r"^([\w ]+)\t([\d.]+)%\t(.*)", chapter, re.MULTILINE)
    printed = pd.DataFrame(rows, columns=["one", "percent", "other"]).replace("", None).ffill()
    assert len(printed) == 76
    found = 100 * value_chains.regional_importance(world, symmetric=True).stack()
    pairs = zip(printed.one.map(COUNTRIES), printed.other.map(COUNTRIES), strict=True)
    gaps = abs(found[list(pairs)].to_numpy() - printed.percent.to_numpy(float))
    assert gaps.max() < 0.6
    assert gaps.mean() < 0.2
