"""How a kind of source is declared. Its name is its role in a project."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from sam.sources.trace import Trace


class Shape(Enum):
    NATIONAL = auto()
    """Cells of the national tables. A blank is zero."""

    TOTALS = auto()
    """Regional totals, of any coarseness, that a national figure is split to meet."""

    AMOUNTS = auto()
    """Money by region that the national tables do not hold."""

    FLOW = auto()
    """From one place to another."""

    SECTORS = auto()
    """What institutions pay and receive, and how each is divided."""

    OTHER = auto()


class Quantity(Enum):
    """What a table's figures are, which says how they may be written and whether they add up."""

    AMOUNT = auto()
    """Money or a count. It is never a percentage."""

    SHARE = auto()
    """A key, of which only the proportions count."""

    RATE = auto()
    """A coefficient or an index. A line called Total is no sum of such figures."""

    COST = auto()
    """Of a route. A dash or infinity says that there is none."""


class Size(NamedTuple):
    """How large a source in money can be, as shares of a national figure."""

    beside: str
    """A use of the national tables, or `output`, `inputs`, `factors` or `gdp`."""

    least: float
    most: float


@dataclass(frozen=True)
class SourceKind:
    role: str
    shape: Shape
    axes: tuple[str, ...]
    optional: tuple[str, ...] = ()
    _: KW_ONLY
    gives: str
    otherwise: str
    """What it improves, and what stands in for it. The manual prints both."""

    says: str = ""
    """A sentence for the report of a project that has it, with `{}` for its files."""

    money: bool | None = True
    """Whether it is in money. `None` if it may also be a key in persons or the like."""

    signed: bool = False
    """For regional totals, whether a figure may be negative."""

    at_work: bool = False
    """Whether its regions are places of work or markets, so that extra-regio can be one."""

    cells: tuple[Trace, ...] = ()
    """The cells of a result that add up to its figures."""

    by_concept: Mapping[str, tuple[Trace, ...]] = field(default_factory=dict)
    """The same, for a source of another concept than the usual one."""

    takes_marks: bool = False
    """Whether a public export can protect its confidential figures."""

    table: str = ""
    """The table of a result that takes its figures as they are."""

    bridge: str = ""
    """The source that turns its purposes or investing industries into commodities."""

    informs: tuple[str, ...] = ()
    """For third-party data, the flows that it can update. The first is the usual one."""

    quantity: Quantity | None = None
    """What its figures are, if that does not follow from its unit."""

    size: Size | None = None
    """For money that no step compares with the national tables."""

    within: str = ""
    """For a key between places, the end within each of which the build takes shares."""

    beyond: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Where an axis of a flow can reach other than to a region, if not simply abroad."""

    takes_totals: bool = False
    """Whether the ends of a flow may be coarser than the regions, or unknown."""

    @property
    def is_by_route(self) -> bool:
        """Whether it is a flow between regions that may give any routes and leave out others."""
        return self.axes[:2] == ("origin", "destination")

    def traces(self, concept: str | None, axes: Collection[str]) -> tuple[Trace, ...]:
        """The cells behind one source of this kind, which has these axes."""
        if self.bridge and set(axes).intersection(self.optional):
            # Neither taxes that are known by buyer only nor the routes of trips have a purpose.
            return tuple(trace for trace in self.cells if trace.table != "final_taxes")
        return self.by_concept.get(concept or "", self.cells)
