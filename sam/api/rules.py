"""An office's rules, as the commands take them."""

from collections.abc import Sequence

from accounts.problems import refuse
from sam.opening import SamSource, open_sam
from validation.rules import LAST_YEAR, LastYear, Rule, sums_of_last_year


def sums_of(rules: Sequence[Rule], last_year: "SamSource | None") -> LastYear:
    if last_year is None:
        return {}
    if all(rule.per != LAST_YEAR for rule in rules):
        raise refuse("--last-year", f'no rule has per = "{LAST_YEAR}"', "Leave it out")
    return sums_of_last_year(rules, open_sam(last_year, None, {}).sam)
