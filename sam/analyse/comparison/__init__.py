"""What changed between two results or SAMs. Everything is matched by label."""
