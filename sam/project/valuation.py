"""The sections of the project file on regional foreign trade and margins."""

from sam.project.base import Label, Section, Several


class ForeignTradeSettings(Section):
    """The correction for ports: commodities whose trade is recorded where it crosses the border."""

    imports_follow_demand: Several[Label] = ()
    """Commodities whose imports follow demand, whatever a source says."""

    exports_follow_output: Several[Label] = ()
    """Commodities whose exports follow output, whatever a source says."""


class MarginSettings(Section):
    follow_output: Several[Label] = ()
    """Margins, such as retail, that arise in each market as its region makes their services."""
