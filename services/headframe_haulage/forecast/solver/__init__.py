"""Cleans the records, fits them and forecasts."""
