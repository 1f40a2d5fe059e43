"""The build: from a project's sources to the tables of a spatial SAM, one step to a module."""
