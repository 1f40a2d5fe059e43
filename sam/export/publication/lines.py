"""The lines that several tables share, by their codes in ESA 2010.

Where ESA has no code, letters follow the nearest: RC for the rest of the country, RW for the rest
of the world, a further P for purchases in another market, and N for what is not split.
"""

from sam.export.publication.table import Line, total

FROM_REGIONS, BOUGHT_IN_REGIONS, FROM_ABROAD, BOUGHT_ABROAD = IMPORTS = (
    Line("P.7 RC", "Imports from the rest of the country"),
    Line("P.7 RCP", "Residents' purchases in the rest of the country"),
    Line("P.7 RW", "Imports from abroad"),
    Line("P.7 RWP", "Residents' purchases abroad"),
)
TO_REGIONS, SOLD_TO_RESIDENTS, TO_ABROAD, SOLD_TO_VISITORS = EXPORTS = (
    Line("P.6 RC", "Exports to the rest of the country"),
    Line("P.6 RCP", "Purchases here by the rest of the country"),
    Line("P.6 RW", "Exports abroad"),
    Line("P.6 RWP", "Purchases here by visitors from abroad"),
)
HOUSEHOLDS, NPISH, GOVERNMENT = CONSUMERS = (
    Line("P.3 S.14", "Final consumption of households"),
    Line("P.3 S.15", "Final consumption of NPISH"),
    Line("P.3 S.13", "Final consumption of government"),
)
PAY, PRODUCTION_TAXES, SURPLUS = INCOMES = (
    Line("D.1", "Compensation of employees"),
    Line("D.29-D.39", "Other taxes less subsidies on production"),
    Line("B.2g+B.3g", "Gross operating surplus and mixed income"),
)
MARGINS = Line("OTTM", "Trade and transport margins")
TAXES = Line("D.21-D.31", "Taxes less subsidies on products")
BUYERS_TAXES = Line("D.21-D.31 N", "Taxes less subsidies on products, not split by product")
CONSUMPTION = total("P.3", "Total final consumption", CONSUMERS)
VALUE_ADDED = total("B.1g", "Gross value added", INCOMES)

UNSPLIT = Line("P.33", "Residents' purchases abroad, not split by product")
ASSETS = {
    "fixed": Line("P.51g", "Gross fixed capital formation"),
    "inventories": Line("P.52", "Changes in inventories"),
    "valuables": Line("P.53", "Acquisitions less disposals of valuables"),
    "": Line("P.5 N", "Capital formation, not split by asset"),
}
