"""Reads what a page shows in a browser."""

HOSTILE = ["</script><b>x</b>", "=1+1 a'b\"c", "a.b[0] {{7*7}} <!--"]


def rows(page, table):
    """The texts of a table's cells, once it is there."""
    page.locator(table).first.wait_for(state="attached")
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"{table} tbody tr", script)


def figures(page, table):
    """The first figure of each row, by the row's name."""
    return {row[0]: row[1] for row in rows(page, table)}


def bars(page, chart):
    """The figure beside each bar, by its label."""
    page.locator(chart).wait_for(state="attached")
    script = "bars => bars.map(bar => [bar.firstChild.textContent, bar.lastChild.textContent])"
    return dict(page.eval_on_selector_all(f"{chart} .bar", script))


def arrive(page, heading):
    page.get_by_role("heading", level=1, name=heading, exact=True).wait_for()


def read(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


def is_shown(text, value):
    """Whether a text is a value, rounded to the decimals that the text has."""
    return abs(read(text) - value) <= 0.51 * 10 ** -len(text.partition(".")[2])
