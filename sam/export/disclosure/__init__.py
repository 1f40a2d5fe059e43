"""What must be left out of a result before it is published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from accounts.confidential import Secret
from accounts.problems import Problems, listing
from sam.export.companions import Companion, by_source
from sam.export.disclosure.cells import Cells
from sam.export.disclosure.fits import Fits
from sam.export.disclosure.levers import levers
from sam.export.disclosure.multiples import Multiples
from sam.export.disclosure.search import RANGE, TOLERANCE, WAYS, Search
from sam.export.disclosure.sources import companions_of, lines_of, lone_totals, read_sources
from sam.export.disclosure.sums import published
from sam.result.result import Result
from validation.balances import COLUMNS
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
_UNLISTED = (
    "the result does not keep enough of its sources to protect this confidential figure",
    "Build the result again",
)
_READ_TWICE = (
    "a source without marks reads this confidential figure too",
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

    marked: Sequence[Companion] = ()
    companions: Sequence[Companion] = ()
    """The confidential figures, and the others and the totals that may not be published either."""

    change: np.ndarray | float = 0.0
    """By stored cell, a mix of the ways in which the rival SAMs differ from this one."""

    @cached_property
    def moves(self) -> np.ndarray:
        """By stored cell, a change that moves every withheld cell and no other.

        A sum of cells that it leaves as it is may be published, for it is the same in every rival.
        """
        change, weights = np.zeros(len(self.withheld)) + self.change, np.random.default_rng(0)
        unmoved = self.withheld & (change == 0)
        change[unmoved] = weights.uniform(1, 2, unmoved.sum()) * self.result.sam.values[unmoved]
        return change

    @cached_property
    def balances(self) -> pd.DataFrame:
        """The regional balances, with NaN for those that differ in a rival SAM."""
        balances = self.result.balances
        if not self.withheld.any():
            return balances
        ledger = Ledger(self.result.sam)
        net, gross, hidden = ledger.post(self.moves), ledger.post(np.abs(self.moves)), {}
        for name, figure in COLUMNS.items():
            form = ledger.form(figure, Per.REGION)
            moved = differs(form.matrix @ net, abs(form.matrix) @ gross)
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


def differs(change: np.ndarray, gross_change: np.ndarray) -> np.ndarray:
    """Whether some sums of cells differ in a rival SAM, from the net and gross sums of `moves`."""
    return np.abs(change) > TOLERANCE**2 * gross_change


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
    lines, problems = lines_of(result, secrets), Problems()
    for secret in (secret for secret, own in zip(secrets, lines, strict=True) if not len(own)):
        problems.add(secret.where, *_UNLISTED)
    problems.raise_any()
    assert result.sources is not None
    marked = result.sources.loc[np.concatenate(lines)]
    given = set(marked.index[marked["amount"].fillna(0) != 0])
    pairs = [(secret, line) for secret, own in zip(secrets, lines, strict=True) for line in own]
    zeros = _texts({_ZERO: [secret.where for secret, line in pairs if line not in given]})
    found = Disclosure(result, np.zeros(len(result.sam.values), dtype=bool))
    if given:
        found = _protected(result, {line: secret for secret, line in pairs if line in given})
    return replace(found, warnings=(*found.warnings, *zeros), marked=companions_of(result, marked))


def _protected(result: Result, secrets: Mapping[int, Secret]) -> Disclosure:
    """The secrets go by their lines in the result's list of source figures."""
    cells = Cells(result)
    sources = read_sources(cells, secrets)
    behind = {line: cells.behind(secret) for line, secret in secrets.items()}
    multiples, fits = Multiples(cells), Fits(cells, sources)
    sums = [*published(cells, sources, multiples.follows), *multiples.ties()]
    sums += [*fits.equations(), *fits.figures.known()]
    search = Search(multiples, levers(multiples, fits), sums, np.concatenate(list(behind.values())))
    del sums

    problems, bounded, fitted = Problems(), [], []
    for line, target in sorted(fits.figures.targets().items(), key=lambda own: -abs(own[1].weight)):
        where = secrets[line].where
        if not target.is_free:
            problems.add(where, *_READ_TWICE)
        elif len(behind[line]) and not target.group.nnz:
            problems.add(where, *_UNLISTED)
        elif not (rivals := search.protect(target, behind[line])):
            problems.add(where, *_FIXED)
        else:
            bounded += [where] * (len(rivals) < len(WAYS))
            fitted += [where] * any(rival.strays for rival in rivals)
    problems.raise_any()

    assert result.sources is not None
    hidden = [*companions_of(result, result.sources.loc[list(secrets)]), *search.conceded]
    equal = (total for source in sources if source.marked for total in lone_totals(source, hidden))
    conceded = list(dict.fromkeys([*search.conceded, *equal]))
    return Disclosure(
        result,
        cells.stored_mask(search.withheld),
        _texts({_CONCEDED: by_source(conceded), _BOUNDED: bounded, _FITTED: fitted}),
        companions=conceded,
        change=cells.stored_change(search.mixed_change()),
    )


def _texts(warnings: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    return tuple(text.format(listing(own, len(own))) for text, own in warnings.items() if own)
