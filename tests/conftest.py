import json
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import fingerprints
import pytest
from filelock import FileLock
from projects import EditableProject

import sam
import sam.cli

SHARED = Path(__file__).parents[2] / "shared" / "data"
PEERS = Path(__file__).parents[1] / ".peers"


OUTSIDE = {"shared", "example", "peer", "libreoffice", "chromium", "drawn", "series"}
"""A test that needs one of these fixtures belongs to the slow tier."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if OUTSIDE.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def lacking(what):
    """CI must have it. Elsewhere its tests are skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session", autouse=True)
def own_cache_folder(tmp_path_factory):
    """No test, and no process that one starts, touches the user's cache."""
    folder = str(tmp_path_factory.mktemp("cache"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", folder)
        patch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", folder)
        patch.delenv("SPATIAL_SAM_NO_CACHE", raising=False)
        yield


@pytest.fixture(autouse=True)
def no_page_is_lost(request, caplog):
    """A fault in a page only gets a warning, and so could pass unseen."""
    yield
    if "pages_cost_nothing" not in request.node.nodeid:
        logged = (*caplog.get_records("setup"), *caplog.get_records("call"))
        assert not [own.exc_info for own in logged if "page could not be made" in own.getMessage()]


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data."""
    if not SHARED.is_dir():
        lacking("../shared/data")
    return SHARED


@pytest.fixture
def project(tmp_path):
    """A copy of the three-regions example, to edit."""
    return EditableProject(sam.init(tmp_path / "project"))


@pytest.fixture(scope="session")
def three_regions(tmp_path_factory):
    """The three-regions example, built and saved. Tests must not change it."""
    folder = tmp_path_factory.mktemp("three-regions")
    return sam.build(sam.init(folder / "project"), out=folder / "result")


@pytest.fixture(scope="session")
def example(request, tmp_path_factory):
    """Gives an example's result by name. All workers share one build, so it must not be changed."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if hasattr(request.config, "workerinput") else base

    def result(name):
        folder = root / f"example-{name}"
        with FileLock(f"{folder}.lock"):
            if not (folder / "result").exists():
                shutil.rmtree(folder, ignore_errors=True)
                data = request.getfixturevalue("shared") if name in fingerprints.OFFICIAL else None
                fingerprints.build(name, folder, data, out=folder / "result")
        return sam.load(folder / "result")

    return result


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line, and returns its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["spatial-sam", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            sam.cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def peer():
    """Runs Python code in a peer's environment, and returns what it prints last, as JSON."""

    def run(name, code, *arguments):
        python = PEERS / name / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            lacking("its peer: run python .ci/peers.py")
        command = [python, "-I", "-c", textwrap.dedent(code), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run


@pytest.fixture(scope="session")
def libreoffice():
    return shutil.which("soffice") or lacking("LibreOffice")


@pytest.fixture(scope="session")
def chromium():
    return os.environ.get("CHROMIUM") or shutil.which("chromium") or lacking("Chromium")


@pytest.fixture
def browse(chromium):
    """Opens a page offline, once its charts are drawn. Any error or request fails the test."""
    from playwright.sync_api import sync_playwright

    faults = []

    def heard(message):
        # Vega-Lite warns of "fit-y" in any chart of fixed steps, even if none was asked for.
        if message.type in ("error", "warning") and '"fit-y"' not in message.text:
            faults.append(message.text)

    def asked(request):
        if not request.url.startswith(("file:", "data:")):
            faults.append(f"asked for {request.url}")

    def open_page(path, **options):
        page = browser.new_context(offline=True, **options).new_page()
        page.on("console", heard)
        page.on("request", asked)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(Path(path).resolve().as_uri())
        page.wait_for_selector("html[data-ready]", state="attached")
        return page

    # Playwright keeps an event loop running, so it must not outlive the test.
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield open_page
        browser.close()
    assert not faults
