"""Which face each shovel digs, and the rate on each path."""
