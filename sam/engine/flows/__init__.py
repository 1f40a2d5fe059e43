"""Flows between places: their arithmetic, their models, and fitting those to data."""
