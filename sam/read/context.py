"""What every reader of a project's sources shares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from accounts.national import FINAL_USERS
from accounts.problems import Problems, listing, refuse
from accounts.record import Record
from sam.project import units
from sam.project.settings import Project
from sam.project.sources import Block, Source
from sam.read.cells.block import spelling
from sam.read.cells.column import LabelColumn
from sam.read.cells.printed_totals import missed_totals
from sam.read.cells.records import Records, check_lines_differ, read_cells, read_records
from sam.read.cells.small_table import SmallTable
from sam.read.codes.concordances import Links, read_links
from sam.read.codes.labels import Vocabulary, lookup, recode, resolve
from sam.read.register import PLACES, Reading
from sam.read.store import Store
from sam.sources import SOURCES
from sam.sources.kind import Quantity, Shape

if TYPE_CHECKING:
    from sam.read.cells.suppressed import Estimation

STEP = "read"


class Context:
    """A project's files and concordances, and the problems and notes gathered in reading them."""

    def __init__(self, project: Project, store: Store) -> None:
        self.project, self.store, self.record = project, store, Record()
        self.problems = Problems()
        self._estimations: dict[str, Estimation | None] = {}
        self._estimated: list[tuple[str, Records]] = []
        self.readings: dict[tuple[str, int], Reading] = {}
        self.concordances: dict[str, Links] = {}
        for name, file in project.concordances.items():
            with self.problems.gathering():
                self.concordances[name] = read_links(self.table(file))

    def warn(self, *texts: str) -> None:
        for text in texts:
            self.record.warn(STEP, text)

    def table(self, block: Block) -> SmallTable:
        return SmallTable(self.store.grid(block), block, self.warn)

    def read(self, role: str) -> list[Records]:
        """The parts of one kind of source that can be read, in the project's unit and recoded."""
        parts = []
        for part, source in enumerate(self.project.sources.get(role, ())):
            with self.problems.gathering():
                known, raw = len(self.problems), self._read(role, source)
                needed = {n for r in source.map.values() for n in (*r.concordance, *r.covers)}
                if needed <= self.concordances.keys():
                    records = self._recode(raw)
                    self.readings[role, part] = Reading(
                        role, self.store.sheet(source), raw, records
                    )
                    sound = len(self.problems) == known
                    parts.append(records if sound else replace(records, sound=False))
        return parts

    def estimates(self) -> pd.DataFrame:
        """The estimate of each suppressed cell that was read, in the unit that its file prints."""
        lines = [
            (role, records.where(line), _labels(records, line), line["value"])
            for role, records in self._estimated
            for line in records.frame.to_dict("records")
        ]
        return pd.DataFrame(lines, columns=["source", "cell", "labels", "value"]).drop_duplicates()

    def resolve(
        self, parts: Sequence[Records], vocabularies: Mapping[str, Vocabulary | None]
    ) -> list[Records]:
        """Check labels against the classifications that are known. `None` is one that is not."""
        resolved = []
        for records in parts:
            for axis, vocabulary in vocabularies.items():
                if vocabulary is not None and axis in records.frame:
                    records = resolve(records, axis, vocabulary, self.problems)
            resolved.append(records)
        return resolved

    def settle(self, names: Sequence[str], vocabulary: Vocabulary, where: str) -> tuple[str, ...]:
        """The meanings of labels that the project file names."""
        found = {name: lookup(vocabulary.meanings)(name) for name in names}
        for name in (name for name, meaning in found.items() if meaning is None):
            fault, remedy = vocabulary.fault(name)
            self.problems.add(where, fault, remedy if remedy.endswith("?") else "Correct the list")
        return tuple(meaning for meaning in found.values() if meaning is not None)

    def forbid_negative(self, records: Records, lines: pd.DataFrame, what: str) -> None:
        """Where lines are pieces of one figure, it is their sum that counts."""
        negative = lines["value"].to_numpy() < 0
        if not negative.any():
            return
        if records.source.repeats == "sum":
            axes = [axis for axis in records.source.axes if axis in lines]
            negative &= lines.groupby(axes)["value"].transform("sum").to_numpy() < 0
        records.report(
            lines[negative],
            self.problems,
            lambda line: (f"{what} cannot be negative ({line['value']:g})", "Correct the figure"),
        )

    def check_parts_differ(self, parts: Sequence[Records], axes: list[str]) -> None:
        if len(parts) < 2:
            return
        lines = combined(parts)
        firsts = lines.groupby(axes)["part"].transform("min")
        for number, records in enumerate(parts):
            records.report(
                lines[(lines["part"] == number) & (firsts < number)].head(1),
                self.problems,
                lambda _: ("an earlier part of the source gives this cell too", "Leave one out"),
            )

    def _read(self, role: str, source: Source) -> Records:
        kind, factor = SOURCES[role], source.scale
        if kind.money is not False or units.is_key(source.unit):
            factor *= units.conversion(source.unit, self.project.unit)
        blank_is_zero = kind.shape is Shape.NATIONAL or role == "costs" or role.endswith("_bridge")
        grid, estimates = self.store.grid(source), self._estimate(role, source)
        quantity = _quantity(role, source)
        records = read_records(
            grid, source, factor, blank_is_zero, self.problems, quantity, estimates
        )
        self._check_repeats(records, is_flow=kind.shape is Shape.FLOW)
        self.warn(*records.table.warnings)
        if quantity in (Quantity.AMOUNT, Quantity.SHARE):
            national = self.project.national
            apart = (*FINAL_USERS, "output", "imports", *national.margins, *national.product_taxes)
            # A total of shares is that of the whole, and a partial source's takes in the rest.
            lenient = units.measure(source.unit) == "shares" or source.missing == "model"
            self.warn(*missed_totals(records, apart, lenient))
        return records

    def estimation(self, source: Source) -> "Estimation | None":
        """Of a source's suppressed cells. It is worked out once, for `map` has no part in it."""
        if (rule := source.suppressed) is None:
            return None
        from sam.read.cells.suppressed import estimate_suppressed

        for name in set(rule.subtotals.values()).difference(self.concordances):
            fault = f'its subtotals need the concordance "{name}", which cannot be read'
            raise refuse(source.file, fault, f"Add or correct [concordances.{name}]")
        if (key := source.model_dump_json(exclude={"map"})) not in self._estimations:
            cells = read_cells(self.store.grid(source), source)
            self._estimations[key] = estimate_suppressed(cells, rule, self.concordances)
        return self._estimations[key]

    def _estimate(self, role: str, source: Source) -> Records | None:
        if (found := self.estimation(source)) is None:
            return None
        self.record.assume(STEP, found.summary)
        self._estimated.append((role, found.estimates))
        return found.estimates

    def _recode(self, records: Records) -> Records:
        # Weights that differ by region are given for our regions, so those are recoded first.
        for axis in sorted(records.source.map, key=lambda axis: axis != "region"):
            rule = records.source.map[axis]
            present = set(map(spelling, records.labels(axis).labels))
            if idle := [label for label in rule.rename if spelling(label) not in present]:
                self.record.warn(STEP, f"{records.grid.name} has no {listing(idle)} to rename.")
            if axis in PLACES:
                self._note_mergers(records, rule.rename, present)
            records = recode(records, axis, rule, self.concordances, self.problems)
        summed = list(records.source.sum)
        return records.with_frame(records.frame.drop(columns=summed)) if summed else records

    def _note_mergers(self, records: Records, rename: Mapping[str, str], present: set[str]) -> None:
        """Say where a place is renamed to another that has figures of its own."""
        unrenamed = present.difference(map(spelling, rename))
        for old, new in rename.items():
            if spelling(old) in present and spelling(new) in unrenamed:
                place = old or "the place with a blank label"
                self.record.assume(STEP, f"In {records.grid.name}, {place} is merged into {new}.")

    def _check_repeats(self, records: Records, is_flow: bool) -> None:
        """The same labels on two lines are added up on request or in a long flow file."""
        source = records.source
        add_up = source.repeats == "sum" or (is_flow and source.value is not None)
        repeats = check_lines_differ(records, self.problems, add_up)
        if add_up and len(repeats):
            first = records.where(repeats.iloc[0])
            what = "a route" if is_flow else "an earlier one"
            text = f"{len(repeats):,} lines repeat {what} and are added to it, from {first} on."
            self.record.assume(STEP, text)


