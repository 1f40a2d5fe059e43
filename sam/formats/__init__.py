"""Workbooks, text, GAMS, HAR and the statistical formats: cells in, and no economics."""
