"""Results and audits, laid out for people."""
