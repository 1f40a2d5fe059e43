"""Finds how a file fits a project, and writes the settings that read it."""
