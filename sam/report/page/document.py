"""Puts blocks, data, styles and scripts together in one file."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from altair.utils.schemapi import debug_mode
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from sam.report.page import vega
from sam.report.page.blocks import Figure, Section

CONFIDENTIAL = "Not for publication: this page shows figures made from confidential data."

_NO_CHARTS = (
    "The program that prepares the charts could not run, so this page has only their tables. The "
    "usual cause is a limit on address space (ulimit -v). Write the page again without that limit."
)

_FOLDER = Path(__file__).parents[1]
_TEMPLATES = Environment(
    loader=FileSystemLoader(_FOLDER),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def fragment(template: str, **values: Any) -> Markup:
    """A block from a template, named by its path under sam/report."""
    return Markup(_TEMPLATES.get_template(template).render(values))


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
    """What those scripts find in `page.data`."""

    def render(self) -> str:
        """The same page gives the same text."""
        charts, datasets = _charts(_figures(self.sections))
        drawing = vega.scripts() if charts else ""
        if drawing is None:
            logging.getLogger("sam").warning(_NO_CHARTS)
            charts, datasets = {}, []
        content = {"charts": charts, "datasets": datasets, "data": self.data}
        own = [_read(name) for name in ("page/page.js", *self.scripts)]
        return fragment(
            "page/page.html",
            page=self,
            style=_read("page/page.css"),
            content=Markup(_json(content).replace("<", "\\u003c")),
            scripts=[Markup(drawing), *own] if drawing else own,
            no_charts=_NO_CHARTS if drawing is None else "",
            version=version("spatial-sam"),
        )

    def write(self, path: Path) -> None:
        path.write_bytes(self.render().encode(errors="replace"))


def write_page(make: Callable[[], Page], path: Path) -> None:
    """A page never costs a result. If it cannot be made, a short page and a warning say why."""
    try:
        # Altair would check every piece of every chart against its schema. The tests do that once.
        with debug_mode(False):
            make().write(path)
    except OSError:  # A disk that cannot take the page cannot be trusted with the rest.
        raise
    except Exception as error:
        cause = "the memory ran out" if isinstance(error, MemoryError) else type(error).__name__
        excuse = f"The page could not be made ({cause}). No figure is affected."
        logging.getLogger("sam").warning(excuse, exc_info=not isinstance(error, MemoryError))
        Page("No report", excuse, []).write(path)


def _figures(blocks: Iterable[object]) -> Iterator[Figure]:
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        yield from _figures(getattr(block, "blocks", ()))


def _charts(figures: Iterable[Figure]) -> tuple[dict[str, Any], list[Any]]:
    """Each figure's specification. Data that several share, as maps do, is listed once."""
    charts, datasets, places = {}, list[Any](), dict[str, int]()
    for figure in figures:
        # Altair would walk through every coordinate of data that is plain already.
        bare: Any = figure.chart.copy(deep=False)
        given, bare.datasets = bare.datasets, {}
        charts[figure.id] = spec = bare.to_dict(validate=False)
        spec["datasets"] = spec.get("datasets", {}) | (given if isinstance(given, dict) else {})
        for name, rows in spec["datasets"].items():
            spec["datasets"][name] = place = places.setdefault(_json(rows), len(datasets))
            if place == len(datasets):
                datasets.append(rows)
    return charts, datasets


def _json(content: object) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _read(name: str) -> Markup:
    return Markup((_FOLDER / name).read_text(encoding="utf-8"))
