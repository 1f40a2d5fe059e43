"""Each region's share of government and NPISH consumption, and of investment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from accounts.lineage import Formula
from accounts.national import ASSETS, National
from accounts.record import Record
from accounts.table import Table, mask
from geography.regions import NATIONAL
from sam.engine.fitting.regionalise import split_total
from sam.engine.flows.splitting import Key
from sam.engine.produce.step import Production
from sam.engine.spend import STEP, bridges
from sam.engine.spend.bridges import Bridge, Division
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise


@dataclass
class FinalUses:
    shares: dict[str, Table]
    """By user: each region's share."""

    mixes: dict[str, tuple[Table, Formula]] = field(default_factory=dict)
    """For the users with a bridge: each region's share of each commodity."""

    divisions: dict[str, Division] = field(default_factory=dict)
    targets: list[RegionalTotals] = field(default_factory=list)


def final_uses(
    national: National,
    totals: Mapping[str, Sequence[RegionalTotals]],
    links: Mapping[str, Bridge],
    people: Key,
    production: Production,
    capital: Table | None,
    noise: Noise,
    record: Record,
) -> FinalUses:
    """Consumption follows `people` and investment follows value added, unless `totals` say more.

    Investment follows `capital` instead, by region and industry, if that is given.
    """
    spent, residents = national.use.by("user") + national.buyer_taxes, people.sizes
    added = "each industry's value added" if "investment" in links else "value added"
    invests = production.size
    if capital and "investment" not in links:
        added, invests = "the income of capital", capital.by("region").shares("region", invests)
    uses = FinalUses({"central_government": mask("region", residents.axes["region"], [NATIONAL])})
    for role, users, key, default in (
        ("government_consumption", ["government"], residents, people.name),
        ("npish_consumption", ["npish"], residents, people.name),
        ("investment", list(ASSETS), invests, added),
    ):
        total, sources = spent.take("user", users).total, totals[role]
        if total and not sources:
            record.assume(
                STEP, f"No source gives regional {role.replace('_', ' ')}: it follows {default}."
            )
        bridge, name = links.get(role), role.replace("consumption", "demand")
        if bridge and role == "investment":
            key = production.value_added.by("region", "industry").positive().shares("region", key)
        key = noise.key(role, key)
        if not (bridge and (role == "investment" or any(map(bridge.is_split, sources)))):
            split = split_total(total, key, sources, STEP, record)
            uses.shares |= dict.fromkeys(users, split.table)
            uses.targets += split.targets
            uses.divisions |= {name: Division(bridge, bridge.shares)} if bridge else {}
            continue
        own = bridges.final_use(national, bridge, users, key, sources, record)
        uses.shares |= dict.fromkeys(users, own.shares)
        uses.mixes |= dict.fromkeys(own.users, own.mix)
        uses.targets += own.targets
        uses.divisions[name] = own.division
    return uses
