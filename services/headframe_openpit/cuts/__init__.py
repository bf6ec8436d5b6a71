"""`openpit cuts`."""
