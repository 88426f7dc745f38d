"""A suite expanded into instances and methods, each with the key of its results."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from benchopt_massca.errors import InputError, naming
from benchopt_massca.limits import MAX_RUNS
from benchopt_massca.planning.file_datasets import file_datasets, is_path, refuse_file_options
from benchopt_massca.planning.recipe import Recipe, RecipeBook
from benchopt_massca.planning.reference import BoundOnly
from benchopt_massca.planning.sources import digest_of, framework_digest
from benchopt_massca.planning.suite import Suite
from benchopt_massca.planning.tasks import Dataset, Method
from benchopt_massca.plugins.discovery import DATASETS, SOLVERS, Kind, catalogue
from benchopt_massca.plugins.generator import preflight
from benchopt_massca.plugins.loading import ImportFailure
from benchopt_massca.plugins.selection import Choice, select, select_one


@dataclass(frozen=True)
class Plan:
    datasets: list[Dataset]
    solvers: dict[str, Method]
    reference: Method | None
    fallback: Method
    framework: str
    import_failures: list[str]

    def recipes(self) -> list[Recipe]:
        methods = [*self.solvers.values(), self.fallback, *([self.reference] if self.reference else [])]
        return [r for dataset in self.datasets for r in dataset.recipes] + [m.recipe for m in methods if m.recipe]


def make_plan(suite: Suite, say: Callable[[str], None]) -> Plan:
    """Everything that can be refused is refused here, before a store or a worker exists."""
    framework = framework_digest()
    book, failures = RecipeBook(framework), list[str]()
    solvers = _choices(SOLVERS, suite.solvers, failures)
    paths = [wanted for wanted in suite.datasets if is_path(wanted)]
    generators = _choices(DATASETS, [wanted for wanted in suite.datasets if not is_path(wanted)], failures)
    if not solvers or not (paths or generators):
        raise InputError("; ".join(failures))
    caps = {key: cap for key in ("user_cap", "system_cap") if (cap := getattr(suite, key)) is not None}
    options = caps | suite.file_options
    if not paths:
        refuse_file_options(options)
    seeds = suite.seed_list()
    _refuse_absurd(sum(len(seeds) if choice.plugin.seeded else 1 for choice in generators), len(solvers))
    for choice in generators:
        preflight(choice.plugin)
    datasets = [Dataset(c.label, [book.recipe(c)], seeds if c.plugin.seeded else [0]) for c in generators]
    datasets += [dataset for path in paths for dataset in file_datasets(os.fspath(path), options, book, say)]
    datasets = list({dataset.label: dataset for dataset in datasets}.values())
    _refuse_absurd(sum(len(dataset.seeds) for dataset in datasets), len(solvers))

    def method(choice: Choice[Any] | None, seconds: float, memory: int | None = None) -> Method:
        recipe = book.recipe(choice) if choice else None
        return Method(recipe, digest_of(recipe and recipe.key, seconds, memory), seconds, memory)

    fallback = method(Choice(BoundOnly(), BoundOnly.name), suite.reference_time_limit)
    special = {"none": None, "bound": fallback, "known": method(None, suite.reference_time_limit)}
    if isinstance(suite.reference, str) and suite.reference in special:
        reference = special[suite.reference]
    else:
        with naming("reference"):
            reference = method(select_one(SOLVERS, suite.reference), suite.reference_time_limit)
    methods = {choice.label: method(choice, suite.time_limit, suite.memory_bytes()) for choice in solvers}
    for failure in failures:
        say(f"error: {failure}")
    return Plan(datasets, methods, reference, fallback, framework, failures)


def _refuse_absurd(instances: int, solvers: int) -> None:
    if instances * solvers > MAX_RUNS:
        raise InputError(
            f"{instances:,} instances × {solvers:,} solvers is {instances * solvers:,} runs, "
            f"above the limit of {MAX_RUNS:,}"
        )


def _choices(kind: Kind[Any], wanted: Sequence[Any], failures: list[str]) -> list[Choice[Any]]:
    """A file that fails to import is noted, and stops nothing else."""
    by_label: dict[str, Choice[Any]] = {}
    by_name: dict[str, type] = {}
    for item in wanted:
        try:
            choices = select(kind, item)
        except ImportFailure as failure:
            failures.append(str(failure))
            continue
        for choice in choices:
            plugin = type(choice.plugin)
            catalogue(kind).refuse_clash(plugin, by_name.setdefault(plugin.name, plugin))
            if "=<" in choice.label and choice.label in by_label:
                raise InputError(f"two {kind.folder} would both be shown as {choice.label}; give each a name")
            by_label[choice.label] = choice
    return list(by_label.values())
