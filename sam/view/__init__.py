"""A result in the browser: its verdict, its tables, and where each figure comes from."""
