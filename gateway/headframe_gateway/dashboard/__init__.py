"""The dashboard: static pages that call the public REST API, and nothing else."""
