"""Downloads the source files of a project."""
