"""The national supply and use tables, which are the benchmark."""

from functools import partial

from sam.sources.kind import Shape, Size, SourceKind

_table = partial(SourceKind, shape=Shape.NATIONAL)
_USE = ("commodity", "user")

KINDS = (
    _table(
        "supply",
        axes=("commodity", "supplier"),
        gives="Output, imports, margins and taxes",
        otherwise="Only a symmetric table can do without it",
    ),
    _table("use", axes=_USE, gives="Use, imports included", otherwise="The next two give it"),
    _table("domestic_use", axes=_USE, gives="Use of domestic output", otherwise="See the next"),
    _table(
        "import_use",
        axes=_USE,
        gives="Imports by user, and re-exports",
        otherwise="One import share for all users of a commodity",
    ),
    _table(
        "margin_use",
        axes=("margin", *_USE),
        gives="Margins by user",
        otherwise="One rate for all users",
    ),
    _table(
        "tax_use",
        axes=("tax", *_USE),
        gives="Taxes on products by user",
        otherwise="One rate for all users",
    ),
    _table(
        "buyer_taxes",
        axes=("user",),
        gives="Taxes on products that are known by buyer only",
        otherwise="There are none beyond the supply table's",
        says="Taxes that are known by buyer only are paid in the buyer's region.",
    ),
    _table(
        "value_added",
        axes=("component", "industry"),
        gives="Value added. Its columns define the industries",
        otherwise="It is required",
    ),
    _table(
        "travel",
        axes=("commodity", "traveller"),
        gives="What `inbound` visitors and `outbound` residents spend",
        otherwise="Only what a survey gives is shown",
        size=Size("households", 5e-4, 2),
    ),
)
