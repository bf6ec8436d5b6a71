"""Mines, a railway and a port, planned over many realisations of their grades."""
