"""Figures of the underground service."""

from headframe_sdk.figures import caves, footprints, stope_layouts, transitions

stopes = stope_layouts.figures
cave = caves.figures
footprint = footprints.figures
transition = transitions.figures
