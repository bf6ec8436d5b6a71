"""Matches trucks to loaders, and chooses the fleet."""
