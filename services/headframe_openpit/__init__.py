"""Open-pit limits."""
