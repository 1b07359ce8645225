"""Benchmarks for asv. See docs/tracking.md."""
