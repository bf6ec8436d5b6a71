"""Maximum closure: the most valuable set of blocks that holds all that its blocks need."""
