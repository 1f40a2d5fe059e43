"""The sources of a project, a module to each topic."""
