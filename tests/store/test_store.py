import resource
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers import TINY, massca, run

from benchopt_massca import Allocation, InputError, check, generate, load_results
from benchopt_massca.store.reading import load_sessions


def execute(script):
    Path("out").mkdir(exist_ok=True)
    with closing(sqlite3.connect("out/results.sqlite")) as connection:
        connection.executescript(script)


def test_a_store_of_format_1_opens_whole():
    execute(Path(__file__).with_name("store_format_1.sql").read_text())
    results = load_results("out", ["owner", "progress", "details"])
    assert results["status"].tolist() == ["optimal", "feasible", "skipped"]
    for row in results[:2].itertuples():
        assert check(generate(TINY), Allocation(row.owner)) == pytest.approx(row.value)
        assert (row.reference_kind, row.reference) == ("optimum", results["value"][0])
    assert results["progress"][0]
    assert results["details"][1] == {"iterations": 20}
    run(["random"])
    assert len(load_results("out", superseded=True)) == 4


def test_a_newer_store_is_refused_and_left_alone():
    run(["random"])
    execute("PRAGMA user_version = 2")
    before = Path("out/results.sqlite").read_bytes()
    for attempt in (lambda: load_results("out"), lambda: run(["random"])):
        with pytest.raises(InputError, match="format 2, from a newer"):
            attempt()
    assert Path("out/results.sqlite").read_bytes() == before


def test_what_is_not_a_store_is_refused():
    with pytest.raises(InputError, match="holds no results"):
        load_results(".")
    execute("CREATE TABLE theirs (x)")
    with pytest.raises(InputError, match="not a result store"):
        run(["random"])
    Path("out/results.sqlite").write_text("not a database" * 100)
    with pytest.raises(InputError, match="cannot read"):
        load_results("out")


def test_provenance_is_kept_and_the_store_is_one_file():
    massca("run", "--dataset", TINY, "--solver", "random", "--reference=none", "--seeds=1")
    (session,) = load_sessions(Path("results"))
    assert session["command"] == f"massca run --dataset '{TINY}' --solver random --reference=none --seeds=1"
    assert {"benchopt-massca", "pulp", "highspy", "ecos", "numba"} <= set(session["versions"])
    assert session["cpu"]
    assert "commit" in session
    assert [path.name for path in Path("results").glob("results.*")] == ["results.sqlite"]


def test_a_full_disk_gives_a_clear_error_and_an_intact_store():
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    words = "run", "--dataset", TINY, "--solver=random", "--reference=none", "--seeds=60"
    assert "disk full" in massca(*words, expect=1, preexec_fn=little_room).stderr
    assert 0 < len(load_results("results")) < 60
    massca(*words)
    assert load_results("results")["value"].count() == 60
