"""What passes between the runner and its workers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from benchopt_massca.planning.recipe import Recipe
from benchopt_massca.planning.sources import digest_of
from benchopt_massca.solving.result import Status


@dataclass(frozen=True)
class Instance:
    dataset: str
    seed: int
    """For a folder of files, the file's place in it."""
    name: str
    """For a folder of files, the file."""
    key: str
    recipe: Recipe

    @property
    def random_seed(self) -> int:
        return 0 if self.name else self.seed  # a file's results must not depend on its neighbours


@dataclass(frozen=True)
class Dataset:
    """A generator with its seeds, or a file, or a folder with one recipe per file."""

    label: str
    recipes: list[Recipe]
    seeds: Sequence[int]
    names: Sequence[str] = ()

    @property
    def version(self) -> str:
        return digest_of([recipe.key for recipe in self.recipes])

    def instances(self) -> Iterator[Instance]:
        for seed in self.seeds:
            recipe, name = (self.recipes[seed], self.names[seed]) if self.names else (self.recipes[0], "")
            yield Instance(self.label, seed, name, digest_of(recipe.key, name or seed), recipe)


@dataclass(frozen=True)
class Method:
    """A solver under its limits. Without a recipe, it asks the generator for its known optimum."""

    recipe: Recipe | None
    key: str
    time_limit: float
    memory_limit: int | None


@dataclass(frozen=True)
class Task:
    instance: Instance
    method: Method
    is_reference: bool = False
    fallback: Method | None = None
    """For a reference: where to get a bound if the method proves nothing."""


@dataclass(frozen=True)
class InstanceFacts:
    digest: str
    users: int
    carriers: int
    blocks: int
    cost_offset: float | None


@dataclass
class Record:
    """The outcome of a task, in plain types that the store can hold."""

    status: Status
    message: str = ""
    value: float | None = None
    bound: float | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    peak_memory: int | None = None
    repeats: int = 1
    users_served: int | None = None
    fairness: float | None = None
    owner: bytes | None = field(default=None, repr=False)
    progress: str | None = None
    details: str | None = None
    cpu: str | None = None
    transient: bool = False
    """The failure was not the solver's, so the next run tries again."""
    facts: InstanceFacts | None = None
    imported: dict[str, str] = field(default_factory=dict)
    """The digests of the local files that the worker has imported, beyond those that the recipes list."""
