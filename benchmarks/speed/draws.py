"""Times 100 draws of the demo and of the UK: `python benchmarks/speed/draws.py DATA_FOLDER`."""

import sys
import tempfile
from pathlib import Path

from measure import spatial_sam

print(f"| demo | {spatial_sam('demo', '--draws', 100)} |", flush=True)
with tempfile.TemporaryDirectory() as scratch:
    spatial_sam("init", scratch, "--example", "uk-2019", "--data", Path(sys.argv[1], "uk-2019"))
    print(f"| uk-2019 | {spatial_sam('build', scratch, '--draws', 100)} |")
