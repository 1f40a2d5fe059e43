"""Tracing a figure back to its sources."""

import difflib
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from accounts import gdp
from accounts.problems import InputError, Problems, listing, refuse
from sam.api.common import PathLike

if TYPE_CHECKING:
    from accounts.kinds import Account
    from sam.report.explanation import Explanation
    from sam.result.result import Result
    from validation.regional import RegionalAccount


def explain(
    result: "Result | PathLike",
    subject: "Account | str",
    column: "Account | str | None" = None,
    *,
    region: str | None = None,
) -> "Explanation":
    """Say where a figure of a result, or of a result folder, comes from.

    With `column`, it is the cell that this account pays to the account `subject`. Otherwise
    `subject` is an account, or a figure of the bridge: of one `region`, or else of the nation.
    In an account's label, a region, a product or an industry may go by its name.
    """
    from sam.analyse.names import Names
    from sam.opening import open_result

    result = open_result(result)
    return replace(_explained(result, subject, column, region), _names=Names.of(result))


def _explained(
    result: "Result", subject: "Account | str", column: "Account | str | None", region: str | None
) -> "Explanation":
    from sam.analyse.disposable import DISPOSABLE, SAVED
    from sam.analyse.explanation.explainer import Explainer
    from sam.report.explanation import Explanation

    unit, confidential = result.description.unit, bool(result.description.confidential)
    name, labels = str(subject), result.sam.accounts.labels
    further = {figure: own for own in result.accounts_shown.values() for figure in own.captions}
    figures = [*result.balances, DISPOSABLE, *SAVED, *further]
    if column is not None and name in figures:
        fault = f'"{name}" is a figure of the bridge, not the row of a cell'
        raise refuse("explain", fault, "Give its region with --region")
    if column is None and (":" not in name or name in further):
        if name not in figures:
            raise _unknown("account or figure", name, [*figures, *labels])
        code = None if region is None else _region(result, region)
        if account := further.get(name):
            return _of_account(result, account, name, code)
        found = Explanation(
            Explainer(result).figure(name, code),
            unit,
            confidential,
            gdp.DIFFERENCE * (name in gdp.MEASURES),
        )
        if result.draws is None:
            return found
        best = result.advice(name, code).sources["text"][:1] if code else ()
        interval = result.draws.interval(name, None if code is None else [code])
        return replace(found, interval=interval, _causes=tuple(best))

    names, problems = [name] if column is None else [name, str(column)], Problems()
    for at, label in enumerate(names):
        with problems.gathering():
            names[at] = _account(result, label)
    if region is not None:
        problems.add("--region", "an account's label holds its region", "Leave it out")
    problems.raise_any()
    explainer, positions = Explainer(result), map(result.sam.accounts.position, names)
    step = explainer.account(*positions) if column is None else explainer.cell(*positions)
    return Explanation(step, unit, confidential)


def _of_account(
    result: "Result", account: "RegionalAccount", name: str, code: str | None
) -> "Explanation":
    from sam.analyse.explanation.regional import explained
    from sam.analyse.names import Names
    from sam.report.explanation import Explanation
    from sam.result.quantities import JOBS

    about, draws = result.description, result.draws
    unit = about.unit
    if name in account.counts:
        unit = result.quantities[JOBS].unit
    elif name in account.ratios:
        unit = None
    interval = None
    if draws and code is not None:
        draws = draws.with_ratios(account, about.population)
    if draws and name in draws.figures:
        interval = draws.interval(name, None if code is None else [code])
    step = explained(account, name, code, Names.of(result))
    return Explanation(step, unit, bool(about.confidential), " ".join(account.notes), interval)


def _account(result: "Result", given: str) -> str:
    """The label of an account, whose region and item may be given by their names."""
    from accounts.kinds import KINDS
    from sam.analyse.names import Names

    accounts, names = result.sam.accounts, Names.of(result)
    kind, region, item, *_ = *given.split(":", 2), "", ""
    if given not in accounts.labels and kind in KINDS:
        parts = [kind]
        for axis, text, used in (
            ("region", region, accounts.region),
            (KINDS[kind].item_axis, item, accounts.item),
        ):
            known = names.names.get(axis, {})
            if text and text not in known and any(c != name for c, name in known.items()):
                text, *others = names.find(
                    axis, text, [*known, *used[accounts.of_kind(kind)]], "explain"
                )
                if others:
                    raise refuse("explain", f'"{region}" is a group of regions', "Give one of them")
            parts.append(text)
        given = ":".join(parts)
    if given not in accounts.labels:
        raise _unknown("account", given, accounts.labels)
    return given


def _region(result: "Result", given: str) -> str:
    """A row of the balances, by its code or its name."""
    codes = list(result.balances.index)
    if given in codes:
        return given
    names = result.description.regions
    named = [code for code in codes if names.get(code, code).casefold() == given.casefold()]
    if len(named) != 1:
        raise _unknown("region", given, named or [*codes, *names.values()])
    return named[0]


def _unknown(noun: str, label: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped label, with the nearest that there are."""
    spelt = {own.casefold(): own for own in known if own}
    near = difflib.get_close_matches(label.casefold(), spelt, n=3, cutoff=0.5)
    offered = " or ".join(f'"{spelt[own]}"' for own in near)
    remedy = f"Did you mean {offered}?" if near else f"Use one such as {listing(spelt.values())}"
    return refuse("explain", f'the result has no {noun} "{label}"', remedy)
