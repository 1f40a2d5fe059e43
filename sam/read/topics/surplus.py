"""Reads gross operating surplus once, where a table has both it and its two parts."""

import re

from sam.read.codes.coded import CodedAxis, look_at
from sam.read.context import STEP, Context

_NET, _WORN = frozenset(["net"]), frozenset(["consumption of fixed capital"])
_CODES = {"B2A3G": _NET | _WORN, "B2A3N": _NET, "P51C": _WORN}


def choose_surplus(context: Context) -> None:
    """The parts are read if they add up to the gross figure. Some countries withhold them."""
    for part, source in enumerate(context.project.sources.get("value_added", ())):
        if "component" in source.axes and (
            own := look_at(context, "value_added", part, "component")
        ):
            _choose(context, own)


def _choose(context: Context, coded: CodedAxis) -> None:
    scopes = {label: own for label in coded.labels if (own := _scope(label))}
    gross = [label for label, own in scopes.items() if own == _NET | _WORN]
    parts = [label for label in scopes if label not in gross]
    national = context.project.national
    expects_parts = _scope(national.fixed_capital or "") == _WORN
    if not (gross and (parts or expects_parts)):
        return
    gaps = (coded.figures[gross[0]] - coded.figures[parts].sum(axis="columns")).abs()
    if not (gaps > coded.allowance(len(parts) + 1)).any():
        coded.narrowed(scopes, parts).settle()
        return
    coded.narrowed(scopes, gross).settle()
    if expects_parts:
        national = national.model_copy(update={"fixed_capital": None})
        context.project = context.project.model_copy(update={"national": national})
    context.record.warn(
        STEP,
        f"In {coded.file}, B2A3N and P51C are not given, or do not add up to B2A3G, in some "
        "industries. So B2A3G is read in their place, and consumption of fixed capital is not "
        "told apart.",
    )


def _scope(label: str) -> frozenset[str] | None:
    return _CODES.get(re.sub(r"\W", "", label).upper())
