"""Multipliers, and the effects of a shock."""
