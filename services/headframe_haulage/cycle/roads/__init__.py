"""Turns survey points or typed segments into a network."""
