"""Examples, uploads and earlier jobs, as cases to edit and as requests to run."""
