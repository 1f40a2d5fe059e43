"""Fits the model of commuting, shopping or tourism to what a project observes of that flow.

Shopping in money is compared in levels, which is what tells its `share`. Tourism's `share` is what
the surveyed homes spend on trips in the country, over their part of household use. Surveyed
visitors are not the attraction of a fitted model, for distance has deterred them already.

The fit ignores `partners`, and its standard errors take the attraction as right. Of parameters that
the figures cannot tell apart, `decay` is fitted before `home_bias`, and that before `share`.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, vstack

from accounts.problems import NoSolutionError, amount, listing, refuse
from accounts.record import Record
from accounts.sparse import codes_of
from accounts.table import Table, ratio
from geography.costs import Geography
from sam.engine.flows import gravity
from sam.engine.flows.splitting import Key, split
from sam.estimate import destinations
from sam.estimate.destinations import KNOWN_SCALE, Figures, Fit
from sam.inputs.routes import Routes
from sam.inputs.spans import ANYWHERE, ELSEWHERE
from sam.noise import Estimated, Noise
from sam.project.gravity import Gravity
from sam.project.settings import setting


@dataclass(frozen=True)
class Flow:
    """A flow as its model sees it: each origin has an amount, and the regions compete for it."""

    role: str
    source: Routes | None
    geography: Geography
    size: Key
    attraction: Key
    labour: tuple[str, ...] = ()
    """The factors whose lines count, in a source that is by factor."""

    noise: Noise = field(default_factory=Noise)

    @property
    def inward(self) -> bool:
        """Pay starts from the workplace, but the journey from home."""
        return self.role == "commuting"

    @property
    def in_money(self) -> bool:
        """Whether the source says what leaves of each origin's amount, and the rest stays."""
        return self.role == "shopping" and self.source is not None and self.source.money

    @property
    def inhabited(self) -> np.ndarray:
        return codes_of(self.geography.regions.inhabited, self.geography.regions.places)

    @property
    def costs(self) -> np.ndarray:
        assert self.geography.costs is not None
        costs = self.geography.costs[np.ix_(self.inhabited, self.inhabited)]
        return costs.T if self.inward else costs

    def by_region(self, key: Key) -> np.ndarray:
        return np.asarray(key.sizes.positive().array("region")[self.inhabited])

    def split(self, model: Gravity, step: str, record: Record) -> Routes:
        """The source, with its totals split over their routes."""
        keys = (self.attraction, self.size) if self.inward else (self.size, self.attraction)
        source, noise = _source(self), self.noise
        return split(self.geography, source, keys, model, step, record, noise, inward=self.inward)

    def shares(self, model: Gravity, sent: Table) -> Table:
        """The model's, by origin and destination. `sent` is what each origin sends by them."""
        shares = gravity.mostly_staying(
            self.geography, model, self.size.sizes, self.attraction.sizes, inward=self.inward
        )
        return self.noise.destinations(self.role, shares, sent, self.geography.costs)

    def observed(self, source: Routes) -> tuple[pd.DataFrame, csr_array]:
        """A source's lines among the inhabited regions, and the routes that each takes in."""
        lines, ends, inhabited = source.lines, list(source.ends), self.geography.regions.inhabited
        if "factor" in lines:
            lines = lines[lines["factor"].isin(self.labour)]
        lines = lines.groupby(ends, as_index=False)["value"].sum()
        if self.in_money:
            lines = lines[(lines[ends[0]] != lines[ends[1]]) | (lines[ends[0]] == ANYWHERE)]
        if spans := source.spans:
            terms = spans.routes(lines[ends[0]], lines[ends[1]])
            line, weight = terms["line"], spans.share[terms["first"]] * spans.share[terms["second"]]
            places = [spans.region[terms[end]] for end in ("first", "second")]
        else:
            line, weight = pd.Series(range(len(lines))), np.ones(len(lines))
            places = [lines[end].to_numpy() for end in ends]
        if self.inward:
            places, ends = places[::-1], ends[::-1]
        origin, destination = (pd.Index(inhabited).get_indexer(pd.Index(p)) for p in places)
        inland = (origin >= 0) & (destination >= 0)
        cells = line[inland], (origin * len(inhabited) + destination)[inland]
        held = coo_array((weight[inland], cells), shape=(len(lines), len(inhabited) ** 2)).tocsr()
        kept = np.unique(line[inland]).astype(int)
        lines = lines.rename(columns={ends[0]: "origin", ends[1]: "destination"})
        return lines.iloc[kept].reset_index(drop=True), held[kept]

    def figures(self) -> Figures:
        """The source as evidence.

        Figures count relative to others of their origin, or of their destination if the origin is
        open. So a total at one end alone says nothing: the build meets it at any decay. A route
        that no figure takes in is zero, if others from its origin are given.
        """
        (lines, held), count = self.observed(_source(self)), len(self.inhabited)
        unknown = lines[["origin", "destination"]].isin((ANYWHERE, ELSEWHERE))
        arriving = unknown["origin"] & ~unknown["destination"]
        out = np.flatnonzero(~arriving)
        origin, labels = pd.factorize(lines["origin"].iloc[out])

        member = coo_array((np.ones(len(out)), (origin, out)), shape=(len(labels), len(lines)))
        starts = np.repeat(np.arange(count), count)
        from_region = coo_array((np.ones(count**2), (np.arange(count**2), starts)))
        bare = np.flatnonzero(
            (held.sum(axis=0) == 0) & ~(np.eye(count, dtype=bool).ravel() & self.in_money)
        )
        of_bare = coo_array((np.ones(len(bare)), (starts[bare], bare)), shape=(count, count**2))
        rest = csr_array((member @ held @ from_region).sign() @ of_bare)
        has_rest = np.flatnonzero(rest.sum(axis=1))

        into = np.flatnonzero(
            arriving
            if self.in_money
            else lines["destination"].isin(lines.loc[arriving, "destination"])
        )
        destination = pd.factorize(lines["destination"].iloc[into])[0] + len(labels)
        group, values = np.concatenate([origin, destination, has_rest]), lines["value"].to_numpy()
        if self.in_money:
            ends = (lines[["origin", "destination"]] == ANYWHERE).any(axis="columns").to_numpy()
            alone = np.append(ends[np.append(out, into)], np.zeros(len(has_rest), dtype=bool))
            group = np.where(alone, np.arange(len(group)), KNOWN_SCALE)
        return Figures(
            csr_array(vstack([held[out], held[into], rest[has_rest]])),
            np.concatenate([values[out], values[into], np.zeros(len(has_rest))]),
            group,
        )

    def modelled(self, model: Gravity) -> np.ndarray:
        """The flow among the inhabited regions, if the model gave all of it."""
        shares = self.shares(model, self.size.sizes).array("origin", "destination")
        return self.by_region(self.size)[:, None] * shares[np.ix_(self.inhabited, self.inhabited)]

    def mean_cost(self, model: Gravity) -> float:
        """Over the source's routes and the model's, those within a region included."""
        flows, sizes = self.modelled(model), self.by_region(self.size)
        if self.source is not None:
            lines, held = self.observed(self.split(model, "", Record()))
            seen = (lines["value"].to_numpy(float) @ held).reshape(flows.shape)
            covered = seen.any(axis=1)
            if self.in_money:
                seen += np.diag(np.maximum(sizes - seen.sum(axis=1), 0) * covered)
            if covered.any():
                # The model's origins are brought to the source's unit.
                rate = ratio(seen.sum(), sizes[covered].sum())
                is_modelled = self.source.model_missing or self.inward
                flows = np.where(covered[:, None], seen, flows * rate * is_modelled)
                if self.role == "shopping" and not is_modelled:
                    flows += np.diag(sizes * rate * ~covered)
        return float(ratio(flows[flows != 0] @ self.costs[flows != 0], flows.sum()))


