"""Turns a project's inputs into the tables of a SAM. It reads and writes no file.

Start at `pipeline.py`. Each step has a folder, in which `step.py` calls the rest.
"""
