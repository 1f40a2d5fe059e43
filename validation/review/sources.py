"""Sources that were moved far, that are of another time, or that are missing."""

from collections.abc import Iterator

from accounts.problems import amount
from geography.regions import ABROAD
from validation.review.findings import Case, Finding

_YEARS = 4
"""A source this many years from the project is doubted."""

_FAR = 0.1
"""So is a published figure that balancing moved by this share."""

_SLIGHT = 0.01
"""The share of GDP that is taken to be at stake where nothing measures it."""


def moved_sources(case: Case) -> Iterator[Finding]:
    cause = "it is of another vintage, concept or unit than the national tables"
    for note in (note for note in case.notes if note.source):
        text, figure = note.text.removesuffix("."), note.source.replace("_", " ")
        stake = note.size or _SLIGHT * case.gdp
        yield Finding("moved_source", "", figure, text, cause, note.source, stake)
    for total in case.balancing.totals if case.balancing else ():
        if (moved := abs(total.after - total.before)) > _FAR * abs(total.before):
            region = next((part for part in total.where.split(", ") if part in case.names), "")
            text = f"Balancing moved {total.where} from "
            text += f"{amount(total.before)} to {amount(total.after)}"
            cause = "it conflicts with firmer sources"
            yield Finding(
                "moved_source", region, total.where, text, cause, "a check of that figure", moved
            )


def old_sources(case: Case) -> Iterator[Finding]:
    for role, parts in case.sources.items():
        for file, year in dict.fromkeys((part["file"], part.get("year")) for part in parts):
            if year and case.year and (gap := abs(year - case.year)) >= _YEARS:
                figure, side = role.replace("_", " "), "before" if year < case.year else "after"
                text = f"{file} gives the {figure} of {year}, {gap} years {side} the project"
                stake = case.crossing.loc[case.crossing["flow"] == role, "out"].sum()
                stake = _SLIGHT * gap * (stake or _SLIGHT * case.gdp)
                yield Finding(
                    "old_source",
                    "",
                    figure,
                    text,
                    "patterns change",
                    f"{role} for {case.year}",
                    stake,
                )


def missing_sources(case: Case) -> Iterator[Finding]:
    """Zeros that only mean that nothing gives the figure."""
    between = case.crossing.groupby("flow")["between"].sum()
    several = len(case.homes) > 1
    visitors = sum(
        case.by_region(t, "destination", origin=[ABROAD]).sum()
        for t in ("tourism", "tourism_modelled")
    )
    zeros = (
        (several and not between.get("commuting"), "commuting between regions", "commuting", 0.05),
        (several and not between.get("shopping"), "shopping between regions", "shopping", 0.01),
        (several and not between.get("tourism"), "tourism between regions", "tourism", 0.01),
        (not visitors, "spending by foreign visitors", "travel", 0.01),
        (
            "transactions" not in case.tables,
            "income tax and social benefits",
            "household_accounts",
            0.1,
        ),
    )
    for is_zero, figure, role, share in zeros:
        if is_zero and role not in case.sources:
            text = f"Every region has zero for {figure}"
            yield Finding(
                "no_source", "", figure, text, "no source gives it", role, share * case.gdp
            )
