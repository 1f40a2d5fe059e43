"""How far each cell may move: reliabilities, bounds and manual adjustments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from accounts.problems import Problem as Fault
from accounts.problems import Problems, did_you_mean, refuse
from accounts.record import Override
from sam.balance.cells import Cells, ends_of
from sam.inputs.instructions import Instruction
from sam.solver.constraints import Constraints
from sam.solver.problem import Problem

DEFAULT = 0.1
Form = Literal["deviation", "variance"]

_BETWEEN_REGIONS = ("trade", "commuting", "shopping", "tourism", "tourism_modelled")
PRESETS: dict[str, dict[str, float]] = {
    "uniform": {},
    # The means of Table 2 in Paniccià and Rosignoli (2018). Where it tells goods from services,
    # the weaker serves for both. Saving and lending take that of a region's net imports.
    "paniccia_rosignoli": {
        "make": 0.15,
        **dict.fromkeys(("intermediate_use", "business_purchases"), 0.18),
        **dict.fromkeys(("factor_payments", "production_taxes"), 0.01),
        **dict.fromkeys(("product_taxes", "input_taxes", "final_taxes", "export_taxes"), 0.03),
        **dict.fromkeys(("household_demand", "tourist_demand"), 0.06),
        **dict.fromkeys(("investment", "capital_formation"), 0.08),
        **dict.fromkeys(("exports", "exported_output"), 0.17),
        **dict.fromkeys(("imports", "re_exports"), 0.32),
        **dict.fromkeys(_BETWEEN_REGIONS, 1.18),
        **dict.fromkeys(("saving", "net_borrowing"), 1.0),
    },
}
INVENTORIES = 0.78


def deviation(values: np.ndarray, reliability: np.ndarray | float, form: Form) -> np.ndarray:
    """Equation 52, read as giving the standard deviation, or as printed, the variance."""
    if form not in ("deviation", "variance"):
        raise refuse("--proportional", f'"{form}" is no choice', "Give deviation or variance")
    product = np.abs(values, dtype=float)
    with np.errstate(invalid="ignore"):
        product *= reliability
        return np.sqrt(product) if form == "variance" else product


class Freedom:
    """Gathers what is said about some cells, each statement overriding those before it.

    A rule that names none of them is an error. If they are only a `piece` of all the cells, it is
    listed in `idle` instead.
    """

    def __init__(self, cells: Cells, base: float | str = DEFAULT, piece: bool = False) -> None:
        if not isinstance(base, str) and not 0 <= base < np.inf:
            raise refuse("--reliability", f"{base} is not a reliability", "Give zero or more")
        self.cells = cells
        self.reliability = np.full(len(cells), DEFAULT if isinstance(base, str) else float(base))
        self.lower: np.ndarray | None = None
        self.upper: np.ndarray | None = None
        self.overrides: list[Override] = []
        self.idle: list[Fault] = []
        self._piece = piece
        if isinstance(base, str):
            self._preset(base)

    def _preset(self, name: str) -> None:
        if name not in PRESETS:
            remedy = did_you_mean(name, PRESETS, f"Give a number, or one of {', '.join(PRESETS)}")
            raise refuse("--reliability", f'there is no preset "{name}"', remedy)
        if not PRESETS[name]:
            return
        cells = self.cells
        if not cells.accounts.typed:
            raise refuse("--reliability", "the preset needs to know the kinds", "Add --mapping")
        self.by_table(PRESETS[name])
        stocks = cells.accounts.of_kind("capital") & (cells.accounts.item == "inventories")
        self.reliability[stocks[cells.payers] | stocks[cells.receivers]] = INVENTORIES

    def by_table(self, reliabilities: Mapping[str, float]) -> None:
        tables = self.cells.tables
        stated = np.array([reliabilities.get(name, np.nan) for name in tables.categories])
        for code in np.flatnonzero(~np.isnan(stated)).tolist():
            np.copyto(self.reliability, stated[code], where=tables.codes == code)

    def bound(self, cells: np.ndarray, lower: float | None, upper: float | None) -> None:
        if lower is not None:
            self.lower = np.where(cells, lower, np.nan if self.lower is None else self.lower)
        if upper is not None:
            self.upper = np.where(cells, upper, np.nan if self.upper is None else self.upper)

    def follow(self, rules: Sequence[Instruction]) -> None:
        """A rule that names only a region is that region's factor on all the others."""
        problems, factors = Problems(), np.ones(len(self.cells) if rules else 0)
        for rule in rules:
            with problems.gathering():
                chosen = self.cells.chosen_by(rule)
                if not chosen.any():
                    self._idle(rule.where(""), "it names no cell that has a value", "Remove it")
                    continue
                if "reliability" in rule.figures:
                    own = factors if rule.labels.keys() == {"region"} else self.reliability
                    own[chosen] = rule.figures["reliability"]
                self.bound(chosen, rule.figures.get("lower"), rule.figures.get("upper"))
        problems.raise_any()
        if rules:
            self.reliability *= factors

    def override(self, rules: Sequence[Instruction]) -> None:
        """Set cells to new values, at which they stay unless a rule gives them a reliability.

        Where several cells of tables make up one of the SAM, they are scaled together.
        """
        problems, seen = Problems(), np.zeros(0, dtype=int)
        for rule in rules:
            with problems.gathering():
                row, column = self.cells.accounts.labels[[*ends_of(rule, self.cells.accounts)]]
                if not (chosen := np.flatnonzero(self.cells.chosen_by(rule))).size:
                    remedy = "Correct its labels; in a build, first add the flow to a source"
                    self._idle(rule.where("row"), "no table has such a cell", remedy)
                    continue
                if np.isin(chosen, seen).any():
                    raise refuse(rule.where("row"), "this cell is set twice", "Remove one line")
                seen = np.append(seen, chosen)
                cells, after = self.cells, rule.figures["value"]
                values, before = cells.values.copy(), float(cells.values[chosen].sum())
                values[chosen] = after * (values[chosen] / before if before else 1 / len(chosen))
                self.cells = replace(cells, values=values)
                self.reliability[chosen] = rule.figures.get("reliability", 0.0)
                self.overrides.append(Override(row, column, before, after, rule.reason))
        problems.raise_any()

    def _idle(self, where: str, fault: str, remedy: str) -> None:
        if not self._piece:
            raise refuse(where, fault, remedy)
        self.idle.append(Fault(where, fault, remedy))

    def problem(
        self, form: Form, *more: Constraints, families: np.ndarray | None = None
    ) -> Problem:
        """To balance every account, and meet some more constraints."""
        cells = self.cells
        deviations = deviation(cells.values, self.reliability, form)
        constraints = (cells.balances(), *more)
        return Problem(
            cells.values, deviations, constraints, cells.name, self.lower, self.upper, families
        )
