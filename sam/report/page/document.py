"""Puts blocks, data, styles and scripts together in one file."""

import base64
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from sam.report.page.blocks import Figure, Section
from sam.report.page.markup import Markup, section, tag

CONFIDENTIAL = "Not for publication: this page shows figures made from confidential data."

_FOLDER = Path(__file__).parents[1]
_SCRIPTS = ("page/page.js", "page/charts.js", "page/maps.js")
_NO_SCRIPTS = "Charts and controls need JavaScript. Save this file, and open it in a browser."
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<meta name="generator" content="spatial-sam">
<link rel="icon" href="data:,">"""


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    banner: str = ""
    """A warning that stays in sight, and heads every printed sheet."""

    scripts: Sequence[str] = ()
    """The page's own scripts, by their paths under sam/report. page.js says what they can use."""

    data: Mapping[str, Any] = field(default_factory=dict)
    """What those scripts find in `page.data`. An array reaches them flat, as a typed array."""

    def write(self, path: Path) -> None:
        """The same page gives the same file."""
        arrays = _Arrays()
        charts = {figure.id: figure.chart for figure in _figures(self.sections)}
        content = json.dumps(
            {"charts": charts, "data": self.data},
            allow_nan=False,
            check_circular=False,
            separators=(",", ":"),
            default=arrays.add,
        )
        content = content.replace("<", "\\u003c")
        scripts = [*map(_read, (*_SCRIPTS, *self.scripts)), Markup("page.start();")]
        before = (
            _HEAD,
            tag("title", self.title),
            tag("style", _read("page/page.css"), _on_every_sheet(self.banner)),
            *self._body(),
            f'<script type="application/json" id="content">{content}</script>',
            '<script type="text/plain" id="arrays">',
        )
        after = ("</script>", *(tag("script", script, type="module") for script in scripts))
        with path.open("wb") as file:
            file.writelines(map(_line, before))
            file.write(base64.b64encode(arrays.content))
            file.writelines(map(_line, after))

    def _body(self) -> Iterator[Markup]:
        if self.banner:
            yield tag("p", self.banner, class_="banner", role="alert")
        links = (tag("a", part.title, href=f"#{part.id}") for part in self.sections)
        contents = tag("nav", *links, aria_label="Sections")
        yield tag(
            "main",
            tag("header", tag("h1", self.title), tag("p", self.subtitle), contents),
            tag("noscript", tag("p", _NO_SCRIPTS, class_="callout warning")),
            *map(section, self.sections),
        )
        yield tag("footer", f"Written by spatial-sam {version('spatial-sam')}.")


def write_page(make: Callable[[], Page], path: Path) -> None:
    """A page never costs a result. If it cannot be made, a short page and a warning say why."""
    try:
        make().write(path)
    except OSError:  # A disk that cannot take the page cannot be trusted with the rest.
        raise
    except Exception as error:
        cause = "the memory ran out" if isinstance(error, MemoryError) else type(error).__name__
        excuse = f"The page could not be made ({cause}). No figure is affected."
        logging.getLogger("sam").warning(excuse, exc_info=not isinstance(error, MemoryError))
        Page("No report", excuse, []).write(path)


class _Arrays:
    """The bytes of a page's arrays, which would take twenty times as long to write as JSON."""

    def __init__(self) -> None:
        self.content = bytearray()

    def add(self, array: np.ndarray) -> dict[str, object]:
        """What stands for the array in the JSON. Each starts at a multiple of eight bytes."""
        self.content += bytes(-len(self.content) % 8)
        place = [array.dtype.name.capitalize(), len(self.content), array.size]
        self.content += array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
        return {"$array": place}


def _on_every_sheet(banner: str) -> Markup:
    if not banner:
        return Markup()
    text = "".join(c if c.isalnum() or c in " .,:" else f"\\{ord(c):06x} " for c in banner)
    look = "font: bold 9pt sans-serif; color: #a8330a;"
    return Markup(f'@page {{ @top-center {{ content: "{text}"; {look} }} }}')


def _figures(blocks: Iterable[object]) -> Iterator[Figure]:
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        yield from _figures(getattr(block, "blocks", ()))


def _line(text: str) -> bytes:
    return text.encode(errors="replace") + b"\n"


def _read(name: str) -> Markup:
    return Markup((_FOLDER / name).read_text(encoding="utf-8"))
