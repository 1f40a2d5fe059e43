"""Input-output tables from a SAM, and the programs that load them."""

import json

import numpy as np
import pandas as pd
import pytest
from projects import CASES
from scipy.sparse import csr_array

import sam
from accounts.index import AccountIndex
from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from accounts.problems import InputError
from sam.analyse.input_output import models as io_models
from sam.export import mario, pymrio

BORDERS = CASES / "borders" / "expected"
PRODUCTION = ["activity", "product", "market", "margin", "export", *PURCHASES]
WORLD = "rest_of_world::"


def sam_of(payments):
    """A SAM from (payer, receiver, value)."""
    payers, receivers, values = zip(*payments, strict=True)
    labels = pd.Index(list(dict.fromkeys(payers + receivers)))
    accounts = AccountIndex.of(*zip(*(label.split(":") for label in labels), strict=True))
    rows, columns = labels.get_indexer(receivers), labels.get_indexer(payers)
    return SAM.from_cells(accounts, rows, columns, np.array(values, dtype=float))


def economy(makes, seed=0):
    """Regions that trade, each with a make table given as {(commodity, industry): value}."""
    random, payments = np.random.default_rng(seed), []
    output = {(r, i): 0.0 for r, make in makes.items() for _, i in make}
    supply = {(r, c): 0.0 for r, make in makes.items() for c, _ in make}
    for region, make in makes.items():
        for (commodity, industry), value in make.items():
            payments += [(f"product:{region}:{commodity}", f"activity:{region}:{industry}", value)]
            output[region, industry] += value
            supply[region, commodity] += value
    left = dict(output)
    for (region, commodity), made in supply.items():
        market = f"market:{region}:{commodity}"
        payments += [(market, f"product:{region}:{commodity}", made), (market, WORLD, 5)]
        demand = made + 5
        for (home, industry), size in output.items():
            bought = random.uniform(0.01, 0.05) * size
            purchase = f"business_purchase:{home}:{commodity}"
            payments += [(f"activity:{home}:{industry}", purchase, bought)]
            payments += [(purchase, market, bought)]
            left[home, industry] -= bought
            demand -= bought
        payments += [(f"capital:{region}:", market, demand)]
    payments += [(f"activity:{r}:{i}", f"factor_demand:{r}:pay", v) for (r, i), v in left.items()]
    return payments


SQUARE = {
    "N": {("a", "a"): 90, ("b", "a"): 30, ("b", "b"): 200, ("c", "b"): 5, ("c", "c"): 70},
    "S": {("a", "a"): 150, ("c", "a"): 10, ("c", "c"): 120},
}
ODD_LABELS = {
    "01": {("x", "01"): 100, ("y", "1"): 120, ("z", "NA"): 90, ("x", "=1+1"): 70, ("y", "_01"): 50},
    "02": {("x", "01"): 80, ("y", "a'b\"c, d"): 110, ("z", "東京"): 60, ("z", "1E5"): 40},
}


def dense(table):
    return csr_array(table.flows).toarray()


def output_multipliers(table):
    coefficients = dense(table) / table.output.to_numpy()
    inverse = np.linalg.inv(np.eye(len(coefficients)) - coefficients)
    return pd.Series(inverse.sum(axis=0), table.sectors)


def paid(matrix, payers, receivers):
    return matrix.matrix.toarray()[np.ix_(receivers, payers)]


def inputs(table):
    return dense(table).sum(axis=0) + table.value_added.sum() + table.other_inputs.sum()


@pytest.fixture(scope="module")
def borders():
    cells = pd.read_csv(BORDERS / "cells.csv", keep_default_na=False)
    payers, receivers = (
        cells[f"{end}_kind"] + ":" + cells[f"{end}_region"] + ":" + cells[f"{end}_item"]
        for end in ("column", "row")
    )
    return sam_of(zip(payers, receivers, cells["value"], strict=True))


@pytest.fixture(params=["three_regions", "borders"])
def spatial(request):
    found = request.getfixturevalue(request.param)
    return getattr(found, "sam", found)


