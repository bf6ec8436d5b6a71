"""Rechecks a plan and its tables, with no solver."""
