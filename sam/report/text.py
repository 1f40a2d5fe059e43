"""The summaries that the commands print."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from accounts import gdp
from accounts.problems import amount
from geography.regions import NATIONAL
from sam.analyse.names import Names, shortened
from sam.report.balancing import balancing_summary
from sam.report.intervals import ROUNDED, intervals_summary, rounded, with_margin
from sam.report.plain import paragraph, table
from sam.report.regional import accounts_summary
from sam.result.draws import Draws, Interval
from validation.findings import Audit, Outcome
from validation.households import NET, is_net
from validation.review import Review
from validation.suspects import Change, Suspect

if TYPE_CHECKING:
    from sam.result.result import Result

MOST_REGIONS = 25
"""With more regions than this, the summary shows the largest and adds up the rest."""

_LONGEST_NAME = 26
_NIL = 1e-9
_GAPS_SHOWN = 5
_DOUBTS_SHOWN = 10
_NOTES_SHOWN = 12
CONVINCING = 0.05
_GDP = {column: name.replace("taxes ", "taxes\n") for column, name in gdp.MEASURES.items()}


def in_terminal(names: Names, region: str) -> str:
    """A region's name for a table. If that had to be cut, its code tells it from others."""
    name = names.name("region", region) if region else "(national)"
    if len(name) <= _LONGEST_NAME or name == region:
        return name
    return f"{shortened(name, max(_LONGEST_NAME - len(region) - 1, 12))} {region}"


def audit_summary(
    audit: Audit, review: Review | None = None, names: Names | None = None
) -> Iterator[str]:
    where = names.labelled if names else audit._in_names
    for text in audit.found:
        yield from paragraph(text, "")
    if audit.found:
        yield ""
    verdict = "PASSED" if audit.passed else "FAILED"
    yield f"Audit {verdict}: {audit.accounts:,} accounts, cells totalling {amount(audit.total)}"
    if review:
        yield f"Review: {review.verdict}."
    if audit.precision:
        yield f"Figures are taken to be rounded to {audit.precision:g}."
    if audit.identities[0].status is not Outcome.PASSED:
        worst = audit.largest_gap
        yield f"The largest gap, row less column, is {amount(worst.gap)} in {where(worst.where)}."
    if audit.found and audit.balances is not None:
        yield f"GDP is {amount(audit.balances['gdp_market_place'].sum())}."
    if audit.suspects:
        yield "\nWhere to look, likeliest first:"
        if audit.suspects[0].probability < CONVINCING:
            yield "  No one cell stands out. The gaps look like those of sources that disagree."
        for rank, suspect in enumerate(distinct(audit.suspects)[:_GAPS_SHOWN], 1):
            yield from paragraph(describe_suspect(suspect), f"  {rank}. ")
    yield ""
    counts = [
        [class_.value, *(str(count[outcome]) for outcome in Outcome)]
        for class_, count in audit.counts().items()
    ]
    yield from table(["Identities", *(o.value.replace("_", " ") for o in Outcome)], counts)
    for check in audit.failures:
        yield f"\n{check.name} fails for {check.failed:,} of {check.tested:,}."
        yield from paragraph(f"{check.identity.meaning}.", "  ")
        gaps = [
            [where(g.where), amount(g.gap), f"{g.tolerance:.2g}"] for g in check.gaps[:_GAPS_SHOWN]
        ]
        yield from table([check.identity.holds_for, "gap", "tolerance"], gaps)
    for check in (check for check in audit.identities if check.waived):
        yield f"\n{check.name} is waived for:"
        for gap in check.waived[:_GAPS_SHOWN]:
            yield from paragraph(f"{where(gap.where)}, {amount(gap.gap)}: {gap.waiver}")
    reasons = Counter(c.reason for c in audit.identities if c.status is Outcome.SKIPPED)
    if reasons:
        yield ""
        yield from paragraph(
            "; ".join(f"{n} as {why}" for why, n in reasons.items()) + ".", "  Skipped: "
        )
    if audit.found and audit["printed_totals"].status is Outcome.SKIPPED:
        yield "  Without printed totals, no row or column check can see an error on the diagonal."


