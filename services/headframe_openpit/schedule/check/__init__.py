"""The independent checker. It reads the problem and the plan, and nothing of the solver."""
