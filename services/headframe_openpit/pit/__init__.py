"""`openpit pit`."""
