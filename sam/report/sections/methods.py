"""The methods of a build in prose, from the settings that its result keeps.

A result may be older or newer than this code. So a method that is not known here is named with
its settings, and never described as another one.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np

from accounts.catalogue import purchases
from accounts.problems import amount
from geography.regions import ABROAD
from sam.analyse.names import words
from sam.inputs.spans import ANYWHERE, ELSEWHERE
from sam.read.register import SEPARATOR
from sam.report.sections import maximum_entropy
from sam.report.sections.subject import Subject
from sam.report.sections.trade import modelled_trade
from sam.sources import SOURCES, TOPICS
from sam.sources.production import PRODUCTION_KEYS

_CONCEPTS = {
    "domestic": "the domestic concept: visitors are in, and residents abroad are out",
    "national": "the national concept: residents abroad are in, and visitors are out",
    "residents_at_home": "residents' spending at home, without visitors or spending abroad",
}
_KEYS = {
    "regional_value_added": "regional value added",
    "regional_output": "regional output",
    "regional_indicator": "a regional indicator",
    "regional_gdp": "regional GDP, turned into value added at the national ratio",
}
_ANY = "any"
"""For a writer that knows several methods, and raises a `KeyError` for others."""

_NOT_METHODS = (
    *("format_version", "name", "year", "unit", "data", "regions", "boundaries", "concordances"),
    *("sources", "waivers", "downloads", "national", "commodities", "income", "transactions"),
    *("margins", "foreign_trade", "analysis", "uncertainty", "names"),
)


class _Note:
    """A result's settings, as the paragraphs need them."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.result = subject, subject.result
        self.settings = self.result.description.settings
        self.sources = {role: own for role, own in self.settings.get("sources", {}).items() if own}

    def __getitem__(self, section: str) -> Mapping[str, Any]:
        return self.settings.get(section) or {}

    def files(self, *roles: str) -> str:
        return _and(dict.fromkeys(s["file"] for role in roles for s in self.sources.get(role, ())))

    def key(self, role: str, otherwise: str) -> str:
        return f"the figures in {self.files(role)}" if role in self.sources else otherwise

    def said(self, topic: str) -> list[str]:
        """What the sources under a heading say of themselves."""
        given = (
            SOURCES[role] for role in SOURCES if role in self.sources and TOPICS[role] == topic
        )
        return [kind.says.format(self.files(kind.role)) for kind in given if kind.says]

    def routes(self, role: str) -> Literal["single", "totals", "border"]:
        """The most that a source of flows gives: some route in the country, or totals of those."""
        if (lines := self.result.sources) is None:
            return "single"
        own = (lines["source"] == role).to_numpy()
        inland, single = np.ones((2, own.sum()), dtype=bool)
        for end in SOURCES[role].axes[:2]:
            column = lines[f"our_{end}"].astype("category").array
            labels, codes = (
                [str(n).casefold() for n in column.categories.tolist()],
                column.codes[own],
            )
            wide = [label in (ANYWHERE, ELSEWHERE) or SEPARATOR in label for label in labels]
            inland &= np.array([*(label != ABROAD for label in labels), False])[codes]
            single &= ~np.array([*wide, True])[codes]
        return "single" if (inland & single).any() else "totals" if inland.any() else "border"

    @property
    def has_costs(self) -> bool:
        regions = self["regions"]
        placed = self["boundaries"] or regions.get("x") or regions.get("latitude")
        return bool(placed or "costs" in self.sources)


def describe(subject: Subject) -> Iterator[tuple[str, str]]:
    """Headings and their paragraphs."""
    note = _Note(subject)
    if own := note["maximum_entropy"]:
        for heading in ("Scope", "National tables", "Production"):
            yield heading, " ".join([*_PARAGRAPHS[heading][2](note), *note.said(heading)])
        yield from maximum_entropy.describe(own, note.key("investment_key", "value added"))
        return
    for heading, (section, method, write) in _PARAGRAPHS.items():
        own = note[section]
        if section == "balancing" and own.get("method") == "none":
            yield heading, "No general balancing was applied."
            continue
        try:
            text = " ".join(write(note)) if method in (_ANY, own.get("method", method)) else ""
        except (LookupError, TypeError, ValueError):
            text = ""
        said = " ".join([text or _plainly(own), *note.said(heading)])
        yield heading, said + _third_party(note, section)
    described = {"demand", *_NOT_METHODS, *(section for section, _, _ in _PARAGRAPHS.values())}
    for section, own in note.settings.items():
        if section not in described and isinstance(own, dict) and own:
            yield words(section), _plainly(own)


