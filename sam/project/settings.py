"""The whole project file."""

from typing import Literal

from sam.project import gravity, methods
from sam.project.analysis import AnalysisSettings
from sam.project.base import Label, Section, Several
from sam.project.downloads import Download
from sam.project.maximum_entropy import MaximumEntropySettings
from sam.project.names import NamesTable
from sam.project.production import ProductionSettings
from sam.project.sources import Block, BoundariesFile, ConcordanceFile, RegionsFile, Source
from sam.project.trade import TradeSettings
from sam.project.uncertainty import UncertaintySettings
from sam.project.valuation import ForeignTradeSettings, MarginSettings
from validation.rules import Rule

PROJECT_FILE = "project.toml"
FORMAT_VERSION = 1


class Project(Section):
    format_version: Literal[1]
    """The version of this format."""

    name: str = ""
    """The title of the result."""

    year: int | None = None
    """The year of the accounts."""

    unit: str | None = None
    """The result's unit of money, such as `GBP million` or `MSEK`."""

    data: str = "."
    """The folder of the source files, relative to the project file."""

    regions: RegionsFile
    """The list of regions."""

    boundaries: BoundariesFile | None = None
    """A map of the regions, in any format and projection that geopandas reads."""

    concordances: dict[str, ConcordanceFile] = {}
    """A table that links one list of codes to another."""

    sources: dict[str, Several[Source]]
    names: Several[NamesTable] = ()
    """Tables of the names of commodities and industries."""

    waivers: Block | None = None
    """A table of the gaps that the audit is to accept."""

    rules: tuple[Rule, ...] = ()
    downloads: tuple[Download, ...] = ()

    national: methods.NationalSettings
    """What the national tables mean."""

    commodities: methods.CommoditySettings = methods.CommoditySettings()
    production: ProductionSettings = ProductionSettings()
    income: methods.IncomeSettings = methods.IncomeSettings()
    transactions: dict[Label, methods.Transaction] = {}
    """A payment whose figures are in the source `transactions`."""

    demand: methods.DemandSettings = methods.DemandSettings()
    commuting: gravity.CommutingSettings = gravity.CommutingSettings()
    shopping: gravity.ShoppingSettings = gravity.ShoppingSettings()
    tourism: gravity.TourismSettings = gravity.TourismSettings()
    margins: MarginSettings = MarginSettings()
    foreign_trade: ForeignTradeSettings = ForeignTradeSettings()
    trade: TradeSettings = TradeSettings()
    balancing: methods.BalancingSettings = methods.BalancingSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    analysis: AnalysisSettings = AnalysisSettings()
    maximum_entropy: MaximumEntropySettings | None = None
    """This section chooses Robson's method in place of the usual steps."""

    @property
    def takes_trade_as_given(self) -> bool:
        """Whether balancing is to reconcile observed trade, which is otherwise scaled to fit."""
        stated = (source.reliability is not None for source in self.sources.get("trade", ()))
        return self.balancing.method != "none" and any(stated)


def setting(name: str) -> str:
    """Where a setting is, for a message."""
    return f"{PROJECT_FILE}, {name}"
