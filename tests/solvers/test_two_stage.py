import numpy as np
from helpers import TINY

from benchopt_massca import Problem, play_episode, solve


def carriers_of(solver, strength, caps, system_cap, seed=0):
    """Each user has a block of its own on every carrier, so that the allocation shows the first stage."""
    strength = np.array(strength, dtype=float)
    problem = Problem(strength[:, :, None] * np.eye(len(strength))[:, None], None, caps, system_cap)
    return solve(problem, solver, seed=seed).allocation.uses(problem)


def test_round_robin_evens_the_load_over_the_carriers_that_the_cap_allows():
    assert carriers_of("round-robin", np.ones((7, 5)), 2, 4).sum(axis=0).tolist() == [4, 4, 3, 3, 0]
    assert carriers_of("round-robin", [[1, 1], [1, 0], [1, 1]], 1, 2).argmax(axis=1).tolist() == [0, 0, 1]


def test_mobile_hashing_is_uniform_and_keeps_its_carriers_through_an_episode():
    draws = np.array([carriers_of("mobile-hashing", np.ones((3, 4)), 2, 3, seed) for seed in range(400)])
    assert (draws.sum(axis=2) == 2).all()
    assert np.abs(draws.mean(axis=0) - 0.5).max() < 0.1
    lone_user = TINY.replace("users=4", "users=1")
    assert play_episode(lone_user, "mobile-hashing", 20).measures["switches_per_slot"] == 0


def test_strongest_signal_keeps_the_carriers_that_most_users_ask_for():
    strength = [[9, 1, 2], [1, 3, 2], [1, 3, 2], [1, 2, 3], [1, 2, 3]]
    assert carriers_of("strongest-signal", strength, 1, 2).argmax(axis=1).tolist() == [2, 1, 1, 2, 2]
