"""What must be left out of a result before it is published."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from accounts.problems import Problems, listing
from sam.export.disclosure.multiples import Multiples
from sam.export.disclosure.search import RANGE, TOLERANCE, Rival, Search, Way
from sam.export.disclosure.sums import Projection, published
from sam.result.result import Result
from validation.bridge import COLUMNS
from validation.ledger import Ledger, Per


@dataclass(frozen=True, eq=False)
class Disclosure:
    """What may be published of a result."""

    result: Result
    withheld: np.ndarray
    """A mask of the SAM's stored cells that may not."""

    warnings: tuple[str, ...] = ()
    """What the protection depends on, or falls short of, for whoever publishes it."""

    rivals: tuple[Rival, ...] = ()

    @cached_property
    def balances(self) -> pd.DataFrame:
        """The regional balances, with NaN for those that differ in a rival SAM."""
        balances = self.result.balances
        if not self.withheld.any():
            return balances
        ledger, weights = Ledger(self.result.sam), np.random.default_rng(0)
        change = np.zeros(len(self.withheld))
        for rival in self.rivals:
            change[rival.cells] += weights.uniform(1, 2) * rival.change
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
    projection = Projection(result)
    cells = [projection.cells(secret) for secret in secrets]
    multiples = Multiples(projection)
    sums = [*published(projection, cells), *multiples.ties()]
    search = Search(multiples, sums, np.concatenate(cells))
    del projection, sums

    problems, zeros, dominant = Problems(), [], []
    sizes = np.array([abs(result.sam.values[own].sum()) for own in cells])
    for number in np.argsort(-sizes, kind="stable"):
        secret, own = secrets[number], cells[number]
        peers = [theirs for s, theirs in zip(secrets, cells, strict=True) if s.role == secret.role]
        if not len(own):
            zeros.append(secret.where)
        elif not (ways := search.protect(own, peers)):
            problems.add(
                secret.where,
                "no cells were found whose absence would hide this confidential figure: the "
                f"national tables and the sources without marks fix it to within {RANGE:.0%}",
                "Mark the figures of other sources that give it away, or merge regions or items",
            )
        elif ways != Way.BOTH:
            dominant.append(secret.where)
    problems.raise_any()

    names = sorted({name for rival in search.rivals for name in search.names[rival.conceded]})
    conceded = [
        f"{source} ({', '.join(labels for _, _, labels in own)})"
        for source, own in groupby((name.rpartition("\t") for name in names), itemgetter(0))
    ]
    warnings = {
        "The confidential figures are safe only if these are not published either: {}.": conceded,
        "A reader may find a close ceiling or floor for these confidential figures: {}.": (
            dominant
        ),
        "No payment stands for these confidential figures, and a zero is not hidden: {}.": zeros,
    }
    texts = (text.format(listing(own, len(own))) for text, own in warnings.items() if own)
    return Disclosure(result, search.withheld, tuple(texts), tuple(search.rivals))
