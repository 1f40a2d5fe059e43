"""Reads concordance files, and checks that they neither lose nor double a figure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, listing
from geography.concordance import WEIGHT_SLACK, Concordance
from sam.project.sources import ConcordanceFile
from sam.read.cells.block import Located
from sam.read.cells.repeats import keys_of
from sam.read.cells.small_table import SmallTable


@dataclass(frozen=True)
class Links:
    """A concordance file: `source`, `target`, `weight`, `where` and perhaps `region`."""

    frame: pd.DataFrame
    file: ConcordanceFile

    def checked(self) -> pd.DataFrame:
        """The links, if they send every source code somewhere exactly once."""
        concordance, problems = Concordance(self.frame), Problems()
        sums = concordance.weight_sums()
        wrong = sums <= 0 if self.file.key else (sums - 1).abs() > WEIGHT_SLACK
        for _, links in self.frame[wrong].groupby(concordance.keys, sort=False):
            first, targets = links.iloc[0], listing(f'"{t}"' for t in links["target"])
            if self.file.key:
                fault = f'the key that should split "{first["source"]}" over {targets} is zero'
                remedy = "Give at least one of them a positive size"
            elif self.file.weight:
                fault = f'the weights of "{first["source"]}" sum to {amount(links["weight"].sum())}'
                remedy = "Make them sum to one, or name the column as key"
            else:
                fault = f'"{first["source"]}" goes wholly to each of {targets}'
                remedy = "Add weights that sum to one, or use the file with covers"
            problems.add(first["where"], fault, remedy)
        problems.raise_any()
        return self.frame


def read_links(small: SmallTable) -> Links:
    file = small.block
    assert isinstance(file, ConcordanceFile)
    sizes = file.weight or file.key
    names = {"source": file.source, "target": file.target, "region": file.region}
    names["revision"] = file.revision
    table, problems = small.columns(filter(None, [*names.values(), sizes])), Problems()
    frame = pd.DataFrame(
        {key: table.required_labels(name, problems) for key, name in names.items() if name},
        dtype=object,
    )
    labels = list(frame)
    frame["where"] = [table.where(line, file.source) for line in range(len(frame))]
    frame["weight"] = 1.0
    if sizes:
        frame["weight"] = table.figures(sizes, problems, "Enter the weight", percent=True)
        for line in np.flatnonzero(frame["weight"] < 0):
            problems.add(table.where(line, sizes), "the weight is negative", "Correct it")
    problems.raise_any()
    if not sizes:
        return Links(frame.drop_duplicates(labels), file)
    if file.key:
        _check_copies(table, frame, labels, problems)
        small.check_repeats(table, frame[labels], frame["weight"].to_numpy(), expected=True)
    return Links(frame, file)


def _check_copies(
    table: Located, frame: pd.DataFrame, labels: list[str], problems: Problems
) -> None:
    """A line that stands twice would count its size twice, unless it is its code's only target."""
    whole = pd.DataFrame({c: table.grid.labels(table.rows, c) for c in table.span}, dtype=object)
    keys = keys_of(whole)
    own = [frame[label] for label in labels if label != "target"]
    is_split = frame["target"].groupby(own).transform("nunique") > 1
    for line in np.flatnonzero(pd.Series(keys).duplicated() & is_split & (frame["weight"] > 0)):
        first = frame["where"][(keys == keys[line]).argmax()].rpartition(", ")[2]
        fault = f"this line is a copy of that in {first}, and its size would count twice"
        problems.add(frame["where"][line], fault, "Remove it, or add the two sizes up on one line")
    problems.raise_any()
