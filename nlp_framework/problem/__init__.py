"""What a problem is, and how one is built from formulas or from Python callables."""
