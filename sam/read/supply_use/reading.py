"""Finds a supply and a use table in one file or two, and reads them as one SAM."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from accounts.problems import Problem, did_you_mean, listing, refuse
from sam.read.document import Document
from sam.read.grid import tidy
from sam.read.matrix.entries import NothingFoundError
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading
from sam.read.supply_use.layout import lay_out
from sam.read.supply_use.lines import meanings
from sam.read.supply_use.panels import LongFile, Panel, is_long, match, wide_panel
from sam.read.supply_use.vocabulary import Axis
from validation.supply_use import Part

_OPTIONS = {"sheet", "filter", "missing", "decimal", "separator", "encoding"}
_YEAR = re.compile(r"(?<!\d)(19[5-9]|20[0-9])\d(?!\d)")
_SUPPLY = re.compile(r"(?<![a-z])(supply|sup|make)(?![a-z])", re.IGNORECASE)
_USE = re.compile(r"(?<![a-z])(uses?|final demand)(?![a-z])", re.IGNORECASE)
_VARIANT = re.compile(r"basic|\bbp\b|dom|imp|margin|tax|constant|previous|pyp", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class _Source:
    """A sheet, or one period of a long file. It is read only if its year is."""

    name: str
    read: Callable[[], Panel | None]

    @cached_property
    def panel(self) -> Panel | None:
        return self.read()

    @property
    def year(self) -> str:
        return found[0] if (found := _YEAR.search(self.name)) else ""


def names_a_pair(document: Document) -> bool:
    """Whether one sheet is named as a supply table and another as a use table, and none as a SAM."""
    kinds = {(bool(_SUPPLY.search(s)), bool(_USE.search(s))) for s in document.sheets}
    sam = any(re.search(r"(?<![a-z])sam(?![a-z])", s, re.IGNORECASE) for s in document.sheets)
    return {(True, False), (False, True)} <= kinds and not sam


def read_pair(documents: Sequence[Document], options: Options) -> Reading:
    """The pair of the first year that has one, or of the sheet or year that `sheet` names."""
    sources = [source for document in documents for source in _sources(document, options)]
    names = " and ".join(document.name for document in documents)
    years = list(dict.fromkeys(source.year for source in sources if source.year))
    asked = _asked_for(options.sheet, sources, names)
    sources.sort(key=lambda source: (source not in asked, bool(_VARIANT.search(source.name))))
    for year in [source.year for source in asked if source.year][:1] or years or [""]:
        of_year = [source for source in sources if source.year == year]
        undated = [source for source in sources if year and not source.year]
        if tables := _choose(of_year) or _choose(of_year + undated):
            break
    else:
        fault = "no supply table and use table with the same products were found"
        remedy = (
            "Give a supply table with output or imports, and a use table with final uses, "
            "each with products down the side and of the same year"
        )
        raise NothingFoundError(Problem(names, fault, remedy))

    for name in sorted(options.model_fields_set - _OPTIONS):
        if getattr(options, name) != Options.model_fields[name].default:
            option = "--" + name.replace("_", "-")
            raise refuse(option, "it does not apply to a supply-use pair", "Leave it out")
    reading = lay_out(*tables, options)
    found = [
        f"Read the supply table from {tables[0].name}.",
        f"Read the use table from {tables[1].name}.",
    ]
    if others := [other for other in years if other != year]:
        found.append(f"This is {year}. Other years, to choose with --sheet: {listing(others, 30)}.")
    return replace(reading, found=(*found, *reading.found))


def _sources(document: Document, options: Options) -> Iterator[_Source]:
    def read(sheet: str) -> Panel | None:
        return wide_panel(document.grid(sheet), options.decimal)

    if len(document.sheets) == 1 and is_long(grid := document.grid(document.sheets[0])):
        file = LongFile(grid, options)
        return (_Source(period, partial(file.panel, period)) for period in file.periods)
    return (_Source(sheet, partial(read, sheet)) for sheet in document.sheets)


def _asked_for(sheet: str | None, sources: Sequence[_Source], where: str) -> list[_Source]:
    if sheet is None:
        return []
    wanted, names = tidy(sheet).casefold(), [source.name for source in sources if source.name]
    exact = [source for source in sources if tidy(source.name).casefold() == wanted]
    if asked := exact or [source for source in sources if wanted in source.name.casefold()]:
        return asked
    remedy = did_you_mean(sheet, names, f"It has {listing(names)}" if names else "Leave it out")
    raise refuse(where, f'there is no sheet or year "{sheet}"', remedy)


def _choose(sources: Sequence[_Source]) -> tuple[Panel, Panel] | None:
    """The first supply table, and the first use table with its products, on one sheet or two."""
    panels = [source.panel for source in sources if source.panel]
    for panel in panels:
        supply = next(filter(_is_supply, (panel, panel.transposed())), None)
        if supply is None:
            continue
        others = [p for p in panels if p is not panel and _share_rows(supply, p)]
        earning = [other for other in others if _has_value_added(other, supply)]
        spending = [other for other in others if _has_final_uses(other, supply)]
        if whole := [other for other in earning if other in spending]:
            return supply, whole[0]
        if spending:
            return supply, earning[0].beside(spending[0]) if earning else spending[0]
    return None


def _paths(panel: Panel, axis: Axis) -> list[str]:
    return [meaning.path if meaning else "" for meaning in meanings(panel, axis)]


def _has_value_added(panel: Panel, supply: Panel) -> bool:
    products = set(match(supply.rows, panel.rows).values())
    paths = enumerate(_paths(panel, Axis.USE_ROWS))
    return any(path.startswith(Part.VALUE_ADDED) for row, path in paths if row not in products)


def _has_final_uses(panel: Panel, supply: Panel) -> bool:
    """Exports or investment, for an industry may be named after households or government."""
    industries = set(match(supply.columns, panel.columns).values())
    paths = _paths(panel, Axis.USE_COLUMNS)
    return any(
        path.startswith(("final_use/P6", "final_use/P5/"))
        or (path.startswith(Part.FINAL_USE) and bool(industries))
        for column, path in enumerate(paths)
        if column not in industries
    )


def _is_supply(panel: Panel) -> bool:
    supplies = any(
        p.startswith((Part.IMPORTS, Part.INDUSTRY)) for p in _paths(panel, Axis.SUPPLY_COLUMNS)
    )
    return supplies and not any(
        p.startswith("final_use/P6") for p in _paths(panel, Axis.USE_COLUMNS)
    )


def _share_rows(supply: Panel, other: Panel) -> bool:
    return len(match(supply.rows, other.rows)) >= max(2, len(supply.rows) / 3)
