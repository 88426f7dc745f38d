"""Learn a scheduler with two parameters in the Gymnasium environment, and score it against the bound.

It needs the extra `gym`: pip install ".[gym]"
"""

import numpy as np

from benchopt_massca import episode_bound, episode_env, play_episode

CELL, SLOTS = "paper[users=8,carriers=6,blocks=10,system_cap=4,weights=equal]", 60
TRAINING_SEEDS, TEST_SEED = (0, 1, 2), 100


def policy(observation: dict[str, np.ndarray], fairness: float, sharpness: float) -> np.ndarray:
    """A pair scores the share of the carrier's blocks that the user would win in a soft contest."""
    bids = (observation["utility"].astype(float) * observation["weights"][:, None, None] ** fairness) ** sharpness
    wins = bids / bids.sum(axis=0).clip(min=1e-300)
    scores = (wins * observation["utility"]).sum(axis=2) * observation["weights"][:, None]
    return np.asarray(scores / scores.max())


def value(parameters: np.ndarray, seed: int) -> float:
    env = episode_env(CELL, SLOTS)
    observation, info = env.reset(seed=seed)
    is_over = False
    while not is_over:
        observation, _, is_over, _, info = env.step(policy(observation, *parameters))
    return float(info["value"])


def main() -> None:
    candidates = np.random.default_rng(0).uniform([0, 0.5], [3, 8], (12, 2))
    best = max(candidates, key=lambda parameters: np.prod([value(parameters, seed) for seed in TRAINING_SEEDS]))
    bound = episode_bound(CELL, SLOTS, seed=TEST_SEED)
    print(f"learned: gap at most {1 - value(best, TEST_SEED) / bound:.2%}")
    for solver in ("round-robin", "exact"):
        print(f"{solver}: gap at most {1 - (play_episode(CELL, solver, SLOTS, seed=TEST_SEED).value or 0) / bound:.2%}")


if __name__ == "__main__":
    main()
