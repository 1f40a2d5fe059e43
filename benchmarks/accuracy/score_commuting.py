"""Commuting from a point or a map, population and jobs: the scoreboard's part for pay."""

import tempfile
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from countries import RELEASE_1, as_init_writes, project

import sam
from accounts.record import Record
from accounts.table import Table
from geography.costs import Geography
from geography.distances import with_own_distances
from sam.engine.earn.jobs import counted_jobs, job_shares
from sam.engine.earn.step import earn, resident_shares
from sam.engine.fitting.regionalise import sums_by_figure
from sam.engine.flows import gravity
from sam.engine.national.reconcile import reconcile
from sam.engine.pipeline import compute
from sam.engine.produce.step import produce
from sam.project.gravity import CommutingSettings
from sam.read.inputs import read
from sam.read.store import open_project

GRID = [
    {"decay": decay, "reach": reach, "home_bias": bias, "hold": hold}
    for (decay, reach), bias, hold in product(
        ((4, 15), (5, 25), (7, 55), (8, 80)), (2, 3.5, 5), (0.9, 0.97, 0.99)
    )
]


@dataclass(frozen=True)
class Country:
    """What the build gives the model, and the answers. Arrays are by inhabited region."""

    geography: Geography
    pay: Table
    jobs: Table
    residents: Table
    commuters: np.ndarray
    """By workplace and home."""

    received: np.ndarray | None = None
    """Published pay by residence. Without it, pay goes home with the observed commuters."""

    @property
    def true_pay(self) -> np.ndarray:
        if self.received is not None:
            return self.received
        pay = self.pay.take("region", self.geography.regions.inhabited).values
        return pay @ (self.commuters / self.commuters.sum(axis=1, keepdims=True))

    def errors(self, model: CommutingSettings | None) -> tuple[float, float]:
        """In pay by residence, and in commuters between regions. No model means no commuting."""
        count = len(self.commuters)
        pay, shares = (
            self.pay.take("region", self.geography.regions.inhabited).values,
            np.eye(count),
        )
        if model:
            sizes = self.jobs if model.hold else self.pay
            found = gravity.mostly_staying(
                self.geography, model, sizes, self.residents, inward=True
            )
            inhabited = self.geography.regions.inhabited
            shares = found.take("origin", inhabited).take("destination", inhabited).values
        workers, apart = self.commuters.sum(axis=1, keepdims=True), 1 - np.eye(count)
        true = self.true_pay
        gaps = np.abs(shares * workers - self.commuters) * apart
        missed = np.abs(pay @ shares / pay.sum() - true / true.sum()).sum()
        return missed, gaps.sum() / (self.commuters * apart).sum()


def _country(inputs, commuters: np.ndarray | None = None) -> Country:
    inputs = replace(inputs, national=reconcile(inputs.national, Record()))
    production, regions = produce(inputs, Record()), inputs.regions
    residents = resident_shares(production.size, inputs.by_region("population"), regions, Record())
    sizes = (production.size + residents).array("region")
    geography = inputs.geography.sized(sizes, "size")
    pay = production.factor_payments.only("factor", inputs.traits.labour).by("region")
    if commuters is None:
        plain = replace(inputs, totals={**inputs.totals, "compensation_received": []})
        flow = earn(plain, production, Record()).commuting
        flow = flow.select(flow.at("factor", inputs.traits.labour)).by("origin", "destination")
        commuters = (
            flow.take("origin", regions.inhabited).take("destination", regions.inhabited).values
        )
    jobs = job_shares(pay, residents, counted_jobs(inputs))
    return Country(geography, pay, jobs, residents, commuters)


def _example(name: str, data: Path) -> Country:
    with tempfile.TemporaryDirectory() as scratch:
        inputs = read(*open_project(sam.init(Path(scratch, "project"), example=name), data))
    country = _country(inputs)
    if name != "uk-2019":
        return country
    (totals,) = inputs.by_region("compensation_received")
    by_group = totals.figures.set_index("region")["value"]
    received = [by_group[totals.groups["region"][code]] for code in inputs.regions.inhabited]
    return replace(country, received=np.array(received))


