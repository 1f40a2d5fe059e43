"""A simulation in words and plain text."""

import re
from collections.abc import Iterator

import pandas as pd

from accounts.problems import amount, listing
from sam.analyse.names import Names
from sam.model.outcome import WELFARE
from sam.model.output.story import Shocked, shocked
from sam.model.scenario import Labels, Scenario, Selection, Shock, Table
from sam.model.simulation import HEADLINES, Simulation, by_region
from sam.report.plain import paragraph, table
from sam.report.text import MOST_REGIONS, in_terminal

_CLOSURES = {
    "short_run": "The short run: each region's capital stocks and population are given.",
    "long_run": "The long run: capital and people move, so net rates of return and relative real "
    "wages are given.",
    "long_run_capital": "The long run for capital: net rates of return and each region's "
    "population are given.",
}
_SIZES = {"percent": ("a change of", "%"), "change": ("a change of", ""), "level": ("set to", "")}
_IN_FILES = {"percent": "percentage changes", "change": "changes", "level": "levels"}
_SPELT = {"gdp": "GDP", "fob": "f.o.b.", "cif": "c.i.f.", "fte": "(FTE)"}
_NAMES = {
    "gdp_expenditure": "GDP by expenditure",
    "gdp_income": "GDP by income",
    "fob_exports": "Exports",
    "cif_imports": "Imports",
}


def label(measure: str) -> str:
    text = _NAMES.get(measure) or _spelt(measure)
    return text[0].upper() + text[1:]


def _spelt(name: str) -> str:
    text = " ".join(_SPELT.get(word, word) for word in name.split("_"))
    return re.sub(r"\b(non|after|working) ", r"\1-", text)


def assumptions(scenario: Scenario, names: Names) -> Iterator[str]:
    """The closure, the swaps, the shocks and the mobility, a sentence each."""
    yield _CLOSURES[scenario.closure]
    for swap in scenario.swaps:
        sides = ((swap.fix, "fixed"), (swap.free, "free"))
        swapped = " and ".join(f"{_spelt(name)} is {to}" for name, to in sides if name)
        yield f"In a swap, {swapped}{_scope(swap, names)}."
    yield from [_shock(shock, names) for shock in scenario.shocks] or ["There is no shock."]
    mobility = scenario.mobility
    for sensitivity, towards in (
        (mobility.wage_sensitivity, "higher real wages"),
        (mobility.unemployment_sensitivity, "lower unemployment"),
    ):
        if sensitivity:
            yield f"Households then move towards {towards}, with a sensitivity of {sensitivity:g}."
    if scenario.elasticity_set == "long_run" or scenario.elasticities.set:
        yield f"Elasticities are those of the {_spelt(scenario.elasticity_set)}."
    if (scale := scenario.elasticities.source_scale) != 1:
        yield f"Elasticities between sources are multiplied by {scale:.3g}."
    if scenario.margins:
        yield f'The benchmark has the margins "{scenario.margins}".'
    if scenario.reference_margins:
        yield f'Changes are measured from that with the margins "{scenario.reference_margins}".'


def _scope(selection: Selection, names: Names) -> str:
    def named(labels: Labels, word: str) -> str:
        axes = reversed(labels.by_axis().items())
        given = " in ".join(listing(names.name(axis, code) for code in own) for axis, own in axes)
        return f" {word} {given}" if given else ""

    return named(selection, "for") + named(selection.leave_out, "except for")


def _shock(shock: Shock, names: Names) -> str:
    size = "as in the baseline"
    for kind, (verb, unit) in _SIZES.items():
        if isinstance(figures := getattr(shock, kind), Table):
            size = f"the {_IN_FILES[kind]} in {figures.file.rpartition('/')[2]}"
        elif figures is not None:
            size = f"{verb} {_figures(figures, unit, names)}"
    along = f", with {listing(map(_spelt, shock.along))} in proportion" if shock.along else ""
    return f"{label(shock.variable)}: {size}{_scope(shock, names)}{along}."


def _figures(figures: float | dict[str, float], unit: str, names: Names) -> str:
    if isinstance(figures, dict):
        known = {code: name for axis in names.names.values() for code, name in axis.items()}
        return listing(f"{amount(v)}{unit} for {known.get(c, c)}" for c, v in figures.items())
    return f"{amount(figures)}{unit}"


def sentence(shock: Shocked) -> str:
    return f"{label(shock.variable)}: {shock.in_words}."


def summary(simulation: Simulation) -> Iterator[str]:
    yield from paragraph(simulation.title, "")
    names, nation = Names.of(simulation.about), simulation.scenario.nation
    for text in assumptions(simulation.scenario, names):
        yield from paragraph(text)
    in_files = {
        s.variable for s in simulation.scenario.shocks if any(isinstance(v, Table) for _, v in s)
    }
    for shock in shocked(simulation) if simulation.baseline is None else ():
        if shock.variable in in_files:
            yield from paragraph(sentence(shock))
    yield f"\n{simulation.convergence}"
    money = simulation.about.unit or "money"
    yield f"\nChanges in per cent, and in welfare (equivalent variation) in {money}\n"
    yield from _regions(simulation.results, "value", nation, names)
    if simulation.baseline and simulation.differences is not None:
        yield f"\nLess those of {simulation.baseline[0]}\n"
        yield from _regions(simulation.differences, "difference", nation, names)
    if simulation.notes:
        yield "\nNotes:"
    for note in simulation.notes:
        yield from paragraph(names.in_text(note))


def _regions(lines: pd.DataFrame, value: str, nation: str, names: Names) -> Iterator[str]:
    headings = {**HEADLINES, WELFARE[1]: "welfare"}
    whole = by_region(lines, tuple(headings), value)
    rank = (
        whole.iloc[:, 0].drop(nation, errors="ignore").abs().rank(method="first", ascending=False)
    )
    shown = whole.drop(rank.index[~(rank <= MOST_REGIONS)]) if len(rank) > MOST_REGIONS else whole
    rows = [
        [
            in_terminal(names, str(region)),
            *("" if pd.isna(v) else f"{round(v, 2) + 0.0:,.2f}" for v in figures),
        ]
        for region, figures in shown.iterrows()
    ]
    yield from table(["Region", *(headings[measure].replace(" ", "\n") for measure in shown)], rows)
    if len(shown) < len(whole):
        yield f"These are the {MOST_REGIONS} of {len(rank):,} regions whose output changes most."
