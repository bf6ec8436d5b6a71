"""What planning over realisations needs, whatever is planned."""
