"""Writes the reference pages into the manual: `python -m sam.reference docs`."""

import sys
from pathlib import Path

from sam.reference import pages

for name, text in pages().items():
    Path(sys.argv[1], name).write_bytes(text.encode())
