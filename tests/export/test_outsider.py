"""Nobody who has all that may be published can work out a confidential figure."""

from importlib import import_module

import pytest
from marked_projects import ROLES, MarkedProject
from outsider import Outsider
from publications import marked_figures, told_to_withhold

import sam
from sam.export.disclosure.fits import Fit
from sam.export.disclosure.search import Search
from sam.sources import markable

pytestmark = pytest.mark.slow

FORMATS = [
    name for name, own in import_module("sam.export.formats").FORMATS.items() if own.can_withhold
]
PROJECTS, IN_A_BATCH = 200, 20


def exposed(folder, seed, heeded=True):
    """The confidential figures of a seeded project that are known to within 10% on either side."""
    project, format_ = MarkedProject(folder, seed).project, FORMATS[seed % len(FORMATS)]
    export = sam.export(project.build(), format=format_, out=folder / "public", public=True)
    marked = list(marked_figures(folder))
    assert marked
    withheld = told_to_withhold(export, reasons=None if heeded else ["marked"])
    outsider, found = Outsider(folder, export, format_, withheld), []
    for role, labels, value in marked:
        low, high = outsider.range(role, labels)
        assert low - 1e-4 < value < high + 1e-4
        if low > 0.9001 * value or high < 1.0999 * value:
            found.append((seed, role, labels))
    return found


def test_the_projects_mark_every_kind_of_source_that_takes_marks():
    assert set(ROLES) == set(markable())


@pytest.mark.parametrize("start", range(0, PROJECTS, IN_A_BATCH))
def test_every_project_exports_and_no_figure_is_found_within_the_margin(start, tmp_path):
    seeds = range(start, start + IN_A_BATCH)
    assert [own for seed in seeds for own in exposed(tmp_path / str(seed), seed)] == []


@pytest.mark.parametrize("role", ["regional_value_added", "transactions", "commuting"])
def test_the_outsider_succeeds_if_the_office_withholds_only_the_marked_figures(role, tmp_path):
    assert exposed(tmp_path, ROLES.index(role), heeded=False)


@pytest.mark.parametrize("role", ["regional_output", "government_consumption", "shopping"])
def test_the_outsider_succeeds_if_only_a_figures_own_cells_are_withheld(
    role, tmp_path, monkeypatch
):
    monkeypatch.setattr(Search, "_adopt", lambda search, rival: search.rivals.append(rival))
    assert exposed(tmp_path, ROLES.index(role))


def test_the_outsider_succeeds_if_the_fit_to_a_public_key_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(Fit, "equations", lambda *_: ())
    assert exposed(tmp_path, ROLES.index("regional_output"))
