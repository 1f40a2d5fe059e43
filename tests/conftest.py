import os
import sys
from pathlib import Path

import pytest
from projects import EditableProject

import sam
import sam.cli

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data. CI must have it; elsewhere its tests are skipped."""
    if not SHARED.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs ../shared/data")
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


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line, and returns its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["spatial-sam", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            sam.cli.main()
        return stop.value.code, *capsys.readouterr()

    return run