@pytest.mark.parametrize("model", "ABCD")
def test_the_models_match_the_un_handbook(shared, model):
    case = json.loads((shared / "textbook_cases.json").read_text())["sut_to_iot_un_handbook"]
    given, expected = case["input"], case["expected"][model]
    payments = [
        (f"activity:R:{i}", "factor_demand:R:pay", given["value_added"][0][i]) for i in range(3)
    ]
    for c, i in np.ndindex(3, 3):
        industry = f"activity:R:{i}"
        payments += [(f"product:R:{c}", industry, given["supply_product_by_industry"][c][i])]
        payments += [(industry, f"product:R:{c}", given["use_domestic"][c][i])]
        payments += [(industry, WORLD, given["use_imports"][c][i])]
        payments += [(f"capital:R:{i}", f"product:R:{c}", given["final_domestic"][c][i])]
    table = sam.io_table(sam_of(payments), model=model)

    found = {
        "domestic": dense(table),
        "final_domestic": table.final_use["R"].to_numpy(),
        "value_added": table.value_added.to_numpy(),
    }
    for name in expected.keys() & found.keys():
        assert found[name] == pytest.approx(np.array(expected[name]), abs=case["tolerance"])
    imports = np.sum(expected.get("imports", given["use_imports"]), axis=0)
    assert table.other_inputs.loc["imports"].to_numpy() == pytest.approx(imports, abs=0.03)
    negative = [note for note in table.notes if note.startswith("Negative")]
    assert [note[:30] for note in negative] == {
        "A": ["Negative intermediate flows: 2"],
        "C": ["Negative intermediate flows: 1"],
    }.get(model, [])


@pytest.mark.parametrize("model", "BD")
def test_rows_and_columns_add_up_to_the_sams_output(spatial, model):
    table, accounts = sam.io_table(spatial, model=model), spatial.accounts
    kind = "product" if model == "B" else "activity"
    receipts = pd.Series(spatial.matrix.sum(axis=1), accounts.labels)
    output = receipts[[f"{kind}:{region}:{item}" for region, item in table.sectors]].to_numpy()
    assert table.output.to_numpy() == pytest.approx(output, rel=1e-9)
    assert inputs(table).to_numpy() == pytest.approx(output, rel=1e-9)
    assert table.notes == ()


def test_value_added_and_taxes_are_those_of_the_bridge(borders):
    table = sam.io_table(borders)
    bridge = pd.read_csv(BORDERS / "balances.csv", keep_default_na=False).set_index("region")
    added = table.value_added.sum().groupby("region").sum()
    assert added.to_numpy() == pytest.approx(bridge["value_added"][added.index].to_numpy())
    taxes = table.other_inputs.loc["product_taxes"].sum()
    taxes += table.final_inputs.loc["product_taxes"].sum()
    assert added.sum() + taxes == pytest.approx(bridge["gdp_market_place"].sum())


def test_every_import_reaches_a_buyer(spatial):
    table, of_kind = sam.io_table(spatial), spatial.accounts.of_kind
    traced = table.other_inputs.loc["imports"].sum() + table.final_inputs.loc["imports"].sum()
    imports = paid(spatial, of_kind(*PRODUCTION), of_kind("rest_of_world")).sum()
    assert traced == pytest.approx(imports)


def test_model_d_has_the_multipliers_of_the_sams_production_accounts(spatial):
    inside = spatial.accounts.of_kind(*PRODUCTION)
    shares = paid(spatial, inside, inside) / spatial.matrix.sum(axis=0)[inside]
    labels = spatial.accounts.labels[inside]
    inverse = pd.DataFrame(np.linalg.inv(np.eye(len(labels)) - shares), labels, labels)
    ours = output_multipliers(sam.io_table(spatial))
    industries = [f"activity:{region}:{industry}" for region, industry in ours.index]
    expected = inverse.loc[industries, industries].sum().to_numpy()
    assert ours.to_numpy() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("model", "ABCD")
def test_one_region_is_its_block_with_the_rest_of_the_country_as_trade(model):
    matrix = sam_of(economy(SQUARE))
    whole, part = (sam.io_table(matrix, model=model, region=r) for r in (None, "S"))
    own, flows = whole.sectors.get_level_values("region") == "S", dense(whole)
    assert list(whole.sectors) == [("N", "a"), ("N", "b"), ("N", "c"), ("S", "a"), ("S", "c")]
    output = [90, 230, 75, 150, 130] if model in "AB" else [120, 205, 70, 160, 120]
    assert whole.output.to_numpy() == pytest.approx(output)
    assert inputs(whole).to_numpy() == pytest.approx(output)
    assert not any("discrepancy" in note for note in whole.notes + part.notes)

    assert dense(part) == pytest.approx(flows[own][:, own])
    bought = part.other_inputs.loc["imports_interregional"].to_numpy()
    assert bought == pytest.approx(flows[~own][:, own].sum(axis=0))
    sold = flows[own][:, ~own].sum(axis=1) + whole.final_use["N"][own].sum(axis=1)
    assert part.final_use["S", "exports_interregional"].to_numpy() == pytest.approx(sold.to_numpy())


