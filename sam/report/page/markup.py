"""Blocks as HTML. Every string is escaped, unless it was made here."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from urllib.parse import urlencode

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
)

_SPECIAL = re.compile("[&<>\"']")


class Markup(str):
    """HTML. Whatever is joined to it or cut from it is plain text again."""


def safe(text: str) -> str:
    return text if isinstance(text, Markup) else escape(text)


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. `class_` stands for `class`, and a blank attribute is left out."""
    given = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value != ""
    )
    return Markup(f"<{name}{given}>{''.join(map(safe, children))}</{name}>")


def link(text: str, **address: str) -> Markup:
    """To a place in the same file, such as `#region=CODE`."""
    return tag("a", text, href=f"#{urlencode(address)}")


def section(part: Section) -> Markup:
    title = tag("h2", part.title)
    if not part.summary:
        return tag("section", title, *_each(part.blocks), id=part.id)
    heading = tag("summary", title, tag("span", part.summary))
    return tag("section", tag("details", heading, *_each(part.blocks)), id=part.id, class_="fold")


def _each(blocks: Iterable[Block]) -> Iterator[Markup]:
    return map(drawn, blocks)


def drawn(block: Block) -> Markup:
    match block:
        case Markup():
            return block
        case str():
            return tag("p", block)
        case Heading():
            return tag("h3", block.text)
        case Items():
            return tag("ol" if block.numbered else "ul", *(tag("li", text) for text in block.texts))
        case Facts():
            pairs = block.values.items()
            facts = (tag("div", tag("dt", name), tag("dd", value)) for name, value in pairs)
            return tag("dl", *facts, class_="facts")
        case Callout():
            title = tag("strong", block.title)
            return tag("p", title, " ", block.text, class_=f"callout {block.tone}")
        case Table():
            return _table(block)
        case Figure():
            return _figure(block)
        case Details():
            parts = tag("summary", block.summary), *_each(block.blocks)
            return tag("details", *parts, class_="" if block.printed else "behind")
        case Grid():
            return tag("div", *_each(block.blocks), class_="grid")


def _figure(figure: Figure) -> Markup:
    parts = [tag("figcaption", figure.title), tag("div", class_="chart")]
    if figure.note:
        parts.append(tag("p", figure.note, class_="note"))
    if figure.tables:
        behind = Details("The figures behind this chart", *figure.tables, printed=False)
        parts.append(drawn(behind))
    return tag("figure", *parts, id=figure.id)


def _table(table: Table) -> Markup:
    """Its rows are written without `tag`, because a report has tens of thousands of cells."""
    looks = [
        ' class="number"' if at in table.numeric else ' class="code"' if at in table.code else ""
        for at in range(len(table.header))
    ]
    head = "".join(f'<th scope="col"{look}>{{}}</th>' for look in looks)
    line = f'<th scope="row"{looks[0]}>{{}}</th>'
    line += "".join(f"<td{look}>{{}}</td>" for look in looks[1:])
    body = "".join(
        ('<tr class="total">' if at in table.strong else "<tr>")
        + line.format(*(map(safe, row) if _SPECIAL.search("".join(row)) else row))
        + "</tr>"
        for at, row in enumerate(table.rows)
    )
    cells = f"<thead><tr>{head.format(*map(safe, table.header))}</tr></thead><tbody>{body}</tbody>"
    scroll = {"class": "scroll", "tabindex": 0, "role": "group", "aria-label": table.caption}
    caption = tag("p", table.caption, class_="caption")
    content = tag("div", tag("table", Markup(cells)), **scroll)
    return tag("div", caption, content, class_="table", id=table.id)
