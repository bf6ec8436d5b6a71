"""The block scheduler. `search` is the entry point, and names the stages in order."""
