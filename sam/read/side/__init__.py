"""The files that a command takes beside its SAM, or in place of a project."""
