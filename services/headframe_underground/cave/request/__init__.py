"""Turns a request into a problem."""
