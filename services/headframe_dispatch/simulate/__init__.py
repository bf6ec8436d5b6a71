"""A discrete-event simulation of a mine under each policy."""
