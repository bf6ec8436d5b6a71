"""Schedules each candidate floor in each mode, and bounds it."""
