"""The tight mixed-integer model, for general-purpose solvers.

β[k,m] and γ[m] are binary and α[k,m,n] is continuous, under Σ_k α ≤ γ and α ≤ β for each block,
Σ_m β ≤ the user's cap and Σ γ ≤ the system cap. Both back ends minimise the negated value: CBC has
returned wrong optima when maximising.
"""

import math
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from benchopt_massca import Allocation, Answer, Budget, Problem, Solver, warm_up_by_solving
from benchopt_massca.arrays import Bools, Floats, Ints
from benchopt_massca.numerics.highs import highs_model
from benchopt_massca.text import stand_in

# Solvers' tolerances are absolute, so the largest usable value is scaled to this. The optimum is no smaller.
PEAK = 1e4
RELATIVE_GAP = 1e-8
OVERRUN_SECONDS = 0.5


class Model(NamedTuple):
    """Minimise cost·x over 0 ≤ x ≤ 1, where x is β, γ, α, and each row of the matrix is at most its limit."""

    cost: Floats
    binaries: int
    starts: Ints
    columns: Ints
    entries: Floats
    limits: Floats


class Outcome(NamedTuple):
    chosen: Bools  # the binaries
    bound: float  # on the negated cost; infinite if unknown


class Milp(Solver):
    """The exact model on a general solver: PuLP with CBC, or HiGHS. Slow, but an independent witness."""

    name = "milp"
    backend: Literal["cbc", "highs"] = "cbc"

    def warm_up(self) -> None:
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        values = problem.values * (problem.user_caps > 0)[:, None, None]
        if problem.system_cap == 0 or not values.any():
            return Answer(Allocation(np.full(problem.shape[1:], -1)), bound=0.0)
        peak = values.max()
        model = tight_model(problem, values / peak * PEAK)
        cbc, cause = _find_cbc() if self.backend == "cbc" else (None, "")
        chosen, bound = _solve_on_cbc(cbc, model, budget) if cbc else _solve_on_highs(model, budget)
        beta, gamma = chosen[: -problem.carriers].reshape(problem.shape[:2]), chosen[-problem.carriers :]
        message = cause and stand_in("HiGHS", "CBC", f"cannot run here ({cause}); to use CBC, put a cbc on the PATH")
        allocation = Allocation.from_carriers(problem, beta & gamma)
        return Answer(allocation, bound / PEAK * peak, message, {"milp_solver": "CBC" if cbc else "HiGHS"})


