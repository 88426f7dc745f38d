"""A suite as tasks, each with the key of its results."""
