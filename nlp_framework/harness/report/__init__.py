"""The report on a study: one HTML file that works offline, and figures for papers."""
