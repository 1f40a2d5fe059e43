"""Keeps parsed files between builds. All that follows parsing is done anew in each."""
