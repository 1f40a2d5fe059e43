"""Runs the tests with the lowest or the newest dependencies that pyproject.toml allows.

    python .ci/versions.py lowest|newest PYTHON [OPTIONS]

PYTHON is a version, such as 3.11, or the path of an interpreter. OPTIONS go to pytest. It needs uv
(`pip install uv`), and keeps an environment for each pair under .versions. Only releases with a
wheel for that Python count, so on a new Python the lowest are later than the bounds.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RESOLUTIONS = {"lowest": "lowest-direct", "newest": "highest"}


def main(which: str = "", interpreter: str = "", *options: str) -> int | str | None:
    if which not in RESOLUTIONS or not interpreter or not (uv := shutil.which("uv")):
        return __doc__
    ask = [uv, "python", "find", "--show-version", interpreter]
    version = subprocess.run(ask, capture_output=True, text=True).stdout.strip() or interpreter
    folder = ROOT / ".versions" / f"{version}-{which}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wheels = ["--only-binary", ":all:", "--no-binary", "odfpy"]  # odfpy has none, and is pure.
    install = [uv, "pip", "install", "--python", python, "--resolution", RESOLUTIONS[which]]
    for command in (
        [uv, "venv", "--clear", "--no-project", "--python", interpreter, folder],
        [*install, *wheels, "--compile-bytecode", "--editable", ".[test]"],
        [python, "-m", "pytest", *options],
    ):
        if status := subprocess.call(command, cwd=ROOT):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
