"""Trucks and loaders: shift plans, shovel allocation, real-time assignment, and a simulator."""
