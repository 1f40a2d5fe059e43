"""Times the choice of what to withhold: `confidential.py RESULT SOURCE COUNT...`.

It marks figures of one kind of source at random, among those above the smallest tenth.
"""

import sys
import time

import sam
from accounts.confidential import Secret
from sam.export.disclosure import disclose

folder, role, *counts = sys.argv[1:]
result = sam.load(folder)
figures = result.sources[result.sources["source"] == role].dropna(axis="columns", how="all")
figures = figures[figures["amount"] > max(figures["amount"].quantile(0.1), 0)]


def secret(line):
    file = line["file"] + (f', sheet "{line["sheet"]}"' if line["sheet"] else "")
    ours = line.filter(like="our_").items()
    labels = {name.removeprefix("our_"): tuple(own.split("\x1f")) for name, own in ours}
    return Secret(role, file, f"{file}, cell {line['cell']}", labels)


for count in map(int, counts):
    secrets = tuple(secret(line) for _, line in figures.sample(count, random_state=1).iterrows())
    result.description = result.description.model_copy(update={"confidential": secrets})
    start = time.process_time()
    found = disclose(result)
    seconds = time.process_time() - start
    cells = f"{len(found.withheld):,} | {count} | {found.withheld.sum():,}"
    print(f"| {cells} | {len(found.companions):,} | {seconds:.1f} s |", *found.warnings, flush=True)
