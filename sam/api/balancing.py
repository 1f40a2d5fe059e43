"""Balancing SAMs and arrays."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.confidential import NOTICE
from accounts.problems import refuse
from sam.api.common import TABLE, PathLike, Progress, check_output, check_step, logged
from sam.files import replacing

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from sam.balance.array import Totals
    from sam.balance.balanced import Balanced
    from sam.balance.matrix import BalancedSam
    from sam.balance.reliability import Form
    from sam.opening import SamSource, TableSource
    from sam.read.side.office_rules import RuleSource


def balance(
    source: "SamSource",
    *,
    out: PathLike | None = None,
    method: str = "stone_byron",
    reliability: float | str = 0.1,
    proportional: "Form" = "deviation",
    reliabilities: "TableSource | None" = None,
    targets: "TableSource | None" = None,
    overrides: "TableSource | None" = None,
    free: Iterable[tuple[str, str]] | Mapping[tuple[str, str], float | None] = (),
    round: float | None = None,
    errors: PathLike | None = None,
    precision: float | None = None,
    rules: "RuleSource | None" = None,
    last_year: "SamSource | None" = None,
    mapping: "TableSource | None" = None,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> "BalancedSam":
    """Move a SAM's cells, each as its reliability allows, until every account balances.

    The source may also be a supply-use pair, in one file or a list of two. Its products, industries
    and margins are then balanced, and `out` gets the two tables and a list of every move.

    `reliability` is a cell's standard deviation as a share of it, or the name of a preset. The
    tables `reliabilities`, `targets` and `overrides` refine it, give totals to meet, and set cells
    by hand. `free` lists zeros that may be filled, or maps them to first values. `round` is a step
    for controlled rounding, and `errors` a file for the cells' standard errors.
    A result keeps the national and regional figures that it was built to meet, where it can.
    An office's `rules` are audited afterwards, and those that bind are met.
    `warn` is called with each warning as it arises. The options are those of `audit`.
    """
    from sam.api.rules import rules_of
    from sam.balance.matrix import Instructions, balance_sam
    from sam.balance.pair import balance_pair, pair_of
    from sam.export.balanced import SUFFIXES, check_size, files_beside, write_balanced
    from sam.opening import as_result, open_sam, side_tables
    from sam.read.side.rules import OVERRIDES, RELIABILITIES, TARGETS, read_rules
    from sam.solver.methods import method_name
    from sam.spreadsheet import with_notice, write_table
    from validation.rules import binding, with_rules

    check_step(precision)
    if errors is not None and out is not None and Path(errors).resolve() == Path(out).resolve():
        raise refuse("--errors", "it names the same file as --out", "Choose another")
    for file, endings in ((out, SUFFIXES), (errors, TABLE)):
        check_output(file, endings, overwrite, source, mapping, reliabilities, targets, overrides)
    files = {"reliabilities": reliabilities, "targets": targets, "overrides": overrides}
    tables = side_tables(source, files, options, warn)
    options = tables.sam_options
    finer, totals, by_hand = (
        [] if file is None else read_rules(tables[name], form)
        for (name, file), form in zip(
            files.items(), (RELIABILITIES, TARGETS, OVERRIDES), strict=True
        )
    )
    freed = dict(free) if isinstance(free, Mapping) else dict.fromkeys(free)
    how = Instructions(
        method_name(method), reliability, proportional, finer, totals, by_hand, freed, round
    )
    result = as_result(source)
    reading = open_sam(result or source, mapping, options).rounded_to(precision)
    pair = pair_of(reading)
    if out is not None:
        check_size(Path(out), len(reading.sam.accounts))
        for file in files_beside(Path(out)).values() if pair else ():
            check_output(file, (), overwrite, source, reliabilities, targets, overrides)
            if errors is not None and Path(errors).resolve() == file.resolve():
                raise refuse("--errors", "it names a file that goes with --out", "Choose another")
    notice = [NOTICE] if reading.sam.traits.confidential else []
    reading = replace(reading, warnings=(*notice, *reading.warnings))
    office, before = rules_of(rules, last_year, result)
    how = replace(how, bound=list(binding(office, reading.sam.accounts, before)))
    balanced = (
        balance_pair(reading, pair, how, warn) if pair else balance_sam(reading, how, warn, result)
    )
    if office and balanced.audit:
        balanced.audit = with_rules(balanced.audit, office, before, round)
    with ExitStack() as drafts:  # Neither file appears unless both can be written.
        if errors is not None:
            cells = balanced.cells.assign(standard_error=balanced.standard_errors())
            cells = with_notice(cells, bool(notice))
            write_table(cells, drafts.enter_context(replacing(Path(errors))), Path(errors).suffix)
        if out is not None:
            write_balanced(balanced, Path(out))
    return balanced


def balance_array(
    prior: "ArrayLike",
    totals: "Sequence[Totals]",
    *,
    method: str = "stone_byron",
    reliability: "ArrayLike" = 0.1,
    proportional: "Form" = "deviation",
    lower: "ArrayLike | None" = None,
    upper: "ArrayLike | None" = None,
) -> "Balanced":
    """Move the cells of an array of any shape until they meet some totals.

    A reliability of zero fixes a cell. Where a bound is not given, or is NaN, it keeps the sign.
    """
    from sam.balance import array
    from sam.solver.methods import method_name

    bounds = lower, upper
    return array.balance_array(
        prior, totals, method_name(method), reliability, proportional, bounds
    )
