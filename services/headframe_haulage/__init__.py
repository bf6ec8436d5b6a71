"""Haul times, fleets and what they cost."""
