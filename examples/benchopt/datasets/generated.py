from typing import Any, ClassVar

from benchopt import BaseDataset

from benchopt_massca import Problem, generate


class Dataset(BaseDataset):
    """Any generator of `massca list`, by its spec."""

    name = "generated"
    parameters: ClassVar[dict[str, list[Any]]] = {"spec": ["paper", "urban-macro"], "instance_seed": [0]}

    def get_data(self) -> dict[str, Problem]:
        return {"problem": generate(self.spec, self.instance_seed)}
