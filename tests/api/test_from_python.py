"""A build from a dict and DataFrames, a SAM from payments, and slices of both."""

import copy
import json
import subprocess
import sys
import tomllib

import geopandas as gpd
import pandas as pd
import pytest
from projects import CASES, assert_same_tables

import sam
from accounts import (
    Account,
    Activity,
    FactorDemand,
    FactorMarket,
    Household,
    HouseholdPurchase,
    Market,
    Place,
    Product,
    RestOfWorld,
)

pytestmark = pytest.mark.slow

EXPECTED = CASES / "three-regions"
REGIONS = ["CITY", "SUBURB", "COAST"]

WITHOUT_FILES = """
import importlib.util, json, pathlib, sys, tomllib
import pandas as pd
import sam

folder = pathlib.Path(sys.argv[1])
settings = tomllib.loads((folder / "project.toml").read_text("utf-8"))
data = {file.name: pd.read_csv(file) for file in folder.glob("*.csv")}
sam.build(settings, data=data)  # Python loads the code.

def forbid(event, arguments):
    if event in ("open", "os.listdir", "os.scandir", "os.mkdir"):
        if not str(arguments[0]).startswith(("/proc/", "/sys/")):  # They tell the free memory.
            raise SystemExit(f"{event} {arguments[0]}")

sys.addaudithook(forbid)
print(sam.build(settings, data=data).balances.to_json())
"""


def in_memory(folder):
    settings = tomllib.loads((folder / "project.toml").read_text("utf-8"))
    return settings, {file.name: pd.read_csv(file) for file in folder.glob("*.csv")}


@pytest.fixture
def given(project):
    return in_memory(project.folder)


def assert_expected(balances):
    wanted = pd.read_csv(EXPECTED / "balances.csv", index_col="region").astype(float)
    found = balances.loc[wanted.index, wanted.columns].astype(float)
    pd.testing.assert_frame_equal(found, wanted, check_names=False, rtol=0, atol=1e-6)


def refusal(settings, data):
    with pytest.raises(sam.InputError) as caught:
        sam.build(settings, data=data)
    return str(caught.value)


def test_three_regions_are_built_with_file_access_forbidden(project):
    command = [sys.executable, "-c", WITHOUT_FILES, project.folder]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_expected(pd.DataFrame(json.loads(done.stdout)))


def test_frames_give_what_files_give_and_stay_as_they_were(given, three_regions, tmp_path):
    before = copy.deepcopy(given)
    sam.build(given[0], data=given[1], out=tmp_path / "result")
    result = sam.load(tmp_path / "result")
    assert_same_tables(result, three_regions)
    assert result.notes == three_regions.notes
    assert given[0] == before[0]
    for name, frame in before[1].items():
        pd.testing.assert_frame_equal(given[1][name], frame)
    explained = sam.explain(result, "market:CITY:GOODS", "household_purchase:SUBURB:GOODS")
    assert 'row 1, column \\"CITY\\"' in json.dumps(explained.to_dict())


@pytest.mark.parametrize(
    "options", [{"index_col": 0}, {"header": None}, {"dtype": str}, {"dtype_backend": "pyarrow"}]
)
def test_frames_may_be_read_in_other_ways(project, given, options):
    data = {name: pd.read_csv(project.folder / name, **options) for name in given[1]}
    assert_expected(sam.build(given[0], data=data).balances)


def test_settings_and_data_may_come_from_different_places(project, given):
    assert_expected(sam.build(given[0], data=project.folder).balances)
    assert_expected(sam.build(project.folder, data=given[1]).balances)


def test_a_changed_frame_changes_the_figures_and_its_hash(given):
    settings, data = given
    first = sam.build(settings, data=data)
    data["tourism.csv"] = data["tourism.csv"].replace({60: 70, 40: 50, 50: 55})
    (changed,) = sam.compare(first, sam.build(settings, data=data)).files.index
    assert changed == "tourism.csv"


