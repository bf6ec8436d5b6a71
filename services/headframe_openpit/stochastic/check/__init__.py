"""Scores any plan from the problem alone, in plain NumPy."""
