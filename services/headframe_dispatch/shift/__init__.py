"""Whole trips for each truck of an underground shift."""
