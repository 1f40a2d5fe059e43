"""Computes a build again and again, with random errors in all that is uncertain."""

STEP = "draws"
