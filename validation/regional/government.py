"""What government raises and spends in each region (Madsen and Jensen-Butler, equation 5).

Revenue counts where it is raised, and spending where people benefit, whichever level has it.
"""

import re

import numpy as np
import pandas as pd

from accounts.matrix import SAM, once_for_a_sam
from geography.regions import ABROAD, NATIONAL
from validation.regional.account import Books, Ratio, RegionalAccount, Tally, given, total
from validation.subkinds import COMMODITIES, FACTORS, SUBKINDS, links_of, subkinds_of

TITLE = "Government"
INVESTMENT = "government_investment"
"""The name of a result's quantity, and of its figure."""

_REVENUE = {
    "taxes_on_products": "Taxes less subsidies on products, where they are sold",
    "taxes_on_production": "Other taxes less subsidies on production, by place of production",
    "taxes_on_income": "Taxes on income and wealth, by residence",
    "social_contributions": "Social contributions, by residence",
    "government_surplus": "Government's own surplus, by residence",
    "other_revenue": "Property income and other transfers received, by residence",
}
_SPENDING = {
    "benefits": "Social benefits, by residence",
    "government_consumption": "Consumption, by residence of those who benefit",
    "other_spending": "Property income and other transfers paid, by residence",
}
_CAPTIONS = {
    **_REVENUE,
    "revenue": "Revenue",
    **_SPENDING,
    "current_spending": "Current spending",
    "current_balance": "Current balance, which adds up to government's saving",
    INVESTMENT: "Investment, where the assets are",
    "net_fiscal_balance": "Net fiscal balance",
}
_PER_HEAD = ("revenue", "current_spending", "net_fiscal_balance")
_BY_CODE = {r"D\.?5": "taxes_on_income", r"D\.?6(1|$)": "social_contributions"}
_LACKS = {
    "taxes_on_income": "taxes on income",
    "social_contributions": "social contributions",
    "benefits": "social benefits",
    "government_surplus": "government's own surplus",
    "other_spending": "interest and other transfers",
}


def account(books: Books) -> RegionalAccount | str:
    entries = _entries(books.sam)
    if entries.empty:
        return "It needs taxes or government consumption in the national tables."
    if INVESTMENT in books:
        entries = pd.concat([entries, books.entries(INVESTMENT, INVESTMENT).assign(level="")])
    for figure, signs in (
        ("revenue", dict.fromkeys(_REVENUE, 1)),
        ("current_spending", dict.fromkeys(_SPENDING, 1)),
        ("current_balance", {"revenue": 1, "current_spending": -1}),
        ("net_fiscal_balance", {"current_balance": 1, INVESTMENT: -1}),
    ):
        entries = pd.concat([entries, total(figure, entries, signs)], ignore_index=True)
    captions = {n: text for n, text in _CAPTIONS.items() if n != INVESTMENT or n in books}
    ratios = {f"{n}_per_head": Ratio(n, "population", True) for n in _PER_HEAD if books.population}
    captions |= {name: f"{captions[own.top]} per head" for name, own in ratios.items()}
    regions = [code for code in books.balances.index if code != NATIONAL]
    regions += [NATIONAL] * bool((entries["region"] == NATIONAL).any())
    notes = _notes(books, entries)
    entries = pd.concat([entries, given("population", books.population, "population")])
    return RegionalAccount(captions, entries, regions, ratios, notes=notes, multiple=books.multiple)


def by_level(account: RegionalAccount) -> pd.DataFrame | None:
    """The same by region and level, if there are several. Investment has no level."""
    entries = account.entries[account.entries["level"].fillna("") != ""]
    if entries["level"].nunique() < 2:
        return None
    sums = entries.groupby(["region", "level", "figure"])["value"].sum().unstack(fill_value=0.0)
    figures = [*_REVENUE, "revenue", *_SPENDING, "current_spending", "current_balance"]
    rows = [code for code in account.regions if code in sums.index]
    return sums.reindex(columns=figures, fill_value=0.0).loc[rows].rename_axis(columns=None)


