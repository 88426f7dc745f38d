"""Importing a format's library, whose failure is no fault of the user's file."""

from collections.abc import Iterator
from contextlib import contextmanager

from benchopt_massca.errors import MasscaError


@contextmanager
def needing(library: str, requirement: str = "") -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a library built for another NumPy raises ValueError
        raise MasscaError(
            f"this format needs {library}, which cannot be imported ({error}); "
            f"run: pip install {requirement or '--upgrade ' + library}"
        ) from None
