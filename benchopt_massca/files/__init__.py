"""Reading and writing problems and allocations."""
