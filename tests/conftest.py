import gc

import pytest
from helpers import SHARED

from benchopt_massca.limits import FEW_COLLECTIONS

gc.set_threshold(FEW_COLLECTIONS)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip(f"needs the outside data sets, which are not part of the project, in {SHARED}")
    return SHARED
