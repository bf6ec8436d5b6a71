"""Finds, by arithmetic alone, draw rules that no plan can keep, and says why as a planner would."""
