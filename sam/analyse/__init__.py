"""What can be worked out from a SAM: aggregates, input-output tables and multipliers."""
