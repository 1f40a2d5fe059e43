"""A page in one file that works offline, prints well, and reads well in light and dark.

    revisions = Table.of(frame, "The largest revisions, EUR million")
    section = Section(
        "revisions",
        "Revisions",
        "A string is a paragraph.",
        Heading("By region"),
        Figure("by-region", "Revisions of GDP, EUR million", altair_chart, revisions),
        Details("The inputs that changed", Items(["use.csv", "commuting.csv"])),
    )
    write_page(lambda: Page("Two runs compared", "Three regions, 2019", [section]), path)

Every string stays text. Markup comes only from templates, through `fragment`. Give charts
`width="container"`, and leave their text and axes uncoloured: the page colours them.
"""

from sam.report.page.blocks import (
    Block,
    Callout,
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
from sam.report.page.document import CONFIDENTIAL, Page, fragment, write_page

__all__ = [
    "CONFIDENTIAL",
    "Block",
    "Callout",
    "Details",
    "Facts",
    "Figure",
    "Grid",
    "Heading",
    "Items",
    "Page",
    "Section",
    "Table",
    "decimals_for",
    "fragment",
    "number",
    "write_page",
]
