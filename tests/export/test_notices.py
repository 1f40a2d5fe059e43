"""Every output of a result with marks says that it is confidential, unless it is public."""

import json
import zipfile

import pandas as pd
import pytest
from projects import EditableProject

import sam
from sam.export.formats import FORMATS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked")
    project = EditableProject(sam.init(folder / "project"))
    marks = [{"region": "COAST", "industry": "IND"}]
    project.sources["regional_value_added"]["confidential"] = marks
    return project.build(out=folder / "result").path


def says_so(path):
    if path.is_dir():
        return any(map(says_so, path.iterdir()))
    if path.suffix == ".xlsx":
        return b"confidential" in zipfile.ZipFile(path).read("xl/sharedStrings.xml").lower()
    if path.suffix == ".parquet":
        return "CONFIDENTIAL" in pd.read_parquet(path).to_csv()
    return b"CONFIDENTIAL" in path.read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        "audit --report a.xlsx",
        "balance --out b.csv --errors e.csv",
        "balance --out b.xlsx --errors e.xlsx",
        "balance --out b.parquet",
        "aggregate --fold regional --out f.csv",
        "multipliers --out m.csv",
        "multipliers --shock market:CITY:GOODS=1 --out m.xlsx",
        "deflate --deflators ../prices.csv --out d.csv",
        *(f"export --format {name} --out x{own.suffix}" for name, own in FORMATS.items()),
    ],
)
def test_a_command_and_each_of_its_files_say_so(marked, command, tmp_path, monkeypatch, arguments):
    prices = "commodity,output\nGOODS,101\nSERVICES,102\nHOUSING,103\nTRADE,104\n"
    (tmp_path / "prices.csv").write_text(prices)
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path / "out")
    name, *options = arguments.split()
    status, _, errors = command(name, marked, *options)
    assert (status, "confidential" in errors) == (0, True)
    files = [file for file in (tmp_path / "out").iterdir() if "labels" not in file.name]
    assert files
    assert [file.name for file in files if not says_so(file)] == []


def test_the_folders_of_a_result_and_of_a_simulation_say_so(marked, command, tmp_path):
    scenario = 'format_version = 1\n[[shocks]]\nvariable = "capital_stock"\npercent = -1\n'
    (tmp_path / "s.toml").write_text(scenario)
    out = tmp_path / "simulated"
    assert (
        "CONFIDENTIAL"
        in command("simulate", marked, "--scenario", tmp_path / "s.toml", "--out", out)[1]
    )
    files = [
        *marked.glob("*.csv"),
        marked / "audit.json",
        marked / "CONFIDENTIAL.txt",
        *out.glob("*.csv"),
    ]
    assert len(files) == 11
    assert [file.name for file in files if not says_so(file)] == []


def test_json_says_so(marked, command, tmp_path):
    for arguments in (["audit"], ["balance", "--out", tmp_path / "b.csv"]):
        printed = command(arguments[0], marked, *arguments[1:], "--json")[1]
        assert "CONFIDENTIAL" in json.dumps(json.loads(printed)["warnings"])


@pytest.mark.parametrize("name", ["cells", "matrix", "xlsx", "gams", "gdx", "har"])
def test_what_is_made_from_an_export_says_so_too(marked, tmp_path, name):
    file = sam.export(marked, format=name, out=tmp_path / f"x{FORMATS[name].suffix}")
    assert "confidential" in [warning.code for warning in sam.audit(file).warnings]
    assert sam.multipliers(sam.io_table(file)).notes[0].startswith("CONFIDENTIAL")


@pytest.mark.parametrize("name", ["cells", "matrix", "parquet", "sdmx"])
def test_a_public_export_and_an_unmarked_result_do_not(marked, three_regions, tmp_path, name):
    suffix = FORMATS[name].suffix
    assert not says_so(sam.export(marked, format=name, out=tmp_path / f"a{suffix}", public=True))
    assert not says_so(sam.export(three_regions, format=name, out=tmp_path / f"b{suffix}"))
