"""Identities, the audit and the diagnosis of gaps. Reached through `sam`."""
