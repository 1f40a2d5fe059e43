"""Work out the SAM and the balances of this case from the documented methods alone.

Imports nothing of the product. Run it to write expected/cells.csv and expected/balances.csv.
An account is (kind, region, item), and a blank region is national.
"""

import csv
import tomllib
from collections import defaultdict
from pathlib import Path

HERE = Path(__file__).parent
HOMES = ["NORTH", "SOUTH"]
REGIONS = [*HOMES, "OFFSHORE"]
INDUSTRIES = ["FACTORIES", "WELLS", "OFFICES", "INNS"]
COMMODITIES = ["GOODS", "OIL", "SERVICES", "HOTELS"]
ASSETS = ["fixed", "inventories", "valuables"]
INSTITUTIONS = ["household", "npish", "firm", "government"]
WORLD = ("rest_of_world", "", "")
POOL = ("capital", "", "")
TINY = 1e-9


def lines(name):
    with (HERE / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wide(name):
    """Read a table as table[row][column]."""
    table = {}
    for line in lines(name):
        label = line.pop(next(iter(line)))
        table[label] = {column: float(value) for column, value in line.items()}
    return table


def shares(amounts):
    return {label: amount / sum(amounts.values()) for label, amount in amounts.items()}


project = tomllib.loads((HERE / "project.toml").read_text(encoding="utf-8"))
supply, use, value_added = wide("supply"), wide("use"), wide("value_added")
regional_value_added, totals = wide("regional_value_added"), wide("regions")

cells = defaultdict(float)  # (row, column) -> what the column pays the row


def pay(payer, receiver, amount):
    cells[receiver, payer] += amount


def receipts(account):
    return sum(value for (row, _), value in cells.items() if row == account)


def payments(account):
    return sum(value for (_, column), value in cells.items() if column == account)


# ---- Produce: one key splits output, inputs and value added -----------------------------------

output = defaultdict(float)  # (region, commodity)
demand = defaultdict(float)  # (kind of purchase, buyer's region, commodity)
for i in INDUSTRIES:
    for r, key in shares({r: regional_value_added[r][i] for r in REGIONS}).items():
        activity = ("activity", r, i)
        for c in COMMODITIES:
            output[r, c] += key * supply[c][i]
            demand["business_purchase", r, c] += key * use[c][i]
            pay(("product", r, c), activity, key * supply[c][i])
            pay(activity, ("business_purchase", r, c), key * use[c][i])
        for factor in ["labour", "surplus"]:
            pay(activity, ("factor_demand", r, factor), key * value_added[factor][i])
        for tax in ["D.29", "D.39"]:
            pay(activity, ("tax", r, tax), key * value_added[tax][i])

# ---- Earn -------------------------------------------------------------------------------------

# Pay goes from workplace to factor market to home, in proportion to persons.
for r in REGIONS:
    workplace = ("factor_demand", r, "labour")
    persons = {
        (line["market"], line["home"]): float(line["persons"])
        for line in lines("commuting")
        if line["workplace"] == r
    }
    for (market, home), share in shares(persons).items():
        wages = share * receipts(workplace)
        if market == "abroad":
            pay(workplace, WORLD, wages)
        else:
            earner = WORLD if home == "abroad" else ("factor_supply", home, "labour")
            pay(workplace, ("factor_market", market, "labour"), wages)
            pay(("factor_market", market, "labour"), earner, wages)

# Households get their surplus from their own region first. The national market settles the rest.
national_market = ("factor_market", "", "surplus")
household_surplus = wide("household_surplus")
for r in REGIONS:
    earned = receipts(("factor_demand", r, "surplus"))
    due = household_surplus[r]["surplus"] if r in HOMES else 0.0
    local = min(earned, due)
    pay(("factor_demand", r, "surplus"), ("factor_market", r, "surplus"), local)
    pay(("factor_market", r, "surplus"), ("factor_supply", r, "surplus"), local)
    pay(("factor_demand", r, "surplus"), national_market, earned - local)
    pay(national_market, ("factor_supply", r, "surplus"), due - local)
retained = receipts(national_market) - payments(national_market)
pay(national_market, ("factor_supply", "", "surplus"), retained)
pay(("factor_supply", "", "surplus"), ("firm", "", ""), retained)

for r, incomes in wide("income_from_abroad").items():
    for factor, amount in incomes.items():
        owner = ("factor_supply", r, factor)
        pay(WORLD, owner, amount)
        pay(owner, ("household", r, ""), receipts(owner))


def party(name, region):
    national = {
        "central_government": ("government", "", ""),
        "firm": ("firm", "", ""),
        "rest_of_world": WORLD,
    }
    return national.get(name, (name, region, ""))


for line in lines("transactions"):
    terms, amount = project["transactions"][line["transaction"]], float(line["value"])
    payer, receiver = (party(terms[end], line["region"]) for end in ["payer", "receiver"])
    if "code" in terms:
        pay(payer, ("distribution", "", terms["code"]), amount)
        pay(("distribution", "", terms["code"]), receiver, amount)
    else:
        pay(payer, receiver, amount)

# ---- Spend: demand at the buyer's place, then its way to a market -----------------------------

bought = defaultdict(float)  # (kind of purchase, buyer's region, market's region, commodity)

# Tourism: the survey gives the money on each route, and the kind of traveller its mix.
travel, basket, trips = wide("travel"), wide("tourism_basket"), wide("tourism")
for home in trips:
    for destination, money in trips[home].items():
        if home == "abroad":
            mix = shares({c: travel[c]["inbound"] for c in travel})
        elif destination == "abroad":
            mix = shares({c: travel[c]["outbound"] for c in travel})
        else:
            mix = shares({c: basket[c]["domestic"] for c in basket})
        for c, share in mix.items():
            bought["tourist_purchase", home, destination, c] += money * share
            demand["tourist_purchase", home, c] += money * share

# Under the national concept, household use holds all of residents' tourism and none of visitors'.
everyday_mix = shares(
    {
        c: use[c]["households"] - sum(demand["tourist_purchase", r, c] for r in HOMES)
        for c in COMMODITIES
    }
)
government_mix = shares({c: use[c]["government"] for c in COMMODITIES})
npish_mix = shares({c: use[c]["npish"] for c in COMMODITIES})
for c in COMMODITIES:
    for r in HOMES:
        everyday = totals[r]["household_consumption"] - sum(trips[r].values())
        demand["household_purchase", r, c] = everyday * everyday_mix[c]
        demand["government_purchase", r, c] = (
            totals[r]["government_consumption"] * government_mix[c]
        )
        demand["npish_purchase", r, c] = totals[r]["npish_consumption"] * npish_mix[c]
        pay(("household", r, ""), ("tourist_purchase", r, c), demand["tourist_purchase", r, c])
        for buyer in ["household", "government", "npish"]:
            kind = f"{buyer}_purchase"
            pay((buyer, r, ""), (kind, r, c), demand[kind, r, c])
    pay(("government", "", ""), ("government_purchase", "", c), use[c]["central_government"])

# Shopping has the everyday mix. The other routes name their commodities.
for c in COMMODITIES:
    for home, markets in wide("shopping").items():
        for market, money in markets.items():
            bought["household_purchase", home, market, c] += money * everyday_mix[c]

for kind in ["business_purchase", "government_purchase", "npish_purchase"]:
    for line in lines(f"{kind}s"):
        buyer, market, c, money = line.values()
        bought[kind, "" if buyer == "national" else buyer, market, c] += float(money)

# Whatever is left is bought at home.
EVERYDAY = ["household_purchase", "business_purchase", "government_purchase", "npish_purchase"]
for kind in EVERYDAY:
    for r in REGIONS:
        for c in COMMODITIES:
            away = sum(bought[kind, r, market, c] for market in [*REGIONS, "abroad"])
            bought[kind, r, r, c] += demand[kind, r, c] - away
            assert bought[kind, r, r, c] > -TINY

invested = defaultdict(float)  # (region, commodity)
for r, key in shares({r: row["investment"] for r, row in wide("investment").items()}).items():
    for asset in ASSETS:
        for c in COMMODITIES:
            invested[r, c] += key * use[c][asset]
            pay(("capital", r, asset), ("market", r, c), key * use[c][asset])
            pay(("capital", r, ""), ("capital", r, asset), key * use[c][asset])


def sales(region, commodity):
    """What all buyers spend in a market, at purchasers' prices."""
    purchases = (v for (_, _, m, c), v in bought.items() if (m, c) == (region, commodity))
    return sum(purchases) + invested[region, commodity]


# ---- Value ------------------------------------------------------------------------------------

# What is bought abroad comes out of imports, and bears none of this country's margins and taxes.
# What foreigners buy here comes out of exports.
imports, exports, margin_rate, tax_rate, basic_rate = {}, {}, {}, {}, {}
for c in COMMODITIES:
    by_foreigners = sum(v for (_, b, _, item), v in bought.items() if (b, item) == ("abroad", c))
    imports[c] = supply[c]["imports"] - sales("abroad", c)
    exports[c] = use[c]["exports"] - by_foreigners
    sold_here = sum(use[c].values()) - sales("abroad", c)
    margin_rate[c] = max(supply[c]["trade_margin"], 0) / sold_here
    tax_rate[c] = supply[c]["vat"] / sold_here
    basic_rate[c] = 1 - margin_rate[c] - tax_rate[c]

# HOTELS cannot be shipped. SOUTH alone has rooms to spare, so the others' excess goes there:
# the same fraction of what each everyday buyer would have bought at home.
assert abs(imports["HOTELS"]) < TINY and abs(exports["HOTELS"]) < TINY
for r in ["NORTH", "OFFSHORE"]:
    excess = sales(r, "HOTELS") - output[r, "HOTELS"] / basic_rate["HOTELS"]
    fraction = excess / sum(bought[kind, r, r, "HOTELS"] for kind in EVERYDAY)
    assert 0 < fraction < 1 + TINY
    for kind in EVERYDAY:
        moved = fraction * bought[kind, r, r, "HOTELS"]
        bought[kind, r, r, "HOTELS"] -= moved
        bought[kind, r, "SOUTH", "HOTELS"] += moved

for (kind, buyer, market, c), money in bought.items():
    pay((kind, buyer, c), WORLD if market == "abroad" else ("market", market, c), money)
    if buyer == "abroad":
        pay(WORLD, (kind, buyer, c), money)

# Exports follow output, and the import share of their basic value is re-exported.
for_sale = {}  # (region, commodity): output that stays in the country
wanted = {}  # (region, commodity): demand at basic prices
for c in COMMODITIES:
    made = {r: output[r, c] for r in REGIONS}
    import_share = imports[c] / (imports[c] + sum(made.values()))
    for r, share in shares(made).items():
        export, exported = ("export", r, c), share * exports[c]
        re_exported = exported * basic_rate[c] * import_share
        own_output = exported * basic_rate[c] - re_exported
        pay(WORLD, export, exported)
        pay(export, WORLD, re_exported)
        pay(export, ("product", r, c), own_output)
        imports[c] -= re_exported
        for_sale[r, c] = made[r] - own_output
        wanted[r, c] = sales(r, c) * basic_rate[c]
        for seller, money in [(export, exported), (("market", r, c), sales(r, c))]:
            pay(seller, ("margin", r, "trade_margin"), money * margin_rate[c])
            pay(seller, ("tax", r, "vat"), money * tax_rate[c])

# Margins are bought in the market where they arise, at basic prices.
for r in REGIONS:
    margin = ("margin", r, "trade_margin")
    wanted[r, "SERVICES"] += receipts(margin)
    pay(margin, ("market", r, "SERVICES"), receipts(margin))

# Imports follow demand.
for c in COMMODITIES:
    for r, share in shares({r: wanted[r, c] for r in REGIONS}).items():
        pay(("market", r, c), WORLD, share * imports[c])
        wanted[r, c] -= share * imports[c]

for r in REGIONS:
    for item in ["vat", "D.29", "D.39"]:
        tax = ("tax", r, item)
        central = project["income"]["central_taxes"].get(item, 0) if r in HOMES else 1
        pay(tax, ("government", "", ""), central * receipts(tax))
        pay(tax, ("government", r, ""), (1 - central) * receipts(tax))

# ---- Trade ------------------------------------------------------------------------------------

size = shares({r: sum(regional_value_added[r].values()) for r in REGIONS})
for c in COMMODITIES:
    surplus = {r: for_sale[r, c] - wanted[r, c] for r in REGIONS}
    rate = 0 if c == "HOTELS" else project["trade"]["cross_hauling"]
    hauled = {
        r: rate
        * (1 - size[r]) ** project["trade"]["size_effect"]
        * max(min(for_sale[r, c], wanted[r, c]), 0)
        for r in REGIONS
    }
    # A region's outflow plus inflow cannot exceed the sum of all flows.
    largest = max(REGIONS, key=lambda r: abs(surplus[r]) + 2 * hauled[r])
    limit = sum(max(s, 0) for s in surplus.values()) - abs(surplus[largest])
    limit += sum(hauled[r] for r in REGIONS if r != largest)
    hauled[largest] = min(hauled[largest], 0.95 * limit)
    outflow = {r: max(surplus[r], 0) + hauled[r] for r in REGIONS}
    inflow = {r: max(-surplus[r], 0) + hauled[r] for r in REGIONS}

    # OFFSHORE alone sells OIL and sells nothing else, so the totals fix each flow at any decay.
    if c == "OIL":
        flows = {("OFFSHORE", r): inflow[r] for r in HOMES}
    else:
        flows = {
            ("NORTH", "SOUTH"): inflow["SOUTH"],
            ("SOUTH", "NORTH"): inflow["NORTH"],
            ("NORTH", "OFFSHORE"): outflow["NORTH"] - inflow["SOUTH"],
            ("SOUTH", "OFFSHORE"): outflow["SOUTH"] - inflow["NORTH"],
        }
    assert min(flows.values()) > -TINY
    flows |= {(r, r): for_sale[r, c] - outflow[r] for r in REGIONS}
    for (producer, market), value in flows.items():
        pay(("market", market, c), ("product", producer, c), value)

# ---- Saving and net lending: the only balancing items -----------------------------------------

for r in [*HOMES, ""]:
    for kind in INSTITUTIONS:
        saver = (kind, r, "")
        pay(saver, ("capital", r, ""), receipts(saver) - payments(saver))
for r in REGIONS:
    capital = ("capital", r, "")
    pay(POOL, capital, payments(capital) - receipts(capital))
pay(WORLD, POOL, payments(POOL) - receipts(POOL))

cells = {place: value for place, value in sorted(cells.items()) if abs(value) > TINY}
for account in {account for place in cells for account in place}:
    assert abs(receipts(account) - payments(account)) < TINY, account

# ---- Balances: each net flow is receipts less payments across the region's border -------------

PURCHASES = {
    "business_purchase": "net_business_purchases",
    "household_purchase": "net_shopping",
    "tourist_purchase": "net_tourism",
    "government_purchase": "net_government_purchases",
    "npish_purchase": "net_npish_purchases",
}
INCOMES = ["net_commuting", "net_capital_income", "net_taxes"]
NET_FLOWS = ["net_trade", *PURCHASES.values(), *INCOMES, "net_transfers"]


def side(account):
    return "abroad" if account == WORLD else account[1]


def net_flow(row, column):
    """Name the net flow that a cell across a border is part of."""
    kinds, items = {row[0], column[0]}, {row[2], column[2]}
    if column[0] in PURCHASES:
        return PURCHASES[column[0]]
    if kinds & {"market", "export"}:
        return "net_trade"
    if "labour" in items:
        return "net_commuting"
    if items & {"surplus", "D.4"}:
        return "net_capital_income"
    if "tax" in kinds:
        return "net_taxes"
    assert kinds <= {*INSTITUTIONS, "distribution", "rest_of_world"}
    return "net_transfers"


def received(region, row_kinds, column_kinds):
    """What some kinds of account in a region receive from some kinds of account anywhere."""
    return sum(
        value
        for (row, column), value in cells.items()
        if row[1] == region and row[0] in row_kinds and column[0] in column_kinds
    )


CONSUMERS = {
    "household": ["household_purchase", "tourist_purchase"],
    "government": ["government_purchase"],
    "npish": ["npish_purchase"],
}
all_value_added = sum(sum(row.values()) for row in value_added.values())
all_product_taxes = sum(supply[c]["vat"] for c in COMMODITIES)

balances = {}
for r in [*REGIONS, ""]:
    b = balances[r] = {}
    b["value_added"] = received(r, ["factor_demand", "tax"], ["activity"])
    b["product_taxes"] = received(r, ["tax"], ["market", "export"])
    b["gdp_market_place"] = b["value_added"] + b["product_taxes"]
    b["gdp"] = b["value_added"] * (1 + all_product_taxes / all_value_added)
    b["investment"] = received(r, ["market"], ["capital"])
    for consumer, kinds in CONSUMERS.items():
        b[f"{consumer}_consumption_residence"] = received(r, kinds, [consumer])
        b[f"{consumer}_consumption_market"] = received(r, ["market"], kinds)

    for name in NET_FLOWS:
        b[name] = b[f"{name}_interregional"] = b[f"{name}_foreign"] = 0.0
    for (row, column), value in cells.items():
        if side(row) == side(column) or row[0] == "capital":
            continue
        for here, there, sign in [(row, column, 1), (column, row, -1)]:
            if side(here) == r:
                name = net_flow(row, column)
                part = "foreign" if side(there) == "abroad" else "interregional"
                b[name] += sign * value
                b[f"{name}_{part}"] += sign * value

    b["primary_income"] = b["gdp_market_place"] + sum(b[name] for name in INCOMES)
    b["current_account"] = sum(b[name] for name in NET_FLOWS)
    b["household_saving"] = received(r, ["capital"], ["household"])
    b["private_saving"] = received(r, ["capital"], ["household", "npish", "firm"])
    b["government_saving"] = received(r, ["capital"], ["government"])
    b["saving"] = b["private_saving"] + b["government_saving"]

    at_market = sum(b[f"{consumer}_consumption_market"] for consumer in CONSUMERS)
    by_residents = sum(b[f"{consumer}_consumption_residence"] for consumer in CONSUMERS)
    spending = at_market + b["investment"] + b["net_trade"] + b["net_business_purchases"]
    assert abs(b["gdp_market_place"] - spending) < TINY
    assert abs(b["saving"] - (b["primary_income"] + b["net_transfers"] - by_residents)) < TINY
    assert abs(b["saving"] - (b["investment"] + b["current_account"])) < TINY
    for consumer, kinds in CONSUMERS.items():
        drawn_in = b[f"{consumer}_consumption_market"] - b[f"{consumer}_consumption_residence"]
        assert abs(drawn_in - sum(b[PURCHASES[kind]] for kind in kinds)) < TINY

# ---- Write ------------------------------------------------------------------------------------


def write(name, header, rows):
    (HERE / "expected").mkdir(exist_ok=True)
    with (HERE / "expected" / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def figure(value):
    return f"{round(value, 9) + 0.0:.12g}"  # adding 0.0 turns -0 into 0


labels = [f"{end}_{part}" for end in ["row", "column"] for part in ["kind", "region", "item"]]
write(
    "cells.csv",
    [*labels, "value"],
    [[*row, *column, figure(value)] for (row, column), value in cells.items()],
)
write(
    "balances.csv",
    ["region", *balances[""]],
    [[r, *map(figure, b.values())] for r, b in balances.items()],
)