def _quantity(role: str, source: Source) -> Quantity:
    """Percentages are read in a key, and where a scale turns them into amounts."""
    kind = SOURCES[role]
    if kind.quantity:
        return kind.quantity
    is_key = source.unit is None and kind.money is False and role != "population"
    shares = is_key or units.measure(source.unit) == "shares" or abs(source.scale) > 1
    return Quantity.SHARE if shares else Quantity.AMOUNT


def _labels(records: Records, line: Mapping[str, Any]) -> str:
    return "; ".join(f"{axis} = {line[axis]}" for axis in records.source.axes)


def combined(parts: Sequence[Records]) -> pd.DataFrame:
    """The lines of all parts of a source, with the number of each line's part."""
    frames = [records.frame.assign(part=number) for number, records in enumerate(parts)]
    return pd.concat(frames, ignore_index=True) if len(frames) != 1 else frames[0]


def labels_of(parts: Sequence[Records], axis: str) -> LabelColumn:
    """One axis of the lines of all parts of a source."""
    return LabelColumn.joined([records.labels(axis) for records in parts])


def locate(parts: Sequence[Records], axis: str | None = None, **labels: str) -> str:
    """The first cell with these labels, or its label on `axis`. Failing that, the first file."""
    for records in parts:
        lines = records.frame
        for dim, label in labels.items():
            lines = lines[lines[dim] == label]
        if len(lines):
            return records.where(lines.iloc[0], axis)
    return parts[0].grid.name
