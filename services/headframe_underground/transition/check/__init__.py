"""Scores a plan block by block, and finds the rules that it breaks. It shares only the problem with the solver."""
