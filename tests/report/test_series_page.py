"""series.html, in a browser with the network off."""

import pytest
from pages import is_shown, rows
from projects import EditableProject
from years import with_years

import sam
from sam.engine import memory

pytestmark = pytest.mark.slow


def test_a_region_of_a_series_is_chosen_by_name_and_outlasts_a_reload(
    tmp_path, browse, monkeypatch
):
    monkeypatch.setattr(memory, "processes", lambda *_: 1)
    project = with_years(EditableProject(sam.init(tmp_path / "project")))
    series = sam.build(project.save(), years="2020-2021", out=tmp_path / "out")
    page = browse(series.path / "series.html")
    page.select_option("#region", label="COAST")
    chosen = page.locator("#by-year .caption", has_text="COAST")
    chosen.wait_for()
    page.reload()
    chosen.wait_for()
    for year, first, *_ in rows(page, "#by-year"):
        assert is_shown(first, sam.load(series.path / year).balances.at["COAST", "value_added"])
    assert page.locator("#chart-0 circle").count() == 2
