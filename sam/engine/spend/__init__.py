"""Spend: demand at the buyer's place, and its way to the commodity market."""

STEP = "spend"
