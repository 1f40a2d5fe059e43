"""Estimates suppressed cells: the most even figures that the printed totals and the bounds allow.

Every cell of the table counts, even one that the source then leaves out, for the totals take it in.

Printed figures use their rounding only if the totals cannot be met otherwise, and are always read
as printed. A total that is itself suppressed is estimated too. One with a missing part is not used,
unless the source has `missing = "zero"`.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, hstack

from accounts.problems import NoSolutionError, amount, did_you_mean, listing, refuse
from accounts.status import Status
from sam.formats.numbers import Content, read_numbers
from sam.project.partial import Suppression
from sam.read.cells.block import spelling
from sam.read.cells.records import PRINTED_TOTALS, Records
from sam.read.codes.concordances import Links
from sam.solver.constraints import Sums
from sam.solver.methods import solve
from sam.solver.problem import Problem
from validation.precision import printed_steps

_PRINTED, _PART, _TOTAL = 0.1, 1.0, 10.0
"""How freely each sort of figure moves. A suppressed total merely follows its parts."""

_ARITHMETIC = 1e-12
"""The share of a figure that adding it up may lose."""


@dataclass(frozen=True)
class Estimation:
    estimates: Records
    """A line for each cell that was estimated, labelled and in the unit that the file prints."""

    summary: str


def estimate_suppressed(
    cells: Records, rule: Suppression, concordances: Mapping[str, Links]
) -> Estimation | None:
    """Estimate those suppressed cells, among all of a table, that a total or a bound limits."""
    frame, grid, source = cells.frame, cells.grid, cells.source
    numbers = read_numbers(grid, frame["row"], frame["column"], source.decimal, percent=True)
    hidden = numbers.content == Content.SUPPRESSED
    if rule.marks:
        hidden |= np.isin(grid.labels(frame["row"], frame["column"]), rule.marks)
    if not hidden.any():
        return None
    printed = np.where(hidden, 0.0, np.nan_to_num(numbers.values))
    unknown = ~hidden & ~np.isin(numbers.content, (Content.NUMBER, Content.BLANK, Content.TEXT))
    unknown |= (numbers.content == Content.BLANK) & (source.missing == "model")

    terms = _terms(cells, rule, concordances)
    if source.missing != "zero":
        terms = terms[:, np.flatnonzero(unknown @ abs(terms) == 0)]
    limited = _limited(terms, hidden) | (rule.upper is not None)
    terms = terms[:, np.flatnonzero(~limited @ abs(terms) == 0)]
    hidden &= limited
    if not hidden.any():
        return None

    rounding = rule.rounding
    if rounding is None:
        rounding = min(float(np.max(printed_steps(printed), initial=0)), 1.0) / 2
    slack = rounding * ((numbers.content == Content.NUMBER) & ~hidden)
    try:
        values = _estimate(terms, printed, hidden, slack, _signed(cells, rule), rule)
    except NoSolutionError as error:
        totals = getattr(error, "constraints", None)
        raise _conflict(cells, terms, totals, printed, hidden, rule, rounding) from error

    lines = frame.assign(value=values, status=Status.SUPPRESSED)[hidden]
    helpful = hidden @ abs(terms) > 0
    gaps = np.abs(np.where(hidden, values, printed) @ terms)[helpful]
    text = (
        f"{hidden.sum():,} suppressed cells of {grid.name} are estimated, at "
        f"{amount(lines['value'].min().round(6))} to {amount(lines['value'].max().round(6))} each, "
        f"from {helpful.sum():,} totals."
    )
    if (worst := gaps.max(initial=0).round(6)) > 0:
        text += (
            f" They miss a total by {worst:.3g} at most, which printed figures that are off by "
            f"{amount(rounding)} or less explain."
        )
    if halfway := (hidden & (abs(terms).sum(axis=1) == 0)).sum():
        text += f" No total takes in {halfway:,} of them, which are put halfway between the bounds."
    return Estimation(cells.with_frame(lines), text)


def _terms(cells: Records, rule: Suppression, concordances: Mapping[str, Links]) -> csr_array:
    """By cell and total: 1 for each of the total's parts, and -1 for the cell that prints it."""
    axes = [axis for axis in cells.source.axes if axis not in cells.source.fixed]
    for axis in {*rule.totals, *rule.subtotals, *rule.signed}.difference(axes):
        fault = f'its totals are said to lie on "{axis}", which is not among rows and columns'
        raise refuse(cells.grid.name, fault, did_you_mean(axis, axes, f"Use {listing(axes)}"))
    labels = pd.DataFrame({axis: cells.frame[axis].map(spelling) for axis in axes})
    blocks = [csr_array((len(labels), 0))]
    for axis in axes:
        links = pd.DataFrame(_links(cells, axis, rule, concordances), columns=["total", "label"])
        others = labels.drop(columns=axis).assign(all=0)
        lines = pd.DataFrame({"label": labels[axis], "line": others.groupby(list(others)).ngroup()})
        lines = lines.reset_index(names="cell")
        totals = lines[lines["label"].isin(links["total"])].rename(columns={"label": "total"})
        totals = totals.assign(number=totals.groupby(["total", "line"]).ngroup())
        numbers = totals.drop(columns="cell").drop_duplicates()
        parts = lines.merge(links.astype(lines["label"].dtype)).merge(numbers)
        both = pd.concat([parts.assign(sign=1.0), totals.assign(sign=-1.0)])
        block = coo_array(
            (both["sign"], (both["cell"], both["number"])), (len(lines), len(numbers))
        )
        blocks.append(block.tocsr()[:, np.unique(parts["number"])])
    return hstack(blocks, format="csr")


