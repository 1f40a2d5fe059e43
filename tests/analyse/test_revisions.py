"""Revisions, split among the sources and settings that changed."""

import shutil

import pandas as pd
import pytest
from projects import EditableProject

import sam


def commuting(project):
    project.edit("commuting.csv", "SUBURB,260,490,60", "SUBURB,160,590,60")


def shopping(project):
    project.edit("shopping.csv", "SUBURB,70,0,5", "SUBURB,40,0,5")


def surplus(project):
    project.settings["income"]["surplus_to"] = "firm"


CHANGES = {"sources.commuting": commuting, "sources.shopping": shopping, "[income]": surplus}


def changed(folder, *changes):
    project = EditableProject(sam.init(folder))
    for change in changes:
        change(project)
    return project


@pytest.mark.slow
def test_each_cause_agrees_with_a_separate_build_and_they_add_up(three_regions, tmp_path):
    old, new = changed(tmp_path / "old"), changed(tmp_path / "new", *CHANGES.values())
    found = sam.compare(old.save(), new.save(), report=tmp_path / "page.html")
    causes = found.causes
    assert set(causes) == {*CHANGES, "interaction", "revision"}

    def revision(project):
        return project.build().balances.sub(three_regions.balances, fill_value=0).stack()

    for number, (name, change) in enumerate(CHANGES.items()):
        alone = revision(changed(tmp_path / str(number), change))
        assert alone.abs().max() > 1
        assert causes[name].reindex(alone.index).tolist() == pytest.approx(list(alone), abs=1e-5)
    whole = revision(new)
    parts = causes.drop(columns="revision").sum(axis="columns")
    assert parts.reindex(whole.index).tolist() == pytest.approx(list(whole), abs=1e-5)
    assert causes["interaction"].abs().max() > 1e-4
    assert "sources.commuting" in str(found)
    assert "Sources.commuting" in (tmp_path / "page.html").read_text("utf-8")


def test_two_folders_of_data_are_read_by_one_project(project, tmp_path):
    shutil.copytree(project.folder, tmp_path / "old")
    commuting(project)
    causes = sam.compare(tmp_path / "old", project.folder, project=project.folder).causes
    assert list(causes) == ["sources.commuting", "interaction", "revision"]
    pd.testing.assert_series_equal(
        causes["sources.commuting"], causes["revision"], check_names=False
    )


def test_results_have_no_sources_and_so_no_causes(three_regions):
    assert sam.compare(three_regions, three_regions).causes is None