def test_each_region_of_a_spatial_sam_adds_up_alone(spatial):
    whole = sam.io_table(spatial)
    for region in whole.sectors.unique("region"):
        part, output = sam.io_table(spatial, region=region), whole.output[region].to_numpy()
        assert part.output.to_numpy() == pytest.approx(output)
        assert inputs(part).to_numpy() == pytest.approx(output)
        assert part.notes == ()


def test_a_margin_on_the_margin_service_is_followed_to_its_end():
    # The market keeps back a fifth as margin, so 100 of demand makes it turn over 125.
    table = sam.io_table(
        sam_of(
            [
                ("capital:R:", "market:R:x", 100),
                ("market:R:x", "margin:R:m", 25),
                ("margin:R:m", "market:R:x", 25),
                ("market:R:x", "product:R:x", 90),
                ("market:R:x", "tax:R:vat", 10),
                ("product:R:x", "activity:R:x", 90),
                ("activity:R:x", "factor_demand:R:pay", 90),
            ]
        )
    )
    assert table.final_use["R", "investment"].tolist() == pytest.approx([90], rel=1e-14)
    assert table.final_inputs["R", "investment"].tolist() == pytest.approx([0, 10], rel=1e-14)


def test_inputs_that_come_wholly_from_stocks_are_shown_apart():
    drawn = [
        ("activity:S:a", "business_purchase:S:old", 4),
        ("business_purchase:S:old", "market:S:old", 4),
        ("capital:S:inventories", "market:S:old", -4),
        ("activity:S:a", "factor_demand:S:pay", -4),
    ]
    table = sam.io_table(sam_of(economy(SQUARE) + drawn))
    assert table.other_inputs.loc["discrepancy"].tolist() == pytest.approx([0, 0, 0, 4, 0])
    assert table.notes[0].startswith("Inputs miss output by up to 4, in S:a")


def test_a_conventional_sam_with_a_mapping(shared):
    kinds = "activity activity factor labour production_tax product_tax household government"
    mapping = pd.DataFrame(
        {
            "account": ["BRD", "MLK", "CAP", "LAB", "IDT", "TRF", "HOH", "GOV", "INV", "EXT"],
            "kind": [*kinds.split(), "savings", "rest_of_world"],
        }
    )
    path = shared / "sams" / "hosoe_stdcge.csv"
    table = sam.io_table(path, mapping=mapping)
    assert dense(table).tolist() == [[21, 8], [17, 9]]
    assert table.value_added.sum().tolist() == [40, 59]
    assert table.other_inputs.to_numpy().tolist() == [[13, 11], [1, 2]]
    assert table.output.tolist() == [92, 89]
    with pytest.raises(InputError, match="Give a mapping"):
        sam.io_table(path)


def test_a_rounded_sam_shows_its_gaps_apart():
    matrix = sam_of(economy(SQUARE))
    rounded = SAM.from_cells(matrix.accounts, matrix.rows, matrix.columns, matrix.values.round())
    table, output = sam.io_table(rounded), [120, 205, 70, 160, 120]
    assert table.output.tolist() == pytest.approx(output)
    assert inputs(table).tolist() == pytest.approx(output)
    assert 0 < table.final_use["", "discrepancy"].abs().max() < 3
    assert "discrepancy" in table.notes[-1]


def test_multipliers_agree_on_the_sam_and_on_its_table(three_regions):
    table = sam.io_table(three_regions)
    assert table.labour == ("labour",)
    for source in (three_regions, table):
        found = sam.multipliers(source).table["output"].to_numpy()
        assert found == pytest.approx(output_multipliers(table).to_numpy(), rel=0, abs=1e-8)


TWINS = {"N": {("a", "a"): 50, ("b", "a"): 50, ("a", "b"): 80, ("b", "b"): 80}}


