"""The accounts on a region's page: the same lines for every region, already in writing."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sam.project import units
from sam.report.page import decimals_for
from sam.report.regional import NO_SOURCE, unit_of, unsourced
from sam.report.regions import bridge
from sam.report.regions.bridge import Bridge, by_region, written
from sam.report.regions.observed import Observed
from sam.report.sections.subject import Subject
from sam.result.draws import Interval
from validation.households import captioned

_HOUSEHOLDS = {
    "D.1": "Compensation of employees",
    "B.2g+B.3g": "Surplus and mixed income",
    "D.4 received": "Property income received",
    "D.4 paid": "Less: Property income paid",
    "B.5g": "Primary income",
    "D.5": "Less: Taxes on income and wealth",
    "D.61": "Less: Social contributions",
    "D.62": "Social benefits",
    "D.7 received": "Other transfers received",
    "D.7 paid": "Less: Other transfers paid",
    "B.6g": "Disposable income",
    "D.8": "Change in pension entitlements",
    "P.3": "Less: Consumption",
    "B.8g": "Saving",
    "D.63": "Memo: Social transfers in kind",
    "B.7g": "Memo: Adjusted disposable income",
}
_TITLES = {"people": "people", "tourism": "visitors", "government": "government"}
_STRONG = {
    *bridge.SUMS,
    *("B.5g", "B.5n", "B.6g", "B.6n", "B.8g", "B.8n", "employed_residents", "domestic", "inbound"),
    *("revenue", "current_spending", "current_balance", "net_fiscal_balance"),
}
_WITH_INTERVAL = ["90% interval", "Grade"]

Statement = dict[str, Any]
"""What regions.js makes a table of. `cells` are by page, line and column."""


class Statements:
    def __init__(self, subject: Subject, figures: Bridge, observed: Observed) -> None:
        self.subject, self.bridge, self.observed = subject, figures, observed
        self._more = _WITH_INTERVAL if subject.draws else []
        self.unsourced = self._unsourced(figures.table)

    def of_balances(self) -> Iterator[Statement]:
        for account, possible in bridge.ACCOUNTS.items():
            lines = [line for line in possible if line in self.bridge.table]
            ends = [end for end in bridge.PARTS if end] if account == "border" else []
            cells = [self._rows(page, lines, ends) for page in self.subject.pages]
            labels = {n: "Less: " * (n in bridge.CONSUMPTION) + bridge.NAMES[n] for n in lines}
            header = ["Total", *self._more, *(bridge.PARTS[end] for end in ends)]
            caption = f"{bridge.CAPTIONS[account]}, {self.subject.unit}"
            yield self._statement(account, caption, header, labels, cells)

    def of_households(self) -> Statement:
        subject, every = self.subject, self.subject.result.households
        multiple = units.multiple(subject.result.description.unit)
        items, lacking = captioned(every, _HOUSEHOLDS), self._unsourced(every)
        header, cells = ["Total", *self._more], []
        if "population" in every:
            header.append(f"Per head, {subject.unit_times(1 / multiple)}")
        for page, own in by_region(every, subject.pages, min_count=1).items():
            drawn, decimals = self.bridge.intervals[page], self.bridge.decimals[page]
            rows = [written(own[n], drawn.get(n), decimals)[: 1 + len(self._more)] for n in items]
            if "population" in every:
                times = multiple / (own["population"] or math.nan)
                places = decimals_for((own[code] * times for code in items), 4)
                for row, code in zip(rows, items, strict=True):
                    known = code in drawn and times > 0
                    interval = Interval(*(end * times for end in drawn[code])) if known else None
                    row.append(written(own[code] * times, interval, places)[0])
            blank = [NO_SOURCE, *[""] * (len(header) - 1)]
            cells.append([blank if n in lacking else r for n, r in zip(items, rows, strict=True)])
        labels = {code: f"{meaning} ({code.split()[0]})" for code, meaning in items.items()}
        return self._statement("households", f"households, {subject.unit}", header, labels, cells)

    def of_account(self, name: str, texts: pd.DataFrame) -> Statement:
        """`texts` are the figures of people, tourism or government, with the nation's last."""
        result = self.subject.result
        account, labels = result.accounts_shown[name], {}
        for figure, caption in account.captions.items():
            unit = unit_of(result, account, figure)
            usual = figure not in account.ratios and (name == "people") == (
                figure in account.counts
            )
            labels[figure] = caption if usual or unit in caption else f"{caption}, {unit}"
        rows = dict(zip([*account.regions, None], texts.to_numpy().tolist(), strict=True))
        cells = [[[text] for text in rows.get(page, ())] for page in self.subject.pages]
        unit = unit_of(result, account, next(iter(labels))) or self.subject.unit
        statement = self._statement(
            name, f"{_TITLES[name]}, {'in ' * (name == 'people')}{unit}", ["Total"], labels, cells
        )
        return statement | {"note": " ".join(account.notes)}

    def _rows(self, page: str | None, lines: list[str], ends: list[str]) -> list[list[str]]:
        """Each line's figure, any interval and grade, and then its parts that have these `ends`."""
        own, drawn = self.bridge.figures[page], self.bridge.intervals[page]
        decimals, width = self.bridge.decimals[page], 1 + len(self._more)

        def cells(figure: str) -> list[str]:
            if figure in self.unsourced:
                return [NO_SOURCE, "", ""]
            return written(own[figure], drawn.get(figure), decimals)

        rows = [cells(line)[:width] for line in lines]
        for end in ends:
            for row, line in zip(rows, lines, strict=True):
                row.append(cells(line + end)[0])
        return rows

    def _unsourced(self, table: pd.DataFrame) -> Collection[str]:
        zeros = table.columns[(table.to_numpy(float) == 0).all(axis=0)]
        return unsourced(self.subject.of, zeros) if self.subject.of else ()

    def _statement(
        self,
        id: str,
        caption: str,
        header: Sequence[str],
        labels: Mapping[str, str],
        cells: Sequence[Sequence[Sequence[str]]],
    ) -> Statement:
        return {
            "id": id,
            "caption": caption,
            "header": ["Item", *header],
            "figures": list(labels),
            "labels": list(labels.values()),
            "strong": [at for at, figure in enumerate(labels) if figure in _STRONG],
            "cells": cells,
            "observed": np.array([self.observed[figure] for figure in labels], np.float32).T,
        }
