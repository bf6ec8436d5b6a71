"""Solves run in warm child processes, so that one can be killed and replaced while the server carries on."""
