"""A supply-use pair on its own, as an office publishes it."""
