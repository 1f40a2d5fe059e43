"""Scenario files, the parameters that they name, and their swaps and shocks."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sam
from sam.model.parameters import read_parameters
from sam.model.scenario import load_scenario
from sam.model.shocks import shocked, swapped
from sam.read.store import Store

LABELS = {"regions": ["N", "S"], "industries": ["FARM", "MILL"], "commodities": ["CORN", "MEAL"]}
CELLS = pd.MultiIndex.from_product([["N", "S"], ["FARM", "MILL"]], names=["region", "industry"])
REGIONS = pd.Index(["N", "S"], name="region")
VARIABLES = {
    "capital_stock": pd.Series([10.0, 20, 30, 40], CELLS),
    "net_rate_of_return": pd.Series(5.0, CELLS),
    "households": pd.Series([100.0, 50], REGIONS),
    "population": pd.Series([300.0, 100], REGIONS),
    "exchange_rate": pd.Series([1.0]),
}
FIXED = {
    name: np.full(len(values), name != "net_rate_of_return") for name, values in VARIABLES.items()
}


@pytest.fixture
def scenario(tmp_path):
    def write(text, name="run.toml", **files):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"format_version = 1\n{text}", "utf-8")
        for file, content in files.items():
            (tmp_path / name).with_name(f"{file}.csv").write_text(content, "utf-8")
        return load_scenario(tmp_path / name)

    return write


def levels_of(scenario, *arguments, **options):
    folder = scenario.path.parent
    return shocked(scenario, Store(folder, folder), *arguments, **options)


def faults(action):
    with pytest.raises(sam.InputError) as caught:
        action()
    return str(caught.value)


def test_the_example_has_each_published_run_with_its_settings(tmp_path, shared):
    folder = sam.init(tmp_path / "nz", example="robson-2006") / "scenarios"
    runs = pd.read_csv(shared / "nz-2006/expected/simulations.csv", dtype=str).fillna("")
    assert {file.stem for file in folder.glob("*.toml")} == set(runs["simulation"])
    for run in runs.itertuples():
        own = load_scenario(folder / f"{run.simulation}.toml")
        assert (own.name, own.nation, own.margins) == (run.simulation, "NZ", run.margins)
        assert run.closure in ("", own.closure)
        assert run.other_elasticities in ("", own.elasticity_set)
        assert own.mobility.wage_sensitivity == float(run.mobility_theta or 0)
        scale = {"2/3": 2 / 3, "1/3": 1 / 3}.get(run.source_elasticity_scale, 1)
        assert own.elasticities.source_scale == pytest.approx(scale)
        assert bool(own.shocks) != run.shock.startswith("no shock")


def test_a_file_that_is_extended_twice_counts_once_and_keeps_its_own_paths(scenario):
    common = (
        '[parameters]\ncapital_stock = "k.csv"\n[[shocks]]\nvariable = "households"\nchange = 1'
    )
    scenario(f'name = "common"\n{common}', "c/c.toml", k="industry,capital_stock\nMILL,2\nFARM,1")
    scenario('extends = "c/c.toml"\nmobility = { wage_sensitivity = 5, rounds = 2 }', "a.toml")
    scenario('extends = "c/c.toml"\nmobility.rounds = 3', "b.toml")
    own = scenario('extends = ["a.toml", "b.toml"]')
    assert (own.name, own.mobility.wage_sensitivity, own.mobility.rounds) == ("run", 5, 3)
    assert levels_of(own, VARIABLES, FIXED)["households"].tolist() == [101, 51]
    assert read_parameters(own, **LABELS).capital_stock.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'closur = "long_run"',
            'run.toml, closur: there is no such setting here. Did you mean "cl',
        ),
        ('closure = "longrun"', "run.toml, closure: input should be 'short_run', 'long_run'"),
        ('extends = "run.toml"', "run.toml, extends: the file extends itself"),
        ('extends = "gone.toml"', "gone.toml: it cannot be read"),
        ("closure = long_run", "run.toml: it is not valid TOML"),
        ('[[shocks]]\nvariable = "x"', "shocks[1]: give one of percent, change, level"),
        ('[[shocks]]\nvariable = "x"\nlevel = 0\nchange = 1', "shocks[1]: give one of"),
        ('[[shocks]]\nvariable = "x"\npercent = nan', "shocks[1].percent: input should be a fin"),
        ('[[shocks]]\nvariable = "x"\npercent = true', "shocks[1].percent: input should be a val"),
        ('[[shocks]]\nvariable = "x"\npercent = "10%"', 'percent: "10%" is no file. Write a num'),
        ('[[shocks]]\nvariable = "x"\nfrom_baseline = true', "shocks[1]: there is no baseline"),
        ("[[swaps]]\nregion = 1", "swaps[1]: name a variable to fix and one to free"),
    ],
)
def test_a_fault_in_the_file_is_named_at_its_place(scenario, text, message):
    assert message in faults(lambda: scenario(text))


def test_a_scenario_without_files_takes_every_default_and_says_so(scenario):
    found = read_parameters(scenario('closure = "long_run"'), **LABELS)
    assert found.between_sources("households", "between_regions").tolist() == [3, 3]
    assert set(found.other_elasticities.values()) == {1}
    assert found.capital_stock is found.demography is found.employment_fte is None
    assert "source_elasticity takes its default of 2." in found.notes


def test_parameters_come_as_numbers_labels_long_files_and_wide_ones(scenario):
    own = scenario(
        """
        elasticities.source_scale = 0.5
        [parameters]
        source_elasticity = { meal = 6 }
        export_demand_elasticity = 8
        depreciation_rate = { file = "rates.csv", rows.industry = "code", value = "d", scale = 100 }
        employment_fte = { file = "jobs.csv", columns = "region" }
        other_elasticities = "nests.csv"
        """,
        rates="Rates by industry\n\ncode;d\nMILL;0,05\nFARM;0,1\n",
        jobs="industry,S,N,Total\nMILL,4,3,7\nFARM,2,1,3\nTotal,6,4,10\n",
        nests="agent,choice,short_run,long_run\nproduction,labour_vs_capital,0.7,0.9\n",
    )
    found = read_parameters(own, **LABELS)
    assert found.source_elasticity.to_dict() == {"CORN": 1, "MEAL": 3}
    assert found.export_demand_elasticity.tolist() == [8, 8]
    assert found.depreciation_rate.tolist() == [10, 5]
    assert found.employment_persons.to_numpy().tolist() == [[1, 2], [3, 4]]
    assert found.other_elasticities["production", "labour_vs_capital"] == 0.7
    assert found.other_elasticities["households", "between_products"] == 0.5
    assert "source_elasticity takes its default of 2 for CORN." in found.notes


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("FARM,1\nMIL,2", 'k.csv, cell A3: there is no industry "MIL". Did you mean "MILL"?'),
        ("FARM,1\nMILL,", "k.csv, cell B3"),
        ("FARM,1\nMILL,n/a", 'k.csv, cell B3: "n/a" marks a missing value. Enter the figure.'),
        ("FARM,1\nMILL,-2", "k.csv, cell B3: capital_stock cannot be -2"),
        ("FARM,1\nMILL,2\nfarm,3", 'k.csv, cell A4: "farm" stands in cell A2 too'),
        ("FARM,1", "parameters.capital_stock: it has no figure for MILL"),
    ],
)
def test_a_fault_in_a_file_of_parameters_is_named_at_its_cell(scenario, lines, message):
    own = scenario('parameters.capital_stock = "k.csv"', k=f"industry,capital_stock\n{lines}\n")
    assert message in faults(lambda: read_parameters(own, **LABELS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parameters.capital_stock = 5", "it is not given by industry"),
        ("parameters.population = { N = 5, S = 5 }", "the demography lacks households, unemployed"),
        ('taxes.gst_exempt = "MEEL"', 'there is no commodity "MEEL". Did you mean "MEAL"?'),
        ('parameters.source_elasticity = "e.csv"', 'e.csv, cell A1: "sector" is no axis'),
        ('parameters.source_elasticity = "es.csv"', "es.csv: there is no such file"),
    ],
)
def test_parameters_that_cannot_be_meant_are_refused(scenario, text, message):
    own = scenario(text, e="sector,source_elasticity\nCORN,3\n")
    assert message in faults(lambda: read_parameters(own, **LABELS))


@pytest.mark.parametrize(
    ("shock", "levels"),
    [
        ("percent = -50", [5, 10, 15, 20]),
        ('region = "S"\nchange = 1', [10, 20, 31, 41]),
        ('except = { region = "S", industry = "FARM" }\nlevel = 7', [7, 7, 30, 7]),
        ('region = "N"\npercent = { MILL = 10 }', [10, 22, 30, 40]),
        ('percent = "s.csv"', [10, 20, 30, 80]),
        ('industry = "FARM"\nfrom_baseline = true', [30, 20, 90, 40]),
    ],
)
def test_a_shock_moves_the_elements_that_it_names(scenario, shock, levels):
    text = f'baseline = "b.toml"\n[[shocks]]\nvariable = "capital_stock"\n{shock}'
    own = scenario(text, s="industry,region,percent\nMILL,S,100\n")
    baseline = {name: 3 * values for name, values in VARIABLES.items()}
    assert levels_of(own, VARIABLES, FIXED, baseline)["capital_stock"].tolist() == levels
    assert VARIABLES["capital_stock"].tolist() == [10, 20, 30, 40]


def test_shocks_apply_in_order_and_take_others_along(scenario):
    own = scenario("""shocks = [
        { variable = "households", percent = 100 },
        { variable = "households", region = "S", change = 50, along = "population" },
        { variable = "exchange_rate", level = 2 },
    ]""")
    levels = {name: list(values) for name, values in levels_of(own, VARIABLES, FIXED).items()}
    assert levels == {"households": [200, 150], "population": [300, 150], "exchange_rate": [2]}


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ('variable = "capital_stok"', 'no variable "capital_stok". Did you mean "capital_stock"?'),
        ('variable = "capital_stock", industry = "MIL"', 'industry "MIL". Did you mean "MILL"?'),
        ('variable = "households", industry = "MILL"', "is not told apart by industry"),
        ('variable = "net_rate_of_return"', "net_rate_of_return is free in this closure"),
        ('variable = "households", along = "capital_stock"', "has other labels than households"),
        ('variable = "households", except.region = ["N", "S"]', "has nothing with these labels"),
    ],
)
def test_a_shock_that_cannot_apply_says_why(scenario, shock, message):
    own = scenario(f"shocks = [{{ {shock}, percent = 1 }}]")
    assert message in faults(lambda: levels_of(own, VARIABLES, FIXED))


def test_a_file_of_shocks_is_never_spread_over_an_axis_whose_heading_is_mistyped(scenario):
    text = '[[shocks]]\nvariable = "capital_stock"\npercent = "s.csv"'
    own = scenario(text, s="industry,regoin,percent\nMILL,S,100\n")
    message = faults(lambda: levels_of(own, VARIABLES, FIXED))
    assert 's.csv, cell B1: "regoin" is no axis' in message
    assert 'Did you mean "region"?' in message


@pytest.mark.parametrize(
    ("size", "lines", "message"),
    [
        ('percent = "s.csv"', "place,percent\nThe North,5", 'cell A1: "place" is no axis'),
        ('percent = "s.csv"', "region,industry,percent\nN,MILL,5", "told apart by industry"),
        ('change = "s.csv"', "region,change\nN,5%", "cell B2: it has a per cent sign"),
        ('percent = { file = "s.csv", scale = 100 }', "region,percent\nN,5%", "a scale as well"),
    ],
)
def test_a_file_of_shocks_that_may_mean_something_else_is_refused(scenario, size, lines, message):
    own = scenario(f'[[shocks]]\nvariable = "households"\n{size}', s=lines)
    assert message in faults(lambda: levels_of(own, VARIABLES, FIXED))


def test_a_per_cent_sign_does_not_shrink_a_figure_in_per_cent(scenario):
    own = scenario(
        """parameters.depreciation_rate = "d.csv"
        shocks = [
            { variable = "households", percent = "s.csv" },
            { variable = "net_rate_of_return", level = "s.csv" },
        ]""",
        s="region,percent,level\nN,-10%,4%\nS,20,3\n",
        d="industry,depreciation_rate\nFARM,5 %\nMILL,8\n",
    )
    fixed = {name: np.ones_like(mask) for name, mask in FIXED.items()}
    levels = levels_of(own, VARIABLES, fixed, per_cent=["net_rate_of_return"])
    assert levels["households"].tolist() == pytest.approx([90, 60])
    assert levels["net_rate_of_return"].tolist() == pytest.approx([4, 4, 3, 3])
    assert read_parameters(own, **LABELS).depreciation_rate.tolist() == pytest.approx([5, 8])


def test_a_workbook_says_whether_small_figures_are_fractions(scenario, tmp_path):
    def households(figure, scale=""):
        book = openpyxl.Workbook()
        for line in (["region", "percent"], ["N", figure]):
            book.active.append(line)
        book.save(tmp_path / "s.xlsx")
        own = scenario(f'[[shocks]]\nvariable = "households"\npercent.file = "s.xlsx"\n{scale}')
        return levels_of(own, VARIABLES, FIXED)["households"]["N"]

    assert "cell B2: a workbook stores 5% as 0.05" in faults(lambda: households(-0.1))
    assert households(-0.1, "percent.scale = 100") == pytest.approx(90)
    assert households(-0.1, "percent.scale = 1") == pytest.approx(99.9)
    assert households(-20) == pytest.approx(80)


def test_a_swap_exchanges_the_elements_that_it_names(scenario):
    swap = '[[swaps]]\nfix = "net_rate_of_return"\nfree = "capital_stock"\nindustry = "MILL"\n'
    masks = swapped(scenario(swap), VARIABLES, FIXED)
    assert masks["net_rate_of_return"].tolist() == [False, True, False, True]
    assert masks["capital_stock"].tolist() == [True, False, True, False]
    twice = faults(lambda: swapped(scenario(swap * 2), VARIABLES, FIXED))
    assert "swaps[2]: net_rate_of_return is already fixed" in twice
