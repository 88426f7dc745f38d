"""A real scheduler and two worker processes, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from helpers import TINY, run, wait_for, write_solver

from benchopt_massca import InputError, Suite, generate, load_results, run_suite, save_problem
from benchopt_massca.running.runner import Execution, execute

pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The workers stand in a folder of their own. Yields the address and the workers."""
    (home := tmp_path / "cluster").mkdir()
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                command, cwd=home, stderr=subprocess.DEVNULL, env=os.environ | {"TMPDIR": str(home)}
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        def read_address():
            with suppress(OSError, ValueError):
                return json.loads((home / "scheduler.json").read_text())["address"]

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = wait_for(read_address)
        yield address, [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]


def test_with_a_worker_killed_midway_the_values_equal_a_serial_runs(cluster, tmp_path):
    address, workers = cluster
    body = f"""
        Path({str(tmp_path)!r}, f"busy-{{os.getppid()}}").touch()
        while not Path({str(tmp_path / "go")!r}).exists():
            time.sleep(0.01)
        return solve(problem, "random", seed=helper.SEED).allocation
    """
    solvers = [
        write_solver("mine.py", body, preamble="import helper"),
        write_solver("crash.py", "os.abort()"),
        "random",
    ]
    Path("helper.py").write_text("SEED = 5")
    suite = Suite(datasets=[TINY], solvers=solvers, seeds=6, reference="none")
    with ThreadPoolExecutor(1) as background:
        pending = background.submit(run_suite, suite, "dask", scheduler=address, quiet=True)
        try:
            wait_for(lambda: pending.done() or all(Path(f"busy-{worker.pid}").exists() for worker in workers))
            workers[0].kill()
        finally:
            Path("go").touch()
        remote = pending.result(200)
    columns = ["seed", "solver", "status", "value", "instance_hash"]
    assert remote["value"].count() == 12
    assert remote[columns].equals(run(solvers, seeds=6)[columns])


def test_local_files_reach_workers_that_cannot_see_them(cluster, tmp_path):
    """The originals are deleted once the run has begun, as if the workers were on another machine."""
    address, workers = cluster
    workers[1].kill()
    (folder := tmp_path / "laptop").mkdir()
    write_solver(folder / "b.py", "import helper; raise Skip(f'{helper.WORD} {problem.users} {__file__}')")
    (folder / "helper.py").write_text("WORD = 'shipped'")
    save_problem(generate(TINY), folder / "cell.npz")
    suite = Suite(datasets=[folder / "cell.npz"], solvers=[folder / "b.py"], reference="none")
    execute(suite, Execution(Path("out"), scheduler=address, quiet=True), meanwhile=lambda: shutil.rmtree(folder))
    (message,) = load_results("out")["message"]
    assert message.startswith(f"shipped 4 {tmp_path / 'cluster'}")


def test_an_unreachable_scheduler_is_an_input_error(monkeypatch):
    monkeypatch.setattr("benchopt_massca.workers.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            run_suite("quick", "out", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
