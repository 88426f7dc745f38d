"""The problem, its allocations, and the checks that no solver has a hand in."""
