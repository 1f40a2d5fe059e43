"""A page that cannot be made never costs the figures that it would show."""

import subprocess
import sys

import pytest
from stored import SCENARIO

import sam
from sam.report.page import Page, vega

pytestmark = pytest.mark.slow

NO_CHARTS = "this page has only their tables"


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
    def render(page, original=Page.render):
        if page.sections:
            raise MemoryError
        return original(page)

    monkeypatch.setattr(Page, "render", render)
    arguments, page = commands[name]
    assert command(name, *arguments)[0] == 0
    for text in (page.read_text("utf-8"), caplog.text):
        assert "could not be made (the memory ran out)" in text
    if page.name == "report.html":
        assert sam.audit(page.parent).passed


def test_a_page_works_without_charts_if_their_bundler_aborts(
    project, tmp_path, monkeypatch, caplog, browse
):
    monkeypatch.setattr(vega, "_BUNDLER", "import os; os.abort()")
    monkeypatch.setattr(vega, "_KEPT", tmp_path / "kept")
    monkeypatch.setattr(vega, "scripts", vega.scripts.__wrapped__)
    result = project.build(out=tmp_path / "out")
    assert NO_CHARTS in caplog.text
    page = browse(result.path / "report.html")
    assert NO_CHARTS in page.locator("main").text_content()
    table = page.locator("figure table").first
    before = table.inner_text()
    page.locator("select[data-choice]").first.select_option(label="COAST")
    assert table.is_visible()
    assert table.inner_text() != before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_result_is_written_under_a_limit_on_address_space(project, tmp_path):
    """The scripts that an earlier run has kept are hidden, so the real bundler is tried."""
    code = (
        "import pathlib, resource, sam.cli\n"
        "resource.setrlimit(resource.RLIMIT_AS, (8_192_000_000,) * 2)\n"
        "from sam.report.page import vega\n"
        "vega._KEPT = pathlib.Path('kept')\n"
        "sam.cli.main()"
    )
    arguments = [sys.executable, "-c", code, "build", project.folder, "--out", "out"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sam.audit(tmp_path / "out").passed
    assert "From GDP to saving" in (tmp_path / "out" / "report.html").read_text("utf-8")
