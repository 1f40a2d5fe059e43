"""The sections of report.html. Each module works out its figures, and draws them."""
