"""Produce: output, inputs and value added at the place of production."""

STEP = "produce"
