"""A response as tables, and as the files that `--out` writes."""
