"""Productivity from dispatch history."""
