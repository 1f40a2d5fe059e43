"""Moves numbers until they meet linear constraints. It knows nothing of accounts or files."""
