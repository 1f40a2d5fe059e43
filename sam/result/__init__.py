"""A build's result, in memory and in its folder."""
