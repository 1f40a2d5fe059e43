"""Finds a SAM in a file that someone else laid out."""