def tight_model(problem: Problem, values: Floats) -> Model:
    from scipy.sparse import block_array, coo_array, eye_array

    users, carriers, blocks = problem.shape
    k, m, n = np.nonzero(values)

    def ones_at(rows: Ints, height: int) -> coo_array:
        return coo_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))

    carrier_of_block = ones_at(np.arange(carriers * blocks) // blocks, carriers).T
    matrix = block_array(
        [
            [None, -carrier_of_block, ones_at(m * blocks + n, carriers * blocks)],
            [-ones_at(k * carriers + m, users * carriers).T, None, eye_array(len(k))],
            [ones_at(np.arange(users * carriers) // carriers, users), None, None],
            [None, ones_at(np.zeros(carriers, np.int64), 1), None],
        ],
        format="csr",
    )
    binaries = (users + 1) * carriers
    cost = np.concatenate([np.zeros(binaries), -values[k, m, n]])
    limits = np.concatenate([np.zeros(carriers * blocks + len(k)), problem.user_caps, [problem.system_cap]])
    return Model(cost, binaries, matrix.indptr, matrix.indices, matrix.data, limits)


def _solve_on_highs(model: Model, budget: Budget) -> Outcome:
    with highs_model(mip_rel_gap=RELATIVE_GAP, mip_abs_gap=0.0) as highs:
        return _run_highs(highs, model, budget)


def _run_highs(highs: Any, model: Model, budget: Budget) -> Outcome:
    count, rows = len(model.cost), len(model.limits)
    everything = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, everything, model.cost)
    highs.changeColsIntegrality(model.binaries, everything[: model.binaries], np.ones(model.binaries, np.uint8))
    matrix = len(model.entries), model.starts[:-1], model.columns, model.entries
    highs.addRows(rows, np.full(rows, -np.inf), model.limits, *matrix)
    highs.setOptionValue("time_limit", budget.time_left)
    highs.run()
    status, info = highs.getModelStatus().name, highs.getInfo()
    if status not in ("kOptimal", "kTimeLimit"):
        raise RuntimeError(f"HiGHS ended with status {status}")
    if info.primal_solution_status != 2:  # 2 is "feasible"
        raise TimeoutError("HiGHS found no allocation in time")
    return Outcome(np.array(highs.getSolution().col_value[: model.binaries]) > 0.5, -info.mip_dual_bound)


@cache
def _find_cbc() -> tuple[str | None, str]:
    """PuLP's own, or else one on the path, or else why neither runs. PuLP has none for Apple Silicon."""
    import pulp

    causes = []
    for executable in filter(None, (pulp.apis.coin_api.pulp_cbc_path, shutil.which("cbc"))):
        try:
            subprocess.run([executable, "-quit"], input=b"", capture_output=True, check=True, timeout=60)
            return executable, ""
        except OSError as error:
            causes.append(error.strerror or str(error))
        except subprocess.SubprocessError:
            causes.append("it failed on starting")
    return None, causes[0] if causes else "there is none"


def _solve_on_cbc(executable: str, model: Model, budget: Budget) -> Outcome:
    """PuLP states the model, writes it and reads the solution. CBC is started here, so that it can be killed."""
    import pulp

    program = pulp.LpProblem("allocation", pulp.LpMinimize)
    kinds = [pulp.LpInteger] * model.binaries + [pulp.LpContinuous] * (len(model.cost) - model.binaries)
    x = [program.add_variable(f"x{index}", 0, 1, kinds[index]) for index in _in_time(len(kinds), budget)]
    program.setObjective(pulp.LpAffineExpression(zip(x, model.cost.tolist(), strict=True)))
    starts, columns, entries = model.starts.tolist(), model.columns.tolist(), model.entries.tolist()
    for row in _in_time(len(model.limits), budget):
        left_side = pulp.LpAffineExpression([(x[columns[at]], entries[at]) for at in range(*starts[row : row + 2])])
        program.addConstraint(pulp.LpConstraint(left_side, pulp.LpConstraintLE, rhs=float(model.limits[row])))

    cbc = pulp.COIN_CMD(path=executable)
    with tempfile.TemporaryDirectory(prefix="massca-cbc-") as folder:
        variables, *names, _ = program.writeMPS(str(Path(folder, "model.mps")), rename=True)
        log, in_time = _run_cbc(executable, folder, budget)
        _, solution, *_, outcome = cbc.readsol_MPS(str(Path(folder, "solution")), program, variables, *names)
    # Only the solution's status tells a proof from a stop, and an incumbent from a fractional point.
    if outcome not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        if budget.time_left < math.inf:
            raise TimeoutError("CBC found no allocation in time")
        raise RuntimeError(f"CBC found no allocation: {log[-300:]}")
    point = np.array([solution[variable.name] for variable in x])
    # An LP cut short by the clock can pass for a pruned node, so a proof counts only if it came in time.
    if outcome == pulp.LpSolutionOptimal and "Optimal solution found" in log and in_time:
        bound = -float(model.cost @ point) * (1 + RELATIVE_GAP)
    else:
        logged = re.search(r"^Lower bound:\s+(-[\d.]+)$", log, re.MULTILINE)
        bound = -float(logged[1]) + 1e-3 if logged else math.inf  # the log rounds to three decimals
    return Outcome(point[: model.binaries] > 0.5, bound)


def _in_time(count: int, budget: Budget) -> Iterator[int]:
    for index in range(count):
        if index % 4096 == 0 and budget.expired:
            raise TimeoutError("out of time while building the model")
        yield index


def _run_cbc(executable: str, folder: str, budget: Budget) -> tuple[str, bool]:
    """CBC's log, and whether it ended before its own limit."""
    limit = None if budget.time_left == math.inf else budget.time_left
    reserve = 0.1 * (limit or 0)  # CBC is slow to stop, and its answer has yet to be read
    options = f"-ratioGap {RELATIVE_GAP} -allowableGap 0 -increment 1e-6 -timeMode elapsed"
    options += "" if limit is None else f" -seconds {limit - reserve:.3f}"
    command = [executable, "model.mps", *options.split(), "-solve", "-solution", "solution"]
    try:  # CBC's root LP ignores its time limit
        timeout = None if limit is None else limit + OVERRUN_SECONDS
        done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        raise TimeoutError("CBC overran the time limit and was stopped") from None
    if done.returncode or not Path(folder, "solution").exists():
        raise RuntimeError(f"CBC failed with exit code {done.returncode}: {done.stdout[-300:]}")
    return done.stdout, budget.time_left > reserve
