"""Exhaustive search, and awkward instances small enough for it."""

import itertools

import numpy as np

from benchopt_massca import Problem


def exhaustive_optimum(problem):
    """Tries every set of carriers for every user. Shares nothing with the solvers or the checker."""
    v = problem.utility * problem.weights[:, None, None]
    best = 0.0
    for active in itertools.combinations(range(problem.carriers), problem.system_cap):
        held = np.zeros((1, problem.carriers, problem.blocks))
        for user, cap in enumerate(problem.user_caps):
            choices = itertools.combinations(active, min(cap, len(active)))
            offers = v[user] * np.array([[[m in choice] for m in range(problem.carriers)] for choice in choices])
            held = np.maximum(held[:, None], offers).reshape(-1, problem.carriers, problem.blocks)
        best = max(best, held.sum(axis=(1, 2)).max())
    return best


def awkward_problem(seed, largest=(5, 4, 5)):
    """Ties, zeros, twins, mixed caps and extreme scales."""
    rng = np.random.default_rng(seed)
    users, carriers, _ = shape = [int(rng.integers(1 if seed % 4 == 0 else (n + 1) // 2, n + 1)) for n in largest]
    utility = [
        rng.random(shape),
        rng.integers(0, 3, shape).astype(float),
        rng.exponential(size=shape) * (rng.random(shape) < 0.4),
        rng.random(shape) * (rng.random((users, carriers, 1)) < 0.6),
        np.repeat(rng.random((users, 1, shape[2])), carriers, axis=1),
        10 ** rng.uniform(-9, 0, shape),
        1 + 1e-5 * rng.random(shape),
    ][seed % 7]
    weights = [None, None, rng.random(users), rng.integers(0, 3, users), 10 ** rng.uniform(-6, 6, users)]
    caps = rng.integers(0, 4, users) if seed % 3 == 0 else rng.integers(1, 3)
    system_cap = rng.integers(0 if seed % 11 == 0 else 1, carriers + 2)
    return Problem(utility * rng.choice([1e-9, 1, 1, 1e9]), weights[seed % 5], caps, system_cap)


def branching_problem(seed):
    """Small, but often with a fractional master LP: users who pay in pairs, and carriers that are alike."""
    rng = np.random.default_rng(seed)
    utility = (rng.random((6, 1, 8)) < 0.4) * (1 + 0.2 * rng.random((6, 4, 8)))
    if seed % 3 == 0:  # some exactly alike
        utility = utility[:, rng.integers(0, 2, 4)]
    return Problem(utility, None, rng.integers(1, 3, 6), rng.integers(2, 4))
