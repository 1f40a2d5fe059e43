"""Moves figures as little as their reliability allows, until every constraint holds."""
