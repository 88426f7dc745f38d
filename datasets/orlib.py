"""Files of J. E. Beasley's OR-Library, as allocation problems whose optimum is the published one.

Each cost c becomes a utility C − c, with C one more than the largest cost, so cost = n·C − value.
"""

from pathlib import Path

import numpy as np

from benchopt_massca import Generator, InputError, Problem
from benchopt_massca.arrays import Floats
from benchopt_massca.errors import naming
from benchopt_massca.files.decoding import read_text
from benchopt_massca.limits import check_size


class OrLibrary(Generator):
    """An OR-Library p-median or assignment file, told apart by its first line."""

    name = "orlib"
    seeded = False
    path: Path

    def validate(self) -> None:
        with naming(self.path):
            self._read()

    def generate(self, seed: int) -> Problem:
        with naming(self.path):
            header, body = self._read()
            size = header[0]
            if len(header) == 1:
                return _from_costs(body.reshape(size, size), size, own_blocks=False)
            return _from_costs(self._distances(size, body.reshape(-1, 3)), header[2], own_blocks=True)

    def _read(self) -> tuple[list[int], Floats]:
        lines = [(number, line.split()) for number, line in enumerate(read_text(self.path).splitlines(), 1)]
        rows = [[self._number(word, number) for word in words] for number, words in lines if words]
        if not rows or len(rows[0]) not in (1, 3) or rows[0][0] < 1 or any(x % 1 for x in rows[0]):
            raise InputError(
                "the first line must be 'n edges p' (p-median) or 'n' (assignment), "
                f"got {rows[0][:5] if rows else 'an empty file'}"
            )
        header, body = [int(x) for x in rows[0]], np.array([x for row in rows[1:] for x in row])
        size = header[0]
        check_size((size, size, size if len(header) == 3 else 1), "the instance")
        expected = 3 * header[1] if len(header) == 3 else size * size
        if len(body) != expected:
            raise InputError(f"the first line promises {expected} numbers, but {len(body)} follow")
        return header, body

    def _number(self, word: str, line: int) -> float:
        try:
            if 0 <= float(word) < 1e15:
                return float(word)
        except ValueError:
            pass
        raise InputError(f"line {line}: {word[:40]!r} is not a number from 0 to 1e15")

    def _distances(self, size: int, edges: Floats) -> Floats:
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

        lengths = np.full((size, size), np.inf)
        for first, second, cost in edges:  # of repeated edges the last holds, as the published optima assume
            if not all(end % 1 == 0 and 1 <= end <= size for end in (first, second)):
                raise InputError(f"the edge {first:g} {second:g} has an end outside 1 to {size}")
            lengths[int(first) - 1, int(second) - 1] = lengths[int(second) - 1, int(first) - 1] = cost
        distances: Floats = shortest_path(csgraph_from_dense(lengths, null_value=np.inf))
        if np.isinf(distances).any():
            raise InputError(f"node {np.isinf(distances[0]).argmax() + 1} has no path to node 1")
        return distances


def _from_costs(costs: Floats, system_cap: int, own_blocks: bool) -> Problem:
    """With `own_blocks` each user has a block to itself on every carrier; without, they compete for one."""
    size, ceiling = len(costs), costs.max() + 1
    utility = (ceiling - costs)[:, :, None]
    if own_blocks:
        utility = utility * np.eye(size)[:, None, :]
    return Problem(utility, user_caps=1, system_cap=system_cap, cost_offset=size * ceiling)
