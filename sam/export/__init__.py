"""Writing a SAM for models and spreadsheets."""