def settle(flow: Flow, model: Gravity, step: str, record: Record) -> Gravity:
    """The model with the parameters that its `fit` and `mean_cost` ask for."""
    if not model.is_fitted:
        return model
    if flow.noise:
        return _drawn(flow)
    if flow.geography.costs is None:
        raise refuse(
            setting(f"{flow.role}.{'fit' if model.fit else 'mean_cost'}"),
            "the project has no costs to fit a model to",
            "Give costs, boundaries or the regions' coordinates",
        )
    fitting = _fitting(flow, model) if model.fit else None

    def at(decay: float) -> tuple[Gravity, Fit | None]:
        found = fitting(decay) if fitting else None
        values = asdict(found.parameters) if found else {"decay": decay}
        return model.model_copy(update=values), found

    decay, target = model.decay, model.mean_cost
    if target is not None:
        try:
            decay = destinations.decay_for(
                lambda decay: flow.mean_cost(at(decay)[0]), target, gravity.felt(flow.costs, model)
            )
        except NoSolutionError as error:
            raise NoSolutionError(
                f"{setting(f'{flow.role}.mean_cost')}: {amount(target)} cannot be met: {error}. "
                "Check its unit, and that it counts journeys within a region."
            ) from error
    settled, found = at(decay)
    if target is not None:
        record.assume(
            step,
            f"The decay of {flow.role} is calibrated to a mean cost of {amount(target)}: "
            f"{decay:.4g} gives {amount(flow.mean_cost(settled))}.",
        )
    if found:
        _note(flow, found, step, record)
    errors = found.errors if found else {}
    flow.noise.fitted[f"{flow.role}/fit"] = Estimated.of(settled, errors)
    return settled


