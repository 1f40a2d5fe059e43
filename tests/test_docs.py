"""The manual runs, and says what the code does."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from accounts.kinds import KINDS
from accounts.layout import TABLES
from sam.project.base import Section
from sam.project.checking import _sections
from sam.project.roles import ROLES
from validation.reference import page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_the_page_of_identities_is_generated_from_their_declarations():
    assert text("identities.md") == page()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_commands_and_python_examples_run_as_shown(path, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    content = path.read_text("utf-8")
    for block in re.findall(r"```console\n(.*?)```", content, re.DOTALL):
        for line, shown in re.findall(
            r"^\$ spatial-sam (.*)\n((?:[^$].*\n|\n)*)", block, re.MULTILINE
        ):
            _, output, errors = command(*shlex.split(line))
            printed = (output or errors).replace("\\", "/")
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(shown, printed, flags), printed
    examples = doctest.DocTestParser().get_doctest(content, {}, path.name, str(path), 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / (file or path.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_kind_table_source_and_setting_is_described():
    fields = [
        f.alias or n for s in _sections(Section, "sam.project") for n, f in s.model_fields.items()
    ]
    for name, words in (
        ("accounts.md", KINDS),
        ("results.md", TABLES),
        ("*.md", [*ROLES, *fields]),
    ):
        pages = " ".join(file.read_text("utf-8") for file in (ROOT / "docs").glob(name))
        assert not set(words) - set(re.findall(r"\w+", pages))
