"""Robson's multi-regional CGE model. It uses the engine, and nothing in the engine imports it."""