def _drawn(flow: Flow) -> Gravity:
    """The plain build's model, with its fitted parameters drawn from their standard errors."""
    name = f"{flow.role}/fit"
    model: Gravity = flow.noise.fitted[name].model
    drawn = flow.noise.parameters(name)
    return model.model_copy(update=drawn | {"share": min(drawn.get("share", model.share), 1.0)})


def _source(flow: Flow) -> Routes:
    if flow.source is None:
        raise refuse(
            setting(f"{flow.role}.fit"),
            f"there is no source of {flow.role} to fit to",
            f"Add sources.{flow.role}, or give mean_cost in place of fit",
        )
    return flow.source


def _fitting(flow: Flow, model: Gravity) -> Callable[[float], Fit]:
    """The fit, for any given value of the decay."""
    sizes, attraction = flow.by_region(flow.size), flow.by_region(flow.attraction)
    costs, figures, given = (
        gravity.felt(flow.costs, model),
        flow.figures(),
        gravity.parameters(model),
    )
    # A figure over routes that the keys leave empty is beyond any parameter.
    possible = np.outer(sizes, attraction) + np.diag(sizes) * (given.share < 1)
    kept = np.flatnonzero(figures.routes @ possible.ravel())
    figures = Figures(figures.routes[kept], figures.values[kept], figures.group[kept])
    return lambda decay: destinations.fit(
        sizes, attraction, costs, figures, replace(given, decay=decay), model.fit
    )


def _note(flow: Flow, found: Fit, step: str, record: Record) -> None:
    file, values = _source(flow).file, asdict(found.parameters)
    if found.errors:
        fitted = ", ".join(
            f"{name} {values[name]:.4g}" + f" (standard error {error:.2g})" * bool(error >= 0)
            for name, error in found.errors.items()
        )
        record.assume(
            step,
            f"The model of {flow.role} is fitted to {found.figures:,} figures from {file}: "
            f"{fitted}. It misses them by {found.miss:.1%} of their sum, against "
            f"{found.miss_before:.1%} with the project's values.",
        )
        if np.isnan(list(found.errors.values())).any():
            text = f"{file} has just enough figures to fit the model of {flow.role}"
            record.warn(step, f"{text}, and none to test it.")
        if vague := [name for name, error in found.errors.items() if error > values[name] / 2]:
            text = f"{file} says little of {listing(vague)} in the model of {flow.role}"
            record.warn(step, f"{text}: the standard error is over half the estimate.")
    for name in found.unidentified:
        record.warn(
            step,
            f"{file} does not determine {flow.role}.{name}, which stays at {values[name]:g}. "
            "Give more routes or a mean_cost, or fit fewer parameters.",
        )


def share_of_trips(flow: Flow, spending: Table, given: float, step: str, record: Record) -> float:
    """What the survey's homes spend on trips in the country, over their `spending` in all."""
    lines, held = flow.observed(flow.split(Gravity(share=1, decay=0), step, Record()))
    count = len(flow.inhabited)
    trips = (lines["value"].to_numpy(float) @ held).reshape(count, count).sum(axis=1)
    listed, file = held.sum(axis=0).reshape(count, count).any(axis=1), _source(flow).file
    if (whole := spending.array("region")[flow.inhabited][listed].sum()) <= 0:
        record.warn(step, f"{file} does not determine tourism.share, which stays at {given:g}.")
        return given
    share = float(trips.sum() / whole)
    text = f"The share of tourism is fitted to the homes in {file}: {share:.4g} of household use."
    record.assume(step, text)
    return share
