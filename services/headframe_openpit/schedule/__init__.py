"""`openpit schedule`."""