def test_shapes_come_as_a_geodataframe(example):
    built = example("nz-2006")
    folder = built.path.with_name("project")
    settings, data = in_memory(folder)
    shapes = data[settings["boundaries"]["file"]] = gpd.read_file(
        folder / "regional_councils.geojson"
    )
    before = shapes.copy()
    assert_same_tables(sam.build(settings, data=data), built)
    assert shapes.equals(before)
    data[settings["boundaries"]["file"]] = pd.DataFrame(shapes.drop(columns="geometry"))
    assert "Give a GeoDataFrame" in refusal(settings, data)


def test_a_workbook_is_a_frame_for_each_sheet(given):
    settings, data = given
    for role in ("shopping", "tourism"):
        settings["sources"][role] |= {"file": "flows.xlsx", "sheet": role}
    data["flows.xlsx"] = data["shopping.csv"]
    assert 'it is one DataFrame, so it has no sheet "shopping"' in refusal(settings, data)
    data["flows.xlsx"] = {role: data.pop(f"{role}.csv") for role in ("shopping", "tourism")}
    assert_expected(sam.build(settings, data=data).balances)


def test_an_earlier_result_is_handed_over_in_memory(project, given, three_regions):
    project.settings["production"] = {
        "earlier_result": str(three_regions.path),
        "earlier_variances": False,
    }
    settings = project.settings | {
        "production": {"earlier_result": "2018", "earlier_variances": False}
    }
    result = sam.build(settings, data=given[1] | {"2018": three_regions})
    assert_same_tables(result, project.build())
    assert any("coefficients of 2018" in note.text for note in result.notes)


def test_a_marked_frame_is_protected_as_its_file_is(project, given, tmp_path):
    project.sources["investment"]["confidential"] = [{"region": "COAST"}]
    results = {"file": project.build(), "frame": sam.build(project.settings, data=given[1])}
    files = [
        sam.export(own, format="cells", out=tmp_path / name, public=True)
        for name, own in results.items()
    ]
    assert ",c," in files[1].read_text()
    assert files[0].read_text() == files[1].read_text()


@pytest.mark.parametrize(
    ("column", "entry", "fault"),
    [
        ("home", "SUBRUB", 'commuting.csv, row 1, column "home": .*Did you mean "SUBURB"'),
        ("COAST", -5, 'commuting.csv, row 1, column "COAST": a gross flow cannot be negative'),
        ("COAST", float("nan"), 'commuting.csv, row 1, column "COAST": .*blank'),
        ("COAST", float("inf"), 'commuting.csv, row 1, column "COAST"'),
        ("COAST", "many", 'commuting.csv, row 1, column "COAST": .*"many"'),
    ],
)
def test_a_fault_is_named_by_frame_row_and_column(given, column, entry, fault):
    settings, data = given
    frame = data["commuting.csv"].astype(object)
    frame.loc[1, column] = entry
    with pytest.raises(sam.InputError, match=fault):
        sam.build(settings, data=data | {"commuting.csv": frame.iloc[::-1]})


def test_faults_in_the_settings_and_the_mapping_are_named(given):
    settings, data = given
    assert 'Did you mean "trade"' in refusal(settings | {"tarde": {}}, data)
    assert "newer than this program" in refusal(settings | {"format_version": 9}, data)
    assert "use.csv: it is a list, and no table" in refusal(settings, data | {"use.csv": [1]})
    assert "data: it is a DataFrame" in refusal(settings, data["use.csv"])
    data["Shopping.CSV"] = data.pop("shopping.csv")
    assert 'shopping.csv: data has nothing of this name. Did you mean "Shopping.CSV"' in refusal(
        settings, data
    )


# ---- A SAM from payments ----------------------------------------------------------------------


@pytest.fixture(scope="module")
def payments():
    lines = pd.read_csv(EXPECTED / "cells.csv", keep_default_na=False).to_numpy()
    return [
        (Account.parse(":".join(own[:3])), Account.parse(":".join(own[3:6])), own[6])
        for own in lines
    ]


