"""Splits national figures over regions, so that they meet regional totals."""
