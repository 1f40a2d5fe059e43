"""The shell that every page is built on."""

import numpy as np
import pandas as pd

from sam.report.page import Details, Figure, Page, Section, Table, number
from sam.report.page.charts import bar_chart

LABELS = ["</script>", "<b>x</b>", "a'b\"c", "=1+1", "a.b[0]", "<!--"]


def test_labels_stay_text_in_the_page_its_tables_and_its_charts(tmp_path, browse):
    frame = pd.DataFrame({"label": LABELS, "value": [1234.5, -2, 3, 4, 5, 6]})
    chart = bar_chart(LABELS, frame["value"], LABELS)
    figure = Figure("bars", LABELS[0], chart, Table.of(frame, LABELS[2]))
    section = Section("one", LABELS[1], LABELS[1], Details("More", "Folded"), figure)
    Page(LABELS[0], LABELS[1], [section], banner="</style><b>").write(tmp_path / "page.html")

    page = browse(tmp_path / "page.html")
    assert page.title() == LABELS[0]
    assert page.locator("b").count() == 0
    assert "<" not in page.locator("#content").text_content()
    assert page.locator("#bars .label").all_text_contents() == LABELS
    assert page.locator("tbody th").all_text_contents() == LABELS
    assert page.locator("td").all_text_contents()[:2] == ["1,234.5", "\N{MINUS SIGN}2.0"]


def test_a_figure_that_rounds_to_zero_has_no_sign():
    assert number(-0.04, 1) == "0.0"


def test_a_long_table_is_searched_whatever_the_case_and_accents(tmp_path, browse):
    lines = [[f"Region {n}", str(n)] for n in range(20)] + [["Västra Götaland", "21"]]
    table = Table("Regions", ["Name", "Number"], lines)
    Page("Title", "", [Section("one", "One", table)]).write(tmp_path / "page.html")
    page = browse(tmp_path / "page.html")
    page.get_by_role("searchbox").fill("gotaland VAS")
    assert page.locator("tbody th:visible").all_text_contents() == ["Västra Götaland"]
    assert "Only the 1 of 21 lines" in page.text_content("main")


def test_arrays_reach_the_page_exactly(tmp_path, browse):
    data = {"odd": np.array([1, 2, 255], np.uint8), "turned": np.array([[0.1, -2], [3e300, 4]]).T}
    Page("Title", "", [], data=data).write(tmp_path / "page.html")
    found = browse(tmp_path / "page.html").evaluate("Object.values(page.data).map(a => [...a])")
    assert found == [[1, 2, 255], [0.1, 3e300, -2, 4]]
