"""Result folders, cells files and the commands that make and read them."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from projects import CASES, assert_same_sam, cells, read_cells, small_project

import sam

pytestmark = pytest.mark.slow


def snapshot(path):
    return {file.relative_to(path): file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.fixture
def out(three_regions, tmp_path):
    return shutil.copytree(three_regions.path, tmp_path / "results" / "out")


def test_a_result_opens_whole_without_its_sources(out, three_regions):
    result = sam.load(out)
    assert_same_sam(result, three_regions)
    assert result.description == three_regions.description
    assert result.audit.to_dict() == json.loads((out / "audit.json").read_text())
    assert result.audit["national_tables"].status == "passed"
    package = json.loads((out / "datapackage.json").read_text())
    assert package["format_version"] == 1
    assert len(package["inputs"]["use.csv"]) == 64


def test_the_same_input_gives_the_same_bytes(project, out, tmp_path):
    sam.build(project.folder, out=tmp_path / "again")
    assert snapshot(tmp_path / "again") == snapshot(out)


def test_bad_input_leaves_an_earlier_result_untouched(project, out, command):
    before = snapshot(out.parent)
    project.edit("use.csv", "430", "x430")
    status, output, errors = command("build", project.folder, "--out", out)
    assert (status, output) == (2, "")
    assert "use.csv, cell E2" in errors
    assert snapshot(out.parent) == before


def test_a_failed_audit_leaves_an_earlier_result_untouched(tmp_path, out, command):
    before, project = snapshot(out.parent), small_project(tmp_path / "small")
    project.source("compensation_received", "region,value", "N,70", "S,130")
    project.settings["balancing"] = {"method": "none"}
    status, output, _ = command("build", project.save(), "--out", out)
    assert status == 1
    assert "regional_accounts fails" in output
    (out.parent / "out-failed-audit.html").unlink()
    assert snapshot(out.parent) == before


def test_a_rebuild_keeps_the_users_files_and_drops_stale_tables(tmp_path, out):
    (out / "notes.txt").write_text("mine")
    (out / "drafts").mkdir()
    (out / "tables" / "mine.csv").write_text("mine too")
    small_project(tmp_path / "small").build(out=out)
    assert (out / "drafts").is_dir()
    assert (out / "tables" / "mine.csv").read_text() == "mine too"
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "tables" / "margins.parquet").exists()


def test_no_other_folder_is_replaced(project, command):
    before = snapshot(project.folder)
    assert command("build", project.folder, "--out", project.folder)[0] == 2
    assert command("init", project.folder)[0] == 2
    assert snapshot(project.folder) == before


def test_cells_are_exported_exactly_and_read_back(out, three_regions, tmp_path, command):
    file = tmp_path / "cells.csv"
    assert command("export", out, "--format", "cells", "--out", file)[0] == 0
    expected = CASES / "three-regions" / "cells.csv"
    assert file.read_text().splitlines()[0] == expected.read_text().splitlines()[0] + ",traits"
    pd.testing.assert_series_equal(
        read_cells(file), cells(three_regions.sam.to_frame()), rtol=1e-15
    )
    status, output, _ = command("audit", file, "--json")
    found = json.loads(output)
    assert (status, found["passed"], found["accounts"]) == (0, True, 106)
    assert found["total"] == pytest.approx(read_cells(expected).sum())
    assert command("export", out, "--format", "cells", "--out", file)[0] == 2
    assert command("export", out, "--format", "cells", "--out", file, "--overwrite")[0] == 0


@pytest.fixture
def edited_cells(tmp_path):
    def edit(old, new):
        text = (CASES / "three-regions" / "cells.csv").read_text()
        assert text.count(old) == 1
        (tmp_path / "cells.csv").write_text(text.replace(old, new))
        return tmp_path / "cells.csv"

    return edit


def test_a_wrong_cell_in_a_cells_file(edited_cells, command):
    file = edited_cells(
        "government,CITY,,household,CITY,,90", "government,CITY,,household,CITY,,99"
    )
    status, output, _ = command("audit", file, "--json")
    gap = json.loads(output)["largest_gap"]
    assert status == 1
    assert gap["gap"] == pytest.approx(
        {"government:CITY:": 9, "household:CITY:": -9}[gap["account"]]
    )
    assert command("audit", file, "--precision", 10)[0] == 0


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (
            "market,CITY,GOODS,household,CITY,,90",
            "from household:CITY: to market:CITY:GOODS is not",
        ),
        ("household_purchase,COAST,GOODS,household,CITY,,90", "are in the same region"),
        ("product,CITY,TRADE,market,CITY,GOODS,90", "have the same item"),
        ("goverment,CITY,,household,CITY,,90", 'Did you mean "government"?'),
        ("government,abroad,,household,CITY,,90", "only purchase accounts"),
        ("government,CITY,,household,CITY,,nan", "marks a missing value"),
    ],
)
def test_a_line_that_a_cells_file_cannot_hold(edited_cells, command, new, fault):
    status, _, errors = command("audit", edited_cells("government,CITY,,household,CITY,,90", new))
    assert status == 2
    assert "cells.csv, cell " in errors
    assert fault in errors


def test_the_demo_shows_progress_then_identities_and_the_bridge(command, tmp_path):
    status, output, errors = command("demo", "--out", tmp_path / "demo")
    assert status == 0
    assert "Trading" in errors
    for word in (
        "structural",
        "internal",
        "external",
        "commuting",
        "tourism",
        "Auckland",
        "156,090",
    ):
        assert word in output
    assert command("audit", tmp_path / "demo")[0] == 0


def test_init_can_store_the_data_folder(project, tmp_path, command):
    project.edit("shopping.csv", "SUBURB,70", "SUBURB,60")
    assert command("init", tmp_path / "new", "--data", project.folder)[0] == 0
    assert command("build", tmp_path / "new")[0] == 0
    assert sam.load(tmp_path / "new" / "result").balances.loc[
        "CITY", "net_shopping"
    ] == pytest.approx(65)


@pytest.mark.parametrize(
    "arguments",
    [
        ("init", "{}/new", "--example", "nz"),
        ("build", "{}"),
        ("audit", "{}/none.csv"),
        ("audit", "{}"),
        ("export", "{}", "--format", "cells", "--out", "{}/cells.csv"),
        ("export", "{}", "--format", "cels", "--out", "{}/cells.csv"),
    ],
)
def test_bad_arguments_get_status_2(command, tmp_path, arguments):
    status, _, errors = command(*(argument.format(tmp_path) for argument in arguments))
    assert status == 2
    assert "cannot be used" in errors
    assert not list(tmp_path.iterdir())


def test_help_does_not_import_pandas():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sam", "--help"], capture_output=True, text=True
    )
    assert "audit" in run.stdout
    assert "pandas" not in run.stderr


def test_the_commands_stay_functions_once_their_subpackages_are_loaded(three_regions):
    assert all(map(callable, (sam.balance, sam.build, sam.export, sam.fetch)))
