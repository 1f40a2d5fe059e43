"""Times the choice of cells to withhold: `python benchmarks/confidential.py RESULT COUNT...`.

It marks figures of the result's first source of regional totals at random.
"""

import sys
import time

import sam
from accounts.confidential import Secret
from sam.export.disclosure import withheld

result = sam.load(sys.argv[1])
control = next(c for c in result.controls if c.rule.identity == "regional_accounts")
role, file = control.rule.name.split(" in ", 1)
figures = control.figures[control.figures["value"] > 5]
for count in map(int, sys.argv[2:]):
    secrets = tuple(
        Secret(
            role.replace(" ", "_"),
            file,
            f"figure {number}",
            {
                axis: tuple(label for label, group in groups.items() if group == line[axis])
                for axis, groups in control.rule.groups.items()
            },
        )
        for number, line in figures.sample(count, random_state=1).iterrows()
    )
    result.description = result.description.model_copy(update={"confidential": secrets})
    start = time.perf_counter()
    mask = withheld(result)
    seconds = time.perf_counter() - start
    print(f"| {len(mask):,} | {count} | {mask.sum():,} | {seconds:.1f} s |", flush=True)
