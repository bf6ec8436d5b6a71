"""A what-if calculator for dust suppressants."""
