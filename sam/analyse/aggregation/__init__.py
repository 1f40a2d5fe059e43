"""Coarser forms of a SAM: merged accounts, and folds."""
