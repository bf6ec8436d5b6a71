"""Underground mine design."""
