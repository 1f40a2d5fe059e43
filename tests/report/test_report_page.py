"""The shell that every page is built on."""

import itertools

import altair as alt
import pandas as pd
import pytest

from sam.report.page import Details, Figure, Page, Section, Table, number, vega

LABELS = ["</script>", "<b>x</b>", "a'b\"c", "=1+1", "a.b[0]", "<!--"]


def test_labels_stay_text_in_the_page_its_tables_and_its_charts(tmp_path, browse):
    frame = pd.DataFrame({"label": LABELS, "value": [1234.5, -2, 3, 4, 5, 6]})
    chart = alt.Chart(frame, width="container").mark_bar().encode(x="value:Q", y="label:N")
    figure = Figure("bars", LABELS[0], chart, Table.of(frame, LABELS[2]))
    section = Section("one", LABELS[1], LABELS[1], Details("More", "Folded"), figure)
    Page(LABELS[0], LABELS[1], [section], banner="</style><b>").write(tmp_path / "page.html")

    page = browse(tmp_path / "page.html")
    assert page.title() == LABELS[0]
    assert page.locator("b").count() == 0
    assert "<" not in page.locator("#content").text_content()
    assert set(LABELS) <= set(page.locator("#bars svg text").all_text_contents())
    assert page.locator("tbody th").all_text_contents() == LABELS
    assert page.locator("td").all_text_contents()[:2] == ["1,234.5", "\N{MINUS SIGN}2.0"]


def test_a_figure_that_rounds_to_zero_has_no_sign():
    assert number(-0.04, 1) == "0.0"


@pytest.fixture
def bundling(tmp_path, monkeypatch):
    """Gives the scripts as a new process would. Each bundle that is made has a new number."""
    numbers = itertools.count(1)
    monkeypatch.setattr(vega, "_bundle", lambda _: f"bündle {next(numbers)}".encode())
    monkeypatch.setattr(vega, "_KEPT", tmp_path / "kept")
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    return vega.scripts.__wrapped__


def test_the_scripts_are_bundled_once_for_each_version(bundling, monkeypatch):
    assert [bundling(), bundling()] == ["bündle 1"] * 2
    monkeypatch.setattr(vega, "version", lambda _: "99")
    assert bundling() == "bündle 2"


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda b: b[:-3], lambda b: b[:12] + bytes([b[12] ^ 1]) + b[13:]]
)
def test_damaged_scripts_are_bundled_again(bundling, damage):
    bundling()
    (kept,) = vega._KEPT.glob("*.gz")
    kept.write_bytes(damage(kept.read_bytes()))
    assert [bundling(), bundling()] == ["bündle 2"] * 2


def test_scripts_that_cannot_be_kept_are_still_given(bundling):
    vega._KEPT.write_text("a file where the folder would be")
    assert [bundling(), bundling()] == ["bündle 1", "bündle 2"]


def test_no_scripts_are_kept_where_bytecode_is_turned_off(bundling, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    assert bundling() == "bündle 1"
    assert not vega._KEPT.exists()
