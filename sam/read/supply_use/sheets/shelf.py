"""All the tables that some files hold, by year, with those at current prices first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from accounts.problems import InputError, did_you_mean, listing, refuse
from sam.formats.document import Document
from sam.formats.grid import tidy
from sam.formats.numbers import Content
from sam.limits import LimitError
from sam.read.cells.words import is_period, years_in
from sam.read.matrix.options import Options
from sam.read.supply_use.sheets.long import long_panels, value_column
from sam.read.supply_use.sheets.panels import Panel
from sam.read.supply_use.sheets.stacks import unstacked
from sam.read.supply_use.sheets.wide import Sheet
from sam.read.supply_use.vocabulary import says


@dataclass(frozen=True)
class Edition:
    """The tables of one year, with those that name no year."""

    year: int | None
    panels: list[Panel]
    asked: list[Panel]
    """Those on the sheet that the user named."""


class Shelf:
    """A sheet whose name gives its year is read only if that year is wanted."""

    def __init__(self, documents: Sequence[Document], options: Options) -> None:
        self.name = " and ".join(document.name for document in documents)
        self._options = options
        self._sheets = [(document, sheet) for document in documents for sheet in document.sheets]
        self._read: dict[int, list[Panel]] = {}

    @property
    def years(self) -> list[int]:
        found: list[int] = []
        for number, (_, sheet) in enumerate(self._sheets):
            named = _sole_year(sheet)
            own = [named] if named else map(years_of, self._panels(number))
            found += [year for years in own for year in sorted(years)]
        return list(dict.fromkeys(found))

    def editions(self) -> Iterator[Edition]:
        """That of the year or sheet that is asked for, or else one for each year in turn."""
        year, asked = self._options.year, self._asked()
        if year is None and not asked and (sheet := self._options.sheet):
            year = int(sheet)
        named = [own for panel in asked for own in sorted(years_of(panel))]
        every: list[int | None] = [*(named or self.years), None]
        for own in [year] if year else dict.fromkeys(every):
            panels = self._of_year(own)
            yield Edition(own, panels, [panel for panel in panels if panel in asked])

    def every_panel(self, sheets: set[str]) -> list[Panel]:
        """Those of all years and price bases on some sheets."""
        chosen = (n for n, (_, sheet) in enumerate(self._sheets) if sheet in sheets)
        return [panel for number in chosen for panel in self._panels(number)]

    def _asked(self) -> list[Panel]:
        if (sheet := self._options.sheet) is None:
            return []
        wanted, names = tidy(sheet).casefold(), [tidy(name) for _, name in self._sheets]
        exact = [n for n, name in enumerate(names) if name.casefold() == wanted]
        if not exact and wanted in map(str, self.years):
            return []
        if asked := exact or [n for n, name in enumerate(names) if wanted in name.casefold()]:
            if panels := [panel for number in asked for panel in self._panels(number)]:
                return panels
            raise refuse(self.name, f'the sheet "{sheet}" holds no table', "Choose another")
        known = [*filter(None, names), *map(str, self.years)]
        remedy = did_you_mean(sheet, known, f"It has {listing(known)}" if known else "Leave it out")
        raise refuse(self.name, f'there is no sheet or year "{sheet}"', remedy)

    def _of_year(self, year: int | None) -> list[Panel]:
        panels = [
            panel
            for number, (_, sheet) in enumerate(self._sheets)
            if year in (_sole_year(sheet) or [year])
            for panel in self._panels(number)
            if year in (years_of(panel) or [year])
        ]
        asked = self._asked()
        if not any(map(_is_at_other_prices, asked)):
            panels = [panel for panel in panels if not _is_at_other_prices(panel)] or panels
        return sorted(
            panels,
            key=lambda panel: (
                panel not in asked,
                not years_of(panel),
                says(panel.grid.file_and_sheet[1], "side_table"),
            ),
        )

    def _panels(self, number: int) -> list[Panel]:
        if number not in self._read:
            document, sheet = self._sheets[number]
            try:
                self._read[number] = list(_panels_on(document, sheet, self._options))
            except InputError as error:
                # Among many sheets, one that cannot be read is seldom a table that is wanted.
                if isinstance(error, LimitError) or len(document.sheets) == 1:
                    raise
                self._read[number] = []
        return self._read[number]


def years_of(panel: Panel) -> set[int]:
    """By its column of years, or else by its sheet's name, or else by its titles."""
    keyed = [key.label for key in panel.keys if is_period(key.label)]
    if found := years_in(" ".join(keyed)) or _sole_year(panel.grid.file_and_sheet[1]):
        return found
    return set().union(*map(_sole_year, panel.titles))


def is_at_current_prices(panel: Panel) -> bool:
    return any(says(text, "current_prices") for text in _descriptions(panel))


def _is_at_other_prices(panel: Panel) -> bool:
    """The first text that names one price base decides, for a title may name them all."""
    for text in _descriptions(panel):
        if (other := says(text, "other_prices")) != says(text, "current_prices"):
            return other
    return False


def _descriptions(panel: Panel) -> list[str]:
    file, sheet = panel.grid.file_and_sheet
    return [*(key.label for key in panel.keys), sheet, *panel.titles[::-1], file.rpartition("/")[2]]


def _sole_year(text: str) -> set[int]:
    """A financial year counts as both of its years, and a series of years as none."""
    years = years_in(text)
    return years if years and max(years) - min(years) <= 1 else set()


def _panels_on(document: Document, sheet: str, options: Options) -> Iterator[Panel]:
    grid = document.grid(sheet)
    if min(grid.shape) < 2:
        return
    if (value := value_column(grid)) is not None:
        yield from long_panels(grid, value, options)
        return
    for block in Sheet(grid, options.decimal).blocks():
        for own in unstacked(block, options.filter):
            if (
                (panel := own.panel()).figures.any()
                or panel.faults
                or (panel.content == Content.AMBIGUOUS).any()
            ):
                yield panel
