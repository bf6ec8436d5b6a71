"""From a request to a problem, and from a user's schedule to a plan."""
