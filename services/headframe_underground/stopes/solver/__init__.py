"""The search for a layout. `search` is the entry point."""