def _one_industry(regions: pd.DataFrame, commuters: np.ndarray, **tables) -> Country:
    """Employed residents stand for the population, and each job has the same pay."""
    regions = regions.assign(jobs=commuters.sum(axis=1), people=commuters.sum(axis=0))
    tables |= {
        "supply": ([[100.0]], ["all"], ["all"]),
        "use": ([[0.0, 100.0]], ["all"], ["all", "households"]),
        "value_added": ([[60.0], [40.0]], ["pay", "surplus"], ["all"]),
    }
    return _country(read(*open_project(*project(regions, tables, {}))), commuters)


def germany(folder: Path) -> Country:
    commuters, metres, areas = (
        pd.read_csv(folder / f"{name}.csv", index_col=0)
        for name in ("commuting_wide", "distance_matrix", "CountyArea")
    )
    codes = [f"DE{code}" for code in commuters.index]
    costs = with_own_distances(metres.to_numpy() / 1000, areas["Area"][commuters.index])
    return _one_industry(
        pd.DataFrame({"region": codes}), commuters.to_numpy(float), costs=(costs, codes, codes)
    )


def norway(folder: Path) -> Country:
    places, lines = (pd.read_csv(folder / name) for name in ("places.csv", "commuting.csv"))
    merged = places.set_index("code")["code_2019"]
    points = places.groupby("code_2019")[["latitude", "longitude"]].first()
    ends = [lines[end].map(merged) for end in ("workplace", "home")]
    commuters = (
        lines.groupby(ends)["persons"]
        .sum()
        .unstack()
        .reindex(index=points.index, columns=points.index)
    )
    regions = points.set_axis(["lat", "lon"], axis=1).assign(
        region=[f"NO{c}" for c in points.index]
    )
    return _one_industry(regions.reset_index(drop=True), commuters.fillna(0).to_numpy(float))


def countries(data: Path) -> dict[str, Country]:
    return {
        "UK": _example("uk-2019", data / "uk-2019"),
        "Sweden": _example("sweden-2018", data),
        "New Zealand": _example("nz-2013", data / "nz-2013"),
        "Germany": germany(data / "germany-commuting"),
        "Norway": norway(data / "norway-2017"),
    }


def rows(data: Path):
    sets = countries(data)

    def errors(model: CommutingSettings | None) -> np.ndarray:
        return np.array([country.errors(model) for country in sets.values()])

    new, nothing = CommutingSettings(**as_init_writes()["commuting"]), errors(None)
    grid = np.array([errors(new.model_copy(update=point)) for point in GRID])
    loss = (grid / nothing).sum(axis=2)
    best = (loss.sum(axis=1, keepdims=True) - loss).argmin(axis=0)
    found = {
        "Doing nothing: no commuting": nothing,
        "Without a hold, as in release 1": errors(CommutingSettings(**RELEASE_1["commuting"])),
        "As `init` writes it": errors(new),
        "Fitted without this country": grid[best, range(len(sets))],
    }
    yield "Pay by residence", *sets
    yield from ((name, *own[:, 0]) for name, own in found.items())
    yield ()
    yield "Net commuting", *sets
    yield from ((name, *own[:, 0] / nothing[:, 0]) for name, own in found.items())
    yield ()
    yield "Commuters between regions", *sets
    yield from ((name, *own[:, 1]) for name, own in found.items())


def residents(data: Path):
    """Employed residents by industry in Sweden, against the register's own table."""
    with tempfile.TemporaryDirectory() as scratch:
        inputs = read(
            *open_project(sam.init(Path(scratch, "project"), example="sweden-2018"), data)
        )
    (true,) = inputs.by_region("employed_residents")
    sources = {**inputs.project.sources, "employed_residents": ()}
    project = inputs.project.model_copy(update={"sources": sources})
    without = replace(inputs, project=project, totals={**inputs.totals, "employed_residents": []})
    found = compute(without, lineage=False).quantities
    modelled, jobs = (
        found[name].table.by("region", "industry") for name in ("employed_residents", "jobs")
    )
    homes, seen = modelled.by("region"), true.figures["value"].to_numpy()
    keys = {
        "Doing nothing: the nation's mix": homes * jobs.by("industry"),
        "The mix of the region's own jobs": homes * jobs.per(jobs.by("region")),
        "Jobs sent home with the commuters": modelled,
    }
    yield "Employed residents by industry", "Sweden"
    for name, key in keys.items():
        sums = sums_by_figure(true, key)
        yield name, np.abs(sums / sums.sum() - seen / seen.sum()).sum()
