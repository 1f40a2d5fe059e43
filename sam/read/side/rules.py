"""Reads the small tables that steer a balancing: reliabilities, targets and overrides."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from accounts.problems import Problems, did_you_mean, refuse
from sam.inputs.instructions import Instruction
from sam.read.cells.block import Located, spelling
from sam.read.cells.small_table import SmallTable

LABELS = ("table", "account", "row", "column", "region")
_NOTES = ("reason", "note", "notes", "source", "comment")


@dataclass(frozen=True)
class Form:
    figures: tuple[str, ...]
    required: tuple[str, ...] = ()


RELIABILITIES = Form(("reliability", "lower", "upper"))
TARGETS = Form(("value", "reliability"), ("value",))
OVERRIDES = Form(("value", "reliability"), ("row", "column", "value", "reason"))


def read_rules(small: SmallTable, form: Form) -> list[Instruction]:
    known, problems = (*LABELS, *form.figures, *_NOTES), Problems()
    if small.is_bare:
        if small.headings(known).keys().isdisjoint(form.figures):
            remedy = f"Start with a line of {', '.join(known)}"
            raise refuse(small.name, "it has no headings", remedy)
        return []
    headings = [name for name in small.headings(known) if name in known]
    table = small.columns([*headings, *form.required])
    _check_headings(table, known)
    texts = {name: table.labels(name) for name in headings}
    figures = {name: _figures(table, name, problems) for name in form.figures if name in headings}

    def where(line: int, heading: str) -> str:
        return table.where(line, heading if heading in headings else next(iter(headings)))

    rules = []
    for line in range(len(table.rows)):
        rule = Instruction(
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


def _check_headings(table: Located, known: tuple[str, ...]) -> None:
    """A column that is not read would make a rule hold more widely than is meant."""
    problems = Problems()
    for column in sorted(set(table.span.tolist()).difference(table.column.values())):
        heading, cell = spelling(table.header[column]), table.grid.where(table.header_row, column)
        if heading in known:
            problems.add(cell, f'the heading "{heading}" stands twice', "Remove one column")
        elif heading:
            remedy = did_you_mean(heading, known, f"Use {', '.join(known)}")
            problems.add(cell, f'the heading "{heading}" means nothing here', remedy)
        elif _says_something(table.grid.labels(table.rows, column).tolist()):
            problems.add(cell, "this column has no heading", f"Use one of {', '.join(known)}")
    problems.raise_any()


def _figures(table: Located, name: str, problems: Problems) -> np.ndarray:
    """A column's figures, with NaN for a blank. Only a reliability is a share of something."""
    texts = table.labels(name)
    endless = {"lower": -np.inf, "upper": np.inf}.get(name, np.nan)
    unbounded = np.array([text.lower() == "none" for text in texts]) & np.isinf(endless)
    optional = (texts == "") | unbounded
    values = table.figures(name, problems, percent=name == "reliability", optional=optional)
    if name != "value":  # A dash is read as zero, which would fix a cell or bound it.
        for line in np.flatnonzero(values == 0).tolist():
            if "0" not in texts[line]:
                fault = f'"{texts[line]}" may mean zero or nothing'
                problems.add(table.where(line, name), fault, "Write 0, or leave it blank")
    return np.where(unbounded, endless, values)


def _says_something(texts: list[str]) -> bool:
    """A column may be empty, or count the lines as the index of a DataFrame does."""
    return any(texts) and texts != list(map(str, range(len(texts))))
