"""Stope layout: boxes that may not overlap, or an envelope of boxes that may."""
