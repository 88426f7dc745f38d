"""The gate itself needs commits and environments, so the tutorial's script tries that."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import TINY, write_solver
from oracle import exhaustive_optimum

from benchopt_massca import asv_benchmarks, generate, solve


def test_the_gap_is_tracked_as_a_power_of_e():
    benchmarks = asv_benchmarks(["random"], [TINY], seeds=1)()
    gap = 1 - solve(generate(TINY), "random").value / exhaustive_optimum(generate(TINY))
    assert benchmarks.track_gap("random", TINY) == pytest.approx(math.exp(100 * gap))


def test_under_asv_a_solver_that_stops_running_fails_and_is_never_skipped():
    pytest.importorskip("asv")
    bodies = {"works": "pass", "declines": "raise Skip('no')", "slow": "raise TimeoutError", "left_out": "1 / 0"}
    for name, body in bodies.items():
        write_solver(f"solvers/{name}.py", body)
    Path("benchmarks").mkdir()
    Path("benchmarks/__init__.py").write_text(
        "from benchopt_massca import asv_benchmarks\n"
        f"Solvers = asv_benchmarks({[*bodies, 'gone']}, {{'tiny': {TINY!r}}}, skip=[('left_out', 'tiny')])"
    )
    Path("asv.conf.json").write_text(
        json.dumps({"version": 1, "repo": ".", "dvcs": "none", "environment_type": "existing"})
    )
    asv, home = [sys.executable, "-m", "asv"], {"HOME": str(Path.cwd())}
    subprocess.run([*asv, "machine", "--yes"], env=home, check=True, capture_output=True)
    words = "run", "--quick", "--python=same", "--dry-run", "--bench=time_solve"
    done = subprocess.run([*asv, *words], env=home, capture_output=True, text=True)
    cells = {line.split()[0]: line.split()[1] for line in done.stdout.splitlines() if len(line.split()) == 2}
    assert done.returncode == 2
    assert [cells[name] for name in ("declines", "slow", "gone", "left_out")] == ["failed"] * 3 + ["n/a"]
    assert cells["works"].endswith("s")
