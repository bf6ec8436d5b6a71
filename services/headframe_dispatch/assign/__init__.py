"""Where the trucks that are asking should go, from a snapshot."""
