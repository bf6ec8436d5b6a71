"""Block-cave scheduling."""
