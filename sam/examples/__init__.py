"""Example projects. Each is a folder of ordinary project files, not code."""

from pathlib import Path

FOLDER = Path(__file__).parent
DEMO = "nz-2006"


def names() -> list[str]:
    return sorted(file.parent.name for file in FOLDER.glob("*/project.toml"))
