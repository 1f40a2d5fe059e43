"""Nobody who has every table of a public release can work out a confidential figure."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from marked_projects import ROLES, MarkedProject
from outsider import Outsider
from publications import lines, marked_figures, told_to_withhold

import sam
from accounts.confidential import NOTICE
from sam.export import disclosure, publication

pytestmark = pytest.mark.slow

PROJECTS, IN_A_BATCH = len(ROLES), 8
CHOICES = ([], ["NORTH"], ["R1"], ["half"], ["R3", "NORTH"])
"""The regions to publish: all, a parent, one, a level, and a region beside a parent."""

FORMAT_1 = Path(__file__).parents[1] / "format_1" / "full" / "result"


def exposed(folder, seed, chosen):
    """The figures that are known to within 10%, from a release and the public export together."""
    made = MarkedProject(folder, seed)
    result = made.project.build()
    export = sam.export(result, format="cells", out=folder / "public", public=True)
    release = sam.publish(result, out=folder / "release", region=chosen, public=True, round=1e-5)
    assert told_to_withhold(release) == told_to_withhold(export)
    outsider = Outsider(folder, export, "cells", told_to_withhold(release))
    assert outsider.know_the_release(release, made.parent) > 100
    found = []
    for role, labels, value in marked_figures(folder):
        low, high = outsider.range(role, labels)
        assert low - 1e-2 < value < high + 1e-2
        if low > 0.9001 * value or high < 1.0999 * value:
            found.append((seed, role, labels))
    return found


@pytest.mark.parametrize("start", range(0, PROJECTS, IN_A_BATCH))
def test_no_figure_is_found_from_all_the_tables_together(start, tmp_path):
    seeds = range(start, min(start + IN_A_BATCH, PROJECTS))
    found = [exposed(tmp_path / str(seed), seed, CHOICES[seed % len(CHOICES)]) for seed in seeds]
    assert not any(found)


@pytest.mark.parametrize("role", ["regional_output", "government_consumption", "shopping"])
def test_the_outsider_succeeds_if_the_tables_withhold_nothing(role, tmp_path, monkeypatch):
    monkeypatch.setattr(publication.figures, "differs", lambda change, _: change != change)
    assert exposed(tmp_path, ROLES.index(role), chosen=[])


@pytest.mark.parametrize("role", ["regional_value_added", "commuting", "investment"])
def test_a_rival_sam_gives_the_same_release_to_the_letter(role, tmp_path, monkeypatch):
    """So no rounding, status or note tells the result from its rival."""
    result = MarkedProject(tmp_path, ROLES.index(role)).project.build()
    found = disclosure.disclose(result)
    monkeypatch.setattr(publication, "disclose", lambda _: found)

    def files(name, **options):
        out = sam.publish(result, out=tmp_path / name, region=["NORTH", "R3"], round=1, **options)
        return {file.name: file.read_bytes() for file in out.glob("*.csv")}

    true, whole = files("true", public=True), files("whole")
    matrix = result.sam.matrix.copy()
    matrix.data += 0.3 * found.change
    result.sam = replace(result.sam, matrix=matrix)
    assert files("rival", public=True) == true
    assert files("rival whole") != whole


def test_a_public_release_marks_what_it_withholds_and_prints_the_rest(project, tmp_path):
    project.sources["regional_value_added"]["confidential"] = [
        {"region": "COAST", "industry": "IND"}
    ]
    heard = []
    out = sam.publish(project.build(draws=3), out=tmp_path / "out", public=True, warn=heard.append)
    added = {(own["region"], own["row"]): own for own in lines(out / "value_added.csv")}
    assert (added["COAST", "IND"]["value"], added["COAST", "IND"]["status"]) == ("", "confidential")
    national = lines(project.folder / "value_added.csv")
    assert float(added["total", "IND"]["value"]) == sum(float(own["IND"]) for own in national)
    assert not any(own["grade"] for own in lines(out / "gdp_production.csv"))
    assert not {"people", "tourism", "government", "flow_commuters"} & {
        f.stem for f in out.iterdir()
    }
    rows = openpyxl.load_workbook(out / "accounts.xlsx")["Value added by industry"].values
    assert next(row for row in rows if row[0] == "IND")[4] == "c"
    assert not any(NOTICE.encode() in file.read_bytes() for file in out.iterdir())
    assert str(tmp_path / "out.withhold.csv") in heard[-1]


def test_a_confidential_release_says_so_and_leaves_nothing_in_a_public_one(tmp_path):
    heard = []
    out = sam.publish(FORMAT_1, out=tmp_path / "out", warn=heard.append)
    assert "add --public" in heard[0]
    for file in out.glob("*.xlsx"):
        assert all(NOTICE in sheet["A2"].value for sheet in openpyxl.load_workbook(file))
    assert all(
        NOTICE in file.read_text("utf-8") for file in (*out.glob("*.csv"), *out.glob("*.txt"))
    )

    sam.publish(FORMAT_1, out=out, region="COAST", public=True, overwrite=True)
    assert [file.name for file in out.glob("supply-use*")] == ["supply-use-COAST.xlsx"]
    assert not (out / "CONFIDENTIAL.txt").exists()
    assert any(own["status"] == "confidential" for own in lines(out / "use.csv"))
