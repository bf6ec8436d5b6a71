"""Finds schedules and bounds. `search` is the entry point; nothing here knows of protobuf or the checker."""
