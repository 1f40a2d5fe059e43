"""Times output multipliers beside pymrio and one shock on a large result, and checks an office's.

python .ci/peers.py pymrio
python benchmarks/speed/multipliers.py [RESULT_FOLDER]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import fastest, spatial_sam

import sam

REGIONS, INDUSTRIES = 100, 50
TIMES_AS_FAST, MOST_SECONDS = 5, 10

PEER = Path(__file__).parents[2] / ".peers" / "pymrio"
SCOTLAND = Path(__file__).parents[3] / "shared/data/scotland-2019/Scotland_IO_2019.xlsx"
PYMRIO = """
import sys, time
import numpy as np, pandas as pd, pymrio

flows, final_use = (pd.DataFrame(np.load(f"{sys.argv[1]}/{name}.npy")) for name in "ZY")
start = time.perf_counter()
found = pymrio.calc_L(pymrio.calc_A(flows, pymrio.calc_x(flows, final_use))).sum(axis=0)
print(time.perf_counter() - start)
np.save(f"{sys.argv[1]}/found.npy", found.to_numpy())
"""


def table() -> sam.IOTable:
    """Every cell is filled. Inputs are 20% to 80% of output, and mostly bought nearby."""
    random, size = np.random.default_rng(0), REGIONS * INDUSTRIES
    places = random.random((REGIONS, 2))
    nearness = np.exp(-25 * np.linalg.norm(places[:, None] - places, axis=2))
    flows = np.kron(nearness, random.lognormal(0, 1.5, (INDUSTRIES, INDUSTRIES)))
    flows *= random.uniform(0.5, 1.5, (size, size))
    flows *= random.uniform(0.2, 0.8, size) / flows.sum(axis=0)
    demand, output = random.lognormal(5, 1, size), np.zeros(size)
    for _ in range(60):
        output = flows @ output + demand
    flows *= output
    sectors = pd.MultiIndex.from_product(
        [[f"R{n}" for n in range(REGIONS)], [f"I{n}" for n in range(INDUSTRIES)]],
        names=["region", "sector"],
    )
    uses = pd.MultiIndex.from_tuples([("", "final")], names=["region", "category"])
    return sam.IOTable(
        sectors,
        flows,
        pd.DataFrame(output - flows.sum(axis=1), sectors, uses),
        pd.DataFrame([output - flows.sum(axis=0)], ["value_added"], sectors),
        pd.DataFrame(0.0, ["imports"], sectors),
    )


def beside_pymrio() -> bool:
    given = table()
    ours, found = fastest(lambda: sam.multipliers(given))
    python = PEER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/Z.npy", given.flows)
        np.save(f"{folder}/Y.npy", given.final_use.to_numpy())
        theirs = float(subprocess.check_output([python, "-I", "-c", PYMRIO, folder]))
        gap = np.abs(np.load(f"{folder}/found.npy") - found.table["output"].to_numpy()).max()
    print(
        f"Output multipliers of {len(given.sectors):,} region-industries | {ours:.2f} s"
        f" | pymrio {theirs:.2f} s | {theirs / ours:.1f} times as fast | largest gap {gap:.1e}"
    )
    return bool(theirs >= TIMES_AS_FAST * ours and gap < 1e-8)


def beside_the_office() -> bool:
    """Scotland's multipliers from its own table. The income was fitted to those of type II."""
    book = pd.read_excel(SCOTLAND, None, header=None, engine="calamine")
    sheet, size = book["IxI"].set_index(1), 98
    cells = sheet.iloc[7 : 7 + size]
    given = sam.IOTable.from_flows(
        cells.loc[:, 3 : 2 + size].to_numpy(float),
        sheet.loc["TOut", 3 : 2 + size].to_numpy(float),
        sectors=cells.index,
        pay=sheet.loc["CoE", 3 : 2 + size].to_numpy(float),
        household_spending=cells[4 + size].to_numpy(float),
        household_income=156_241,
    )
    gaps = []
    for kind, name in (("type1", "Type I"), ("type2", "Type II")):
        official = book[f"{name} multipliers"].set_index(1)[3]
        found = sam.multipliers(given, kind=kind).table["output"].droplevel("region")
        gaps.append((found - official.set_axis(official.index.map(str))[found.index]).abs().max())
        print(f"{name} output multipliers of {len(found)} industries | largest gap {gaps[-1]:.1e}")
    return max(gaps) < 1e-4


def one_shock(folder: str) -> bool:
    """Shocks the largest industry of any region, with each user's own imports."""
    matrix = sam.load(folder).sam
    output = matrix.matrix.sum(axis=0) * matrix.accounts.of_kind("activity")
    account, seconds = matrix.accounts.labels[output.argmax()], []
    for kind in ("type1", "type2", "sam"):
        options = "--kind", kind, "--rates", "by_user", "--shock", f"{account}=100"
        before = os.times()
        run = spatial_sam("multipliers", folder, *options)
        busy = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"One shock, {kind}, on {len(matrix.accounts):,} accounts | {run} | CPU {busy:.2f} s")
        seconds.append(run.seconds)
    return max(seconds) < MOST_SECONDS


if __name__ == "__main__":
    met = [beside_pymrio(), beside_the_office(), *map(one_shock, sys.argv[1:])]
    sys.exit(None if all(met) else "A target was missed.")