def review_summary(review: Review) -> Iterator[str]:
    if review.findings:
        yield "\nDoubts, the gravest first:"
    for rank, finding in enumerate(review.findings[:_DOUBTS_SHOWN], 1):
        yield from paragraph(str(finding), f"  {rank}. ")
    if (more := len(review.findings) - _DOUBTS_SHOWN) > 0:
        yield f"  and {more:,} more, in report.html"


def distinct(suspects: Sequence[Suspect]) -> list[Suspect]:
    """A moved value once, and not at both its cells."""
    by_cells: dict[frozenset[tuple[str, str]], Suspect] = {}
    for suspect in suspects:
        by_cells.setdefault(frozenset((c.row, c.column) for c in (suspect, *suspect.also)), suspect)
    return list(by_cells.values())


def describe_suspect(suspect: Suspect) -> str:
    def change(cell: Change) -> str:
        ends = (("row", cell.row), ("column", cell.column))
        name = ", ".join(f"{end} {label}" for end, label in ends if label)
        name = name if cell.row and cell.column else f"the total of {name}"
        place = f"{cell.address} ({name})" if cell.address else name
        found = f"holds {figure(cell.found)}" if cell.found else "is empty"
        return f"{place} {found}; suggested: {figure(cell.suggested)}."

    others = [f"With it, {change(cell)}" for cell in suspect.also[:1]]
    if len(suspect.also) > 1:
        others = [f"{len(suspect.also):,} more cells change; the last, {change(suspect.also[-1])}"]
    cause = suspect.cause.replace("_", " ").capitalize()
    share = f"It explains {suspect.share:.0%} of the imbalance."
    return " ".join([f"{cause}: {change(suspect)}", *others, share, suspect.doubt]).strip()


def figure(value: float) -> str:
    """With enough digits to find it in a sheet, or type it in."""
    return f"{value + 0.0:,.10g}" if abs(value) < 1e10 else amount(value)


def result_summary(result: "Result") -> Iterator[str]:
    about, names = result.description, Names.of(result)
    title = ", ".join(str(part) for part in (about.name, about.year, about.unit) if part)
    yield f"{title or 'SAM'}: {len(about.regions)} regions, {result.audit.cells:,} cells"
    yield ""
    yield from audit_summary(result.audit, result.review, names)
    yield ""
    yield "From GDP to saving. Net flows are receipts less payments; a row adds up to its saving."
    yield from [ROUNDED] * bool(result.draws)
    yield ""
    yield from _by_region(_bridge, result.balances, result.draws, names)
    if "regional_gdp" in about.settings["sources"]:
        yield from ("", *paragraph(gdp.DIFFERENCE_IN_NAMES, ""), "")
        yield from _by_region(_measures, result.balances.query("region != ''"), result.draws, names)
    yield from _households(result.households, result.intervals, names)
    yield from accounts_summary(result)
    yield from intervals_summary(result)
    yield from review_summary(result.review)
    if about.balancing:
        yield ""
        yield from balancing_summary(about.balancing, names.in_text)
    for kind, heading in (("assumption", "Assumed"), ("adjustment", "Adjusted")):
        notes = [note for note in result.notes if note.kind == kind]
        if notes:
            yield ""
            yield f"{heading}:"
        for note in sorted(notes, key=lambda note: -(note.size or 0))[:_NOTES_SHOWN]:
            size = f" Size: {amount(note.size)}." if note.size else ""
            yield from paragraph(names.in_text(note.text) + size)
        if len(notes) > _NOTES_SHOWN:
            yield f"  - and {len(notes) - _NOTES_SHOWN} more, in datapackage.json"


