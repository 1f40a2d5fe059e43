"""Scores modelled commuting and tourism against observed flows: flows.py DATA

An error is the summed absolute gap over the observed sum: on all routes / on those between regions.
Each origin's total is given, so only its spread is scored.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import sam
from accounts.record import Record
from accounts.table import Table
from sam.engine.earn.step import earn
from sam.engine.flows.fitting import Flow, settle
from sam.engine.flows.splitting import Key
from sam.engine.national.reconcile import reconcile
from sam.engine.produce.step import produce
from sam.project.gravity import CommutingSettings, Gravity, TourismSettings
from sam.read.inputs import read
from sam.read.store import open_project

COUNTRIES = {"UK": "uk-2019", "Sweden": "sweden-2018", "New Zealand": "nz-2013"}
FORMS = {
    "exponential": {"fit": ("decay",)},
    "exponential, home bias": {"fit": ("decay", "home_bias")},
    "power": {"deterrence": "power", "fit": ("decay",)},
    "power, home bias": {"deterrence": "power", "fit": ("decay", "home_bias")},
}


def flows_of(example: str, data: Path) -> dict[str, Flow]:
    """An example's flows, with the keys that its build gives their models."""
    with tempfile.TemporaryDirectory() as name:
        folder = sam.init(Path(name) / "project", example=example)
        files = data / example if example != "sweden-2018" else data
        inputs = read(*open_project(folder, files))
    inputs = replace(inputs, national=reconcile(inputs.national, Record()))
    production = produce(inputs, Record())
    income = earn(inputs, production, Record())
    geography, labour = inputs.geography, inputs.traits.labour
    pay = Key("pay", production.factor_payments.only("factor", labour).by("region"))
    people = Key("residents", income.population or production.size)
    found = {
        "commuting": Flow("commuting", inputs.flows["commuting"], geography, pay, people, labour)
    }
    if example == "nz-2013":
        homes = Key("income", income.of_households)
        visits = inputs.flows["tourism"].lines.query("home != 'abroad'")
        places = inputs.regions.places
        spent = visits.groupby("destination")["value"].sum().reindex(places, fill_value=0)
        visitors = Key("visitors", Table(spent.to_numpy(), {"region": places}))
        found["income"] = Flow("tourism", inputs.flows["tourism"], geography, homes, homes)
        found["arrivals"] = replace(found["income"], attraction=visitors)
    return found


def gaps(flow: Flow, model: Gravity) -> pd.DataFrame:
    """For each figure: its origin, value and gap, and whether it stays within its origin."""
    lines, held = flow.observed(flow.source)
    figures, count = flow.figures(), len(flow.inhabited)
    gap = np.abs(figures.expected(flow.modelled(model)) - figures.values)
    within = np.zeros(len(gap), dtype=bool)
    within[: len(lines)] = held @ np.eye(count).ravel() > 0
    columns = {"origin": figures.group, "value": figures.values, "gap": gap, "within": within}
    return pd.DataFrame(columns)


def score(found: pd.DataFrame) -> str:
    parts = (found, found[~found["within"]])
    return " / ".join(f"{part['gap'].sum() / part['value'].sum():.1%}" for part in parts)


def fitted(flow: Flow, model: Gravity) -> Gravity:
    record = Record()
    found = settle(flow, model, "", record)
    for note in record.notes:
        if "does not determine" in note.text:
            print(note.text, file=sys.stderr)
    return found


def held_out(flow: Flow, model: Gravity) -> pd.DataFrame:
    """Every second origin is scored by a fit to the others, and then the reverse."""
    source, origins = flow.source, flow.observed(flow.source)[0]["origin"].unique()
    end, parts = source.ends[flow.inward], []
    for half in (0, 1):
        known = replace(source, lines=source.lines[source.lines[end].isin(origins[half::2])])
        seen = replace(flow, source=known)
        found = gaps(flow, fitted(seen, model))
        parts.append(found[found["origin"] % 2 != half])
    return pd.concat(parts)


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def table(flows: dict[str, Flow], default: Gravity, carried: tuple[str, ...] = ()) -> None:
    row("Model", "Fitted on", *flows)
    row(*["---"] * (len(flows) + 2))
    row("default", "nothing", *(score(gaps(flow, default)) for flow in flows.values()))
    for form, settings in FORMS.items():
        model = default.model_copy(update=settings)
        own = {name: fitted(flow, model) for name, flow in flows.items()}
        values = (
            f"{m.decay:.3g}" + f", {m.home_bias:.3g}" * ("bias" in form) for m in own.values()
        )
        row(form, "(parameters)", *values)
        row("", "itself", *(score(gaps(flows[name], own[name])) for name in flows))
        row("", "other regions", *(score(held_out(flow, model)) for flow in flows.values()))
        for name in carried:
            scores = ("" if n == name else score(gaps(f, own[name])) for n, f in flows.items())
            row("", name, *scores)


def main(data: Path) -> None:
    countries = {name: flows_of(example, data) for name, example in COUNTRIES.items()}
    print("Commuting\n")
    commuting = {name: flows.pop("commuting") for name, flows in countries.items()}
    table(commuting, CommutingSettings(), ("UK", "Sweden"))
    print("\nDomestic tourism in New Zealand, by attraction\n")
    table(countries["New Zealand"], TourismSettings(share=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
