"""The commands and their functions agree with each other."""

import copy
import inspect
import json
import logging
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import typer.main

import sam
from sam.cli import app
from sam.spreadsheet import write_table

COMMANDS = typer.main.get_command(app).commands
ONLY_IN_COMMANDS = {"as_json", "strict", "use", "draft_mapping", "shock"}
"""How to print and to end, and what chooses another function or a second source."""

NAMES = ["firms", "homes"]


def test_dir_shows_the_public_names_only():
    assert dir(sam) == sorted(sam.__all__)
    assert all(getattr(sam, name) for name in dir(sam))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_the_names_and_defaults_of_its_function(name):
    function = inspect.signature(getattr(sam, name)).parameters
    reading = {own.name for own in COMMANDS["compare"].params} if "options" in function else set()
    for own in COMMANDS[name].params:
        if own.name not in function and (name, own.name) != ("multipliers", "report"):
            assert own.name in ONLY_IN_COMMANDS | reading
        elif not own.required and own.default:
            assert str(own.default) == str(function[own.name].default)


@pytest.mark.parametrize(
    "line",
    [
        "export --format matrix",
        "aggregate --industries groups.csv",
        "multipliers --endogenous firms",
        "balance",
    ],
)
def test_every_command_that_reads_a_sam_takes_its_layout(line, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pd.ExcelWriter("two.xlsx") as book:
        for sheet, own in (("first", 10), ("second", 30)):
            pd.DataFrame([[own, 90], [90, 0]], NAMES, NAMES).to_excel(book, sheet_name=sheet)
    (tmp_path / "groups.csv").write_text("account,group\nfirms,business\n")
    name, *options = line.split()
    status, output, _ = command(name, "two.xlsx", *options, "--sheet", "second", "--out", "out.csv")
    assert status == 0
    assert output.splitlines()[-1].startswith("Wrote out.csv")
    first = pd.read_csv("out.csv", index_col=0).iloc[0, 0]
    assert first == pytest.approx(1 / (1 - 30 / 120) if name == "multipliers" else 30)


@pytest.mark.parametrize("line", ["audit --report page.html", "balance --out balanced.csv"])
def test_json_has_standard_output_to_itself(line, three_regions, command, tmp_path):
    name, option, file = line.split()
    _, output, errors = command(name, three_regions.path, "--json", option, tmp_path / file)
    assert json.loads(output)
    assert f"Wrote {tmp_path / file}" in errors


@pytest.mark.parametrize("line", ["balance --out", "audit --draft-mapping", "multipliers --out"])
def test_no_command_writes_over_a_part_of_its_result(line, three_regions, command):
    name, option = line.split()
    part = three_regions.path / "balances.csv"
    status, _, errors = command(name, three_regions.path, option, part, "--overwrite")
    assert (status, "inputs are never changed" in errors) == (2, True)


def test_a_warning_is_logged_unless_a_function_is_given_for_it(caplog):
    lopsided = pd.DataFrame([[10.5, 500.5], [90.5, 0]], NAMES, NAMES)
    heard = []
    sam.multipliers(lopsided, endogenous="firms", warn=heard.append)
    assert "do not balance" in heard[0] and not caplog.records
    sam.multipliers(lopsided, endogenous="firms")
    assert caplog.record_tuples == [("sam", logging.WARNING, heard[0])]


def test_a_mistyped_keyword_is_not_taken_for_a_layout_option(three_regions):
    with pytest.raises(TypeError, match="decompse"):
        sam.multipliers(three_regions, decompse=True)


@pytest.mark.parametrize("line", ["audit", "multipliers", "explain gdp"])
def test_a_project_is_told_from_its_result(line, project, command):
    name, *rest = line.split()
    status, _, errors = command(name, project.folder, *rest)
    assert (status, "it is a project. Build it, and give its result folder" in errors) == (2, True)


def test_a_built_project_is_told_where_its_result_is(three_regions, project, command):
    shutil.copytree(three_regions.path, project.folder / "result")
    assert (
        f"Give its result folder, {project.folder / 'result'}"
        in command("audit", project.folder)[2]
    )


def test_help_lists_every_command_under_a_task(command):
    _, output, _ = command("--help")
    tasks = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", output, re.MULTILINE))
    listed = {task: re.findall(r"^  (\w+)", own, re.MULTILINE) for task, own in tasks.items()}
    assert "build" in listed["Gather and build"] and "audit" in listed["Check and correct"]
    assert sorted(name for names in listed.values() for name in names) == sorted(COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--help", "numpy pandas pydantic rich"),
        ("build PROJECT", "altair flask geopandas joblib scipy.optimize xarray xlsxwriter"),
    ],
)
def test_a_command_imports_only_what_it_needs(line, unused, project):
    arguments = [project.folder if word == "PROJECT" else word for word in line.split()]
    run = [sys.executable, "-X", "importtime", "-m", "sam", *arguments]
    log = subprocess.run(run, capture_output=True, encoding="utf-8", check=True).stderr
    imported = set(re.findall(r"\| +(\S+)$", log, re.MULTILINE))
    assert "typer" in imported and not imported.intersection(unused.split())


def test_a_region_is_kept_by_its_name_as_by_its_code(three_regions):
    about = three_regions.description
    named = copy.copy(three_regions)
    named.description = about.model_copy(update={"regions": about.regions | {"COAST": "Seaside"}})
    assert set(sam.io_table(named, region="seaside").sectors.unique(0)) == {"COAST"}
    with pytest.raises(sam.InputError, match='Did you mean "Seaside"'):
        sam.io_table(named, region="Seasid")


def test_a_heading_that_looks_like_a_formula_stays_text(tmp_path):
    write_table(pd.DataFrame({"=1+1": ["=2+2"]}), tmp_path / "table.csv", ".csv")
    assert (tmp_path / "table.csv").read_text("utf-8-sig").split() == ["'=1+1", "'=2+2"]
