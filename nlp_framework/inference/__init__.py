"""Statistics of a fit."""