def _links(
    cells: Records, axis: str, rule: Suppression, concordances: Mapping[str, Links]
) -> Iterator[tuple[str, str]]:
    """Each total on an axis, with each label that it adds up."""
    present = {spelling(label): label for label in cells.frame[axis].unique()}
    grand = PRINTED_TOTALS.intersection(present)
    if name := rule.totals.get(axis):
        if spelling(name) not in present:
            remedy = did_you_mean(name, present.values(), "Correct suppressed.totals")
            raise refuse(cells.grid.name, f'it has no {axis} "{name}"', remedy)
        grand = frozenset([spelling(name)])
    links = set()
    if axis in rule.subtotals:
        listed = concordances[rule.subtotals[axis]].frame[["source", "target"]].map(spelling)
        links = {(whole, part) for whole, part in listed.to_numpy() if whole != part}
    # A subtotal whose parts the table does not show is a part like any other.
    subtotals = {whole for whole, part in links if part in present}
    grand -= subtotals
    yield from sorted(links)
    yield from ((whole, part) for whole in grand for part in present.keys() - grand - subtotals)


def _limited(terms: csr_array, hidden: np.ndarray) -> np.ndarray:
    """Which cells cannot grow without end: parts of a limited total, and totals of such parts."""
    parts, totals, limited = (terms > 0).astype(int), (terms < 0).astype(int), ~hidden
    while True:
        more = limited | (parts @ (~limited @ totals == 0) > 0)
        more |= totals @ (~more @ parts == 0) > 0
        if (more == limited).all():
            return limited
        limited = more


def _signed(cells: Records, rule: Suppression) -> np.ndarray:
    signed = np.zeros(len(cells.frame), dtype=bool)
    for axis, labels in rule.signed.items():
        signed |= cells.frame[axis].map(spelling).isin(list(map(spelling, labels))).to_numpy()
    return signed


def _estimate(
    terms: csr_array,
    printed: np.ndarray,
    hidden: np.ndarray,
    slack: np.ndarray,
    signed: np.ndarray,
    rule: Suppression,
) -> np.ndarray:
    """The cells of most entropy. Printed figures use their `slack` only if the totals need it."""
    floor = np.where(hidden, rule.lower, printed)
    is_total = (terms < 0).sum(axis=1) > 0
    if rule.upper is not None:
        room = rule.upper - rule.lower
        start = room / 2
    else:
        room, unknowns = np.inf, hidden @ abs(terms)
        start = np.abs(floor @ terms)[unknowns > 0].sum() / unknowns.sum() or 1.0
    freedom = np.where(hidden, np.where(is_total, _TOTAL, _PART), _PRINTED)
    # A signed cell has a floor far below `lower`, but starts and moves like any other.
    depth = (hidden & signed) * np.abs(printed[signed]).sum()

    def attempt(slack: np.ndarray) -> np.ndarray:
        """Each figure is solved for as its excess over the least that it can be."""
        size = np.where(hidden, start, slack)
        least, prior = floor - slack - depth, size + depth
        free = np.flatnonzero(prior)
        target = -(least @ terms)
        target[np.abs(target) <= _ARITHMETIC * (np.abs(least) @ abs(terms))] = 0
        problem = Problem(
            prior[free],
            (np.sqrt(size * prior) * freedom)[free],
            [Sums(terms[free], target, str)],
            upper=np.where(hidden, room + depth, 2 * slack)[free],
        )
        least[free] += solve(problem, "cross_entropy").values if len(target) else prior[free]
        return least

    with suppress(NoSolutionError):
        return attempt(np.zeros(len(slack)))
    return attempt(slack)


def _conflict(
    cells: Records,
    terms: csr_array,
    totals: list[int] | None,
    printed: np.ndarray,
    hidden: np.ndarray,
    rule: Suppression,
    rounding: float,
) -> Exception:
    """The error that names some totals which cannot be met together."""
    upper = "" if rule.upper is None else f" and at most {amount(rule.upper)}"
    terms_set = (
        f"with suppressed cells of at least {amount(rule.lower)}{upper} and printed figures off by "
        f"at most {amount(rounding)}"
    )
    remedy = "Check that the table holds every part just once, or widen the bounds or the rounding"
    if not totals:
        return refuse(cells.grid.name, f"no estimates were found {terms_set}", remedy)
    own = terms[:, totals].tocsc()
    heads = own.argmin(axis=0)
    lines = cells.frame.iloc[heads]
    if len(totals) > 1:
        places = listing(map(cells.grid.address, lines["row"], lines["column"]), 12)
        fault = f"the totals in {places} cannot all be met {terms_set}"
    else:
        parts = (own > 0).toarray().ravel()
        fault = (
            f"this total of {'suppressed size' if hidden[heads[0]] else amount(printed[heads[0]])} "
            f"cannot be met {terms_set}: its printed parts sum to {amount(printed[parts].sum())}, "
            f"and it has {hidden[parts].sum():,} suppressed"
        )
    return refuse(cells.where(lines.iloc[0]), fault, remedy)
