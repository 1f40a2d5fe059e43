"""How pages write addresses and figures."""

import math
from collections.abc import Iterable
from urllib.parse import urlencode

import numpy as np
from flask import g, request

from sam.analyse.names import Names, words
from sam.report import page
from sam.report.sections.review import explanation
from sam.report.text import figure
from sam.view.contents import Contents, caption
from sam.view.query import Pairs, at

NO_FIGURE = "\N{EN DASH}"
_MINUS, _MOST_DECIMALS = "\N{MINUS SIGN}", 6


def contents() -> Contents:
    """Of the build that answers this request."""
    return g.contents


def of_build() -> Pairs:
    """Every address names its year and its build, so that a later build is told from it."""
    if "contents" not in g:
        return []
    return [*[("year", g.year)] * bool(g.year), ("build", contents().build.id)]


def address(name: str, pairs: Iterable[tuple[str, str]] = ()) -> str:
    return f"/{name}?{urlencode([*pairs, *of_build()])}"


def in_year(year: str) -> str:
    """The address of this page in another year."""
    kept = [pair for pair in request.args.items(multi=True) if pair[0] not in ("year", "build")]
    path = request.url_rule.rule if request.url_rule else "/"
    return f"{path}?{urlencode([*kept, ('year', year)])}"


def is_rebuilt() -> bool:
    """Whether the address was made for another build."""
    return "contents" in g and request.args.get("build") not in (None, contents().build.id)


def named(text: str) -> str:
    """A message, with the names of the accounts, regions and items that it cites."""
    return Names.of(contents().build.about).in_text(text)


def decimals_for(values: Iterable[float] | np.ndarray) -> int:
    """Those that give a middling figure three digits, but the largest no more than six."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[sizes > 1e-9 * np.nanmax(sizes, initial=0)]
    if not sizes.size:
        return 0
    middling, largest = np.floor(np.log10([np.median(sizes), sizes.max()]))
    return int(np.clip(min(2 - middling, 5 - largest), 0, _MOST_DECIMALS))


def number(value: float, decimals: int | None = None) -> str:
    """Without `decimals`, with enough digits to find it in a sheet."""
    if math.isnan(value):
        return NO_FIGURE
    return figure(value).replace("-", _MINUS) if decimals is None else page.number(value, decimals)


def percent(share: float) -> str:
    """Neither 0% nor 100% is ever the outcome of rounding."""
    if math.isnan(share):
        return NO_FIGURE
    if 1e-9 < share < 0.001 or 0.999 < share < 1 - 1e-9:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}"


GLOBALS = {
    function.__name__: function
    for function in (
        *(address, at, in_year, is_rebuilt, of_build),
        *(caption, explanation, named, number, percent, words),
    )
}
