"""Conveyor power and cash flows."""
