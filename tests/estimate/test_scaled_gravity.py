"""Trade that knows kilometres, in the command and in builds."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from projects import notes, small_project

import sam

REGIONS = pd.DataFrame({"region": list("ABC"), "lat": [50, 51, 52.5], "lon": [0, 1, 0]})


def totals(column, *labels):
    sides = {"A": (70, 60), "B": (20, 25), "C": (10, 15)}
    lines = [
        (f"c{n}", r, *own, label) for n, label in enumerate(labels) for r, own in sides.items()
    ]
    return pd.DataFrame(lines, columns=["commodity", "region", "supply", "demand", column])


def traded(table, regions=REGIONS, method="scaled_gravity", **options):
    flows = sam.trade(table, regions, method=method, **options)
    return flows["value"].to_numpy().reshape(-1, *[len(regions)] * 2)


def test_a_small_region_trades_more_than_a_large_one():
    (flows,) = traded(totals("class", "services"))
    at_home = np.diag(flows) / flows.sum(axis=0)
    assert at_home[0] > at_home[1]
    assert list(flows.sum(axis=1)) == pytest.approx([70, 20, 10])


def test_a_wide_country_trades_less_than_a_small_one():
    wide = REGIONS.assign(lat=(REGIONS["lat"] - 50) * 10, lon=REGIONS["lon"] * 10)
    small, large = (np.trace(traded(totals("class", "local"), own)[0]) for own in (REGIONS, wide))
    assert small < large - 3


@pytest.mark.parametrize(
    ("code", "kind", "classification"),
    [
        ("C10-12", "goods", None),
        ("CPA_A01", "goods", None),
        ("J", "services", None),
        ("G-I", "distribution", None),
        ("L68A", "immobile", None),
        ("O", "immobile", None),
        ("O", "services", "nace2.1"),
        ("O-Q", "local", "nace2"),
    ],
)
def test_a_code_gives_the_class(code, kind, classification):
    by_code = traded(totals("code", code), classification=classification)
    assert by_code == pytest.approx(traded(totals("class", kind)))


def test_codes_are_read_as_revision_2_with_a_note_and_a_word_is_refused():
    assert "Rev. 2" in sam.trade(totals("code", "J"), REGIONS).attrs["notes"][0]
    with pytest.raises(sam.InputError, match=r'cell E2.*"steel" is not a code'):
        sam.trade(totals("code", "steel"), REGIONS)


@pytest.mark.parametrize("method", ["gravity", "scaled_gravity"])
def test_an_empty_region_changes_no_flow(method):
    table, regions = totals("class", "goods"), REGIONS.copy()
    regions.loc[3], table.loc[3] = ("VOID", 52.51, 0), ("c0", "VOID", 0, 0, "goods")
    alone = traded(table[:3], method=method)
    assert traded(table, regions, method)[:, :3, :3] == pytest.approx(alone)


def test_known_shares_are_met_together_and_keep_the_differences_within_them():
    flows = traded(totals("code", "C10", "J58", "J61", "P"), bought_locally={"J": 0.7, "B": 0.5})
    assert np.einsum("krr->", flows[1:3]) / 200 == pytest.approx(0.7, abs=1e-3)
    assert flows[:, 1, 1].sum() / 100 == pytest.approx(0.5, abs=1e-3)
    assert flows[3, 1, 1] > flows[0, 1, 1]


def test_a_share_beyond_supply_is_doubted_and_an_unknown_name_refused():
    table = totals("class", "goods")
    found = sam.trade(table, REGIONS, method="scaled_gravity", bought_locally={"C": 0.9})
    assert "66.7%, not 90.0%" in found.attrs["notes"][0]
    with pytest.raises(sam.InputError, match="NOWHERE"):
        traded(table, bought_locally={"NOWHERE": 0.5})


def test_a_build_takes_classes_groups_and_known_shares_by_code(tmp_path):
    project, codes = small_project(tmp_path), ("C10", "J58", "J61")
    project.source("supply", "commodity,supplier,value", *(f"{c},{c},100" for c in codes))
    project.source("use", "commodity,user,value", *(f"{c},households,100" for c in codes))
    project.source(
        "value_added", "component,industry,value", "surplus,C10,0", *(f"pay,{c},100" for c in codes)
    )
    group = {"commodities": "J", "bought_locally": 0.6}
    project.settings["trade"] = {"method": "scaled_gravity", "groups": [group]}
    result = project.build()
    assert np.trace(result.flow("trade", commodity=codes[1:])) == pytest.approx(120, abs=0.1)
    said = " ".join(note.text for note in notes(result, "assumption"))
    assert 'C10 is of the class "goods"' in said
    assert 'J58, J61 is of the class "services"' in said
    assert "Rev. 2" in said


def test_commodities_without_code_or_class_get_a_warning(tmp_path):
    project = small_project(tmp_path)
    project.settings["trade"] = {"method": "scaled_gravity"}
    assert any("traded as goods" in text for text in project.warnings())


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "accuracy")
    return importlib.import_module


def test_observed_trade_is_met_within_the_targets(shared, benchmarks):
    score = benchmarks("score_trade")
    countries = score.countries(shared)
    missed = {name: own.error(score.choose("scaled_gravity")) for name, own in countries.items()}
    assert missed["Japan"] <= 0.42
    assert missed["Austria"] <= 0.40
    assert missed["USA"] <= countries["USA"].error(score.choose("gravity"))


def test_japans_net_trade_from_value_added_and_population(shared, benchmarks):
    countries = benchmarks("countries")
    japan = countries.japan(shared / "japan-2005")
    net = japan.build(countries.as_init_writes()).balances["net_trade"][japan.regions["region"]]
    assert np.mean(np.abs(net - japan.net_trade) / japan.value_added.sum(axis=1)) <= 0.045
