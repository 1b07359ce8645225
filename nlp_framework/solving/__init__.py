"""Puts a problem and a solver together."""
