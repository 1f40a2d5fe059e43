"""Reads the small tables that steer a balancing: reliabilities, targets and overrides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from accounts.problems import Problems, did_you_mean, refuse
from sam.project.sources import Block
from sam.read.block import Located, spelling
from sam.read.grid import Grid
from sam.read.numbers import Content, read_numbers

LABELS = ("table", "account", "row", "column", "region")
_NOTES = ("reason", "note", "notes", "source", "comment")


@dataclass(frozen=True)
class Rule:
    """One line: which cells, and what is said of them. Whatever is blank is left out."""

    labels: Mapping[str, str]
    figures: Mapping[str, float]
    reason: str
    where: Callable[[str], str]
    """The line's cell under a heading, for a message."""


@dataclass(frozen=True)
class Form:
    figures: tuple[str, ...]
    required: tuple[str, ...] = ()


RELIABILITIES = Form(("reliability", "lower", "upper"))
TARGETS = Form(("value", "reliability"), ("value",))
OVERRIDES = Form(("value", "reliability"), ("row", "column", "value", "reason"))


def read_rules(grid: Grid, form: Form, block: Block | None = None) -> list[Rule]:
    block, problems = block or Block(file=grid.name), Problems()
    known = (*LABELS, *form.figures, *_NOTES)
    if len(lines := np.flatnonzero(grid.filled.any(axis=1))) == 1:
        if not {spelling(text) for text in grid.row(lines[0])} & set(form.figures):
            raise refuse(
                grid.name, "it has no headings", f"Start with a line of {', '.join(known)}"
            )
        return []
    first, headings = Located(grid, block, form.required), {}
    for column in first.span.tolist():
        heading, cell = spelling(first.header[column]), grid.where(first.header_row, column)
        if heading in headings:
            problems.add(cell, f'the heading "{heading}" stands twice', "Remove one column")
        elif heading in known:
            headings[heading] = column
        elif heading and column not in first.column.values():
            remedy = did_you_mean(heading, known, f"Use {', '.join(known)}")
            problems.add(cell, f'the heading "{heading}" means nothing here', remedy)
        elif not heading and _says_something(grid.labels(first.rows, column).tolist()):
            problems.add(cell, "this column has no heading", f"Use one of {', '.join(known)}")
    problems.raise_any()
    table = Located(grid, block, headings)
    texts = {name: table.labels(name) for name in headings}

    figures = {}
    for name in (name for name in form.figures if name in headings):
        numbers = read_numbers(grid, table.rows, table.column[name], block.decimal)
        endless = {"lower": -np.inf, "upper": np.inf}.get(name, np.nan)
        unbounded = np.array([text.lower() == "none" for text in texts[name]]) & np.isinf(endless)
        unusable = (numbers.content > Content.BLANK) & ~unbounded
        problems.add_many(numbers.problems(unusable, "Enter the figure"), int(unusable.sum()))
        if name != "value":  # A dash is read as zero, which would fix a cell or bound it.
            for line in np.flatnonzero(numbers.values == 0).tolist():
                if (text := texts[name][line]) and "0" not in text:
                    remedy = "Write 0, or leave it blank"
                    problems.add(
                        table.where(line, name), f'"{text}" may mean zero or nothing', remedy
                    )
        figures[name] = np.where(unbounded, endless, numbers.values)

    def where(line: int, heading: str) -> str:
        return table.where(line, heading if heading in headings else next(iter(headings)))

    rules = []
    for line in range(len(table.rows)):
        rule = Rule(
            {name: texts[name][line] for name in LABELS if name in texts and texts[name][line]},
            {name: float(own[line]) for name, own in figures.items() if not np.isnan(own[line])},
            texts["reason"][line] if "reason" in texts else "",
            partial(where, line),
        )
        for name in (name for name in form.required if not texts[name][line]):
            problems.add(rule.where(name), "it is blank", f"Give the {name}")
        if rule.figures.get("reliability", 0) < 0:
            problems.add(rule.where("reliability"), "it is negative", "Give zero or more")
        if not any(texts[name][line] for name in figures) and not form.required:
            problems.add(rule.where(""), "the line has no figure", f"Give its {form.figures[0]}")
        rules.append(rule)
    problems.raise_any()
    return rules


def _says_something(texts: list[str]) -> bool:
    """A column may be empty, or count the lines as the index of a DataFrame does."""
    return any(texts) and texts != list(map(str, range(len(texts))))
