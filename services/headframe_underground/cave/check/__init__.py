"""Scores a plan from the problem and its table of tonnes alone."""
