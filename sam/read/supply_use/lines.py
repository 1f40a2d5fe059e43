"""Gives each row and column of a pair its meaning and its name.

Products are the rows, and industries the columns, that both tables have. So an industry may be
called "Central government" and a product "P51". Other lines go by their codes and words, and
failing those by where they lie.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from accounts.classifications import are_codes, scopes
from accounts.classifications.revisions import likeliest
from accounts.problems import refuse
from sam.read.supply_use.panels import Panel, match
from sam.read.supply_use.vocabulary import MEMO, Axis, Heading, Meaning, meaning_of
from validation.supply_use import PairKind

_NAMES = {
    "adjustment/cif": "cif/fob adjustment",
    "adjustment/abroad": "residents' purchases abroad",
    "adjustment/visitors": "non-residents' purchases",
}
"""The two tables word these rows differently, and each is one account."""

_SPLIT_BY = {
    Axis.SUPPLY_COLUMNS: ((PairKind.TAX, PairKind.MARGIN), (PairKind.IMPORTS, PairKind.INDUSTRY)),
    Axis.USE_COLUMNS: (("final_use/P5",), ("final_use/P3/",)),
}
"""The paths of groups of columns, and those that the headings within them seem to have."""

_MOST_ALIKE = 8
_CODE = re.compile(r"(CPA_)?[A-U](\d\d\S*)?")


@dataclass(frozen=True)
class Line:
    name: str
    meaning: Meaning
    guessed: bool = False
    """Whether only its place told what it is."""

    standard: bool = False
    """Whether it is one of a list of products or industries that are surely NACE or CPA codes."""

    @property
    def is_member(self) -> bool:
        """Whether it is a product or an industry that both tables have."""
        return (
            self.meaning.part in (PairKind.PRODUCT, PairKind.INDUSTRY) and "/" in self.meaning.path
        )


def meanings(panel: Panel, axis: Axis) -> list[Meaning | None]:
    """What the headings say by themselves."""
    headings = _telling(panel.rows if axis.is_rows else panel.columns)
    said = [meaning_of(heading, axis) if heading else None for heading in headings]
    return said if axis.is_rows else _under_groups(said, headings, panel.groups, axis)


def _under_groups(
    said: list[Meaning | None], headings: Sequence[Heading], groups: Sequence[Heading], axis: Axis
) -> list[Meaning | None]:
    """Under "Investment", "Households" is no consumption. Under "Taxes", "Imports" is a tax.

    No cell shows where a group ends, so it is taken to end at a column with a meaning of its own.
    """
    outer, inner = _SPLIT_BY[axis]
    found, current, is_open = list(said), "", False
    for n, (heading, group) in enumerate(zip(headings, groups, strict=True)):
        path = _path_of_group(group[:-1], axis)
        current, is_open = path, is_open or path != current
        own = meaning_of(heading[-1:], axis) if heading else None
        if own and own.path.startswith(inner) and not own.coded:
            if is_open and path.startswith(outer):
                found[n] = Meaning(path, own.total)
        elif own and own.path:
            is_open = False
    return found


def _telling(headings: Sequence[Heading]) -> list[Heading]:
    """Without what heads many lines alike, or numbers them in a series such as P1, P2, P3, P4."""
    uses = Counter(text for heading in headings for text in heading)
    series = {letter for letter in "BDKP" if all(f"{letter}{n}" in uses for n in range(1, 5))}
    idle = {
        text
        for text, count in uses.items()
        if count > _MOST_ALIKE or (text[0] in series and text[1:].isdigit())
    }
    return [tuple(text for text in heading if text not in idle) for heading in headings]


def name_lines(supply: Panel, use: Panel, apart: Collection[str] = ()) -> dict[Axis, list[Line]]:
    """`apart` names the products and industries that take in no other, whatever their codes."""
    lines: dict[Axis, list[Line]] = {}
    for part, axes, headings in (
        (PairKind.PRODUCT, (Axis.SUPPLY_ROWS, Axis.USE_ROWS), (supply.rows, use.rows)),
        (PairKind.INDUSTRY, (Axis.SUPPLY_COLUMNS, Axis.USE_COLUMNS), (supply.columns, use.columns)),
    ):
        said = meanings(supply, axes[0]), meanings(use, axes[1])
        shared = {
            first: second
            for first, second in sorted(match(*headings).items())
            if not _is_special(said[0][first], said[1][second])
        }
        members = _members(part, [headings[0][line] for line in shared], apart)
        lines[axes[0]] = _complete(supply, axes[0], dict(zip(shared, members, strict=True)))
        if not shared and part is PairKind.INDUSTRY:
            shared = dict(enumerate(_leading(use, lines[Axis.USE_ROWS], said[1])))
            members = _members(part, [use.columns[line] for line in shared.values()], apart)
        lines[axes[1]] = _complete(use, axes[1], dict(zip(shared.values(), members, strict=True)))
    if use.ordered:
        lines[Axis.USE_ROWS] = _closed_by_output(lines[Axis.USE_ROWS])
    if (column := _output_of_industries(supply, use, lines)) is not None:
        columns = lines[Axis.SUPPLY_COLUMNS]
        columns[column] = replace(columns[column], meaning=Meaning(MEMO))
    return lines


def _output_of_industries(supply: Panel, use: Panel, lines: dict[Axis, list[Line]]) -> int | None:
    """Of two columns of output, the one that repeats the use table's row of industries' output."""

    def at(axis: Axis, path: str) -> list[int]:
        return [n for n, line in enumerate(lines[axis]) if line.meaning.path == path]

    outputs, row = at(Axis.SUPPLY_COLUMNS, PairKind.INDUSTRY), at(Axis.USE_ROWS, PairKind.OUTPUT)
    products, industries = (
        [n for n, line in enumerate(lines[axis]) if line.is_member]
        for axis in (Axis.SUPPLY_ROWS, Axis.USE_COLUMNS)
    )
    if len(outputs) < 2 or not row or len(products) != len(industries):
        return None
    agree = np.isclose(supply.values[np.ix_(products, outputs)].T, use.values[row[0], industries])
    return outputs[agree.sum(axis=1).argmax()] if agree.mean(axis=1).max() > 0.5 else None


def _closed_by_output(rows: list[Line]) -> list[Line]:
    """Once pay and the rest have led up to output, what follows are memoranda."""
    paths = [row.meaning.path for row in rows]
    end = paths.index(PairKind.OUTPUT) if PairKind.OUTPUT in paths else len(rows)
    closed = any(path.startswith("value_added/D1") for path in paths[:end])
    notes = (
        (PairKind.TAX, PairKind.IMPORTS, PairKind.VALUE_ADDED, None)
        if closed
        else (PairKind.IMPORTS,)
    )
    return [
        Line(row.name, Meaning(MEMO)) if n > end and row.meaning.part in notes else row
        for n, row in enumerate(rows)
    ]


def _is_special(in_supply: Meaning | None, in_use: Meaning | None) -> bool:
    """Whether a line that both tables have is still no product or industry."""
    if in_supply is None or in_use is None:
        return False
    if in_supply.total or in_use.total or in_supply.part is PairKind.ADJUSTMENT:
        return True
    return in_use.path == MEMO and (in_supply.part is PairKind.TAX or in_supply.path == MEMO)


def _leading(use: Panel, lines: Sequence[Line], said: Sequence[Meaning | None]) -> list[int]:
    """The industries of a use table alone: columns with value added, or that precede final uses."""
    rows = [line.meaning.part is PairKind.VALUE_ADDED for line in lines]
    unknown = [column for column, meaning in enumerate(said) if meaning is None]
    earns = np.nan_to_num(use.values[rows]).any(axis=0)
    last = max((c for c in unknown if earns[c] or not any(rows)), default=-1)
    return [
        column
        for column, meaning in enumerate(said)
        if (column <= last if meaning is None else earns[column] and not meaning.total)
    ]


def _members(part: PairKind, headings: Sequence[Heading], apart: Collection[str]) -> list[Line]:
    """Each goes by its code or else its name, and lies below the codes that take it in."""
    uses = Counter(text for heading in headings for text in heading)
    own = [
        [text for text in heading if uses[text] == 1] or [" ".join(heading)] for heading in headings
    ]
    names = [next((t for t in texts if re.search(r"\d", t[:6])), texts[0]) for texts in own]
    holders, standard = _holders(names), are_codes(names, likeliest(names))
    freed = {n for n, name in enumerate(names) if f"{part} {name}" in apart}
    lines = []
    for n, name in enumerate(names):
        path = "/".join([part, *(str(above) for above in holders[n] if above not in freed), str(n)])
        # A project would read a standard code as taking in the others, so its name says otherwise.
        if standard and n in freed:
            beside = (other for other, above in zip(names, holders, strict=True) if n in above)
            name = f"{name} without {' and '.join(beside)}"
        lines.append(Line(f"{part} {name}", Meaning(path, coded=True), standard=standard))
    return lines


def _holders(codes: Sequence[str]) -> list[list[int]]:
    """For each of some NACE or CPA codes, those that take it in, widest first."""
    known = scopes(codes, likeliest(codes))
    if len(known) <= len(codes) / 2:
        return [[] for _ in codes]
    widest_first = sorted(known, key=lambda code: -len(known[code]))
    return [
        [
            codes.index(other)
            for other in widest_first
            if code in known and known[code] < known[other]
        ]
        for code in codes
    ]


def _complete(panel: Panel, axis: Axis, members: dict[int, Line]) -> list[Line]:
    is_row = axis.is_rows
    headings, said = panel.rows if is_row else panel.columns, meanings(panel, axis)
    part = PairKind.PRODUCT if is_row else PairKind.INDUSTRY
    first, last = min(members, default=0), max(members, default=-1)
    last_known = max((n for n, m in enumerate(said) if m and m.path != MEMO), default=-1)
    figures = np.nan_to_num(panel.values if is_row else panel.values.T).any(axis=1)
    lines = []
    for n, (heading, meaning) in enumerate(zip(headings, said, strict=True)):
        name = _name(heading, meaning, axis) or f"without a heading ({n + 1})"
        among = first < n < last if panel.ordered else bool(_CODE.fullmatch(name))
        if n in members:
            line = members[n]
        elif meaning is not None:
            line = Line(_NAMES.get(meaning.path, name), meaning)
        elif not figures[n]:
            line = Line(name, Meaning(MEMO))
        elif among or (panel.ordered and members and n < first):
            line = Line(f"{part} {name}", Meaning(f"{part}/alone {n}"), guessed=True)
        elif not is_row and (path := _path_of_group(panel.groups[n], axis)):
            line = Line(name, Meaning(path), guessed=True)
        elif axis is Axis.USE_COLUMNS:
            line = Line(name, Meaning(PairKind.FINAL_USE), guessed=True)
        elif axis is Axis.USE_ROWS and panel.ordered and n < last_known:
            line = Line(name, Meaning(f"{PairKind.VALUE_ADDED}/other {n}"), guessed=True)
        elif is_row:
            line = Line(name, Meaning(MEMO))
        else:
            fault = f'the column "{name}" is not in the use table, nor known by its words'
            remedy = (
                "Head an industry alike in both tables, and any other column with its ESA code, "
                "such as P1, P7, OTTM or D21X31"
            )
            raise refuse(panel.name, fault, remedy)
        lines.append(line)
    return lines


def _path_of_group(headings: Heading, axis: Axis) -> str:
    """Such as that of "Imports", for a column that says no more than "Services"."""
    meaning = meaning_of(headings, axis) if headings else None
    return meaning.path if meaning and meaning.part not in (None, PairKind.INDUSTRY) else ""


def _name(heading: Heading, meaning: Meaning | None, axis: Axis) -> str:
    """The text that carries the meaning, without the headings of the group above it."""
    paths = {text: own.path for text in heading if (own := meaning_of((text,), axis))}
    telling = [text for text, path in paths.items() if meaning and path == meaning.path]
    worded = [
        text for text in heading if " " in text and (text == heading[-1] or text not in paths)
    ]
    return max(telling + worded[-1:], key=len) if telling else " ".join(heading)
