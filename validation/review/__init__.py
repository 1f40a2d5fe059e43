"""A second verdict beside the audit: a SAM can balance and still be wrong."""

from collections import Counter

from validation.review import flows, rates, sources
from validation.review.findings import Case, Finding, Review

__all__ = ["Case", "Finding", "Review", "review"]

_CHECKS = (
    rates.impossible_pay,
    rates.odd_industries,
    rates.odd_regions,
    rates.odd_saving,
    flows.modelled_net_flows,
    flows.odd_commuters,
    flows.crowded_destinations,
    flows.cut_off_regions,
    flows.homeless_figures,
    sources.moved_sources,
    sources.old_sources,
    sources.missing_sources,
)

_REPEATED = 0.3
"""Each further finding of one kind weighs so much less, so that the first few are not all alike."""


def review(case: Case) -> Review:
    found = [finding for check in _CHECKS for finding in check(case)]
    gdp, seen, weights = case.balances["gdp_market_place"].abs(), Counter[str](), {}

    def weight(finding: Finding) -> float:
        """The mean of what is at stake for the nation, and for the region."""
        whole = gdp.get(finding.region) if finding.region else None
        local = min(finding.stake / (whole or case.gdp), 1)
        return float((finding.stake / case.gdp * local) ** 0.5)

    for finding in sorted(found, key=weight, reverse=True):
        is_first_impossible = finding.code == "impossible_pay" and not seen[finding.code]
        weights[finding] = is_first_impossible + weight(finding) * _REPEATED ** seen[finding.code]
        seen[finding.code] += 1
    ranked = tuple(sorted(weights, key=weights.__getitem__, reverse=True))
    return Review(ranked, flows.observed_shares(case), flows.modelled_share(case))
