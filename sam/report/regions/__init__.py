"""A page for each region. regions.js draws it from what is gathered here."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sam.report.page import Section, Table, number
from sam.report.regions import products
from sam.report.regions.bridge import NAMES, Bridge, written
from sam.report.regions.observed import Observed
from sam.report.regions.routes import FLOWS, Routes
from sam.report.regions.statements import Statements
from sam.report.sections.review import explanation
from sam.report.sections.subject import COUNTRY, Part, Subject
from validation.regional import TITLES

TITLE = "Regions"
SCRIPTS = tuple(f"regions/{name}.js" for name in ("marks", "partners", "products", "regions"))

_HEADLINES = {
    "gdp_market_place": "GDP",
    "disposable_income": "Disposable income",
    "saving": "Saving",
}
_FINER = 3
"""A small flow gets at most so many more decimals than the largest region's GDP."""


def part(subject: Subject, routes: Routes, texts: Mapping[str, pd.DataFrame]) -> Part:
    """`texts` has the figures of people, tourism and government, as they are written."""
    bridge, result = Bridge(subject, subject.pages), subject.of
    observed = Observed(subject, routes, bridge.table)
    statements = Statements(subject, bridge, observed)
    data: dict[str, Any] = {
        "unit": subject.unit,
        "audit": "passed" if subject.audit.passed else "failed",
        "pages": [_page(subject, bridge, code) for code in subject.pages],
        "places": [[code, subject.names[code]] for code in routes.places],
        "steps": bridge.used,
        "finest": bridge.common_decimals + _FINER,
        "headlines": {figure: NAMES[figure] for figure in _HEADLINES},
        "note": bridge.note(),
        "statements": list(statements.of_balances()),
        "flows": [
            {
                "name": flow,
                "told": flow not in routes.untold,
                "unsourced": f"net_{flow}" in statements.unsourced,
                "observed": observed.of_flow(flow),
                "words": [about.incoming, about.outgoing],
                "routes": routes.partners(flow) if flow in routes.present else None,
            }
            for flow, about in FLOWS.items()
        ],
    }
    if result:
        further = (statements.of_account(name, own) for name, own in texts.items())
        data["statements"] += [statements.of_households(), *further]
        data["lacking"] = [
            f"There is no account of {TITLES[name].lower()}. {reason}"
            for name, reason in result.regional_accounts.items()
            if isinstance(reason, str)
        ]
        if "tourism" in result.tables:
            data["visited"] = observed["tourists_spending"]
        data["products"] = products.products(subject, routes)
        data["industries"] = products.industries(subject, routes.places)
    intro = "Each region has a page of its own, which can be linked to and printed alone."
    table = _index(subject, bridge, observed, routes)
    return Part(Section("regions", TITLE, intro, table), {"regions": data})


def _page(subject: Subject, bridge: Bridge, code: str | None) -> dict[str, Any]:
    page: dict[str, Any] = {"code": code, "name": COUNTRY if code is None else subject.names[code]}
    if subject.of is None:
        return page | {"steps": bridge.steps(code), "doubts": [], "within": []}
    about = subject.of.description
    within = [level[code] for level in subject.levels if code in level]
    areas = [""] if code is None else [code, *within] if code else []
    persons = sum(about.population.values()) if code is None else about.population.get(code)
    return page | {
        "steps": bridge.steps(code),
        "within": [subject.naming.parent(parent) for parent in within if parent != code],
        "population": number(persons) if persons else "",
        "doubts": [
            [subject.named(f"{finding.text}."), explanation(finding)]
            for finding in subject.of.review.findings
            if finding.region in areas
        ],
    }


def _index(subject: Subject, bridge: Bridge, observed: Observed, routes: Routes) -> Table:
    """The whole country first, and then the regions by name."""
    flows = routes.present if subject.of else []
    headlines = [figure for figure in _HEADLINES if figure in bridge.used]
    decimals = bridge.common_decimals
    shares = [observed.of_flow(flow).tolist() for flow in flows]
    rows = [
        [
            subject.link(page),
            *(
                written(bridge.figures[page][n], bridge.intervals[page].get(n), decimals)[0]
                for n in headlines
            ),
            *("" if math.isnan(own[at]) else f"{own[at]:.1%}" for own in shares),
        ]
        for at, page in enumerate(subject.pages)
    ]
    header = [
        "Region",
        *(_HEADLINES[n] for n in headlines),
        *(f"{f.capitalize()} observed" for f in flows),
    ]
    caption = f"The regions, {subject.unit}"
    caption += ", and how much of each flow across their borders is observed" * bool(flows)
    strong = [0] if len(rows) > 1 else []
    return Table(caption, header, rows, range(1, len(header)), strong, id="index")
