"""An explanation as text, as HTML and as plain data."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any, NamedTuple

from accounts import gdp
from accounts.problems import amount
from accounts.specs import ENDS
from sam.analyse.explanation.steps import SourceCell, Step
from sam.analyse.names import Names
from sam.report.intervals import sentence
from sam.report.plain import paragraph
from sam.report.text import figure
from sam.result.draws import Interval

MOST_STEPS, MOST_CELLS = 4, 3
"""How many terms of a long sum of like terms are printed, and how many source cells of a step."""

_FITTED = "* has no closed form: it comes out of an iteration, a cap or a programme."


_IN_WORDS = {
    "labour_demand": "pay at the workplace",
    "labour_market": "the labour market",
    "labour_supply": "pay at home",
    "surplus_demand": "surplus at the workplace",
    "surplus_market": "the market for surplus",
    "surplus_supply": "surplus at home",
    "product_tax": "taxes on products",
    "production_tax": "other taxes on production",
    "activity": "industries",
    "household": "households",
    "firm": "firms",
    "rest_of_world": "the rest of the world",
    "in_commuters": "commuters from elsewhere",
    "out_commuters": "commuters to elsewhere",
    **gdp.MEASURES,
}
"""Other names in the code read well with spaces for underscores."""

_PARTIES = re.compile(r"(?:receipts|payments) of [a-z_, ]+")
_FIRST_NAME = re.compile(r"^[a-z_]+(?=$| of |, | \()")


class _Line(NamedTuple):
    depth: int
    operator: str
    text: str
    value: str = ""


@dataclass(frozen=True, repr=False)
class Explanation:
    """Where a figure of a result comes from."""

    root: Step
    """The figure itself, with everything below it."""

    unit: str | None
    confidential: bool = False
    _remark: str = ""
    interval: Interval | None = None
    """Of a figure of the bridge, if the result has draws."""

    _causes: tuple[str, ...] = ()
    _names: Names = field(default_factory=Names)

    @property
    def value(self) -> float:
        return self.root.value

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.root.steps

    @property
    def reached(self) -> bool:
        """Whether all arithmetic, at every depth, leads to the figures that are stored."""
        return all(step.reached for step in self.root.walk())

    def to_dict(self) -> dict[str, Any]:
        """What `explain --json` prints."""
        about: dict[str, Any] = {
            "unit": self.unit,
            "reached": self.reached,
            "confidential": self.confidential,
        }
        if self.interval:
            about["interval"] = self.interval._asdict() | {"grade": self.interval.grade}
        return about | asdict(self.root)

    def __repr__(self) -> str:
        lines = list(_lines(self.root, self._names))
        width = max((len(line.value) for line in lines), default=0)
        printed = [
            f"{line.value:>{width}}  {'    ' * line.depth}{line.operator:<1} {line.text}"
            for line in lines
        ]
        notes = [line for note in self._notes() for line in paragraph(note)]
        return "\n".join([self._title(), *[""] * bool(printed), *printed, "", *notes])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><td style="text-align:left;padding-left:{1.5 * line.depth + 0.5}em">'
            f"{escape(line.operator)} {escape(line.text)}</td>"
            f'<td style="text-align:right">{line.value}</td></tr>'
            for line in _lines(self.root, self._names)
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self._notes())
        title = f'<caption style="text-align:left"><b>{escape(self._title())}</b></caption>'
        return f"<div><table>{title}<tbody>{rows}</tbody></table><ul>{notes}</ul></div>"

    def _title(self) -> str:
        text = _text(self.root, self._names)
        return f"{text[:1].upper()}{text[1:]}: {amount(self.value)} {self.unit or ''}".rstrip()

    def _notes(self) -> Iterator[str]:
        if self.confidential:
            yield "The result has confidential figures, which these steps may show."
        if self.interval:
            yield sentence(self.interval)
        yield from self._causes
        if self._remark:
            yield self._remark
        every = list(self.root.walk())
        for step in {step.table: step for step in every if step.method}.values():
            files = f" It draws on {', '.join(step.files)}." if step.files else ""
            yield f"{_in_words(step.table)}: {step.method}{files}"
        if not self.steps:
            yield "No table has a cell here."
        if any(step.fitted for step in every):
            yield _FITTED
        for step in (step for step in every if not step.reached):
            yield (
                f"The steps do NOT lead to the stored value of {step.text}: they give "
                f"{figure(step.worked_out)}, not {figure(step.value)}."
            )


def _lines(
    parent: Step, names: Names, depth: int = 0, known: dict[str, str] | None = None
) -> Iterator[_Line]:
    """A label is printed where it first appears on the way down."""
    known, steps = known or {}, parent.steps
    alike = len({(step.table, tuple(step.labels), step.operator) for step in steps}) == 1
    is_long = alike and bool(steps[0].labels) and len(steps) > MOST_STEPS + 2
    for position, step in enumerate(steps[:MOST_STEPS] if is_long else steps):
        fresh = ", ".join(
            f"{axis} {names.coded('region' if axis in ENDS else axis, own)}"
            for axis, own in step.labels.items()
            if own and own not in known.values()
        )
        details = "; ".join(filter(None, (fresh, step.status)))
        text = _text(step, names) + "*" * step.fitted + (f" ({details})" if details else "")
        operator = (
            ""
            if step.operator == "min" or (not position and step.operator == "+")
            else step.operator
        )
        yield _Line(depth, operator, text, amount(step.value))
        for cell in step.cells[:MOST_CELLS]:
            yield _Line(depth + 1, "", _quoted(cell, step.read))
        if step.cell_count > MOST_CELLS:
            yield _Line(depth + 1, "", f"and {step.cell_count - MOST_CELLS:,} more source cells")
        if not (is_long and position):
            yield from _lines(step, names, depth + 1, known | step.labels)
    if is_long:
        rest = steps[MOST_STEPS:]
        total = amount(sum(step.value for step in rest))
        yield _Line(depth, rest[0].operator, f"{len(rest):,} more like these", total)


def _text(step: Step, names: Names) -> str:
    """In words and names. A term of a sum over an axis is called after its label."""
    for axis, own in step.labels.items():
        if step.text == f"for {axis} {own}":
            return f"for {axis} {names.coded('region' if axis in ENDS else axis, own)}"
    if _PARTIES.fullmatch(step.text):
        return re.sub(r"\w+", lambda name: _in_words(name[0]), step.text)
    text = step.text.replace(step.table, _in_words(step.table)) if step.table else step.text
    return names.in_text(_FIRST_NAME.sub(lambda name: _in_words(name[0]), text))


def _in_words(name: str) -> str:
    return _IN_WORDS.get(name) or name.replace("_", " ").replace("npish", "NPISH")


def _quoted(cell: SourceCell, read: bool) -> str:
    place = ", ".join(filter(None, (cell.file, cell.sheet, cell.cell)))
    return f"{'read from' if read else 'based on'} {place}: {cell.text} ({cell.labels})"
