"""What must be left out of a result before it is published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain
from operator import or_

import numpy as np
import pandas as pd

from accounts.confidential import Secret
from accounts.problems import Problems, listing
from sam.export.companions import Companion, by_source
from sam.export.disclosure.cells import Cells
from sam.export.disclosure.figures import named
from sam.export.disclosure.fits import Fits
from sam.export.disclosure.levers import levers
from sam.export.disclosure.multiples import Multiples
from sam.export.disclosure.search import RANGE, TOLERANCE, Search, Way
from sam.export.disclosure.sources import lines_of, read_sources
from sam.export.disclosure.sums import published
from sam.result.result import Result
from validation.bridge import COLUMNS
from validation.ledger import Ledger, Per

_CONCEDED = (
    "The confidential figures are safe only if these are not published either: {}. "
    "Withhold too any subtotal that takes in a withheld figure."
)
_ZERO = "These confidential figures are zero or missing, and a zero is not hidden: {}."
_BOUNDED = "A reader may find a close ceiling or floor for these confidential figures: {}."
_FITTED = (
    "The project is too large to search as a whole, so these confidential figures are safe only "
    "from a reader who lacks its other regional sources or does not repeat its fit to them: {}."
)
_FIXED = (
    "no cells were found whose absence would hide this confidential figure: the national tables "
    f"and the sources without marks fix it to within {RANGE:.0%}",
    "Mark the figures of other sources that give it away, or merge regions or items",
)
_READ_TWICE = (
    "a source without marks reads this confidential figure too, or one that it is added to",
    "Mark it in every source that reads it, or give that source figures that may be published",
)


@dataclass(frozen=True, eq=False)
class Disclosure:
    """What may be published of a result."""

    result: Result
    withheld: np.ndarray
    """A mask of the SAM's stored cells that may not."""

    warnings: tuple[str, ...] = ()
    """What the protection depends on, or falls short of, for whoever publishes it."""

    companions: tuple[Companion, ...] = ()
    """The figures and totals of the sources that may not be published either."""

    change: np.ndarray | float = 0.0
    """By stored cell, a mix of the ways in which the rival SAMs differ from this one."""

    @cached_property
    def balances(self) -> pd.DataFrame:
        """The regional balances, with NaN for those that differ in a rival SAM."""
        balances = self.result.balances
        if not self.withheld.any():
            return balances
        ledger, weights = Ledger(self.result.sam), np.random.default_rng(0)
        change = np.zeros(len(self.withheld)) + self.change
        unmoved = self.withheld & (change == 0)
        change[unmoved] = weights.uniform(1, 2, unmoved.sum()) * self.result.sam.values[unmoved]
        net, gross, hidden = ledger.post(change), ledger.post(np.abs(change)), {}
        for name, figure in COLUMNS.items():
            form = ledger.form(figure, Per.REGION)
            moved = np.abs(form.matrix @ net) > TOLERANCE**2 * (abs(form.matrix) @ gross)
            hidden[name] = pd.Series(moved, form.labels)
        hidden["gdp"] = hidden["value_added"]
        return balances.mask(pd.DataFrame(hidden).reindex_like(balances).astype(bool))

    @cached_property
    def households(self) -> pd.DataFrame:
        """The households' accounts, with NaN in the rows that take in a withheld cell."""
        sam, table = self.result.sam, self.result.households
        ends = np.union1d(sam.rows[self.withheld], sam.columns[self.withheld])
        regions = sam.accounts.region[ends[sam.accounts.of_kind("household")[ends]]]
        hidden = table.index.get_level_values(0).isin(list(regions))
        return table.mask(np.broadcast_to(hidden[:, None], table.shape))


def withheld(result: Result) -> np.ndarray:
    """A mask of the stored cells of a result's SAM that may not be published."""
    return disclose(result).withheld


def disclose(result: Result) -> Disclosure:
    """Withhold each confidential figure's cells, and enough others that it cannot be worked out.

    Raises `InputError` if what is published elsewhere gives one away, whatever is withheld here.
    """
    secrets = result.description.confidential
    if not secrets:
        return Disclosure(result, np.zeros(len(result.sam.values), dtype=bool))
    lines = _lines(result, secrets)
    cells = Cells(result)
    sources = read_sources(cells, np.concatenate(list(lines.values())))
    given = {int(line) for source in sources for line in source.lines.index}
    behind = {
        number: cells.behind(secrets[number])
        for number, own in lines.items()
        if given.intersection(own)
    }
    zeros = [secret.where for number, secret in enumerate(secrets) if number not in behind]
    warnings = {_ZERO: zeros}
    if not behind:
        return Disclosure(result, np.zeros(len(result.sam.values), dtype=bool), _texts(warnings))

    multiples, fits = Multiples(cells), Fits(cells, sources)
    sums = [*published(cells, sources, multiples.follows), *multiples.ties()]
    sums += [*fits.equations(), *fits.figures.known()]
    search = Search(multiples, levers(multiples, fits), sums, np.concatenate(list(behind.values())))
    del sums

    problems, targets = Problems(), fits.figures.targets()
    warnings |= {_BOUNDED: [], _FITTED: []}
    tasks = [(n, targets[line]) for n in behind for line in lines[n] if line in targets]
    for number, target in sorted(tasks, key=lambda task: -abs(task[1].weight)):
        where = secrets[number].where
        if not target.is_free:
            problems.add(where, *_READ_TWICE)
        elif not (rivals := search.protect(target, behind[number])):
            problems.add(where, *_FIXED)
        else:
            warnings[_BOUNDED] += [where] * (reduce(or_, rivals) != Way.BOTH)
            warnings[_FITTED] += [where] * any(rival.strays for rival in rivals.values())
    problems.raise_any()

    change, weights = np.zeros(len(search.values)), np.random.default_rng(0)
    for rival in search.rivals:
        change[rival.cells] += weights.uniform(1, 2) * rival.change
    marked = (named(own, np.flatnonzero(own.lines["marked"])) for own in fits.figures.sources)
    conceded = search.conceded
    return Disclosure(
        result,
        cells.stored_mask(search.withheld),
        _texts({_CONCEDED: by_source(conceded), **warnings}),
        (*chain(*marked), *conceded),
        cells.stored_change(change[: len(cells)]),
    )


def _lines(result: Result, secrets: Sequence[Secret]) -> dict[int, np.ndarray]:
    problems, lines = Problems(), dict(enumerate(lines_of(result, secrets)))
    for number in (number for number, own in lines.items() if not len(own)):
        fault = "the result does not list this confidential figure among those of its sources"
        problems.add(secrets[number].where, fault, "Build the result again")
    problems.raise_any()
    return lines


def _texts(warnings: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    return tuple(text.format(listing(own, len(own))) for text, own in warnings.items() if own)
