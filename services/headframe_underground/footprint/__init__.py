"""The choice of extraction level and drawpoint spacing."""
