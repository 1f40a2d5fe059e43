"""Sets up a virtual environment in .venv, then runs the demo or the tests in it.

python .ci/start.py demo [OPTIONS]
python .ci/start.py test [OPTIONS]    the quick tier; "-m slow" runs the rest
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TASKS = {
    "demo": (".", ["sam", "demo"]),
    "test": (".[test]", ["pytest", "-n", "auto", "-m", "not slow"]),
}


def main(task: str = "", *options: str) -> int | str | None:
    if task not in TASKS:
        return __doc__
    python = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(ROOT / ".venv", with_pip=True, symlinks=os.name != "nt")
    package, module = TASKS[task]
    print("Installing spatial-sam into .venv", file=sys.stderr, flush=True)
    install = ["pip", "install", "--quiet", "--disable-pip-version-check", "--editable", package]
    return subprocess.call([python, "-m", *install], cwd=ROOT) or subprocess.call(
        [python, "-m", *module, *options], cwd=ROOT if task == "test" else None
    )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
