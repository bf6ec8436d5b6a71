"""Annealing for the blocks, a small MILP for the trains, and a Lagrangian bound."""
