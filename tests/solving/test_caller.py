"""The caller's process is as it was after a solve or a figure."""

import subprocess
import sys

from helpers import TINY

SCRIPT = f"""
import logging, os, random, signal, sys, warnings
import cvxpy, highspy, matplotlib, numba, numpy as np, pulp, scipy.sparse, scipy.stats
from benchopt_massca import generate, solve

def own_model(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    highs.changeColCost(0, -1)
    return highs.run() == highspy.HighsStatus.kOk

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return repr((np.geterr(), np.random.get_state(), random.getstate(), dict(os.environ), os.getcwd(), sys.path,
                 warnings.filters, logging.root.handlers, handlers, matplotlib.rcParams))

hard = generate("paper[users=20,carriers=20,system_cap=10,weights=equal,snr_low_db=10,snr_high_db=10]")
before = state()
assert solve(hard, "exact").details["lps"] > 0
assert own_model(2)
for solver in ("milp[backend=highs]", "milp", "lp-heuristic", "sgpa", "random", "local-search"):
    assert solve(generate({TINY!r}), solver).value, solver
    assert own_model(2), solver
assert state() == before
"""


def test_the_callers_highs_models_and_settings_are_left_alone():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
