"""Solvers behind one shape of model: arrays in, an `Outcome` out. Every model here is minimised."""
