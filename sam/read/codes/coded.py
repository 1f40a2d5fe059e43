"""A first look at one axis of a source, to work out which of its codes to read, and as what."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from accounts.classifications.overlaps import Scopes, separate
from accounts.problems import InputError, Problems, amount, listing
from geography.vintages import compose
from sam.project.sources import Recode, Source
from sam.read.cells.block import heading_rows, spelling
from sam.read.cells.column import first_lines, group_numbers, sums_by
from sam.read.cells.records import Records, read_cells, read_records
from sam.read.codes.labels import DerivedRecode, lookup
from sam.read.context import STEP, Context, locate
from sam.sources.kind import Quantity
from validation.precision import printed_steps, rounding_allowance

Shares = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class CodedAxis:
    """The figures of a source by the labels of one axis, after `rename`."""

    context: Context
    role: str
    part: int
    axis: str
    records: Records
    """As the file has them, with NaN for every figure that is absent."""

    shares: Shares
    """The part of each of the file's labels that goes to each label of `figures`."""

    figures: pd.DataFrame
    """A column for each label, and a line for each combination of labels on the other axes."""

    @property
    def rule(self) -> Recode:
        return self.records.source.map.get(self.axis, Recode())

    @property
    def labels(self) -> list[str]:
        return self.figures.columns.tolist()

    @cached_property
    def with_figures(self) -> frozenset[str]:
        """The labels that have a figure other than zero."""
        return frozenset(self.figures.columns[np.nan_to_num(self.figures.to_numpy()).any(axis=0)])

    @property
    def file(self) -> str:
        return self.records.grid.name

    @property
    def title(self) -> str:
        """The file's name, and what it prints down to its header."""
        grid, rows = self.records.grid, range(max(self.records.header_rows) + 1)
        return " ".join([grid.name, *(text for row in rows for text in grid.row(row))])

    def names(self) -> dict[str, str]:
        """What is printed in each label's first cell and next to it, even if it is left out."""
        cells = read_cells(self.records.grid, self.records.source)
        grid, names = cells.grid, {}
        for line in cells.frame.drop_duplicates(self.axis).to_dict("records"):
            if self.axis in cells.label_columns:
                at, texts = cells.label_columns[self.axis], grid.row(line["row"])
            else:
                at = heading_rows(grid, cells.header_rows)[line["column"]]
                texts = grid.labels(np.arange(grid.shape[0]), line["column"]).tolist()
            if label := self.rule.cut(line[self.axis]):
                names[label] = " ".join(texts[max(at - 1, 0) : at + 2])
        return names

    def where(self, label: str) -> str:
        printed = next((own for own, shares in self.shares.items() if label in shares), label)
        return locate([self.records], self.axis, **{self.axis: printed})

    def moved(self, steps: Shares) -> "CodedAxis":
        """With some labels shared out among others. One that goes to none is dropped."""
        shares = {printed: compose(own, steps) for printed, own in self.shares.items()}
        moves = [(x, *move) for x in self.labels for move in steps.get(x, {x: 1.0}).items()]
        labels, targets, parts = map(list, zip(*moves, strict=True)) if moves else ([], [], [])
        if labels and set(parts) == {1.0} and len(set(targets)) == len(targets):
            same = targets == labels == self.labels
            figures = self.figures if same else self.figures[labels].set_axis(targets, axis=1)
            return replace(self, shares=shares, figures=figures)
        terms = self.figures[labels].T.mul(parts, axis="index")
        figures = terms.groupby(np.array(targets, dtype=object), sort=False).sum(min_count=1).T
        return replace(self, shares=shares, figures=figures)

    def renamed(self, names: Mapping[str, str]) -> "CodedAxis":
        return self.moved({label: {name: 1.0} for label, name in names.items()})

    def without(self, labels: Sequence[str]) -> "CodedAxis":
        return self.moved({label: {} for label in labels})

    @cached_property
    def _step(self) -> float:
        """That of the labels still read: one file may round each country in its own way."""
        read = self.records.labels(self.axis).where(self.shares.get)
        steps = printed_steps(self.records.frame["value"].to_numpy(float)[read])
        return min(float(np.max(steps, initial=0)), 1.0)

    def allowance(self, terms: int) -> float:
        """The gap that rounding explains among so many of its figures."""
        return float(rounding_allowance(self._step, terms))

    def choose(self, scopes: Scopes, **options: Any) -> list[str]:
        """Those of the labels with scopes that count everything once. Conflicts are reported."""
        found = separate(scopes, self.figures[list(scopes)], self.allowance, **options)
        for label, other in found.crossings:
            fault = f'"{label}" and "{other}" overlap, and neither takes in the other'
            self.context.problems.add(self.where(label), fault, "List one of them under ignore")
        for gap in found.disagreements:
            outside = [x for x in found.kept if not scopes[x] <= scopes[gap.aggregate]]
            instead = [label for label in scopes if label in (gap.aggregate, *outside)]
            overruled = not options.get("must_cover") and self._nearer_total(instead, found.kept)
            found.kept = instead if overruled else found.kept
            self.context.record.warn(
                STEP,
                f'{self.where(gap.aggregate)}: "{gap.aggregate}" is {amount(gap.stated)}'
                f"{_for(gap.line)}, but its parts ({listing(gap.parts)}) sum to "
                f"{amount(gap.summed)}. They differ by more than rounding on {gap.lines:,} of "
                f"{len(self.figures):,} lines. "
                + (
                    "It is used, as the totals bear it out." if overruled else "The parts are used."
                ),
            )
        for label, line in found.holes:
            self.context.record.warn(
                STEP,
                f'{self.where(label)}: "{label}" has no figure{_for(line)}, although its parts '
                "have. It is read in their place, as they lack more of the other lines.",
            )
        return found.kept

    def _nearer_total(self, labels: list[str], others: list[str]) -> bool:
        """Whether some labels add up to the printed totals better than others do."""
        source = self.records.source
        only_total = self.rule.model_copy(update={"keep": ("total",), "ignore": ()})
        source = source.model_copy(update={"map": source.map | {self.axis: only_total}})
        if len(labels) < 2 or not (found := _look(self.context, source, self.axis)):
            return False
        total = found[1].iloc[:, 0]
        ours, theirs = ((total - self.figures[own].sum(axis="columns")) for own in (labels, others))
        return bool(ours.abs().sum() < theirs.abs().sum())

    def narrowed(self, scopes: Scopes, kept: Sequence[str]) -> "CodedAxis":
        """Without the labels that have scopes and were not kept, which a note names."""
        dropped = [label for label in scopes if label not in kept]
        if dropped:
            self.context.record.assume(
                STEP,
                f"In {self.file}, the {self.axis} codes {listing(dropped, 40)} overlap others "
                "and are left out, so that nothing is counted twice.",
            )
        return self.without(dropped)

    def settle(self, **derived: Any) -> None:
        """Have the source read with these labels from now on."""
        rule, project = self.rule, self.context.project
        read = {label: own for label, own in self.shares.items() if own}
        if not read:
            fault = f"none of its {self.axis} codes is the project's. It has {listing(self.shares)}"
            self.context.problems.add(self.file, fault, "Check the file and its filter")
            return
        dropped = [label for label in self.shares if label not in read]
        gone = set(map(spelling, dropped))
        settings = dict(rule) | {
            "ignore": (*rule.ignore, *dropped),
            "rename": {old: new for old, new in rule.rename.items() if spelling(old) not in gone},
            "shares": {label: own for label, own in read.items() if own != {label: 1.0}},
        }
        sources = list(project.sources[self.role])
        rules = sources[self.part].map | {
            self.axis: DerivedRecode.model_validate(settings | derived)
        }
        sources[self.part] = sources[self.part].model_copy(update={"map": rules})
        update = {"sources": project.sources | {self.role: tuple(sources)}}
        self.context.project = project.model_copy(update=update)


