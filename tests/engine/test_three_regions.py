"""The worked example, against answers that were worked out apart from the product."""

import shutil

import pandas as pd
import pytest
from projects import CASES, cells, read_cells, statuses

import sam

EXPECTED = CASES / "three-regions"


def test_every_cell(three_regions):
    wanted = read_cells(EXPECTED / "cells.csv")
    assert len(wanted) == 246
    found = cells(three_regions.sam.to_frame())
    pd.testing.assert_series_equal(found, wanted, rtol=0, atol=1e-6)


def test_every_balance(three_regions):
    wanted = pd.read_csv(EXPECTED / "balances.csv", index_col="region").astype(float)
    found = pd.read_csv(three_regions.path / "balances.csv", index_col="region")
    pd.testing.assert_frame_equal(found[wanted.columns], wanted, rtol=0, atol=1e-6)
    assert found["gdp"].tolist() == pytest.approx([v * 1550 / 1400 for v in (600, 445, 355)])


def test_observed_flows_are_marked_apart_from_modelled_ones(three_regions):
    for table in ("shopping", "tourism"):
        assert statuses(three_regions, table) == {"observed"}
    assert statuses(three_regions, "commuting", factor="labour") == {"observed"}
    assert statuses(three_regions, "trade") == {"modelled"}


def test_other_figures_with_other_regions(project, tmp_path):
    data = shutil.copytree(project.folder, tmp_path / "data")
    for file in data.glob("*.csv"):
        file.write_text(file.read_text().replace("COAST", "HILLS").replace("SERVICES", "CARE"))
    (data / "commuting.csv").write_text(
        "home,CITY,SUBURB,HILLS\nCITY,1,0,0\nSUBURB,1,1,0\nHILLS,0,0,1"
    )
    balances = sam.build(project.folder, data=data).balances
    city_pay = 300 * 200 / 500 + 550 * 330 / 700
    assert balances["net_commuting"].to_dict() == pytest.approx(
        {"CITY": 2 - city_pay / 2, "SUBURB": 3 + city_pay / 2, "HILLS": 5}
    )


def test_a_file_missing_from_the_data_folder_is_not_taken_from_the_project(project, tmp_path):
    data = shutil.copytree(project.folder, tmp_path / "data")
    (data / "shopping.csv").unlink()
    with pytest.raises(sam.InputError, match=r"shopping\.csv: there is no such file"):
        sam.build(project.folder, data=data)
