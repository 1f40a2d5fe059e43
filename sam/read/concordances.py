"""Reads concordance files, and checks that they neither lose nor double a figure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, listing
from geography.concordance import WEIGHT_SLACK, Concordance
from sam.project.sources import ConcordanceFile
from sam.read.block import Located
from sam.read.grid import Grid
from sam.read.numbers import read_numbers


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


def read_links(grid: Grid, file: ConcordanceFile) -> Links:
    sizes = file.weight or file.key
    names = {"source": file.source, "target": file.target, "region": file.region}
    names["revision"] = file.revision
    table = Located(grid, file, filter(None, [*names.values(), sizes]))
    frame = pd.DataFrame({key: table.labels(name) for key, name in names.items() if name})
    frame = frame.astype(object)
    labels, problems = list(frame), Problems()
    frame["where"] = [table.where(line, file.source) for line in range(len(frame))]
    frame["weight"] = 1.0
    for key in labels:
        for line in np.flatnonzero(frame[key] == ""):
            problems.add(table.where(line, names[key] or ""), "the code is blank", "Enter it")
    if sizes:
        numbers = read_numbers(grid, table.rows, table.column[sizes], file.decimal)
        unusable = np.isnan(numbers.values)
        problems.add_many(numbers.problems(unusable, "Enter the weight"), int(unusable.sum()))
        for line in np.flatnonzero(numbers.values < 0):
            problems.add(table.where(line, sizes), "the weight is negative", "Correct it")
        frame["weight"] = numbers.values
    problems.raise_any()
    return Links(frame if sizes else frame.drop_duplicates(labels), file)
