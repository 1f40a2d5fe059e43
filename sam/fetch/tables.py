"""Selects from one of Eurostat's tables, and finds out why a selection has no figures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from itertools import combinations

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problem, did_you_mean, listing, refuse
from sam.fetch.boundaries import is_extra_regio
from sam.fetch.service import Query, Reply, Service
from sam.formats.document import find_sheet, open_document
from sam.formats.statistics.observations import MISSING, SUPPRESSED
from sam.project.downloads import Download

USUAL_DATASETS = (
    *("naio_10_cp15", "naio_10_cp16", "nasa_10_nf_tr", "demo_r_pjanaggr3", "tour_occ_nin2"),
    *("nama_10r_3gdp", "nama_10r_3gva", "nama_10r_2coe", "nama_10r_2hhinc", "nama_10r_2gfcf"),
)
"""What to suggest for a dataset that the service does not know."""


@dataclass(frozen=True)
class Selection:
    """One download of a table. `regions` are those of its `regions_of`."""

    service: Service
    download: Download
    regions: Sequence[str]
    where: str

    def fetch(self) -> tuple[Reply, list[str]]:
        """The reply to keep, and the places for which it has figures."""
        query = dict(self.download.filter)
        if self.download.optional_filter:
            _, figures = self._demand(self._first_look(query))
            query |= {n: own for n, own in self.download.optional_filter.items() if n in figures}
        if self.download.country or self.regions or self.download.nearest_year:
            query = self._settle(query)
        reply, figures = self._demand(query)
        for name, codes in query.items():
            if unasked := set(figures[name]).difference(codes):
                fault = f"the reply holds the {name} {listing(sorted(unasked))}, unasked"
                raise refuse(self.where, fault, "Check the server")
        places = sorted(set(figures.get("geo", ())))
        if lacking := [c for c in self.regions if c not in places and not is_extra_regio(c)]:
            self.service.progress(f"{self.download.file} has no figures for {listing(lacking)}")
        return reply, places

    def _first_look(self, given: Query) -> Query:
        """The service selects regions by level only for all countries at once."""
        query = _without(given, ["time"] if self.download.nearest_year else [])
        level = self.download.level or (len(self.regions[0]) - 2 if self.regions else None)
        if level is not None:
            query["geoLevel"] = (f"nuts{level}" if level else "country",)
        return query

    def _settle(self, given: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        """The query with its year and regions settled by a first look at the table."""
        query = self._first_look(given)
        _, figures = self._demand(query)
        if not {"geo", "time"} <= set(figures):
            remedy = "Remove country, regions_of and nearest_year"
            raise refuse(self.where, "the table is not by place and time", remedy)
        settled = dict(given)
        if self.download.nearest_year:
            (asked,) = given["time"]
            inhabited = figures["geo"].mask(figures["geo"].map(is_extra_regio))
            coverage = inhabited.groupby(figures["time"]).nunique()
            year = _nearest_period(asked, coverage.index[coverage == coverage.max()]) or asked
            if year != asked:
                self.service.progress(f"{self.download.file} is for {year} in place of {asked}")
            settled["time"], figures = (year,), figures[figures["time"] == year]
        if "geoLevel" in query:
            settled["geo"] = tuple(sorted(set(figures["geo"])))
        return settled

    def _demand(self, query: Query) -> tuple[Reply, pd.DataFrame]:
        """Like `_ask`, but every code of the query must have figures."""
        reply, figures = self._ask(query)
        if figures.empty or any(_faults(query, figures)):
            raise self._diagnose(query, reply, figures)
        return reply, figures

    def _ask(self, query: Query, anywhere: bool = False) -> tuple[Reply, pd.DataFrame]:
        """A reply, and the codes of each figure that it has for the regions wanted."""
        dataset = self.download.dataset or ""
        reply = self.service.table(dataset, query)
        if reply.status == HTTPStatus.NOT_FOUND:
            others = (name for name in USUAL_DATASETS if name != dataset.lower())
            remedy = did_you_mean(dataset, others, "Look up its code in Eurostat's data browser")
            raise refuse(self.where, f'there is no dataset "{dataset}" ({reply})', remedy)
        if reply.status not in (HTTPStatus.OK, HTTPStatus.BAD_REQUEST) and not reply.is_too_big:
            raise refuse(reply.address, f"the request is refused ({reply})", "Check the server")
        figures = _figures(reply)
        if anywhere or "geo" not in figures:
            return reply, figures
        if self.regions:
            return reply, figures[figures["geo"].isin(self.regions)]
        return reply, figures[figures["geo"].str.startswith(self.download.country or "")]

    def _diagnose(self, query: Query, reply: Reply, figures: pd.DataFrame) -> InputError:
        """Name the codes at fault.

        An empty reply does not say which they are, so the filters are lifted one at a time, and
        then in pairs, until figures appear. Those show what could have been asked for.
        """
        if reply.is_too_big:
            fault = f"the selection is too big for the service ({reply})"
            return refuse(self.where, fault, "Narrow it with filter")
        names = [name for name in query if name != "geoLevel"]
        names.sort(key=lambda name: (name == "geo", name != "time"))
        if not figures.empty:
            names = [name for name, _ in _faults(query, figures)]
        for lifted in (*combinations(names, 1), *combinations(names, 2), names):
            if 0 < len(lifted) < len(query) or len(query) == 1:
                _, choices = self._ask(_without(query, lifted))
                faults = [] if choices.empty else list(_faults(query, choices))
                if faults:
                    return InputError(*(self._problem(*fault, choices) for fault in faults))
        dataset = self.download.dataset
        if "geoLevel" in query and not (everywhere := self._ask(query, anywhere=True)[1]).empty:
            places = self.download.country or listing(self.regions)
            fault = f"{dataset} has no figures for {places} at the level {query['geoLevel'][0]}"
            countries = sorted(set(everywhere["geo"].str[:2]))
            remedy = f"It has {listing(countries, 50)}. Choose one, or do without this table"
            return refuse(self.where, fault, remedy)
        fault = f"the reply from {dataset} has no figures ({reply})"
        return refuse(self.where, fault, "Check filter and level in Eurostat's data browser")

    def _problem(self, name: str, code: str | None, choices: pd.DataFrame) -> Problem:
        where, dataset = f"{self.where}.filter.{name}", self.download.dataset
        if code is None:
            remedy = did_you_mean(name, choices.columns, f"It has {', '.join(choices.columns)}")
            return Problem(where, f'{dataset} has no dimension "{name}"', remedy)
        known = sorted(set(choices[name]))
        remedy = did_you_mean(code, known, f"Choose among {listing(known, 40)}")
        if name == "time" and (nearest := _nearest_period(code, known)):
            remedy = f"The nearest with figures is {nearest}"
        return Problem(where, f'{dataset} has no figures for the {name} "{code}"', remedy)


def _figures(reply: Reply) -> pd.DataFrame:
    """The codes of each observation that has a value, with a column for each dimension."""
    if reply.status != HTTPStatus.OK or not reply.document.get("value"):
        return pd.DataFrame()
    document = open_document(reply.content, reply.address)
    grid = document.grid(find_sheet(document, None))
    rows = np.arange(1, grid.shape[0])
    names = [name.lower() for name in grid.row(0)[: grid.keys]]
    codes = pd.DataFrame({name: grid.labels(rows, column) for column, name in enumerate(names)})
    return codes[~np.isin(grid.labels(rows, grid.keys), (MISSING, SUPPRESSED))]


def _faults(query: Query, figures: pd.DataFrame) -> Iterator[tuple[str, str | None]]:
    """Each dimension, and code in it, that is asked for and has no figures."""
    for name, codes in _without(query, ["geoLevel"]).items():
        if name not in figures:
            yield name, None
        else:
            present = set(figures[name])
            yield from ((name, code) for code in codes if code not in present)


def _without(query: Query, names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    return {name: tuple(codes) for name, codes in query.items() if name not in names}


def _nearest_period(period: str, known: Iterable[str]) -> str | None:
    """The nearest year, and of two the earlier. Other periods have none."""
    years = sorted(year for year in known if year.isdecimal() and period.isdecimal())
    return min(years, key=lambda year: abs(int(year) - int(period)), default=None)
