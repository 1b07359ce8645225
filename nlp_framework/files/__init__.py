"""Readers of the files that users bring: text, YAML, NIST StRD sets and data tables."""