def _third_party(note: _Note, flow: str) -> str:
    files = _and(
        source["file"]
        for name, role in SOURCES.items()
        for source in note.sources.get(name, ())
        if role.informs and (source.get("informs") or role.informs[0]) == flow
    )
    return files and (
        f" Wherever {flow} is modelled, that pattern is only a prior: it is averaged with the "
        f"third-party data in {files}, corrected for coverage and weighted by reliability. "
        "The flows still count as modelled."
    )


def _plainly(settings: Mapping[str, Any]) -> str:
    given = [
        f"{name.replace('_', ' ')} is {value}"
        for name, value in settings.items()
        if isinstance(value, str | int | float)
    ]
    return f"The {_and(given)}. " * bool(given) + "The table of settings has the details."


def _and(parts: Iterable[str]) -> str:
    *first, last = list(parts) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _scope(note: _Note) -> Iterator[str]:
    about, tables = note.result.description, note.result.tables
    axes = tables["make"].axes
    year = f" for {about.year}" if about.year else ""
    yield f"This is a spatial Social Accounting Matrix{year}, in {note.subject.unit}."
    yield (
        f"It has {len(about.regions):,} regions, {len(axes['industry']):,} industries and "
        f"{len(axes['commodity']):,} commodities."
    )
    yield (
        "Following Madsen and Jensen-Butler (2005), it tells apart the places where production "
        "takes place, where factors are hired, where people live and where commodities are bought."
    )
    yield "Flows between them are gross. Saving and net lending are the only balancing items."
    if extra := [note.subject.names[code] for code in about.traits.extra_regio]:
        yield f"Production without residents or a place on the map lies in {_and(extra)}."
    if any(own.step == "aggregate" for own in about.notes):
        yield "It was aggregated after the build. The methods below apply to the original detail."


def _national(note: _Note) -> Iterator[str]:
    national = note["national"]
    layout = {"supply_use": "supply and use tables", "symmetric": "symmetric input-output table"}
    files = note.files("supply", "use", "domestic_use", "import_use", "value_added")
    yield f"The benchmark is the national {layout[national['layout']]}, read from {files}."
    yield "Rounding gaps are spread over uses and inputs, so output and value added stay as given."
    yield f"Household consumption there follows {_CONCEPTS[national['household_concept']]}."
    yield f"Foreign trade {'includes' if national['trade_includes_travel'] else 'excludes'} travel."


def _production(note: _Note) -> Iterator[str]:
    keys = [
        f"{_KEYS[role]} ({note.files(role)})" for role in PRODUCTION_KEYS if role in note.sources
    ]
    yield f"Each industry's output, inputs and value added are split over regions by {_and(keys)}."
    if "regional_turnover" in note.sources:
        turnover = note.files("regional_turnover", "survey_value_added")
        yield f"Where no source gives output, its ratio to value added follows {turnover}."
    own = note.files("regional_use", "input_coefficients", "regional_supply", "output_coefficients")
    if earlier := note["production"].get("earlier_result"):
        weighed = ", and their variances" * note["production"]["earlier_variances"]
        yield f"Inputs and products start from the regional coefficients of {earlier}{weighed}."
    elif not (own or note["maximum_entropy"]):
        yield "An industry has the national mix of inputs in every region."
    if own:
        yield f"The mix of inputs and products is fitted to {own}, keeping the national cells."
    yield (
        "Unless its entry below says otherwise, a source that covers all regions gives shares of "
        "the national figure, and one in money that covers only some gives their levels."
    )
    if note["production"].get("scaling") == "together":
        yield "Sources that overlap are first met as published, and then scaled as one."
    if note["production"].get("possible_cells"):
        yield "Pay is kept below output, and what cannot be shipped out of extra-regio."


def _gravity(note: _Note, section: str, what: str, attraction: str) -> str:
    own = note[section]
    if not note.has_costs:
        return f"There are no distances, so {what} stays within each region."
    fitted = _fitted(own)
    share = "a fitted share" if "share" in fitted else _percent(own["share"])
    decay = "decay" if "decay" in fitted else f"{own['decay']:g}"
    deterrence = (
        f"({own.get('reach', 1):g} + cost) to the power of \N{MINUS SIGN}{decay}"
        if own.get("deterrence") == "power"
        else f"exp(\N{MINUS SIGN}{decay} \N{MULTIPLICATION SIGN} cost)"
    )
    bias = "a fitted factor" if "home_bias" in fitted else f"{own.get('home_bias', 1):g}"
    own_draw = f" A region's draw on itself is multiplied by {bias}." * (bias != "1")
    held = " Each region is held near its share of that attraction." * bool(own.get("hold"))
    return (
        f"A gravity model spreads {share} of {what} over the region itself and "
        f"at {'least' if held else 'most'} {own['partners']} others, "
        f"in proportion to {attraction} times {deterrence}.{own_draw}{held}"
    )


