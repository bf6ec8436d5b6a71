"""Results as people read them: one job, a comparison, or a sweep."""
