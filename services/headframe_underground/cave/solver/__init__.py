"""Prices the shared limits, rounds the relaxation, and solves windows of drawpoints again."""
