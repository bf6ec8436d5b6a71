"""A mining complex, planned over many realisations of its grades."""
