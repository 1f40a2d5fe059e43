"""A SAM that is written out gives the same regional balances when read back, or none."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import CASES, ENDS
from sheets import FRAME

import sam
from accounts.matrix import Traits
from sam.formats.har import HarFile

pytestmark = pytest.mark.slow

FILES = {
    "cells": "sam.csv",
    "matrix": "sam.csv",
    "parquet": "sam.parquet",
    "xlsx": "sam.xlsx",
    "gams": "sam.gms",
    "gdx": "sam.gdx",
    "har": "sam.har",
}
FACTOR_FLOWS = ["net_commuting", "net_capital_income"]


def exported(source, format, folder):
    return sam.export(source, format=format, out=folder / FILES[format])


def assert_same_balances(source, result, digits=12):
    audit, own = sam.audit(source), result.balances
    assert audit.passed
    assert sorted(audit.balances.index) == sorted(own.index)
    noise = 10.0**-digits * own.abs().max().max()
    np.testing.assert_allclose(audit.balances.loc[own.index], own, atol=noise, equal_nan=False)
    return audit


def missing(audit):
    return list(audit.balances.columns[audit.balances.isna().any()])


@pytest.fixture(scope="module")
def awkward(three_regions):
    """Two kinds of labour with labels that no format takes as they are, and every other trait."""
    pay, more_pay = 'Löhne, "brutto"; 100% = a+b&c ' + "x" * 50, "東京 pay"
    lines = three_regions.sam.to_frame().astype(dict.fromkeys(ENDS, str))
    paid = lines[["row_item", "column_item"]].eq("labour").any(axis=1)
    halves = (
        lines[paid].replace("labour", name).assign(value=lines["value"] / 2)
        for name in (pay, more_pay)
    )
    read = sam.read_sam(pd.concat([lines[~paid], *halves], ignore_index=True))
    surplus = set(read.accounts.item[read.accounts.of_kind("factor_demand")]) - {pay, more_pay}
    traits = Traits((pay, more_pay), ("HOUSING",), ("HOUSING",), ("COAST",), tuple(surplus))
    return sam.SAM(read.accounts, read.matrix, traits)


@pytest.mark.parametrize("format", FILES)
def test_an_export_gives_the_results_balances(format, three_regions, tmp_path):
    file = exported(three_regions, format, tmp_path)
    audit = assert_same_balances(file, three_regions, 6 if format == "har" else 12)
    assert audit.balances.loc["CITY", FACTOR_FLOWS].tolist() == pytest.approx([-135.9, 0], abs=0.05)
    assert audit["immobile_stay_home"].status == "passed"
    assert not audit.warnings


@pytest.mark.parametrize("format", FILES)
def test_the_one_file_keeps_every_trait_under_another_name(
    format, awkward, three_regions, tmp_path
):
    (tmp_path / "elsewhere").mkdir()
    alone = shutil.copy(exported(awkward, format, tmp_path), tmp_path / "elsewhere" / "copy")
    audit = assert_same_balances(alone, three_regions, 6 if format == "har" else 12)
    for trait, stated in vars(awkward.traits).items():
        found = getattr(audit.sam.traits, trait)
        assert found == stated or sorted(found) == sorted(stated)


def test_every_kind_of_flow_across_a_border_comes_back_as_worked_out_apart(tmp_path):
    case = CASES / "borders"
    result = sam.build(shutil.copytree(case, tmp_path / "project"))
    expected = pd.read_csv(case / "expected" / "balances.csv", keep_default_na=False, index_col=0)
    for format in FILES:
        found = sam.audit(sam.export(result, format=format, out=tmp_path / format)).balances
        np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, atol=1e-3)


def test_a_published_economy_keeps_its_own_names_for_labour(tmp_path):
    result = sam.build(sam.init(tmp_path / "project", example="nz-2006"))
    assert result.balances["net_commuting"].abs().max() > 1
    for format in ("cells", "har"):
        assert_same_balances(exported(result, format, tmp_path), result, 6)


def test_cells_keep_their_seven_columns_and_survive_sorting(three_regions, tmp_path):
    lines = pd.read_csv(exported(three_regions, "cells", tmp_path))
    assert list(lines) == [*ENDS, "value", "traits"]
    assert len(lines) == three_regions.sam.matrix.nnz
    assert set(lines["traits"][lines["row_item"] == "labour"]) == {"labour=labour"}
    lines.sort_values("value").to_csv(tmp_path / "sorted.csv", sep=";", decimal=",", index=False)
    assert_same_balances(tmp_path / "sorted.csv", three_regions)


def test_a_matrix_stays_a_plain_square_and_survives_saving_again(three_regions, tmp_path):
    file = exported(three_regions, "matrix", tmp_path)
    assert {line.count(",") for line in file.read_text().splitlines()} == {106}
    square = pd.read_csv(file, index_col=0)
    assert list(square.index) == list(square.columns) == list(three_regions.sam.accounts.labels)
    square.to_excel(tmp_path / "again.xlsx", startrow=2, startcol=1)
    for source in (square, tmp_path / "again.xlsx"):
        assert_same_balances(source, three_regions)


def test_the_workbooks_matrix_can_be_saved_alone(three_regions, tmp_path):
    book = openpyxl.load_workbook(exported(three_regions, "xlsx", tmp_path), data_only=True)
    pd.DataFrame(book["SAM"].values).to_csv(tmp_path / "sheet.csv", header=False, index=False)
    assert_same_balances(tmp_path / "sheet.csv", three_regions)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_balance_and_aggregate_write_the_traits_too(suffix, three_regions, tmp_path):
    sam.balance(three_regions, out=tmp_path / f"balanced.{suffix}")
    assert_same_balances(tmp_path / f"balanced.{suffix}", three_regions)
    merged = sam.aggregate(three_regions, industries="all", out=tmp_path / f"merged.{suffix}")
    assert_same_balances(tmp_path / f"merged.{suffix}", merged)


def test_without_a_word_on_labour_the_two_flows_are_missing(three_regions, tmp_path, command):
    square = pd.read_csv(exported(three_regions, "matrix", tmp_path), index_col=0)
    square.rename_axis(None).to_csv(file := tmp_path / "bare.csv")
    audit = sam.audit(file, report=tmp_path / "findings.xlsx")
    assert {name.split("_")[1] for name in missing(audit)} == {"commuting", "capital"}
    assert audit.balances[FACTOR_FLOWS].isna().all(axis=None)
    sheet = pd.read_excel(tmp_path / "findings.xlsx", "Balances", engine="openpyxl")
    assert sheet[FACTOR_FLOWS].isna().all(axis=None)
    told = audit.balances.dropna(axis="columns")
    np.testing.assert_allclose(told, three_regions.balances[told.columns], atol=1e-9)

    status, _, errors = command("audit", file)
    assert (status, "labour=ITEM" in errors) == (0, True)
    square.rename_axis("labour=labour").to_csv(file)
    assert_same_balances(file, three_regions)


def test_a_statement_that_no_longer_fits_the_accounts_is_not_trusted(awkward, tmp_path):
    file = exported(awkward, "matrix", tmp_path)
    file.write_text(file.read_text("utf-8").replace("東京 pay", "other pay"), "utf-8")
    audit = sam.audit(file)
    assert audit.balances[FACTOR_FLOWS].isna().all(axis=None)
    assert "but has no such account" in audit.warnings[0].text


@pytest.mark.parametrize(("abroad", "expected"), [(0, 0), (50, np.nan)])
def test_a_mapping_without_labour_hides_only_what_depends_on_it(abroad, expected):
    cells = FRAME.copy()
    cells.loc["world", "labour"] = cells.loc["homes", "world"] = abroad
    kinds = ["activity", "activity", "factor", "factor", "household", "government", "rest_of_world"]
    audit = sam.audit(cells, mapping=pd.DataFrame({"account": FRAME.index, "kind": kinds}))
    np.testing.assert_array_equal(audit.balances[FACTOR_FLOWS].iloc[0], [expected] * 2)
    assert audit.balances["net_commuting_interregional"].tolist() == [0]


@pytest.mark.parametrize(
    ("fold", "region"), [("regional", None), ("region", "CITY"), ("national", None)]
)
def test_a_fold_gives_the_same_figures_or_none(fold, region, three_regions):
    folded = sam.aggregate(three_regions, fold=fold, region=region)
    audit, own = sam.audit(folded), three_regions.balances
    own = own.sum().to_frame("").T if fold == "national" else own.loc[audit.balances.index]
    told = audit.balances.dropna(axis="columns")
    np.testing.assert_allclose(told, own[told.columns], atol=1e-9)
    assert {"gdp_market_place", "investment", "saving", "current_account"} <= set(told)
    assert {"net_tourism", "net_trade", "household_consumption_residence"} <= set(missing(audit))
    assert [doubt.code for doubt in audit.warnings] == ["missing_balance"]
    assert missing(sam.balance(folded).audit) == missing(audit)


def test_the_fold_of_a_rounded_sam_keeps_its_gdp(three_regions, tmp_path):
    folded = sam.aggregate(exported(three_regions, "har", tmp_path), fold="national")
    assert sam.audit(folded).balances["gdp_market_place"].tolist() == pytest.approx([1550])


def test_mappings_of_a_header_array_have_the_long_names_of_viewhar(three_regions, tmp_path):
    headers = HarFile(exported(three_regions, "har", tmp_path).read_bytes(), "sam.har").headers
    assert headers["MREG"].title == "Mapping MREG from AC(106) to REG(5)"
    assert headers["REG"].shape == (5,)
    assert headers["MITM"].title == f"Mapping MITM from AC(106) to ITEM({headers['ITEM'].shape[0]})"
