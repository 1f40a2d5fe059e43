"""The sections of the project file on regional foreign trade and margins."""

from sam.project.base import Label, Section, Several


class ForeignTradeSettings(Section):
    """The correction for ports: commodities whose trade is recorded where it crosses the border."""

    imports_follow_demand: Several[Label] = ()
    exports_follow_output: Several[Label] = ()


class MarginSettings(Section):
    follow_output: Several[Label] = ()
    """Margins, such as retail, that arise in each market as its region makes their services."""