@pytest.mark.parametrize(
    ("payments", "options", "message"),
    [
        (economy(TWINS), {"model": "C"}, "model C in N: the make table has no inverse"),
        (economy(ODD_LABELS), {"model": "A"}, "model A in 02: .* 3 products and 4 industries"),
        (economy(SQUARE), {"model": "E"}, "Choose one of A, B, C, D"),
        (economy(SQUARE), {"region": "W"}, 'no industries in "W". Choose one of N, S'),
        ([*economy(SQUARE), ("market:N:a", WORLD, 30)], {}, "market:N:a: .* differ by 30"),
        ([*economy(SQUARE), ("market:N:a", "household:N:", 1)], {}, "has no place"),
        ([*economy(SQUARE), ("market:N:a", WORLD, np.nan)], {}, "not a finite number"),
        ([("household:N:", "government:N:", 1)], {}, "it has no industries"),
    ],
)
def test_what_cannot_be_done_is_refused(payments, options, message):
    with pytest.raises(InputError, match=message):
        sam.io_table(sam_of(payments), **options)


@pytest.mark.parametrize("writer", [pymrio, mario])
def test_too_large_a_table_is_refused_before_writing(three_regions, tmp_path, monkeypatch, writer):
    monkeypatch.setattr(writer, "MOST_SECTORS", 8)
    name = writer.__name__.split(".")[-1]
    with pytest.raises(InputError, match=r"3 regions by 3 sectors .* aggregate"):
        sam.export(three_regions, format=name, out=tmp_path / "out")
    assert list(tmp_path.iterdir()) == []
    sam.export(three_regions, format=name, out=tmp_path / "out", region="CITY")


def test_too_large_a_table_is_not_derived(three_regions, monkeypatch):
    monkeypatch.setattr(io_models, "MOST_SECTORS", 8)
    with pytest.raises(InputError, match=r"9 sectors .* aggregate"):
        sam.io_table(three_regions)


LOADERS = {
    "pymrio": """
        import json, sys, pymrio
        found = []
        for folder in sys.argv[1:]:
            system = pymrio.load_all(folder).calc_all()
            assert system.Z.index.equals(system.Z.columns)
            primary = system.value_added.F.sum() + system.other_inputs.F.sum()
            figures = system.L.sum(), system.x.iloc[:, 0], system.Z.sum() + primary
            found.append([[*key, *(f[key] for f in figures)] for key in system.Z.index])
        print(json.dumps(found))
    """,
    "mario": """
        import csv, json, sys, mario
        found = []
        for folder in sys.argv[1:]:
            data = mario.parse_from_txt(folder, table="IOT", mode="flows", flat=True)
            with open(folder + "/labels.csv", encoding="utf-8-sig", newline="") as file:
                label = {short: label.removeprefix("'") for short, label in csv.reader(file)}
            figures = data.w.sum(), data.X.iloc[:, 0], data.Z.sum() + data.V.sum()
            found.append([
                [label[key[0]], label[key[-1]], *(f[key] for f in figures)] for key in data.Z.index
            ])
        print(json.dumps(found))
    """,
}


@pytest.fixture(scope="module")
def demo():
    return sam.demo()


@pytest.mark.parametrize("name", LOADERS)
def test_a_peer_finds_our_multipliers(name, peer, three_regions, demo, borders, tmp_path):
    cases = [
        (three_regions, {}),
        (demo, {}),
        (three_regions, {"model": "B", "region": "COAST"}),
        (borders, {}),
        (sam_of(economy(ODD_LABELS)), {}),
        (sam_of(economy({"": SQUARE["N"]})), {"model": "A"}),
    ]
    folders = [
        sam.export(source, format=name, out=tmp_path / str(number), **options)
        for number, (source, options) in enumerate(cases)
    ]
    for (source, options), lines in zip(cases, peer(name, LOADERS[name], *folders), strict=True):
        table = sam.io_table(source, **options)
        theirs = {(region, sector): figures for region, sector, *figures in lines}
        found = np.array([theirs.pop((r or "national", s)) for r, s in table.sectors]).T
        assert found[0] == pytest.approx(output_multipliers(table).to_numpy(), rel=0, abs=1e-8)
        assert found[1] == pytest.approx(table.output.to_numpy(), rel=1e-9)
        assert found[2] == pytest.approx(table.output.to_numpy(), rel=1e-9)
        assert all(figures == [1, 0, 0] for figures in theirs.values())
