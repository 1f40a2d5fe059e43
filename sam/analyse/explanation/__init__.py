"""Where a figure of a result comes from."""
