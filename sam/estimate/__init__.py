"""Estimators of what no source gives, as pure functions of arrays. They know nothing of files."""
