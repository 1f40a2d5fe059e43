"""The manual runs, and says what the code does."""

import doctest
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer.main
from pydantic import ValidationError

import sam
from accounts.kinds import KINDS
from sam.cli import app
from sam.model.scenario import Scenario
from sam.project.base import Section
from sam.project.checking import _sections
from sam.project.settings import Project
from sam.reference import pages

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
COMMANDS = typer.main.get_command(app).commands
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_the_reference_pages_are_generated_from_the_declarations():
    assert {name: text(name) for name in pages()} == pages()


def blocks(path):
    """The language, any file name and the text of each fenced block."""
    fence = r"^```(\w*) ?(\S*)\n(.*?)^```$"
    return re.findall(fence, path.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_examples_run_as_shown(path, three_regions, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(three_regions.path, "result")
    names = {}
    for language, file, block in blocks(path):
        if file:
            Path(file).write_text(block, "utf-8")
        elif language == "console":
            session = r"^\$ spatial-sam (.*)\n((?:[^$].*\n|\n)*)"
            for line, shown in re.findall(session, block, re.MULTILINE):
                status, output, errors = command(*shlex.split(line))
                printed = (output or errors).replace("\\", "/")
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                assert doctest.OutputChecker().check_output(shown, printed, flags), printed
                assert status == 0 or re.search("FAILED|cannot be used", shown), errors
        elif ">>>" in block:
            examples = doctest.DocTestParser().get_doctest(block, names, path.name, str(path), 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(examples, clear_globs=False).failed
            names = examples.globs


def options(name):
    return {option for own in COMMANDS[name].params for option in own.opts if option[0] == "-"}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_commands_that_cannot_run_here_have_such_options(path):
    lines = re.findall(r"(?:^ *|`)spatial-sam (\w+)([^`\n]*)", path.read_text("utf-8"), re.M)
    for name, rest in lines:
        if used := set(re.findall(r"--[\w-]+", rest)):
            assert used <= options(name)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_pieces_of_toml_hold_valid_settings(path):
    def faults(model, settings):
        try:
            model.model_validate(settings)
        except ValidationError as error:
            return [fault for fault in error.errors() if fault["type"] != "missing"]
        return []

    for language, _, block in blocks(path):
        if language == "toml":
            settings = tomllib.loads(block)
            assert not (faults(Project, settings) and faults(Scenario, settings)), block


def test_the_reference_lists_every_option_and_public_name():
    shared = options("compare") - {"--json", "--report", "--shares", "--project"}
    rows = dict(re.findall(r"^\| \[?`(\w+)[ `].*?\|(.*?)\|", text("commands.md"), re.MULTILINE))
    for name in COMMANDS:
        listed = set(re.findall(r"--[\w-]+", rows[name]))
        assert options(name) - shared <= listed <= options(name)
    assert set(sam.__all__) <= set(re.findall(r"\w+", text("commands.md")))


def test_the_index_leads_to_every_page():
    linked = set(re.findall(r"\(([\w-]+\.md)", text("index.md")))
    assert {path.name for path in PAGES} - linked == {"README.md", "index.md"}


def test_the_map_of_the_code_has_every_part_and_no_other_file():
    parts = {path.stem for path in (ROOT / "sam").iterdir() if path.stem[0] not in "_."} - {"py"}
    assert parts <= set(re.findall(r"`(\w+)`", text("code.md")))
    for file in re.findall(r"`((?:sam|accounts|validation|tests)/\S+\.py)`", text("code.md")):
        assert (ROOT / file).exists()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / (file or path.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_kind_and_setting_is_described():
    fields = [
        f.alias or n for s in _sections(Section, "sam.project") for n, f in s.model_fields.items()
    ]
    for name, words in (
        ("accounts.md", KINDS),
        ("*.md", fields),
    ):
        pages = " ".join(file.read_text("utf-8") for file in (ROOT / "docs").glob(name))
        assert not set(words) - set(re.findall(r"\w+", pages))
