"""Ore and waste flow in underground mines."""
