"""Finds pushbacks, and clusters their benches into cuts."""
