"""Seeded generators of synthetic cases that are too large to ship as files."""
