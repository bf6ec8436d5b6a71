"""`openpit cutoff`."""