def test_the_audit_of_payments_gives_the_expected_balances(payments):
    audit = sam.audit(sam.SAM.from_payments(iter(payments), labour=["labour"]))
    assert audit.passed
    assert_expected(audit.balances)


def test_payments_between_the_same_accounts_are_added():
    twice = [("household:A:", RestOfWorld(), 2), (Household(region="A"), "rest_of_world::", 3.5)]
    assert sam.SAM.from_payments(twice)[Household(region="A"), RestOfWorld()] == 5.5


@pytest.mark.parametrize(
    ("payment", "fault"),
    [
        (
            (Activity(region="A", item="IND"), Household(region="B"), 1),
            r"household:B: \(place of residence\) cannot pay activity:A:IND \(place of production",
        ),
        (("household_purchase:A:X", "household:B:", 1), "in the same region"),
        (("houshold:A:", "firm::", 1), 'Did you mean "household"'),
        (("household:abroad:", "firm::", 1), "only purchase accounts"),
        ((Household, "firm::", 1), "is no account"),
        (("household:A:", "firm::", float("nan")), "its value is nan"),
        (("household:A:", "firm::", "1"), "its value is '1'"),
        (("household:A:", 1), "Give the receiver, the payer and the value"),
    ],
)
def test_a_bad_payment_is_refused(payment, fault):
    with pytest.raises(sam.InputError, match=fault):
        sam.SAM.from_payments([payment])


def test_labour_must_be_among_the_factors(payments):
    with pytest.raises(sam.InputError, match=r'no factor "labor". Did you mean "labour"'):
        sam.SAM.from_payments(payments, labour=["labor"])


# ---- Slices -----------------------------------------------------------------------------------


def test_a_sam_is_sliced_by_type_place_and_region(three_regions):
    whole = three_regions.sam
    made = whole.select([Activity, "CITY"], [Product, "CITY"])
    assert list(made.index) == [f"activity:CITY:{own}" for own in ("IND", "SRV", "DWL")]
    assert made.loc["activity:CITY:IND", "product:CITY:GOODS"] == pytest.approx(400)
    hired = whole.select(
        [Place.FACTOR_MARKET, "SUBURB"], FactorDemand(region="CITY", item="labour")
    )
    assert hired.equals(
        whole.select([FactorMarket, "SUBURB"], [FactorDemand(region="CITY", item="labour")])
    )
    shopped = whole.select([Market, "CITY", "COAST"], [HouseholdPurchase, "SUBURB"])
    given = pd.read_csv(three_regions.path.with_name("project") / "shopping.csv", index_col=0)
    assert shopped.sum().sum() == pytest.approx(given.loc["SUBURB", ["CITY", "COAST"]].sum())
    assert whole.select().shape == (106, 106)
    with pytest.raises(sam.InputError, match=r'no region "CIYT". Did you mean "CITY"'):
        whole.select("CIYT")


def test_a_flow_is_a_frame_of_origins_by_destinations(three_regions):
    given = pd.read_csv(three_regions.path.with_name("project") / "tourism.csv", index_col=0)
    trips = three_regions.flow("tourism")
    assert (trips.index.name, trips.columns.name) == ("origin", "destination")
    assert trips.loc[given.index, given.columns].to_numpy() == pytest.approx(given.to_numpy())
    goods = three_regions.flow("trade", commodity="GOODS")
    assert list(goods.index) == list(goods.columns) == REGIONS
    assert (
        goods.loc["CITY", "COAST"] == three_regions.sam["product:CITY:GOODS", "market:COAST:GOODS"]
    )
    assert not three_regions.flow("npish_purchases").any(axis=None)


@pytest.mark.parametrize(
    ("name", "labels", "fault"),
    [
        ("make", {}, 'no flow "make"'),
        ("trade", {"factor": "labour"}, 'no axis "factor"'),
        ("trade", {"commodity": "GOOD"}, 'Did you mean "GOODS"'),
    ],
)
def test_a_flow_that_is_not_there_is_refused(three_regions, name, labels, fault):
    with pytest.raises(sam.InputError, match=fault):
        three_regions.flow(name, **labels)
