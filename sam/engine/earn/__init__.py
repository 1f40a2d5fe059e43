"""Earn: factor income from workplace to residence, then property income and transfers."""

STEP = "earn"
