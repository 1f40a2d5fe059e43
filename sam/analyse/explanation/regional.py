"""Traces a figure of the accounts of people, tourism and government to its entries."""

from dataclasses import replace

from accounts.problems import refuse
from sam.analyse.explanation.steps import Step
from sam.analyse.names import Names
from validation.regional import RegionalAccount

_MOST = 8


def explained(account: RegionalAccount, name: str, region: str | None, names: Names) -> Step:
    """For one region, or for all together."""
    regions = list(account.regions) if region is None else [region]
    place = "the nation" if region is None else names.name("region", region)
    if not set(regions) <= set(account.regions) or account.table.loc[regions, name].isna().all():
        raise refuse(
            "explain", f"{name} is not known for {place}", " ".join(account.notes).rstrip(".")
        )
    step = _step(account, name, regions)
    return replace(step, text=f"{name} of {place}")


def _step(account: RegionalAccount, name: str, regions: list[str]) -> Step:
    sums = account.sums.loc[regions].sum()
    if ratio := account.ratios.get(name):
        top, bottom = (_step(account, own, regions) for own in ratio[:2])
        multiple = account.multiple if ratio.in_single_units else 1.0
        scale = [Step("the multiple of the unit", multiple, operator="x")] * (multiple != 1)
        value = (
            account.table.at[regions[0], name]
            if len(regions) == 1
            else top.value / bottom.value * multiple
        )
        return Step(name, float(value), (top, bottom.applied("/"), *scale))
    own = account.entries[
        (account.entries["figure"] == name) & account.entries["region"].isin(regions)
    ]
    parts = own.groupby("part")["value"].sum().sort_values(key=abs, ascending=False)
    steps = []
    for part, value in parts[:_MOST].items():
        if part in account.captions:
            term = _step(account, str(part), regions)
            steps.append(term.applied("+" if value * term.value >= 0 else "-"))
        else:
            steps.append(Step(str(part), float(value)))
    if len(rest := parts[_MOST:]):
        steps.append(Step(f"{len(rest):,} more", float(rest.sum())))
    return Step(name, float(sums[name]), tuple(steps))
