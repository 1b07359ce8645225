"""The verdict on a point, from evidence. docs/results.md states the test."""
