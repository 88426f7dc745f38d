"""The one judge of allocations. It shares no code with any solver."""

import numpy as np

from benchopt_massca.arrays import Floats
from benchopt_massca.errors import InvalidAllocation
from benchopt_massca.model.allocation import IDLE, Allocation
from benchopt_massca.model.problem import Problem


def check(problem: Problem, allocation: Allocation) -> float:
    """Return the weighted sum utility, or raise `InvalidAllocation` naming the broken constraint.

    Args:
        problem: The instance.
        allocation: Who holds each block.
    """
    return weighted_sum(problem, user_utilities(problem, allocation))


def weighted_sum(problem: Problem, utilities: Floats) -> float:
    return float((problem.weights * utilities).sum())


def user_utilities(problem: Problem, allocation: Allocation) -> Floats:
    """Check the allocation and return each user's unweighted utility."""
    owner = allocation.owner
    users, carriers, blocks = problem.shape
    if owner.shape != (carriers, blocks):
        raise InvalidAllocation(
            f"owner must have shape (carriers, blocks) = {(carriers, blocks)}, got shape {owner.shape}"
        )
    if owner.min() < IDLE or owner.max() >= users:
        carrier, block = np.argwhere((owner < IDLE) | (owner >= users))[0]
        raise InvalidAllocation(
            f"block {block} of carrier {carrier} is given to user {owner[carrier, block]}, "
            f"but users run from 0 to {users - 1} (-1 is idle)"
        )
    held = (owner != IDLE).ravel().nonzero()[0]
    holder = owner.take(held)
    places = holder * owner.size + held  # in the utility
    touches = np.zeros(users * carriers, dtype=bool)
    touches[places // blocks] = True
    pair_user, pair_carrier = divmod(touches.nonzero()[0], carriers)

    over_cap = np.bincount(pair_user, minlength=users) > problem.user_caps
    if np.count_nonzero(over_cap):
        user = int(over_cap.argmax())
        used = pair_carrier[pair_user == user].tolist()
        raise InvalidAllocation(
            f"user cap broken: user {user} holds blocks on {len(used)} carriers {used}, "
            f"above its cap of {problem.user_caps[user]}"
        )
    in_use = np.bincount(pair_carrier).nonzero()[0]
    if len(in_use) > problem.system_cap:
        raise InvalidAllocation(
            f"system cap broken: {len(in_use)} carriers {in_use.tolist()} are in use, "
            f"above the cap of {problem.system_cap}"
        )
    utility = problem.utility.take(places)
    return np.asarray(np.bincount(holder, weights=utility, minlength=users), dtype=np.float64)
