"""Built-in generators, one class per file."""