@once_for_a_sam
def _entries(sam: SAM) -> pd.DataFrame:
    """Every current payment to or from government, in the region of whoever is at its other end.

    Taxes, contributions, benefits and central consumption pass through a national account. They
    are followed through it, in proportion to all that its payers pay or its receivers get.
    """
    accounts, subkind = sam.accounts, pd.Categorical.from_codes(subkinds_of(sam), SUBKINDS)
    places = accounts.region.categories.to_numpy(object)
    region = np.where(places == ABROAD, NATIONAL, places)[accounts.region.codes]
    item = accounts.item.categories.to_numpy(object)[accounts.item.codes]
    public = subkind == "government"
    links = links_of(sam)
    # A pool that only government pays into and draws on holds transfers between its levels.
    internal = (subkind == "transfer") & ~(links @ ~public) & ~(~public @ links)
    counts = ~(public | internal | (subkind == "capital"))
    lines = []
    for own, other, receives in ((sam.rows, sam.columns, True), (sam.columns, sam.rows, False)):
        cells = np.flatnonzero(sam.at_rows(public) if receives else sam.at_columns(public))
        for cell in cells[counts[other[cells]]]:
            ours, theirs, value = own[cell], other[cell], float(sam.values[cell])
            figure = _figure(SUBKINDS[subkind.codes[theirs]], item[theirs], receives)
            level = item[ours] or ("regional" if region[ours] else "central")
            what = f"{'from' if receives else 'to'} {accounts.labels[theirs]}"
            if not region[theirs] and figure in (
                *_BY_CODE.values(),
                "benefits",
                "government_consumption",
            ):
                lines.append((theirs, receives, "", figure, what, value, level))
            else:
                lines.append(
                    (-1, receives, region[theirs] or region[ours], figure, what, value, level)
                )
    columns = ["through", "receives", "region", "figure", "part", "value", "level"]
    frame = pd.DataFrame(lines, columns=columns)
    followed = (
        frame[frame["through"] >= 0]
        .groupby([*columns[:2], "figure", "part", "level"])["value"]
        .sum()
    )
    parts = [frame.loc[frame["through"] < 0, columns[2:]]]
    for (through, receives, figure, what, level), value in followed.items():
        near, far = (sam.rows, sam.columns) if receives else (sam.columns, sam.rows)
        cells = np.flatnonzero(near == through)
        sizes = pd.Series(sam.values[cells]).groupby(region[far[cells]]).sum()
        shares = sizes / sizes.sum() if sizes.sum() else pd.Series({NATIONAL: 1.0})
        parts.append(
            given(figure, shares * value, f"the region's share of payments {what}").assign(
                level=level
            )
        )
    return pd.concat(parts, ignore_index=True)


def _figure(subkind: str, item: str, receives: bool) -> str:
    """That of a payment from, or to, an account."""
    pooled = subkind == "transfer"
    if not receives:
        if subkind in ("government_purchase", "product_tax", *COMMODITIES):
            return "government_consumption"
        return "benefits" if pooled and re.match(r"D\.?6(2|$)", item) else "other_spending"
    if subkind in FACTORS:
        return "government_surplus"
    coded = (figure for code, figure in _BY_CODE.items() if pooled and re.match(code, item))
    taxes = {"product_tax": "taxes_on_products", "production_tax": "taxes_on_production"}
    return taxes.get(subkind) or next(coded, "other_revenue")


def _notes(books: Books, entries: pd.DataFrame) -> list[str]:
    present = set(entries["figure"])
    lacks = [words for figure, words in _LACKS.items() if figure not in present]
    unplaced = entries[(entries["region"] == NATIONAL) & (entries["value"] != 0)]
    if "taxes_on_income" not in set(unplaced["figure"]) and "sector_accounts" not in books.sources:
        lacks.append("taxes on companies")
    lacks += ["government's investment"] * (INVESTMENT not in books)
    notes = [f"No source gives these, so the balances leave them out: {'; '.join(lacks)}."] * bool(
        lacks
    )
    notes.append("Capital transfers are left out, and so are taxes that go abroad.")
    if len(unplaced):
        notes.append(
            "What firms, non-residents and central government pay or get lies in no region."
        )
    if entries["part"].str.match("(from|to) household").any():
        notes.append("A transaction without an ESA code counts among the other transfers.")
    return notes


def _saved(books: Books) -> tuple[pd.Series, pd.Series] | None:
    if (entries := _entries(books.sam)).empty:
        return None
    received = entries["figure"].isin(list(_REVENUE))
    spent = entries.loc[~received, "value"].sum() + books.balances["government_saving"].sum()
    return pd.Series({"nation": entries.loc[received, "value"].sum()}), pd.Series({"nation": spent})


TALLIES = (
    Tally(
        name="fiscal_balance",
        meaning="The regions' revenue less their current spending is government's saving",
        holds_for="nation",
        source="Madsen and Jensen-Butler (2005), 5",
        sides=_saved,
    ),
)
