"""A region's way from GDP to disposable income and saving, and its accounts."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from accounts import gdp
from geography.regions import NATIONAL
from sam.analyse.disposable import SAVED, with_disposable_income
from sam.project import units
from sam.report.intervals import ROUNDED, in_parts
from sam.report.page import Block, Figure, Grid, Section, Table, decimals_for, number
from sam.report.sections.choice import Choice, ScriptedSection, chooser
from sam.report.sections.style import BLUE, GREY, LABELS, ORANGE, Rows, finished, source
from sam.report.sections.subject import COUNTRY, Subject
from sam.result.draws import Interval
from validation.households import captioned, is_net

TITLE = "From GDP to saving"

_NAMES = {
    "value_added": "Value added",
    "product_taxes": "Taxes less subsidies on products",
    "gdp_market_place": gdp.MEASURES["gdp_market_place"],
    "expenditure": "GDP by expenditure",
    "gdp": f"Memo: {gdp.MEASURES['gdp']}",
    "household_consumption_market": "Household consumption in the region",
    "government_consumption_market": "Government consumption in the region",
    "npish_consumption_market": "NPISH consumption in the region",
    "investment": "Investment",
    "net_trade": "Net trade",
    "net_business_purchases": "Net business purchases",
    "net_shopping": "Net shopping",
    "net_tourism": "Net tourism",
    "net_government_purchases": "Net government purchases",
    "net_npish_purchases": "Net NPISH purchases",
    "net_commuting": "Net commuting",
    "net_capital_income": "Net capital income",
    "net_taxes": "Net indirect taxes",
    "primary_income": "Primary income",
    "net_transfers": "Net transfers",
    "current_transfers": "Net current transfers",
    "disposable_income": "Disposable income",
    "pension_adjustment": "Change in pension entitlements",
    "transfers_in_kind": "Social transfers in kind",
    "household_consumption_residence": "Household consumption",
    "government_consumption_residence": "Government consumption",
    "npish_consumption_residence": "NPISH consumption",
    "saving": "Saving",
    "private_saving": "Of which private",
    "government_saving": "Of which government",
    "current_account": "Current account",
    "income_gap": "Gap in income",
    "saving_gap": "Gap in saving",
}
_SECTORS = ("household", "government", "npish")
_INCOMES = ("net_commuting", "net_capital_income", "net_taxes")
_CONSUMPTION = tuple(f"{sector}_consumption_residence" for sector in _SECTORS)
_TOTALS = ("gdp_market_place", "primary_income", "disposable_income", "saving")
_STEPS = (
    *("gdp_market_place", *_INCOMES, "income_gap", "primary_income"),
    *("current_transfers", "disposable_income", *SAVED, *_CONSUMPTION, "saving_gap", "saving"),
)
_AT_MARKET = tuple(f"{sector}_consumption_market" for sector in _SECTORS)
_EXPENDITURE = (*_AT_MARKET, "investment", "net_trade", "net_business_purchases")
_PURCHASES = ("net_shopping", "net_tourism", "net_government_purchases", "net_npish_purchases")
_ACCOUNTS = {
    "production": (
        *(
            "value_added",
            "product_taxes",
            "gdp_market_place",
        ),
        *(*_EXPENDITURE, "expenditure", "gdp"),
    ),
    "border": (
        *("net_trade", "net_business_purchases", *_PURCHASES, *_INCOMES),
        *("net_transfers", "current_account"),
    ),
    "income": (*_STEPS, "private_saving", "government_saving"),
}
_SUMS = (*_TOTALS, "expenditure", "current_account")
_CAPTIONS = {
    "production": "GDP by production and by expenditure",
    "income": "residents' income and its use",
    "border": "flows across the border",
}
_PARTS = {"": "Total", "_interregional": "With other regions", "_foreign": "With abroad"}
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
_NOISE = 1e-8
_WITH_INTERVAL = ["90% interval", "Grade"]

Intervals = dict[str, Interval]
"""Of one region, by figure."""


def chart(subject: Subject, region: str | None) -> alt.LayerChart:
    """The waterfall of a region, or of the whole country."""
    bars = source("steps").encode(y=alt.Y("step:N", sort=alt.SortField("order"), axis=LABELS))
    colours = alt.Scale(domain=["Total", "Adds", "Takes away"], range=[GREY, BLUE, ORANGE])
    layers = alt.layer(
        bars.mark_bar(height={"band": 0.72}).encode(
            x=alt.X("start:Q", title=subject.unit),
            x2="end:Q",
            color=alt.Color("effect:N", scale=colours, legend=None),
            tooltip=[alt.Tooltip("step:N", title="Step"), alt.Tooltip("text:N", title="Amount")],
        ),
        *[
            bars.mark_rule(strokeWidth=1.5, color="currentColor", aria=False).encode(
                x="low:Q", x2="high:Q"
            )
        ]
        * bool(subject.draws),
        bars.mark_text(align="left", dx=5, fontSize=12, aria=False).encode(
            x="right:Q", text="text:N"
        ),
    )
    figures = _figures(subject)
    rows = _steps(_used(figures), _of(figures, region), _intervals(subject, [region])[region])
    return finished(layers, "A waterfall from GDP to saving", 30 * len(rows), steps=rows)


def part(subject: Subject) -> ScriptedSection:
    figures = _figures(subject)
    codes = subject.choices(figures.index)
    regions = [None, *codes] if len(codes) > 1 else [*codes]
    used = _used(figures)
    drawn = _intervals(subject, regions)
    choices = [_choice(subject, used, _of(figures, r), drawn[r], r) for r in regions]
    first = regions.index(figures["gdp_market_place"].idxmax())
    control, data = chooser("region", "Region", choices, first)
    steps, *accounts = choices[first].tables
    note = (
        "Net flows are receipts less payments across the region's border. Capital income is "
        "surplus and property income, and indirect taxes are those on production and products. "
        "Income, consumption and saving are gross, and those of all residents, government included."
    )
    if subject.of and is_net(subject.of.households):
        note += " Households' part is known only net, so their depreciation lies in no region."
    if NATIONAL in codes and len(codes) > 1:
        note += " National accounts, such as central government, lie in no region."
    if figures.isna().any(axis=None):
        note += " A figure that this SAM cannot tell is left out, and the warnings say why."
    if "income_gap" in figures or "saving_gap" in figures:
        note += " A gap is what the steps leave unexplained, because accounts do not balance."
    if subject.draws:
        note += f" A line shows the 90% interval of its step. {ROUNDED}"
    note += f" {gdp.DIFFERENCE}"
    title = f"From GDP to disposable income and saving, {subject.unit}"
    waterfall = Figure("waterfall", title, chart(subject, regions[first]), steps, note=note)
    blocks: list[Block] = [control, waterfall, Grid(*accounts)]
    return ScriptedSection(Section("bridge", TITLE, *blocks), {"region": data})


def _figures(subject: Subject) -> pd.DataFrame:
    """The balances, with disposable income and any gaps that keep the steps from adding up."""
    b = _with_sums(with_disposable_income(subject.balances, subject.sam.core))
    saved = b[list(SAVED)].sum(axis=1)
    left = b["disposable_income"] + saved - b[list(_CONSUMPTION)].sum(axis=1, skipna=False)
    earned = b[["gdp_market_place", *_INCOMES]].sum(axis=1, skipna=False)
    gaps = {
        "income_gap": b["primary_income"] - earned,
        "saving_gap": b["saving"] - left,
    }
    noise = _NOISE * b.abs().max(axis=1)
    b = b.drop(columns=[name for name in SAVED if not b[name].any()])
    return b.assign(**{name: gap for name, gap in gaps.items() if (gap.abs() > noise).any()})


def _with_sums(b: pd.DataFrame) -> pd.DataFrame:
    return b.assign(
        current_transfers=b["net_transfers"] - b[list(SAVED)].sum(axis=1),
        expenditure=b[list(_EXPENDITURE)].sum(axis=1, skipna=False),
        **{
            f"current_account{end}": b.filter(regex=f"^net_.*{end}$").sum(axis=1, skipna=False)
            for end in filter(None, _PARTS)
        },
    )


def _intervals(subject: Subject, regions: Sequence[str | None]) -> dict[str | None, Intervals]:
    found: dict[str | None, Intervals] = {region: {} for region in regions}
    if subject.draws:
        drawn = subject.draws.having(_with_sums(subject.draws.figures))
        for name in map(str, drawn.figures.dropna(axis="columns", how="all")):
            found.get(None, {})[name] = drawn.interval(name)
            for region, interval in drawn.intervals(name).items():
                found.get(region, {})[name] = interval
    return found


def _cells(value: float, interval: Interval | None, decimals: int, drawn: bool) -> list[str]:
    """A figure, with its interval and its grade if the result has draws."""
    if interval is None:
        return [number(value, decimals), *[""] * (2 * drawn)]
    return [
        *(text.replace("-", "\N{MINUS SIGN}") for text in in_parts(interval, decimals)),
        interval.grade,
    ]


def _of(figures: pd.DataFrame, region: str | None) -> dict[str, float]:
    return (figures.sum(skipna=False) if region is None else figures.loc[region]).to_dict()


def _used(figures: pd.DataFrame) -> list[str]:
    """A step that is zero in every region is left out. If one is missing, only totals are shown."""
    if (missing := figures.filter(_STEPS).isna().any()).any():
        return [total for total in _TOTALS if not missing[total]]
    return [s for s in _STEPS if s in _TOTALS or (s in figures and figures[s].any())]


def _steps(used: list[str], own: dict[str, float], drawn: Intervals) -> Rows:
    decimals, level = decimals_for(own[step] for step in used), 0.0
    rows: Rows = []
    for order, step in enumerate(used):
        value = float(-own[step] if step in _CONSUMPTION else own[step])
        start = 0.0 if step in _TOTALS else level
        level = start + value
        effect = "Total" if step in _TOTALS else "Adds" if value >= 0 else "Takes away"
        interval = drawn.get(step)
        interval = -interval if interval and step in _CONSUMPTION else interval
        text, *graded = _cells(value, interval, decimals, bool(drawn))
        line = {"low": start + interval.low, "high": start + interval.high} if interval else {}
        rows.append(
            {
                "order": order,
                "step": _NAMES[step],
                "start": start,
                "end": level,
                "right": max(start, level, *line.values()),
                **line,
                **({"graded": graded} if drawn else {}),
                "effect": effect,
                "text": f"+{text}" if effect == "Adds" and round(value, decimals) else text,
            }
        )
    return rows


def _choice(
    subject: Subject, used: list[str], own: dict[str, float], drawn: Intervals, region: str | None
) -> Choice:
    name = COUNTRY if region is None else subject.names[region]
    more = _WITH_INTERVAL * bool(drawn)
    steps, decimals = _steps(used, own, drawn), decimals_for(own[step] for step in used)
    tables = [
        Table(
            f"{name}: the steps, {subject.unit}",
            ["Step", "Amount", *more],
            [[step["step"], step["text"], *step.pop("graded", ())] for step in steps],
            numeric=(1, 2, 3),
            strong=[at for at, step in enumerate(used) if step in _TOTALS],
            id="steps",
        )
    ]
    for account, possible in _ACCOUNTS.items():
        lines = [line for line in possible if line in own]
        parts = list(filter(None, _PARTS)) * (account == "border")
        rows = [
            [
                _line(n),
                *_cells(own[n], drawn.get(n), decimals, bool(drawn)),
                *(_cells(own[n + end], drawn.get(n + end), decimals, False)[0] for end in parts),
            ]
            for n in lines
        ]
        tables.append(
            Table(
                f"{name}: {_CAPTIONS[account]}, {subject.unit}",
                ["Item", "Total", *more, *(_PARTS[end] for end in parts)],
                rows,
                numeric=range(1, 6),
                strong=[at for at, n in enumerate(lines) if n in _SUMS],
                id=account,
            )
        )
    if subject.of:
        tables.append(_households(subject, region, name, drawn, decimals))
    return Choice(name, {"waterfall": {"steps": steps}}, tables)


def _line(name: str) -> str:
    return f"Less: {_NAMES[name]}" if name in _CONSUMPTION else _NAMES[name]


def _households(
    subject: Subject, region: str | None, name: str, drawn: Intervals, decimals: int
) -> Table:
    every, multiple = subject.result.households, units.multiple(subject.result.description.unit)
    if region is None:
        own = every.sum(min_count=1).to_dict()
    else:
        own = every.loc[region].to_dict() if region in every.index else dict.fromkeys(every, np.nan)
    items = captioned(every, _HOUSEHOLDS)
    totals = np.array([own[code] for code in items])
    cells = (_cells(own[code], drawn.get(code), decimals, bool(drawn)) for code in items)
    columns = dict(
        zip(["Total", *_WITH_INTERVAL], map(list, zip(*cells, strict=True)), strict=False)
    )
    caption = f"{name}: households, {subject.unit}"
    if "population" in every:  # Every region has the same columns, as the page keeps its header.
        persons = own["population"] or float("nan")
        per_head = (totals * multiple / persons).tolist()
        heading = f"Per head, {subject.unit_times(1 / multiple)}"
        places = decimals_for(per_head, 4)
        scaled = {
            code: Interval(*np.multiply(drawn[code], multiple / persons))
            for code in drawn
            if code in items and persons > 0
        }
        columns[heading] = [
            _cells(value, scaled.get(code), places, False)[0]
            for code, value in zip(items, per_head, strict=True)
        ]
        caption += f"; {number(persons)} persons" if persons > 0 else ""
    labels = [f"{meaning} ({code.split()[0]})" for code, meaning in items.items()]
    return Table(
        f"{name}: no households" if np.isnan(totals).all() else caption,
        ["Item", *columns],
        list(zip(labels, *columns.values(), strict=True)),
        numeric=range(1, 5),
        strong=[at for at, code in enumerate(items) if code.startswith(("B.5", "B.6", "B.8"))],
        id="households",
    )
