"""The national tables, made ready for the steps: reconciled, and as rates."""
