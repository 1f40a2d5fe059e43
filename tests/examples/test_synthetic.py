"""The seeded economy: what it promises is checked on the built result."""

import numpy as np
import pandas as pd
import pytest

import sam

pytestmark = pytest.mark.slow

REGIONS, INDUSTRIES, COMMODITIES = 26, 9, 11


def start(folder, regions=3, industries=3, commodities=3, **more):
    sizes = {"regions": regions, "industries": industries, "commodities": commodities}
    return sam.init(folder, example="synthetic", **sizes, **more)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return start(tmp_path_factory.mktemp("synthetic"), REGIONS, INDUSTRIES, COMMODITIES)


@pytest.fixture(scope="module")
def result(project):
    return sam.build(project)


def cells(result, name):
    return result.tables[name].to_frame()


def test_it_has_the_sizes_asked_for(result):
    make = cells(result, "make")
    assert make[["region", "industry", "commodity"]].nunique().tolist() == [26, 9, 11]
    assert cells(result, "commuting")["factor"].astype(str).str.startswith("L").any()
    income = cells(result, "factor_income").query("institution == 'household'")
    assert income["type"].nunique() == 4
    assert income["factor"].nunique() == 70 + 1


def test_its_sources_conflict_and_balancing_settles_them(result):
    assert result.audit.passed
    assert {note.step for note in result.notes if note.kind == "warning"} <= {"balance"}
    trade = result.tables["trade"]
    assert np.abs(trade.values - trade.before).sum() > 0.005 * trade.values.sum()
    assert result.description.balancing.totals


def test_trade_is_dense_but_for_housing(result):
    counts = cells(result, "trade").groupby("commodity", observed=True).size()
    assert counts.iloc[-1] == REGIONS
    assert counts.iloc[:-1].sum() > 0.97 * REGIONS**2 * (COMMODITIES - 1)


@pytest.mark.parametrize("flow", ["commuting", "shopping", "tourism", "business_purchases"])
def test_other_flows_reach_at_most_twenty_partners(result, flow):
    routes = cells(result, flow)[["origin", "destination"]].astype(str).drop_duplicates()
    regional = routes.isin(list(result.description.regions)).all(axis=1)
    between = routes[regional & (routes["origin"] != routes["destination"])]
    for end in between:
        assert 10 < between[end].value_counts().mean() <= between[end].value_counts().max() <= 20


def test_types_of_labour_commute_differently(result):
    pay = cells(result, "commuting").astype({"origin": str, "destination": str})
    away = pay["value"] * (pay["origin"] != pay["destination"])
    whole = pay.groupby("factor", observed=True)["value"].sum()
    shares = away.groupby(pay["factor"], observed=True).sum() / whole
    assert shares["L70"] > shares["L01"] + 0.1 > 0.2


def test_it_has_every_layer_of_valuation_and_secondary_production(result):
    for name in ("margins", "product_taxes", "production_taxes", "imports", "exports"):
        assert result.tables[name].values.sum() > 0
    make = cells(result, "make").pivot_table("value", "commodity", "industry", "sum", observed=True)
    assert 0.02 < 1 - make.max(axis=1).sum() / make.sum().sum() < 0.3


def test_large_national_tables_are_sparse_and_balance(tmp_path):
    start(tmp_path, 2, 130, 130)
    supply, use, added = (
        pd.read_csv(tmp_path / f"{name}.csv", index_col=0)
        for name in ("supply", "use", "value_added")
    )
    industries = added.columns
    assert 0.03 < (supply[industries] != 0).mean().mean() < 0.15
    assert 0.35 < (use[industries] != 0).mean().mean() < 0.65
    np.testing.assert_allclose(supply.sum(axis=1), use.sum(axis=1))
    np.testing.assert_allclose(supply[industries].sum(), use[industries].sum() + added.sum())


@pytest.mark.parametrize("size", [(1, 1, 1), (2, 1, 3), (3, 5, 1), (4, 2, 2)])
def test_the_smallest_sizes_build(tmp_path, size):
    built = sam.build(start(tmp_path, *size, seed=sum(size)))
    assert built.audit.passed
    assert len(built.description.regions) == size[0]


def test_the_seed_decides_the_files(tmp_path):
    def written(name, seed):
        return {
            file.name: file.read_bytes() for file in start(tmp_path / name, seed=seed).iterdir()
        }

    first = written("a", 7)
    assert first == written("b", np.int64(7))
    assert first["use.csv"] != written("c", 8)["use.csv"]


@pytest.mark.parametrize(
    "bad",
    [{"regions": 0}, {"industries": 2.5}, {"commodities": 10**6}, {"seed": -1}, {"year": 2019}],
)
def test_bad_sizes_are_refused_before_anything_is_written(tmp_path, bad):
    with pytest.raises(sam.InputError, match=f"--{next(iter(bad))}"):
        start(tmp_path / "new", **bad)
    assert not (tmp_path / "new").exists()


def test_other_examples_take_no_size(tmp_path):
    with pytest.raises(sam.InputError, match="takes no regions"):
        sam.init(tmp_path, example="three-regions", regions=5)
