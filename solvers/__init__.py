"""Built-in solvers, one class per file."""
