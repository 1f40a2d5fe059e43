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
from sam.cli import app
from sam.model.scenario import Scenario
from sam.model.system.variables import FIXED
from sam.project.base import Section
from sam.project.checking import _sections
from sam.project.settings import Project
from sam.project.trade import PARAMETERS
from sam.reference import pages

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
COMMANDS = typer.main.get_command(app).commands
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", *MANUAL]
BESIDE = [ROOT / "CONTRIBUTING.md", *sorted((ROOT / "benchmarks").rglob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def each(paths):
    ids = [path.relative_to(ROOT).as_posix() for path in paths]
    return pytest.mark.parametrize("path", paths, ids=ids)


def quoted(page):
    """Every word that a page sets as code."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", page))))


def test_the_manual_can_be_read_in_an_afternoon():
    assert sum(len(path.read_text("utf-8").split()) for path in MANUAL) < 30_000


def test_the_reference_pages_are_generated_from_the_declarations():
    assert {name: text(name) for name in pages()} == pages()


def blocks(path):
    """The language, any file name and the text of each fenced block."""
    fence = r"^```(\w*) ?(\S*)\n(.*?)^```$"
    return re.findall(fence, path.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@each(PAGES)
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


@each(PAGES)
def test_commands_that_cannot_run_here_have_such_options(path):
    lines = re.findall(r"(?:^ *|`)spatial-sam (\w+)([^`\n]*)", path.read_text("utf-8"), re.M)
    for name, rest in lines:
        if used := set(re.findall(r"--[\w-]+", rest)):
            assert used <= options(name)


@each(PAGES)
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


def test_every_command_and_option_is_described():
    page = text("reference/commands.md")
    for name in COMMANDS:
        own = re.search(rf"^### {name}$(.*?)^##", page, re.MULTILINE | re.DOTALL)[1]
        groups = re.findall(rf"^For .*`{name}`.*:\n\n((?:- .*\n)+)", page, re.MULTILINE)
        listed = re.findall(r"^- \**`(-[\w-]+)`.*?: \w", "".join([own, *groups]), re.MULTILINE)
        assert set(listed) == options(name)


def test_every_public_name_is_described():
    assert set(sam.__all__) - COMMANDS.keys() <= quoted(text("reference/python.md"))


@pytest.mark.parametrize("package", ["sam.project", "sam.model"])
def test_every_setting_is_described(package):
    sections = list(_sections(Section, package))
    names = {field.alias or name for own in sections for name, field in own.model_fields.items()}
    assert names
    assert names <= quoted(text("reference/settings.md"))


def test_every_trade_method_and_fixed_variable_is_described():
    assert PARAMETERS.keys() <= quoted(text("methods/flows.md"))
    assert set().union(*FIXED.values()) <= quoted(text("methods/model.md"))


def test_the_index_leads_to_every_page():
    linked = {ROOT / "docs" / name for name in re.findall(r"\(([\w/-]+\.md)", text("index.md"))}
    assert set(MANUAL) - linked == {ROOT / "docs" / "index.md"}


def test_the_map_of_the_code_has_every_part():
    parts = {path.stem for path in (ROOT / "sam").iterdir() if path.stem[0] not in "_."} - {"py"}
    assert parts <= quoted(BESIDE[0].read_text("utf-8"))


@each([*PAGES, *BESIDE])
def test_the_files_that_a_page_names_exist(path):
    pattern = r"[` ]((?:sam|accounts|validation|tests|benchmarks)/[\w/.-]*\w)[` ]"
    named = re.findall(pattern, path.read_text("utf-8"))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_pages_that_messages_and_comments_name_exist():
    """Stored projects of earlier releases are left as they were written."""
    pattern = r"\b(?:docs|benchmarks)/[\w/-]+\.md"
    folders = ("sam", "validation", "accounts", "geography", "benchmarks", "tests")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.*")]
    named = {
        name
        for path in files
        if path.suffix in (".py", ".toml", ".md", ".html", ".js")
        and not re.search(r"format_\d|-release-\d", path.relative_to(ROOT).as_posix())
        for name in re.findall(pattern, path.read_text("latin-1"))
    }
    assert named
    assert {name for name in named if not (ROOT / name).exists()} == set()


@each([*PAGES, *BESIDE])
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / (file or path.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
