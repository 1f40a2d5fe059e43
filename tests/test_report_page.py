"""The shell that every page is built on."""

import altair as alt
import pandas as pd

from sam.report.page import Details, Figure, Page, Section, Table, number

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
