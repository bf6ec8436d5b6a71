"""Prices and a bound from a relaxation, a start from its solution, and annealing from there."""
