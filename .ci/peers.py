"""Installs the programs that check our exports, each in an environment of its own under .peers.

They pin other versions of numpy and pandas, and some are under the GPL, so the tests only ever run
them as separate processes. Without them those tests are skipped.
"""

import os
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / ".peers"
PEERS = {
    "pymrio": ["pymrio==0.7.0"],
    "mario": ["mariopy==1.3.2"],
    "harpy": ["harpy3==0.3.1", "numpy<2.5"],
    "cgelab": ["cgelab==0.7.0"],
    "gdx": ["gamsapi==55.1.0", "polars-gdx==0.6.0"],
    "sdmx": ["pysdmx[data,xml]==1.21.0", "sdmx1==2.28.0"],
}


def install(name: str) -> int:
    python = FOLDER / name / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(FOLDER / name, with_pip=True, symlinks=os.name != "nt")
    options = ["--quiet", "--disable-pip-version-check", "--no-compile"]
    return subprocess.call([python, "-m", "pip", "install", *options, *PEERS[name]])


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        sys.exit(max(pool.map(install, sys.argv[1:] or PEERS)))
