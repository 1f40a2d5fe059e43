"""Times the comparison of two results, such as the UK's before and after a change of trade.decay.

python benchmarks/speed/compare.py OLD_FOLDER NEW_FOLDER
"""

import sys
import tempfile

from measure import fastest, spatial_sam

import sam

if __name__ == "__main__":
    old, new = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        run = spatial_sam("compare", old, new, "--report", f"{folder}/changes.html")
    print(f"The command, with loading, both audits and the page | {run}")
    results = sam.load(old), sam.load(new)
    seconds, found = fastest(lambda: sam.compare(*results))
    size = len(results[1].sam.values)
    print(f"Comparing alone, {len(found.cells):,} of {size:,} cells revised | {seconds:.2f} s")
