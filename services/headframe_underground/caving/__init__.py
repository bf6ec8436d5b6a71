"""What `cave` and `footprint` share: columns of slices, where they come from, and the cave front."""
