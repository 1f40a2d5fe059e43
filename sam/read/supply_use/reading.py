"""Finds a supply and a use table in one file or two, and reads them as one SAM."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from accounts.problems import InputError, Problem, did_you_mean, flag, listing, refuse
from sam.formats.document import Document
from sam.formats.grid import tidy
from sam.read.matrix.entries import NothingFoundError
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading
from sam.read.supply_use.description import contents, doubts
from sam.read.supply_use.layout import Layout
from sam.read.supply_use.lines import meanings
from sam.read.supply_use.long import LongFile, is_long
from sam.read.supply_use.nesting import sort_tables
from sam.read.supply_use.panels import Panel, match
from sam.read.supply_use.table import SortedTable
from sam.read.supply_use.vocabulary import Axis
from sam.read.supply_use.wide import WideSheet
from sam.read.words import is_period
from validation.audit import Auditor
from validation.supply_use import Pair, PairAuditor, PairKind
from validation.waivers import Waiver

_OPTIONS = {"sheet", "filter", "missing", "decimal", "separator", "encoding"}
_YEAR = re.compile(r"(?<!\d)(19[5-9]|20[0-9])\d(?!\d)")
_VARIANT = re.compile(r"basic|\bbp\b|dom|imp|margin|tax|constant|previous|pyp", re.IGNORECASE)


@dataclass(frozen=True, eq=False, kw_only=True)
class PairReading(Reading):
    pair: Pair

    def auditor(self, waivers: Sequence[Waiver] = ()) -> Auditor:
        if self.sam.accounts.typed:  # A mapping has made it a SAM like any other.
            return super().auditor(waivers)
        return PairAuditor(self.sam, self.steps, self.printed, self.pair, waivers)


@dataclass(frozen=True, eq=False)
class _Source:
    """A sheet, or one period of a sheet or a long file. It is read only if its year is."""

    name: str
    year: str
    read: Callable[[], Panel | None]

    @cached_property
    def panel(self) -> Panel | None:
        return self.read()


@dataclass(frozen=True)
class Found:
    supply: Panel
    use: Panel
    year: str
    other_years: list[str]


def find_pair(documents: Sequence[Document], options: Options) -> Found:
    """The pair of the first year that has one, or of the sheet or year that `sheet` names."""
    sources = [source for document in documents for source in _sources(document, options)]
    names = " and ".join(document.name for document in documents)
    years = list(dict.fromkeys(source.year for source in sources if source.year))
    asked = _asked_for(options.sheet, sources, names)
    sources.sort(key=lambda source: (source not in asked, bool(_VARIANT.search(source.name))))
    for year in [source.year for source in asked if source.year][:1] or [*years, ""]:
        of_year = [source for source in sources if source.year == year]
        undated = [source for source in sources if year and not source.year]
        if tables := _choose(of_year) or _choose(of_year + undated):
            periods = (key.label for own in tables for key in own.keys if is_period(key.label))
            others = [other for other in years if year not in (other, "")]
            return Found(*tables, _year(next(periods, year)), others)
    fault = "no supply table and use table with the same products were found"
    remedy = (
        "Give a supply table with output or imports, and a use table with final uses, "
        "each with products down the side and of the same year"
    )
    raise NothingFoundError(Problem(names, fault, remedy))


def read_pair(documents: Sequence[Document], options: Options) -> Reading:
    pair = find_pair(documents, options)
    for name in sorted(options.model_fields_set - _OPTIONS):
        if getattr(options, name) != Options.model_fields[name].default:
            raise refuse(flag(name), "it does not apply to a supply-use pair", "Leave it out")
    reading = _read(pair, options)
    found = [f"Read supply from {pair.supply.name}.", f"Read use from {pair.use.name}."]
    if pair.other_years:
        others = listing(pair.other_years, 30)
        found.append(f"This is {pair.year}. Other years, to choose with --sheet: {others}.")
    return replace(reading, found=(*found, *reading.found))


def sort_pair(
    pair: Found, options: Options
) -> tuple[SortedTable, SortedTable, list[str], list[str]]:
    """The supply table and the use table, then what was found in them, and the warnings."""
    if faults := pair.use.faults or pair.supply.faults:
        raise InputError(*faults)
    keys = {key.heading: key.label for key in (*pair.supply.keys, *pair.use.keys)}
    if pair.supply.ordered and pair.use.ordered:
        for name in (name for name in options.filter if name not in keys):
            raise refuse("--filter", f'neither table has a column "{name}"', "Correct the heading")
    supply, use, unsettled = sort_tables(pair.supply, pair.use)
    supply.refuse_percentages()
    use.refuse_percentages()
    found = [f'Read the rows with "{label}" in "{name}".' for name, label in keys.items()]
    if use.has_row(PairKind.TAX):
        found.append("Use has a row of taxes on products, so supply is taken at basic prices.")
    if use.has_row(PairKind.IMPORTS):
        found.append("Use has a row of imports, so supply is taken to be domestic output.")
    return supply, use, found, [*doubts(supply), *doubts(use), *unsettled]


def _read(panels: Found, options: Options) -> PairReading:
    supply, use, found, warnings = sort_pair(panels, options)
    tables = supply, use
    if cells := [cell for table in tables for cell in table.withheld(options.missing == "zero")]:
        warnings.append(f"Suppressed or missing values were counted as zero: {listing(cells, 20)}.")
    for table in tables:
        if not table.has_row(PairKind.PRODUCT):
            fault = "it has no figures for its products"
            raise refuse(table.panel.name, fault, "Give a table that is filled in")
    layout = Layout(supply, use)
    sam, pair = layout.sam(), layout.pair()
    found += contents(tables, sam, pair)
    return PairReading(
        sam, layout.steps(sam), layout.printed(), tuple(found), tuple(warnings), pair=pair
    )


def _sources(document: Document, options: Options) -> Iterator[_Source]:
    def read(name: str, year: str) -> Panel | None:
        if (sheet := WideSheet.find(document.grid(name), options)) is None:
            return None
        return sheet.panel(year if year in sheet.periods else sheet.periods[0])

    if len(document.sheets) == 1 and is_long(grid := document.grid(document.sheets[0])):
        file = LongFile(grid, options)
        for period in file.periods:
            yield _Source(period, _year(period), partial(file.panel, period))
        return
    for name in document.sheets:
        if len(_YEAR.findall(name)) == 1:
            yield _Source(name, _year(name), partial(read, name, _year(name)))
        elif sheet := WideSheet.find(document.grid(name), options):
            for year in sheet.periods:
                yield _Source(
                    f"{name} {year}".strip(), year or _year(name), partial(sheet.panel, year)
                )
        else:
            yield _Source(name, _year(name), lambda: None)


def _year(text: str) -> str:
    return found[0] if (found := _YEAR.search(text)) else ""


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
            return _fitted(supply, whole[0])
        if spending:
            return _fitted(supply, earning[0].beside(spending[0]) if earning else spending[0])
    return None


def _fitted(supply: Panel, use: Panel) -> tuple[Panel, Panel]:
    """Products may repeat in a supply table that is one, if the use table has each of them."""
    if supply.whole and len(match(supply.whole.rows, use.rows)) == len(supply.whole.rows):
        return supply.whole, use
    return supply, use


def _paths(panel: Panel, axis: Axis) -> list[str]:
    return [meaning.path if meaning else "" for meaning in meanings(panel, axis)]


def _has_value_added(panel: Panel, supply: Panel) -> bool:
    products = set(match(supply.rows, panel.rows).values())
    paths = enumerate(_paths(panel, Axis.USE_ROWS))
    return any(path.startswith(PairKind.VALUE_ADDED) for row, path in paths if row not in products)


def _has_final_uses(panel: Panel, supply: Panel) -> bool:
    """Exports or investment, for an industry may be named after households or government."""
    industries = set(match(supply.columns, panel.columns).values())
    paths = _paths(panel, Axis.USE_COLUMNS)
    return any(
        path.startswith(("final_use/P6", "final_use/P5/"))
        or (path.startswith(PairKind.FINAL_USE) and bool(industries))
        for column, path in enumerate(paths)
        if column not in industries
    )


def _is_supply(panel: Panel) -> bool:
    supplies = any(
        p.startswith((PairKind.IMPORTS, PairKind.INDUSTRY))
        for p in _paths(panel, Axis.SUPPLY_COLUMNS)
    )
    return supplies and not any(
        p.startswith("final_use/P6") for p in _paths(panel, Axis.USE_COLUMNS)
    )


def _share_rows(supply: Panel, other: Panel) -> bool:
    """Two stacks of tables are taken for a pair, so that the user is asked to choose among them."""
    shared = max(len(match(own.rows, other.rows)) for own in (supply, supply.whole or supply))
    return shared >= max(2, len(supply.rows) / 3) or bool(supply.whole and other.whole)
