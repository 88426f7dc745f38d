"""Experiments built on the runner: scaling, and the source paper's study."""
