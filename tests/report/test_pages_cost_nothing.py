"""A page that cannot be made never costs the figures that it would show."""

import subprocess
import sys

import pytest
from stored import SCENARIO

import sam
from sam.report.page import Page

pytestmark = pytest.mark.slow


@pytest.fixture
def commands(project, three_regions, tmp_path):
    """The arguments of each command that writes a page, and that page."""
    result, out, page = three_regions.path, tmp_path / "out", tmp_path / "page.html"
    (scenario := tmp_path / "scenario.toml").write_text(SCENARIO)
    report = out / "report.html"
    return {
        "build": ((project.folder, "--out", out), report),
        "aggregate": ((result, "--regions", "all", "--out", out), report),
        "simulate": ((result, "--scenario", scenario, "--out", out), report),
        "audit": ((result, "--report", page), page),
        "compare": ((result, result, "--report", page), page),
    }


@pytest.mark.parametrize("name", ["build", "aggregate", "simulate", "audit", "compare"])
def test_a_command_ends_well_without_its_page(commands, command, monkeypatch, caplog, name):
    def write(page, path, original=Page.write):
        if page.sections:
            raise MemoryError
        return original(page, path)

    monkeypatch.setattr(Page, "write", write)
    arguments, page = commands[name]
    assert command(name, *arguments)[0] == 0
    for text in (page.read_text("utf-8"), caplog.text):
        assert "could not be made (the memory ran out)" in text
    if page.name == "report.html":
        assert sam.audit(page.parent).passed


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_result_is_written_under_a_limit_on_address_space(project, tmp_path):
    code = (
        "import resource, sam.cli\n"
        "resource.setrlimit(resource.RLIMIT_AS, (8_192_000_000,) * 2)\n"
        "sam.cli.main()"
    )
    arguments = [sys.executable, "-c", code, "build", project.folder, "--out", "out"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sam.audit(tmp_path / "out").passed
    assert "Flows between regions" in (tmp_path / "out" / "report.html").read_text("utf-8")
