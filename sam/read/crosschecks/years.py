"""Whether a source is of the project's year."""

from collections.abc import Iterator

from accounts.problems import listing
from sam.read.cells.words import is_period, mentions, years_in
from sam.read.crosschecks.known import Known
from sam.read.register import Reading


def year_agrees(reading: Reading, known: Known) -> Iterator[str]:
    source, project = reading.raw.source, known.project
    wanted = source.year or project.year
    if wanted is None or any(d.nearest_year and d.file == source.file for d in project.downloads):
        return
    for sign, years in _signs(reading):
        if years and wanted not in years:
            whose = "the source" if source.year else "the project"
            yield (
                f"{reading.raw.grid.name} seems to be of {listing(map(str, sorted(years)))}, by "
                f"{sign}, but {whose} is of {wanted}. Read the figures of {wanted}, or set "
                f"year = {max(years)} under [sources.{reading.role}] if these stand in for them."
            )
            return


def _signs(reading: Reading) -> Iterator[tuple[str, set[int]]]:
    """Whatever tells the year of the figures that are read, and the years that it tells."""
    records = reading.raw
    table, source = records.table, records.source
    yield "the sheet's name", years_in(reading.sheet)
    if source.value is not None:
        heading = table.header[table.column[source.value]]
        yield f'the heading "{heading}"', years_in(heading)
    if source.columns in source.sum:
        yield "its headings", _periods({table.header[c] for c in records.frame["column"].unique()})
    rows, filters = records.frame["row"].unique(), [table.column[name] for name in source.filter]
    for column in (column for column, heading in enumerate(table.header) if heading):
        heading = table.header[column]
        # A code may look like a year, but then not all the codes of its column do.
        if mentions(heading, "year") or (
            column in filters and _periods(set(table.grid.labels(table.unfiltered, column)))
        ):
            yield f'the column "{heading}"', _periods(set(table.grid.labels(rows, column)))


def _periods(labels: set[str]) -> set[int]:
    """The years of some labels, if all are years or parts of one."""
    labels = labels - {""}
    return set().union(*map(years_in, labels)) if all(map(is_period, labels)) else set()