def _households(
    accounts: pd.DataFrame, intervals: pd.DataFrame | None, names: Names
) -> Iterator[str]:
    """Only where taxes or transfers make the account differ from the bridge."""
    if not accounts[["D.5", "D.61", "D.62"]].to_numpy().any():
        return
    net = is_net(accounts)
    yield f"\nHouseholds{', net of depreciation' * net}:\n"
    primary, disposable, saving = (NET[c] if net else c for c in ("B.5g", "B.6g", "B.8g"))
    headings = {
        primary: "primary\nincome",
        disposable: "disposable\nincome",
        "P.3": "consumption",
        saving: "saving",
        f"{disposable} per head": "disposable\nincome",
    }
    shown = accounts.filter(list(headings))
    if len(shown) > MOST_REGIONS:
        shown = shown.nlargest(MOST_REGIONS // 2, disposable)
    of_sums = _decimals(shown[disposable].abs().max())
    ends = None if intervals is None else intervals.set_index(["region", "figure"]).sort_index()

    def cell(region: Any, name: Any, value: float) -> str:
        decimals = _decimals(shown[name].abs().max()) if name.endswith("head") else of_sums
        if ends is None or (region, name) not in ends.index:
            return rounded(value, decimals)
        return with_margin(Interval(*ends.loc[region, name].iloc[:3]), decimals)

    lines = [
        [
            in_terminal(names, str(region)),
            *(cell(region, name, value) for name, value in row.items()),
        ]
        for region, row in shown.iterrows()
    ]
    yield from table(["Region", *(f"{headings[name]}\n{name}" for name in shown)], lines)
    if len(accounts) > len(shown):
        yield f"  and {len(accounts) - len(shown)} more, in households.csv"


def _decimals(largest: float) -> int:
    """Those that give the largest figure of a table at least four digits."""
    return max(0, 3 - math.floor(math.log10(largest))) if largest > 0 else 0


def _measures(balances: pd.DataFrame) -> pd.DataFrame:
    return balances[list(_GDP)].rename(columns=_GDP)


def _bridge(b: pd.DataFrame) -> pd.DataFrame:
    steps = pd.DataFrame(
        {
            _GDP["gdp_market_place"]: b["gdp_market_place"],
            "net\ncommuting": b["net_commuting"],
            "net other\nincome": b["net_capital_income"] + b["net_taxes"] + b["net_transfers"],
            "consumed\nin region": -b.filter(like="consumption_market").sum(axis="columns"),
            "net\nshopping": b["net_shopping"],
            "net\ntourism": b["net_tourism"],
            "net public\npurchases": b["net_government_purchases"] + b["net_npish_purchases"],
            "saving": b["saving"],
        }
    )
    optional = ["net other\nincome", "net public\npurchases"]
    return steps.drop(columns=[name for name in optional if not steps[name].any()])


def _by_region(
    figures: Callable[[pd.DataFrame], pd.DataFrame],
    balances: pd.DataFrame,
    draws: Draws | None,
    names: Names,
) -> Iterator[str]:
    """With the nation's sums. Of many regions, those with the largest first figure are shown."""
    steps = figures(balances)
    largest_figure = steps.abs().max().max()
    is_idle = (steps.index == NATIONAL) & (steps.abs().max(axis="columns") <= _NIL * largest_figure)
    rows = [(in_terminal(names, code), [code]) for code in steps.index[~is_idle]]
    if len(rows) > MOST_REGIONS:
        largest = steps.nlargest(MOST_REGIONS // 2, steps.columns[0]).index
        others = list(steps.index.drop(largest))
        rows = [(in_terminal(names, code), [code]) for code in largest]
        rows.append((f"{len(others)} others", others))
    decimals = _decimals(largest_figure)
    drawn = draws and draws.having(figures(draws.figures))

    columns = steps.fillna(0).to_dict()

    def cell(name: str, codes: list[str]) -> str:
        if drawn:
            return with_margin(drawn.interval(name, codes), decimals)
        return rounded(sum(columns[name][code] for code in codes), decimals)

    groups = (*rows, ("Nation", list(steps.index)))
    lines = [[label, *(cell(name, codes) for name in steps)] for label, codes in groups]
    yield from table(["Region", *steps], lines)
