"""Plugins: the hooks, their discovery, and the checking of solvers' options."""
