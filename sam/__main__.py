"""`python -m sam` runs the same commands as `spatial-sam`."""

from sam.cli import main

main()
