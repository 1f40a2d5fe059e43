"""Regions, hierarchies, boundary changes, distances and costs."""
