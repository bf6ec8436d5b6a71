"""`openpit shells`."""
