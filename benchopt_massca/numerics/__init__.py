"""Numerical parts that solvers and the upper bound share."""