def _fitted(model: Mapping[str, Any]) -> list[str]:
    return [*model.get("fit", ()), *["decay"] * bool(model.get("mean_cost"))]


def _flow(note: _Note, role: str, observed: str, what: str, attraction: str) -> Iterator[str]:
    if role not in note.sources:
        yield f"No source gives {role} between regions."
        yield _gravity(note, role, what, attraction)
    elif (given := note.routes(role)) == "border":
        yield f"{note.files(role)} gives only {role} across the border and no inland route."
        if role == "tourism":  # Of any other flow, what is not given stays at home.
            yield _gravity(note, role, what, attraction)
    else:
        totals = f"{note.files(role)} gives totals of {role}, which a model splits over the routes."
        yield observed.format(note.files(role)) if given == "single" else totals
        if any(source.get("missing") == "model" for source in note.sources[role]):
            yield "The routes that it leaves out are modelled."
            yield _gravity(note, role, what, attraction)
    if fitted := _fitted(note[role]):
        names = _and(name.replace("_", " ") for name in fitted)
        yield f"The notes say what the data determine of its model's {names}."


def _income(note: _Note) -> Iterator[str]:
    observed = "Pay goes from each workplace to homes in proportion to the commuting in {}."
    size = "population" if "population" in note.sources else "value added"
    yield from _flow(note, "commuting", observed, "a workplace's pay", size)
    if accounts := note.files("sector_accounts", "household_accounts"):
        yield f"Surplus, property income and transfers follow the accounts in {accounts}."
    elif "household_surplus" in note.sources:
        yield f"Households get the surplus published in {note.files('household_surplus')}."
        yield "The rest goes to a national firm."
    else:
        owner = {"households": "households where it is earned", "firm": "a national firm"}
        yield (
            "Operating surplus that the commuting source does not place goes to "
            if "commuting" in note.sources
            else "Operating surplus goes to "
        ) + f"{owner[note['income']['surplus_to']]}."
    central = [f"{_percent(s)} of {tax}" for tax, s in note["income"]["central_taxes"].items() if s]
    yield "Taxes on production and products go to the government where they are levied" + (
        f", but central government gets {_and(central)}." if central else "."
    )
    if note["income"].get("national_saving") == "placed":
        yield "By convention, what firms retain stays in the regions where it was earned, and"
        yield "central government's saving is shared among residents."


def _spending(note: _Note) -> Iterator[str]:
    households = note.key("household_consumption", "disposable income, so saving is modelled")
    people = "population" if "population" in note.sources else "household consumption"
    added = "each industry's value added" if "investment_bridge" in note.sources else "value added"
    demand = note["demand"]
    if demand.get("investment_key") == "capital" and "investment_bridge" not in note.sources:
        added = "the income of capital"
    yield f"Household consumption is split over regions by {households}."
    if (elasticity := demand.get("income_elasticity", 1)) != 1 and "population" in note.sources:
        yield f"Modelled spending per head rises with income to the power of {elasticity:g}."
    yield f"Government consumption is split by {note.key('government_consumption', people)},"
    yield f"and investment by {note.key('investment', added)}."
    if any(kind.bridge in note.sources for kind in SOURCES.values()):
        yield "A region's mix of commodities differs from the nation's only as its bridges say."
    else:
        yield "Each has the national mix of commodities."
    if local := demand.get("follow_output"):
        yield f"But public and investment demand for {'; '.join(local)} follows local output."
    observed = "Everyday spending goes to other regions as in {}, and the rest is spent at home."
    attraction = "their output of margin services (else population)"
    yield from _flow(note, "shopping", observed, "everyday spending", attraction)
    routes = note.files(*(flow for flow in purchases() if flow not in ("shopping", "tourism")))
    yield "Business, government and non-profit institutions buy at home" + (
        f", except on the routes in {routes}." if routes else "."
    )
    if at_home := note["commodities"].get("immobile_in_shopping"):
        yield f"These commodities are bought only at home: {'; '.join(at_home)}."
        if housing := [c for c in at_home if c in note["commodities"]["immobile_in_trade"]]:
            yield f"Households' use of housing ({'; '.join(housing)}) follows the region's output."


