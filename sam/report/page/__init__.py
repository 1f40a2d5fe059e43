"""A page in one file that works offline, prints well, and reads well in light and dark.

    revisions = Table.of(frame, "The largest revisions, EUR million")
    section = Section(
        "revisions",
        "Revisions",
        "A string is a paragraph.",
        Heading("By region"),
        Figure("by-region", "Revisions of GDP, EUR million", chart, revisions),
        Details("The inputs that changed", Items(["use.csv", "commuting.csv"])),
    )
    write_page(lambda: Page("Two runs compared", "Three regions, 2019", [section]), path)

Every string stays text. Markup comes only from `tag`. The page draws its own charts, so that
writing it needs no charting library.
"""

from sam.report.page.blocks import (
    Block,
    Callout,
    Chart,
    Details,
    Facts,
    Figure,
    Grid,
    Heading,
    Items,
    Section,
    Table,
    decimals_for,
    number,
)
from sam.report.page.document import CONFIDENTIAL, Page, write_page
from sam.report.page.markup import Markup, link, tag

__all__ = [
    "CONFIDENTIAL",
    "Block",
    "Callout",
    "Chart",
    "Details",
    "Facts",
    "Figure",
    "Grid",
    "Heading",
    "Items",
    "Markup",
    "Page",
    "Section",
    "Table",
    "decimals_for",
    "link",
    "number",
    "tag",
    "write_page",
]
