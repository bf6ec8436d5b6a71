"""The trip models, and the three ways of weighing goals."""
