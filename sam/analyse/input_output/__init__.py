"""Symmetric input-output tables from supply and use."""
