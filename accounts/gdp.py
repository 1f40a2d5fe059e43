"""The two measures of a region's GDP, as people read of them. For the nation they are equal."""

MEASURES = {"gdp_market_place": "GDP (taxes where sold)", "gdp": "GDP (taxes by value added)"}
"""The name of each, by its column in the balances."""

_DIFFERENCE = (
    "A region's GDP has two measures. The way to saving starts from {}, which has "
    "taxes on products where the products are sold. The other, {}, spreads those taxes by value "
    "added, as published regional GDP does."
)
DIFFERENCE = _DIFFERENCE.format(*MEASURES)
DIFFERENCE_IN_NAMES = _DIFFERENCE.format(*MEASURES.values())
