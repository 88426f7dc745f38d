"""A file as a dataset."""

import glob
from pathlib import Path

from benchopt_massca.errors import InputError
from benchopt_massca.files.names import natural_key
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.problems import PROBLEM_SUFFIXES, ProblemFile, read_problem
from benchopt_massca.model.problem import Problem
from benchopt_massca.plugins.generator import Generator
from benchopt_massca.plugins.parameters import Cap


class FileDataset(ReadOptions, Generator):
    """One instance, read from a file."""

    seeded = False
    path: Path
    user_cap: Cap = None
    system_cap: Cap = None

    def read(self) -> ProblemFile:
        return read_problem(self.path, self, self.user_cap, self.system_cap)

    def generate(self, seed: int) -> Problem:
        return self.read().problem


def matching_files(text: str) -> list[Path]:
    """The file itself, or the problem files in a folder or matching a glob, in natural order."""
    path = Path(text).expanduser()
    if path.is_file():
        return [path]
    if not path.is_dir() and not glob.has_magic(text):
        raise InputError(f"{text}: no such file or folder")
    found = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    files = [
        file
        for file in found
        if file.is_file() and file.suffix.lower() in PROBLEM_SUFFIXES and not file.name.startswith((".", "~$"))
    ]
    if not files:
        raise InputError(f"{text} holds or matches no file of type {', '.join(PROBLEM_SUFFIXES)}")
    return sorted(files, key=lambda file: natural_key(str(file)))