def _tourism(note: _Note) -> Iterator[str]:
    observed = "The survey in {} fixes the money on each route. A trip may stay within a region."
    usual = "lodging beyond residents' needs" if note["tourism"].get("lodging") else "income"
    otherwise = usual if _fitted(note["tourism"]) else f"surveyed visitors (else {usual})"
    attraction = note.key("tourism_destinations", otherwise)
    yield from _flow(note, "tourism", observed, "household spending as tourism", attraction)
    yield "Foreign tourism in the national tables that no source places is a modelled flow."
    mix = note.key("travel", note.key("tourism_basket", "household consumption"))
    yield f"The mix of commodities follows {mix}, capped by what the national tables leave."


def _valuation(note: _Note) -> Iterator[str]:
    by_user = note.files("margin_use", "tax_use")
    yield "Purchases are at purchasers' prices, and trade between regions is at basic prices."
    if note.subject.has_taxes_by_buyer:
        yield "Taxes that are known only by buyer are paid apart, and lie in no product's price."
    named = note["margins"].get("follow_output")
    regional = named or any(
        "margin" in SOURCES[role].optional for role in note.sources.keys() & SOURCES
    )
    levies = "taxes" if regional else "margins and taxes"
    yield f"A commodity's rates of {levies} are the same in every region" + (
        f", and differ by user as in {by_user}." if by_user else " and for every user."
    )
    if named:
        yield f"Margins ({'; '.join(named)}) follow each region's output of their services."
    for flow, key in (("exports", "output"), ("imports", "demand")):
        if f"regional_{flow}" not in note.sources:
            yield f"{flow.capitalize()} follow {key}."
        elif ports := note["foreign_trade"].get(f"{flow}_follow_{key}"):
            yield f"{flow.capitalize()} of {'; '.join(ports)} follow {key}, not their ports."
    rules = {
        "import_share": "are exports times the share of imports in supply",
        "minimum": "are only what exports exceed output by",
    }
    if {"import_use", "domestic_use"} & note.sources.keys():
        yield "Re-exports follow from the tables of use."
    else:
        yield f"Re-exports {rules[note['national']['re_exports']]}."


def _trade(note: _Note) -> Iterator[str]:
    if "trade" in note.sources:
        yield f"The commodities in {note.files('trade')} keep their observed pattern of trade."
        yield "All other trade is modelled."
    yield from modelled_trade(note["trade"], note.has_costs)
    if immobile := note["commodities"].get("immobile_in_trade"):
        yield f"These are sold only where they are made, so buyers travel: {'; '.join(immobile)}."
    if "costs" in note.sources:
        return
    if note["boundaries"]:
        yield f"Costs are kilometres between the centroids of {note['boundaries']['file']}."
    elif note.has_costs:
        yield "Costs are kilometres between the regions' coordinates."


def _balancing(note: _Note) -> Iterator[str]:
    done, own = note.result.balancing, note["balancing"]
    if done is None:
        yield "These steps left nothing to reconcile, so no general balancing was needed."
        return
    yield (
        "All tables were then balanced together by the Stone-Byron method: least squares, with "
        f"each cell's {own['proportional']} proportional to its value times its reliability."
    )
    yield f'Reliabilities start from the preset "{own["preset"]}".'
    if note["production"].get("earlier_result") and note["production"]["earlier_variances"]:
        yield "Modelled cells of supply and use take the earlier result's standard errors instead."
    yield f"Those of observed cells are multiplied by {own['observed']:g}."
    yield f"Balancing moved {amount(done.moved)} ({note.subject.unit}) in all."
    if done.overrides:
        yield f"Cells set by hand beforehand: {len(done.overrides):,}, listed above with reasons."


_PARAGRAPHS: dict[str, tuple[str, str | None, Callable[[_Note], Iterator[str]]]] = {
    "Scope": ("", None, _scope),
    "National tables": ("national", None, _national),
    "Production": ("production", None, _production),
    "Commuting and income": ("commuting", None, _income),
    "Spending and shopping": ("shopping", None, _spending),
    "Tourism": ("tourism", None, _tourism),
    "Prices and foreign trade": ("national", None, _valuation),
    "Trade between regions": ("trade", _ANY, _trade),
    "Balancing": ("balancing", "stone_byron", _balancing),
}
"""By heading: the section of the settings, the method in it that is known here, and the writer."""
