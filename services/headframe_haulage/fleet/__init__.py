"""The least-cost fleet for a production schedule."""
