"""Reads the formulas of a lineage for one cell, and quotes the source cells on the way."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from accounts.catalogue import TABLES
from accounts.lineage import Derivation, Formula
from accounts.sparse import SparseTable
from accounts.table import NOISE
from sam.analyse.explanation.sources import Sources
from sam.analyse.explanation.steps import Step, worked
from sam.result.result import Result

Labels = Mapping[str, str]
_NOTHING = Step("nothing", 0.0)
_SUM = "the sum of"
_TITLES = {"x": "the product of", "/": "the ratio of", "min": "the smaller of"}


def as_built(table: SparseTable) -> np.ndarray:
    """A table's values before overrides and balancing."""
    return table.values if table.before is None else table.before


class Reader:
    """`None` stands for zero throughout, so that terms which do not apply leave no trace."""

    def __init__(self, result: Result) -> None:
        self._lineage, self.sources = result.lineage, Sources(result.sources)
        self._tables = {**result.tables, **self._lineage.operands}
        self._found: dict[tuple[object, ...], np.ndarray] = {}
        self._open: list[tuple[str, Labels]] = []
        self._brief = False

    def find(self, name: str, labels: Labels) -> np.ndarray:
        """The positions of a figure's cells that have these labels, on the axes that it has."""
        table, found = self._tables[name], None
        key: tuple[object, ...] = (name,)
        for axis in (axis for axis in table.axes if axis in labels):
            key = (*key, axis, labels[axis])
            if key not in self._found:
                own, codes = table.axes[axis], table.codes[axis]
                code = own.index(labels[axis]) if labels[axis] in own else -1
                self._found[key] = (
                    np.flatnonzero(codes == code) if found is None else found[codes[found] == code]
                )
            found = self._found[key]
        return np.arange(len(table)) if found is None else found

    def figure(self, name: str, labels: Labels) -> Step | None:
        """A figure at some labels. If that is one cell, its own formula is followed too."""
        if (table := self._tables.get(name)) is None:
            return None
        found = self.find(name, labels)
        values = as_built(table)[found]
        if not values.any():
            return None
        own = self._lineage.derivations.get(name, Derivation())
        divided = {d.axis for d in self._lineage.divisions if d.table == name}
        at = {axis: labels[axis] for axis in table.axes if axis in labels}
        open_axes = [axis for axis in table.axes if axis not in at and axis not in divided]
        spread = [axis for axis in open_axes if np.ptp(table.codes[axis][found])]
        if not spread:
            at |= {axis: table.axes[axis][table.codes[axis][found[0]]] for axis in open_axes}
        text = f"{name}, summed over {' and '.join(spread)}" if spread else name
        step = Step(text, float(values.sum()), labels=at, fitted=own.fitted)
        if self._brief:
            return step
        step = self._quoting(step, own) if name not in TABLES else replace(step, table=name)
        if spread or own.formula is None or (name, at) in self._open:
            return step
        self._open.append((name, at))
        whole = {axis: label for axis, label in at.items() if axis not in divided}
        inner = self.read(own.formula, whole) or _NOTHING
        self._open.pop()
        return _resting_on(step, inner)

    def read(self, formula: Formula, labels: Labels) -> Step | None:
        operation, parts = formula.operation, formula.parts
        if operation == "figure":
            return self.figure(formula.names[0], labels)
        if operation in ("+", "-"):
            signs = [operation if position else "+" for position in range(len(parts))]
            terms = zip(signs, (self.read(part, labels) for part in parts), strict=True)
            return _sum([(sign, step) for sign, step in terms if step])
        if operation in ("x", "/"):
            if not (first := self.read(parts[0], labels)):
                return None
            second = self.read(parts[1], labels)
            return second and worked(_TITLES[operation], [first, second.applied(operation)])
        if operation == "min":
            first, second = (self.read(part, labels) or _NOTHING for part in parts)
            return worked(_TITLES[operation], [first, second.applied("min")])
        if operation == "over" and formula.names[0] not in labels:
            return self._over(parts[0], formula.names[0], labels)
        if not _applies(formula, labels):
            return None
        step = self.read(parts[0], bound(formula, labels))
        if operation == "exp":
            return worked("e to the power of", _terms(step or _NOTHING), "exp")
        return None if operation == "positive" and step and step.value < 0 else step

    def _over(self, formula: Formula, axis: str, labels: Labels) -> Step | None:
        """The terms by size. The largest is followed further, as an example of the others."""
        tables = (self._tables.get(name) for name in formula.named("figure"))
        along = next((t.axes[axis] for t in tables if t is not None and axis in t.axes), ())
        brief, self._brief = self._brief, True
        terms = {label: self.read(formula, {**labels, axis: label}) for label in along}
        self._brief = brief
        found = {label: step for label, step in terms.items() if step}
        order = sorted(found, key=lambda label: -abs(found[label].value))
        for label in order[:1]:
            found[label] = self.read(formula, {**labels, axis: label}) or _NOTHING
        steps = [
            replace(found[label], text=f"for {axis} {label}", labels={**labels, axis: label})
            for label in order
        ]
        return worked(_SUM, steps) if steps else None

    def _quoting(self, step: Step, derivation: Derivation) -> Step:
        wanted = (pair for own in derivation.sources for pair in _cited(own, step.labels))
        return self.sources.quote(step, wanted)


def _cited(source: Formula, labels: Labels) -> Iterator[tuple[str, Labels]]:
    if source.operation == "cells":
        yield source.names[0], labels
    for part in source.parts:
        yield from _cited(part, bound(source, labels))


def _applies(formula: Formula, labels: Labels) -> bool:
    if formula.operation in ("where", "unless"):
        inside = all(labels.get(axis) in own for axis, own in formula.labels.items())
        return inside == (formula.operation == "where")
    if formula.operation in ("same", "apart"):
        return (len({labels[axis] for axis in formula.names}) == 1) == (formula.operation == "same")
    return True


def bound(formula: Formula, labels: Labels) -> Labels:
    """The labels at which the formula inside this one is read."""
    pairs = ((axis, own[0]) for axis, own in formula.labels.items())
    match formula.operation:
        case "rename":
            return {**labels, **{axis: labels[other] for axis, other in pairs if other in labels}}
        case "pick":
            return {**labels, **dict(pairs)}
        case "across":
            return {axis: label for axis, label in labels.items() if axis not in formula.names}
        case _:
            return labels


def _terms(step: Step) -> tuple[Step, ...]:
    return step.steps if step.text == _SUM else (step,)


def _sum(terms: list[tuple[str, Step]]) -> Step | None:
    """Sums within sums are laid flat, and terms that are floating-point noise are left out."""
    steps = []
    for sign, term in terms:
        for step in _terms(term):
            steps.append(step.applied("+" if step.operator == sign else "-"))
    noise = 10 * NOISE * max((abs(step.value) for step in steps), default=0)
    steps = [step for step in steps if abs(step.value) > noise]
    if len(steps) == 1 and steps[0].operator == "+":
        return steps[0]
    return worked(_SUM, steps) if steps else None


def _resting_on(step: Step, inner: Step) -> Step:
    """A figure with the steps of its formula, which is not repeated if it says nothing new."""
    if inner.text in (_SUM, *_TITLES.values()):
        return replace(step, steps=inner.steps)
    if (
        not (inner.steps or step.cells or step.table)
        and inner.value == step.value
        and inner.text.startswith(step.text)
    ):
        return replace(inner, text=step.text)
    return replace(step, steps=(inner,))
