"""The method note of a build by maximum entropy."""

from collections.abc import Iterator, Mapping
from typing import Any


def describe(settings: Mapping[str, Any], investment_key: str) -> Iterator[tuple[str, str]]:
    """Headings and their paragraphs."""
    yield (
        "Trade between regions",
        "Following Robson (2012), every buyer starts with the national mix of commodities, and "
        "draws on each region by its share of a commodity's output. Distance plays no part. "
        f"Household consumption is split by pay, and investment by {investment_key}. "
        f"{' '.join(_rules(settings))} RAS then restores each region's sales, each commodity's "
        "imports and each buyer's total. It does not keep the cells of the national use table.",
    )
    yield (
        "Income and government",
        "Households own the factors of their own region, and pay a tax of "
        f"{100 * settings['labour_income_tax']:g}% on their pay. One national government gets all "
        "taxes. There is no commuting, shopping or tourism between regions.",
    )


def _rules(settings: Mapping[str, Any]) -> Iterator[str]:
    services, local = settings["services"], list(settings["local_products"])
    if settings["margins"] == "none":
        local += [name for name, own in services.items() if own["local"]]
        services = {}
    if local:
        yield f"Buyers with a region get these only from that region: {'; '.join(local)}."
    for name, own in services.items():
        share = own["destination_share"] if settings["margins"] == "destination_and_source" else 1
        parts = [
            f"{100 * part:g}% of the {kind} type{rule}"
            for part, kind, rule in (
                (share, "destination", ", from the buyer's own region" * own["local"]),
                (1 - share, "source", ", from other regions only" * own["border"]),
            )
            if part
        ]
        yield f"As a margin, {name} is {', and '.join(parts)}."
    if services:
        yield "The SAM shows a margin as a purchase of its service."
