"""Reads cases. One loader, driven by the descriptors, serves every operation."""
