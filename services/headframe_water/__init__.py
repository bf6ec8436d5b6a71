"""Water networks of mills and mine sites."""
