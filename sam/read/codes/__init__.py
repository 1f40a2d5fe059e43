"""From the labels of a source to the project's own."""
