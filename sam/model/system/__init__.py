"""The variables and equations on a benchmark, their solution, and its measures."""
