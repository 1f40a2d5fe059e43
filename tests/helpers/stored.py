"""Writes the projects, results and simulation that are kept of a format version."""

import shutil
from pathlib import Path
from unittest.mock import patch

from projects import CASES, EditableProject

import sam
from sam.report.page.document import Page
from sam.result.folder import FORMAT

SCENARIO = """\
format_version = 1
name = "The city loses capital"
closure = "short_run"

[[shocks]]
variable = "capital_stock"
region = "CITY"
percent = -10
"""


def write():
    folder = Path(__file__).parents[1] / f"format_{FORMAT.version}"
    shutil.rmtree(folder, ignore_errors=True)
    # Nothing reads a page back, and its scripts would outweigh all the rest.
    with patch.object(Page, "render", lambda _: "<!doctype html>\n"):
        plain(folder / "plain")
        full(folder / "full")


def plain(folder):
    """The three regions, with the answers that were worked out apart from the product."""
    sam.build(sam.init(folder / "project"), out=folder / "result")
    shutil.copytree(CASES / "three-regions", folder / "expected")
    (folder / "scenario.toml").write_bytes(SCENARIO.encode())
    sam.simulate(folder / "result", folder / "scenario.toml", out=folder / "simulation")


def full(folder):
    """The same with every part that a result can have, and with trade in several files."""
    project = EditableProject(sam.init(folder / "project"))
    project.source("regional_gdp", "region,value", "CITY,680", "SUBURB,480", "COAST,390")
    project.sources["regional_gdp"]["reliability"] = 0.01
    project.sources["regional_value_added"].update(
        reliability=0.05, confidential=[{"region": "COAST", "industry": "IND"}]
    )
    project.edit("commuting.csv", "SUBURB,260,490,60", "SUBURB,260,490,c")
    project.sources["commuting"]["suppressed"] = {"lower": 50, "upper": 70}
    project.settings["balancing"]["standard_errors"] = True
    project.settings.update(year=2020, unit="EUR million")
    with patch("sam.engine.trade.step.CELLS_IN_A_PART", 50):
        project.build(out=folder / "result")
