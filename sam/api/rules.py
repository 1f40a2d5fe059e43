"""An office's rules, as the commands take them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from accounts.problems import refuse
from sam.read.side.office_rules import RuleSource, read_office_rules
from sam.result.result import Result
from validation.rules import LAST_YEAR, LastYear, Rule, check_names, sums_of_last_year

if TYPE_CHECKING:
    from sam.opening import SamSource


def rules_of(
    source: RuleSource | None, last_year: "SamSource | None", result: Result | None
) -> tuple[tuple[Rule, ...], LastYear]:
    """Those that a result was built with, and then those of the source."""
    own, before = (result.description.rules, result.description.last_year) if result else ((), {})
    rules = (*own, *(rule for rule in read_office_rules(source) if rule not in own))
    check_names(rules, "--rules")
    return rules, before | sums_of(rules, last_year)


def sums_of(rules: Sequence[Rule], last_year: "SamSource | None") -> LastYear:
    if last_year is None:
        return {}
    if all(rule.per != LAST_YEAR for rule in rules):
        raise refuse("--last-year", f'no rule has per = "{LAST_YEAR}"', "Leave it out")
    from sam.opening import open_sam

    return sums_of_last_year(rules, open_sam(last_year, None, {}).sam)