def _for(line: Hashable) -> str:
    labels = line if isinstance(line, tuple) else (line,)
    return f" for {', '.join(map(str, labels))}" if any(labels) else ""


def axes_of(context: Context, roles: Sequence[str]) -> Iterator[tuple[str, int, str, Recode]]:
    """The role, part, name and rule of every axis of some kinds of source."""
    for role in roles:
        for part, source in enumerate(context.project.sources.get(role, ())):
            for axis in source.axes:
                yield role, part, axis, source.map.get(axis, Recode())


def _look(context: Context, source: Source, axis: str) -> tuple[Records, pd.DataFrame] | None:
    """A source's records, and its figures with a column for each label of an axis."""
    lenient = source.model_copy(update={"missing": "model"})
    try:
        grid, found = context.store.grid(source), context.estimation(source)
        estimates = found.estimates if found else None
        records = read_records(grid, lenient, 1.0, False, Problems(), Quantity.RATE, estimates)
    except InputError:
        return None
    if records.frame.empty:
        return None
    others = {name: records.labels(name) for name in source.axes if name != axis}
    own, values = records.labels(axis), records.frame["value"].to_numpy()
    lines = group_numbers(others.values(), len(values))
    firsts = first_lines(lines)
    given = ~np.isnan(values)
    groups, cells = pd.factorize((lines.astype(np.int64) * len(own.labels) + own.codes)[given])
    figures = np.full((len(firsts), len(own.labels)), np.nan)
    figures.flat[cells] = sums_by(groups, values[given])
    order = np.lexsort([np.zeros(len(firsts)), *(c.codes[firsts] for c in others.values())][::-1])
    names = [column.take(firsts[order]).to_numpy() for column in others.values()]
    index = (
        pd.MultiIndex.from_arrays(names)
        if len(names) > 1
        else pd.Index(names[0] if names else [""], object)
    )
    return records, pd.DataFrame(figures[order], index, own.labels)


def look_at(context: Context, role: str, part: int, axis: str) -> CodedAxis | None:
    """`None` if the source cannot be read. Its faults are reported when it is read in earnest."""
    if not (found := _look(context, context.project.sources[role][part], axis)):
        return None
    records, figures = found
    labels = list(figures.columns)
    same = {label: {label: 1.0} for label in labels}
    coded = CodedAxis(context, role, part, axis, records, same, figures)
    renamed = lookup(coded.rule.rename)
    return coded.renamed({label: renamed(label) or label for label in labels})
