from dataclasses import dataclass
from typing import Annotated, Literal

import pytest

from benchopt_massca import InputError, Range, Solver, generate
from benchopt_massca.plugins.discovery import DATASETS, SOLVERS
from benchopt_massca.plugins.parameters import spell
from benchopt_massca.plugins.selection import select
from benchopt_massca.plugins.spec import parse_spec


class Typed(Solver):
    name = "typed"
    rounds: Annotated[int, Range(1, 9)] = 3
    step: float | None = 0.5
    loud: bool = False
    mode: Literal["a", "b"] = "a"


def test_a_grid_is_the_product_of_its_values():
    labels = [choice.label for choice in select(DATASETS, "paper[ carriers = 3|4, users=1 | 2 ]")]
    assert sorted(labels) == [f"paper[users={users},carriers={carriers}]" for users in (1, 2) for carriers in (3, 4)]


@pytest.mark.parametrize("text", ["a,b", "x|y", "[1]", "it's", 'say "hi"', " padded ", "a=b"])
def test_any_text_can_be_a_value(text):
    assert parse_spec(f"name[key={spell(text)},next=1]") == ("name", [{"key": text, "next": "1"}])


def test_text_becomes_the_declared_type():
    solver = Typed(rounds="4.0", step="none", loud="True", mode="B")
    assert (solver.rounds, solver.step, solver.loud, solver.mode) == (4, None, True, "b")
    assert type(solver.rounds) is int


def test_a_dataclass_is_a_plugin_too():
    @dataclass
    class Decorated(Solver):
        name = "decorated"
        rounds: int = 1

    assert select(SOLVERS, Decorated, rounds="7")[0].plugin.rounds == 7


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("spga", "did you mean 'sgpa'"),
        ("sgpa[iteration=3]", "did you mean 'iterations'"),
        ("sgpa[iterations=2.5]", "iterations must be a whole number of at least 0, got '2.5'"),
        ("sgpa[iterations=-1]", "got '-1'"),
        ("sgpa[tolerance=nan]", "got 'nan'"),
        ("sgpa[rounding=up]", "repair or literal, got 'up'"),
        ("sgpa[iterations]", "write key=value"),
        ("sgpa[iterations=]", "write key=value"),
        ("sgpa[iterations=1", "cannot read the spec"),
        ("sgpa[trace=1,trace=0]", "set twice"),
        ("nowhere.py", "cannot read nowhere.py"),
        ("sgpa[" + ",".join(f"k{n}=1|2|3|4" for n in range(30)) + "]", "above the limit of 10,000"),
    ],
)
def test_a_bad_spec_says_what_is_wrong(spec, message):
    with pytest.raises(InputError, match=message):
        select(SOLVERS, spec)


@pytest.mark.parametrize(
    ("spec", "seed", "message"),
    [
        ("paper[users=100000,carriers=100000]", 0, "too large"),
        ("paper[users=1|2]", 0, "one is needed"),
        ("paper", -1, "seed must be"),
        ("orlib", 0, "needs the parameter 'path'"),
        ("orlib[path=absent.txt]", 0, "does not exist"),
    ],
)
def test_generate_refuses_before_it_allocates(spec, seed, message):
    with pytest.raises(InputError, match=message):
        generate(spec, seed)
